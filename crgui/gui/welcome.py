"""The first page: open a file, or an example."""

from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import (
    QApplication,
    QCommandLinkButton,
    QFrame,
    QGridLayout,
    QLabel,
    QScrollArea,
)

from crgui.gui import theme
from crgui.gui.widgets.parts import button, column, holding, label, literal, row, tip
from crgui.readers.examples import examples


class WelcomePage(QScrollArea):
    example_chosen = Signal(object)

    def __init__(self, open_file: QAction, paste: QAction, new: QAction) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        logo = QLabel()
        logo.setPixmap(QApplication.windowIcon().pixmap(56, 56))
        self.open_button = button("Open a file…", open_file.trigger)
        self.open_button.setDefault(True)
        self.paste_button = button("Paste from a spreadsheet", paste.trigger)
        self.new_button = button("Type histories", new.trigger)
        for own, name in (
            (self.open_button, "folder-open-outline"),
            (self.paste_button, "content-paste"),
            (self.new_button, "keyboard-outline"),
        ):
            own.setIcon(theme.icon(name))
            own.setMinimumSize(own.sizeHint().width() + 24, 38)
        grid = QGridLayout()
        self.examples: dict[str, QCommandLinkButton] = {}
        for place, example in enumerate(examples()):
            link = self.examples[example.title] = QCommandLinkButton(
                literal(example.title), example.credit
            )
            link.setIcon(theme.icon("chevron-right"))
            link.setToolTip(tip(example.about))
            link.setCursor(Qt.CursorShape.PointingHandCursor)
            link.clicked.connect(partial(self._choose, example))
            grid.addWidget(link, *divmod(place, 3))
        names = column(
            label("Recapture", bold=True, grow=2),
            label("Survival and numbers of marked animals, from captures to a plot.", quiet=True),
        )
        formats = (
            "Or drop a file here: a spreadsheet or text file of captures or histories, a "
            "MARK .inp file, or an m-array."
        )
        page = column(
            row(logo, names, None),
            row(self.open_button, self.paste_button, self.new_button, None),
            label(formats, quiet=True, wrap=True),
            label("Examples", bold=True, grow=1.25),
            grid,
        )
        page.setSpacing(14)
        body = holding(page)
        body.setMaximumWidth(1000)
        centred = row(None, body, None)
        centred.setStretch(1, 100)
        for side in (0, 2):
            centred.setStretch(side, 1)
        self.setWidget(holding(column(None, centred, None, None, margin=16)))

    def _choose(self, example: object, _: bool = False) -> None:
        self.example_chosen.emit(example)
