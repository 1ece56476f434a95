"""A table with its caption and buttons, which can be computed in the background."""

from collections.abc import Callable

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from crgui.gui.document import Document
from crgui.gui.widgets.grid_view import GridView
from crgui.gui.widgets.parts import Problem, action, action_button, column, label, row
from crgui.output.grid import Grid
from crgui.progress import Progress


class GridPane(QWidget):
    def __init__(
        self, document: Document, name: str, *tools: QWidget, stretch_last: bool = False
    ) -> None:
        super().__init__()
        self._document = document
        self._key = ("grid", id(self))
        self._pending: Callable[[Progress], Grid] | None = None
        self.view = GridView(document, name, stretch_last)
        self.caption = label(quiet=True, wrap=True)
        self.problem = Problem()
        self.export = action_button(
            action(self, "Export…", self.view.export, hint="Save this table as CSV.")
        )
        self.foot = row(self.caption, *tools, self.export)
        self.foot.setStretch(0, 1)
        layout = column(self.problem, self.view, self.foot, margin=4)
        if len(tools) > 1:
            self.foot.removeWidget(self.caption)
            self.foot.insertStretch(0)
            layout.insertWidget(2, self.caption)
        self.setLayout(layout)

    def show_grid(self, grid: Grid) -> None:
        self._document.tasks.cancel(self._key)
        self._pending = None
        self.view.show_grid(grid)
        self.caption.setText(grid.caption)
        self.export.setEnabled(bool(grid.columns))
        self.problem.tell()

    def show_text(self, text: str) -> None:
        if self.view.grid.columns or self.view.grid.caption != text or self._is_busy():
            self.show_grid(Grid("", (), text))
        self.problem.tell()

    def show_problem(self, message: str) -> None:
        self.show_text("")
        self.problem.tell(message)

    def compute(self, work: Callable[[Progress], Grid]) -> None:
        """Now if the pane is in view, or else when it comes into view."""
        self.show_text("Working…")
        self._pending = work
        if self.isVisible():
            self._start()

    def showEvent(self, event: QShowEvent) -> None:
        self._start()

    def _is_busy(self) -> bool:
        return bool(self._pending) or self._document.tasks.is_running(self._key)

    def _start(self) -> None:
        if work := self._pending:
            self._pending = None
            self._document.tasks.start(self._key, work, self.show_grid, self.show_problem)
