"""The dialog for a figure's title, labels, limits and size."""

from collections.abc import Callable, Sequence

from PySide6.QtWidgets import QLineEdit, QWidget

from crgui.errors import InputError
from crgui.gui.widgets.asking import Question, typed_number
from crgui.output.drawing import Look

_Axis = tuple[str, tuple[float, float] | None]
_SMALLEST, _LARGEST = 50, 500


def ask_look(
    parent: QWidget, look: Look, axes: Sequence[_Axis], apply: Callable[[Look], object]
) -> None:
    """`axes` are as drawn. One of names has no limits to set."""
    boxes = {"Title": QLineEdit(look.title)}
    for name, (drawn, ends), text, limits in zip(
        "XY", axes, (look.x_label, look.y_label), (look.x_limits, look.y_limits), strict=True
    ):
        boxes[f"{name} label"] = QLineEdit(text, placeholderText=drawn)
        for word, end, limit in zip(("from", "to"), ends or (), limits, strict=False):
            boxes[f"{name} {word}"] = QLineEdit(
                "" if limit is None else f"{limit:g}", placeholderText=f"{end:.3g}"
            )
    boxes["Width, mm"], boxes["Height, mm"] = (
        QLineEdit(f"{look.width:g}"),
        QLineEdit(f"{look.height:g}"),
    )

    def limits_of(
        name: str, drawn: tuple[float, float] | None
    ) -> tuple[float | None, float | None]:
        if drawn is None:
            return None, None
        low, high = (
            typed_number(x) if (x := boxes[f"{name} {word}"].text().strip()) else None
            for word in ("from", "to")
        )
        if (
            not -1e100
            < (drawn[0] if low is None else low)
            < (drawn[1] if high is None else high)
            < 1e100
        ):
            raise InputError(f"The {name} axis must end above where it starts.")
        return low, high

    def accept(dialog: Question) -> None:
        width, height = (typed_number(boxes[name].text()) for name in ("Width, mm", "Height, mm"))
        if not _SMALLEST <= min(width, height) <= max(width, height) <= _LARGEST:
            raise InputError(f"Give a width and a height from {_SMALLEST} to {_LARGEST} mm.")
        title, x_label, y_label = (
            boxes[name].text().strip() for name in ("Title", "X label", "Y label")
        )
        apply(
            Look(
                title,
                x_label,
                y_label,
                limits_of("X", axes[0][1]),
                limits_of("Y", axes[1][1]),
                width,
                height,
            )
        )
        dialog.accept()

    explanation = (
        "An empty box keeps what is drawn. This holds for the same plot of every model, and in the report. "
        "The size is that when saved or copied; a journal's column is about 85 mm."
    )
    Question(parent, "Edit the figure", explanation, list(boxes.items()), accept)
