"""Boxes for numbers."""

import re
from typing import Any

from PySide6.QtCore import QEvent, QLocale, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence, QValidator
from PySide6.QtWidgets import QDoubleSpinBox, QSpinBox

from crgui.gui.widgets.parts import described


def seed_box() -> QSpinBox:
    box = QSpinBox(minimum=0, maximum=2**31 - 1)
    box.setValue(1)
    return described(box, "Seed", "The same seed gives the same result.")


class NumberBox(QDoubleSpinBox):
    """It shows a decimal point, as the tables do, and takes a comma for one too."""

    def __init__(self, decimals: int) -> None:
        super().__init__(decimals=decimals)
        self.setKeyboardTracking(False)
        self.setLocale(QLocale.c())
        self.setCorrectionMode(QDoubleSpinBox.CorrectionMode.CorrectToNearestValue)
        self.setAlignment(Qt.AlignmentFlag.AlignRight)

    def validate(self, text: str, position: int) -> Any:
        """A number out of range may be typed in full, rather than lose its last digits unnoticed."""
        text = text.replace(",", "." if self.decimals() else "")
        state, text, position = super().validate(text, position)
        if state == QValidator.State.Invalid and self._number(text) is not None:
            state = QValidator.State.Intermediate
        return state, text, position

    def fixup(self, text: str) -> str:
        """A probability may be typed as a percentage."""
        if (value := self._number(text)) is None:
            return text
        value /= 100 if self.maximum() < 1 < value <= 100 else 1
        return self.textFromValue(min(max(value, self.minimum()), self.maximum())) + self.suffix()

    def event(self, event: QEvent) -> bool:
        # Unless something is half typed, Undo is the window's.
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride:
            is_undo = event.matches(QKeySequence.StandardKey.Undo)
            if is_undo and self._number(self.text()) in (None, self.value()):
                event.ignore()
                return True
        return super().event(event)

    @staticmethod
    def _number(text: str) -> float | None:
        found = re.fullmatch(r"([0-9]+\.?[0-9]*|\.[0-9]+) ?%?", text.strip())
        return float(found[1]) if found else None
