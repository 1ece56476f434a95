"""Small dialogs for decisions. A refused answer is explained in place, and can be corrected."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QWidget,
)

from crgui.errors import InputError, quoted
from crgui.gui.widgets.parts import Problem, column, label
from crgui.readers.values import number


class Question(QDialog):
    """`apply` gets the dialog: it calls `accept`, or raises InputError, or calls `problem.tell`."""

    def __init__(
        self,
        parent: QWidget,
        title: str,
        explanation: str,
        fields: Sequence[tuple[str, QWidget]],
        apply: Callable[["Question"], object],
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(420)
        self._apply = apply
        self.problem = Problem()
        self.form = QFormLayout()
        for name, widget in fields:
            widget.setAccessibleName(name)
            self.form.addRow(label(name), widget)
        kinds = QDialogButtonBox.StandardButton
        self.buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        self.buttons.accepted.connect(self._try)
        self.buttons.rejected.connect(self.reject)
        self.setLayout(
            column(label(explanation, wrap=True), self.form, self.problem, self.buttons, margin=12)
        )
        self.open()
        if fields:
            fields[0][1].setFocus()

    def _try(self) -> None:
        try:
            self._apply(self)
        except InputError as error:
            self.problem.tell(str(error))


def ask_text(
    parent: QWidget,
    title: str,
    explanation: str,
    name: str,
    text: str,
    apply: Callable[[str], object],
) -> None:
    edit = QLineEdit(text)
    edit.selectAll()

    def done(dialog: Question) -> None:
        apply(edit.text().strip())
        dialog.accept()

    Question(parent, title, explanation, [(name, edit)], done)


def typed_number(text: str) -> float:
    """With a point or a comma for decimals."""
    value = number(text.strip().replace(",", "."))
    if value != value:
        raise InputError(f"{quoted(text)} is not a number. Type one such as 3.5.")
    return value


def ask_where_to_save(parent: QWidget, name: str, kinds: dict[str, str]) -> Path | None:
    """`kinds` maps each ending to its description; the first is the default."""
    filters = {f"{description} (*.{ending})": ending for ending, description in kinds.items()}
    stem = "".join(c if c.isalnum() or c in " -_" else " " for c in name).strip()
    chosen, kind = QFileDialog.getSaveFileName(parent, "Save", stem, ";;".join(filters))
    if not chosen:
        return None
    path = Path(chosen)
    if path.suffix.lower().lstrip(".") in kinds:
        return path
    # The dialog has asked about replacing the name as typed, not the one with an ending.
    ending = filters.get(kind, next(iter(kinds)))
    names = (f"{path.name}{f' ({n})' * (n > 1)}.{ending}" for n in range(1, 10_000))
    return next(free for name in names if not (free := path.with_name(name)).exists())
