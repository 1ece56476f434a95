"""Finishing an update of the data: asking for what the models need of the new occasions."""

from collections.abc import Callable

from PySide6.QtWidgets import QComboBox, QLineEdit, QWidget

from crgui.errors import InputError
from crgui.gui.document import Document
from crgui.gui.widgets.asking import Question, typed_number
from crgui.project.updating import Need, NewCells, NewInterval, NewValue, Update

_LATER = "decide later"


def finish_update(
    parent: QWidget, document: Document, update: Update, done: Callable[[], object]
) -> None:
    def apply(answers: dict[Need, float]) -> None:
        document.change("update the data", update.answered(answers))
        done()
        document.message.emit(f"Updated: {document.study.overview()}. Every model is fitted again.")

    if not (update.needs or update.skipped):
        apply({})
        return
    fields = {need: _field(need) for need in update.needs}

    def accept(dialog: Question) -> None:
        answers = {}
        for need, (title, widget) in fields.items():
            try:
                if isinstance(widget, QComboBox) and widget.currentData():
                    answers[need] = widget.currentData()
                elif isinstance(widget, QLineEdit) and (
                    widget.text().strip() or isinstance(need, NewInterval)
                ):
                    answers[need] = typed_number(widget.text())
            except InputError as error:
                raise InputError(f"{title}: {error}") from None
        apply(answers)
        dialog.accept()

    explanation = [*update.skipped]
    if update.needs:
        explanation.append(
            "The new data need these. A model that lacks one waits in the list, and says so."
        )
    Question(parent, "Update the data", "\n\n".join(explanation), list(fields.values()), accept)


def _field(need: Need) -> tuple[str, QWidget]:
    if isinstance(need, NewInterval):
        return f"Time from {need.start} to {need.end}", QLineEdit(
            placeholderText=f"the file gives {need.guess:g}"
        )
    if isinstance(need, NewValue):
        return f"{need.covariate}, {need.where}", QLineEdit(placeholderText=_LATER)
    assert isinstance(need, NewCells)
    box = QComboBox()
    box.addItem(_LATER, 0)
    for number, where in need.classes:
        box.addItem(f"class {number}: {where}", number)
    box.addItem("a new class", max(number for _, number in need.pattern.classes.entries) + 1)
    return f"{need.pattern.name}, {need.where}", box
