"""The contingency tests: their sums, the components of one sum, and the table of one component."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractItemView, QSplitter

from crgui.gui.checking.checks import Checks
from crgui.gui.document import Document
from crgui.gui.widgets.grid_pane import GridPane
from crgui.inference.goodness.components import Component
from crgui.output import check_tables as tables


class TestsTab(QSplitter):
    def __init__(self, document: Document, checks: Checks) -> None:
        super().__init__(Qt.Orientation.Vertical, childrenCollapsible=False)
        self._checks = checks
        self._shown: list[Component] = []
        self.sums = GridPane(document, "Sums of the tests", stretch_last=True)
        self.components = GridPane(document, "Components")
        self.table = GridPane(document, "Observed and expected")
        for pane, call in ((self.sums, self._show_components), (self.components, self._show_table)):
            pane.view.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
            pane.view.rows_selected.connect(call)
        for pane in (self.sums, self.components, self.table):
            self.addWidget(pane)
        self.setSizes([265, 205, 165])
        checks.tested.connect(self._refresh)

    def _refresh(self) -> None:
        goodness = self._checks.goodness
        for pane in (self.sums, self.components, self.table):
            pane.show_text("")
        if goodness and goodness.tests:
            self.sums.show_grid(tables.summary_table(goodness))
            self.sums.caption.setText("Click a test for its components.")
            self.sums.view.select_rows([0])
        elif goodness:
            self.sums.show_text("These tests need an m-array or the histories.")

    def _show_components(self) -> None:
        goodness, rows = self._checks.goodness, self.sums.view.selected_rows()
        if goodness and rows:
            _, tests, group = tables.sums(goodness)[rows[0]]
            self._shown = [
                c for c in goodness.components if c.test in tests and group in (None, c.group)
            ]
            self.components.show_grid(tables.component_table(goodness, self._shown))
            self.components.caption.setText("Click a component for its table.")
            worst = sorted(
                range(len(self._shown)),
                key=lambda i: self._shown[i].result.df - self._shown[i].result.chi2,
            )
            self.components.view.select_rows(worst[:1])
            self._show_table()

    def _show_table(self) -> None:
        rows = self.components.view.selected_rows()
        if rows:
            self.table.show_grid(tables.contingency_table(self._shown[rows[0]]))
        else:
            self.table.show_text("")
