"""Labels, buttons, menus and layouts, made so that users' text is always shown as plain text."""

import html
from collections.abc import Callable
from typing import TypeVar

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QAction, QKeySequence, QPalette
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QPushButton,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from crgui.gui import theme

Widget = TypeVar("Widget", bound=QWidget)
Box = TypeVar("Box", bound=QBoxLayout)


def tip(text: str) -> str:
    """A tooltip guesses whether it holds markup, so give it markup that shows `text`."""
    return f"<qt>{html.escape(text).replace(chr(10), '<br>')}</qt>" if text else ""


def literal(text: str) -> str:
    """For a button or menu, where & would mark a shortcut."""
    return text.replace("&", "&&")


def described(widget: Widget, name: str = "", hint: str = "") -> Widget:
    """With a name for screen readers, and a tooltip."""
    widget.setAccessibleName(name)
    widget.setToolTip(tip(hint))
    return widget


def label(
    text: str = "", *, bold: bool = False, grow: float = 1, wrap: bool = False, quiet: bool = False
) -> QLabel:
    made = QLabel(textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    made.setText(text)
    if bold or grow != 1:
        font = made.font()
        font.setBold(bold)
        font.setPointSizeF(font.pointSizeF() * grow)
        made.setFont(font)
    if quiet:
        made.setForegroundRole(QPalette.ColorRole.PlaceholderText)
    return made


class Problem(QLabel):
    """A message beside its cause. It takes no room while there is none."""

    def __init__(self) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText, wordWrap=True)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.hide()

    def tell(self, message: str = "") -> None:
        self.setText(f"⚠ {message}" if message else "")
        self._colour()
        self.setVisible(bool(message))

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ApplicationPaletteChange:
            self._colour()
        return super().event(event)

    def _colour(self) -> None:
        palette = self.palette()
        palette.setColor(QPalette.ColorRole.WindowText, theme.caution())
        self.setPalette(palette)


def button(text: str, call: Callable[[], object], hint: str = "") -> QPushButton:
    made = described(QPushButton(literal(text), autoDefault=False), hint=hint)
    made.clicked.connect(lambda: call())
    return made


def action(
    owner: QObject,
    text: str,
    call: Callable[[], object],
    shortcut: str | QKeySequence.StandardKey = "",
    hint: str = "",
    checked: bool | None = None,
) -> QAction:
    made = QAction(text, owner, checkable=checked is not None, checked=bool(checked))
    made.setShortcut(QKeySequence(shortcut))
    keys = made.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
    made.setToolTip(tip(f"{hint} ({keys})" if hint and keys else hint))
    made.triggered.connect(lambda: call())
    return made


def add_item(
    menu: QMenu, text: str, call: Callable[[], object], hint: str = "", checked: bool | None = None
) -> QAction:
    made = action(menu, literal(text), call, hint=hint, checked=checked)
    menu.addAction(made)
    return made


def action_button(own: QAction) -> QToolButton:
    made = QToolButton()
    made.setDefaultAction(own)
    return made


def menu_button(text: str, fill: Callable[[QMenu], None], hint: str = "") -> QToolButton:
    """Its menu is filled anew each time that it opens."""
    made = described(
        QToolButton(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup), text, hint
    )
    made.setText(f"{text} ▾")
    made.setProperty("opensMenu", True)
    menu = QMenu(made, toolTipsVisible=True)

    def refill() -> None:
        menu.clear()
        fill(menu)

    menu.aboutToShow.connect(refill)
    made.setMenu(menu)
    return made


def combo(call: Callable[[], object], hint: str = "", characters: int = 0) -> QComboBox:
    """`call` hears only of the user's own choices. `characters` keeps long items from widening it."""
    made = described(QComboBox(), hint, hint)
    made.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
    if characters:
        made.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        made.setMinimumContentsLength(characters)
    made.activated.connect(lambda _: call())
    return made


def refill(box: QComboBox, items: list[str] | tuple[str, ...], current: str | None = None) -> None:
    """Keeps the present choice, or takes `current`, if it is among the items."""
    wanted = box.currentText() if current is None else current
    box.clear()
    box.addItems(items)
    box.setCurrentIndex(items.index(wanted) if wanted in items else 0)


def row(*items: QWidget | QLayout | None, margin: int = 0) -> QHBoxLayout:
    """None is a stretch."""
    return _filled(QHBoxLayout(), items, margin)


def column(*items: QWidget | QLayout | None, margin: int = 0) -> QVBoxLayout:
    return _filled(QVBoxLayout(), items, margin)


def holding(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def _filled(layout: Box, items: tuple[QWidget | QLayout | None, ...], margin: int) -> Box:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(5)
    for item in items:
        if item is None:
            layout.addStretch()
        elif isinstance(item, QLayout):
            layout.addLayout(item)
        else:
            layout.addWidget(item)
    return layout
