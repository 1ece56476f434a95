"""A box for a number."""

from typing import Any

from PySide6.QtCore import QLocale, Qt
from PySide6.QtWidgets import QDoubleSpinBox


class NumberBox(QDoubleSpinBox):
    """It shows a decimal point, as the tables do, and takes a comma for one too."""

    def __init__(self, decimals: int) -> None:
        super().__init__(decimals=decimals)
        self.setKeyboardTracking(False)
        self.setLocale(QLocale.c())
        self.setCorrectionMode(QDoubleSpinBox.CorrectionMode.CorrectToNearestValue)
        self.setAlignment(Qt.AlignmentFlag.AlignRight)

    def validate(self, text: str, position: int) -> Any:
        return super().validate(text.replace(",", "." if self.decimals() else ""), position)
