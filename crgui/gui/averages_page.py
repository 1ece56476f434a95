"""The Averages page: estimates that allow for not knowing which model is right."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QSplitter, QWidget

from crgui.errors import counted
from crgui.gui.document import Document
from crgui.gui.fitting import Fitting
from crgui.gui.widgets.figure_view import FigureView
from crgui.gui.widgets.grid_pane import GridPane
from crgui.gui.widgets.parts import column, combo, holding, label, refill, row
from crgui.inference.averaging import Averaged, average, term_weights
from crgui.inference.ranking import Ranked
from crgui.model.vocabulary import Parameter
from crgui.output.comparison_tables import term_weight_table
from crgui.output.plots import averaged_plot
from crgui.output.result_tables import estimate_table


class AveragesPage(QWidget):
    def __init__(self, document: Document, fitting: Fitting) -> None:
        super().__init__()
        self._document = document
        self._fitting = fitting
        self._ranking: object = None
        self.parameter = combo(self._compute, "The parameter to average.")
        self.summary = label(quiet=True)
        self.table = GridPane(document, "Averaged estimates", stretch_last=True)
        self.weights = GridPane(document, "Term weights")
        self.figure = FigureView(document)
        right = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        right.addWidget(holding(column(self.figure, row(None, *self.figure.buttons()), margin=4)))
        right.addWidget(self.weights)
        right.setSizes([410, 220])
        splitter = QSplitter(childrenCollapsible=False)
        splitter.addWidget(self.table)
        splitter.addWidget(right)
        splitter.setSizes([700, 570])
        head = row(
            label("Averaged over the models", bold=True, grow=1.25),
            self.parameter,
            self.summary,
            None,
        )
        layout = column(head, splitter, margin=8)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        fitting.outcomes_changed.connect(self._refresh)
        document.list_changed.connect(self._refresh)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _refresh(self) -> None:
        state = (self._fitting.ranking, bool(self._fitting.under_way))
        if self.isVisible() and state != self._ranking:
            self._ranking = state
            refill(
                self.parameter, [parameter.title for parameter in self._document.family.parameters]
            )
            self._compute()

    def _compute(self) -> None:
        document, ranking = self._document, list(self._fitting.ranking.values())
        document.tasks.cancel("average")
        self._clear(
            "Working…" if document.analysis.listed else "Add some models to the list first."
        )
        weighed = sum(ranked.weight >= 0 for ranked in ranking)
        if self._fitting.under_way or not ranking:
            return
        if not weighed:
            self._clear("No model in the list can be ranked.")
            return
        criterion = "Q" * (document.analysis.c_hat > 1) + document.analysis.criterion
        self.summary.setText(f"{counted(weighed, 'model')}, by {criterion} weight")
        self.weights.show_grid(
            term_weight_table(term_weights(ranking), weighed, document.vocabulary)
        )
        parameter = document.family.parameters[self.parameter.currentIndex()]
        document.tasks.start(
            "average",
            partial(average, ranking, parameter),
            partial(self._show, ranking, parameter),
            self._clear,
        )

    def _clear(self, text: str) -> None:
        self.summary.setText("")
        self.table.show_text(text)
        self.weights.show_text("")
        self.figure.show_text(text)

    def _show(self, ranking: list[Ranked], parameter: Parameter, averaged: Averaged) -> None:
        fit = ranking[0].candidate.fit
        caption = "Standard errors and intervals take in the disagreement between the models."
        if parameter.per_time:
            caption += f" {parameter.title} is {fit.study.occasions.survival_unit}."
        if any(ranked.candidate.fit.designs[parameter.name].individual for ranked in ranking):
            caption += " Individual covariates are at their means."
        self.table.show_grid(
            estimate_table("Averaged estimates", averaged.estimates, caption, fit.c_hat)
        )
        self.figure.show_plot(averaged_plot(fit, parameter, averaged))
