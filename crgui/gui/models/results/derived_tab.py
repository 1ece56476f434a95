"""Values derived from the estimates, on request."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QLineEdit, QWidget

from crgui.errors import InputError
from crgui.estimation.estimates import Estimate
from crgui.estimation.fit import Fit
from crgui.gui.document import Document
from crgui.gui.widgets.asking import typed_number
from crgui.gui.widgets.flow import FlowLayout
from crgui.gui.widgets.grid_pane import GridPane
from crgui.gui.widgets.parts import column, combo, described, holding, label, refill
from crgui.inference import derived
from crgui.inference.process_variance import process_variance
from crgui.output.result_tables import estimate_table
from crgui.progress import Progress

BETWEEN = "Survival over several intervals"
OTHER_UNIT = "Survival in another time unit"
EXPECTANCY = "Life expectancy"
DIFFERENCE = "Difference between two groups"
RATIO = "Ratio of two groups"
GROUP_MEANS = "For the average animal of each group"
SIZE = "Population size"
VARIANCE = "Process variance of survival"
_Work = Callable[[Progress], list[Estimate]]


class DerivedTab(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._fit: Fit | None = None
        self.kind = combo(self._compute, "What to derive.")
        self.start = combo(self._compute, "The occasion to start at.")
        self.end = combo(self._compute, "The occasion to end at.")
        self.parameter = combo(self._compute, "The parameter to compare.")
        self.one = combo(self._compute, "The first group.", 10)
        self.other = combo(self._compute, "The second group.", 10)
        self.length = described(QLineEdit("12"), "Length of the new time unit")
        self.length.setFixedWidth(70)
        self.length.editingFinished.connect(self._compute)
        self._unit = label()
        groups: list[QWidget] = [self.parameter, self.one, label("and"), self.other]
        self._fields: dict[str, list[QWidget]] = {
            BETWEEN: [label("from"), self.start, label("to"), self.end],
            OTHER_UNIT: [label("over"), self.length, self._unit],
            DIFFERENCE: groups,
            RATIO: groups,
        }
        self._all = list(dict.fromkeys(w for widgets in self._fields.values() for w in widgets))
        self.pane = GridPane(document, "Derived values", stretch_last=True)
        head = column(holding(FlowLayout(self.kind, *self._all)), margin=4)
        layout = column(head, self.pane)
        layout.setSpacing(0)
        layout.setStretch(1, 1)
        self.setLayout(layout)

    def show_fit(self, fit: Fit | None) -> None:
        self._fit = fit
        if fit is None or not fit.designs.parameters:
            self._fit = None
            self.pane.show_text(
                "All that this model gives is under Estimates."
                if fit
                else "Derived values need a fitted model."
            )
            for widget in (self.kind, *self._all):
                widget.hide()
            return
        occasions = fit.study.occasions
        groups = next(iter(fit.designs.by_parameter.values())).cells.groups.labels
        has_rate = any(parameter.per_time for parameter in fit.designs.parameters)
        individual = any(design.individual for design in fit.designs.by_parameter.values())
        kinds = [BETWEEN, OTHER_UNIT, EXPECTANCY] * has_rate + [GROUP_MEANS] * individual
        kinds += [DIFFERENCE, RATIO] * (len(groups) > 1) + [SIZE, VARIANCE] * has_rate
        refill(self.kind, kinds)
        self.kind.setVisible(bool(kinds))
        for box, items, default in (
            (self.start, occasions.labels[:-1], 0),
            (self.end, occasions.labels[1:], -1),
            (self.one, groups, 0),
            (self.other, groups, -1),
            (self.parameter, tuple(p.title for p in fit.designs.parameters), 0),
        ):
            if items != tuple(box.itemText(i) for i in range(box.count())):
                refill(box, items, items[default])
        self._unit.setText(_units(fit))
        self._compute()

    def _compute(self) -> None:
        kind = self.kind.currentText()
        for widget in self._all:
            widget.setVisible(widget in self._fields.get(kind, []))
        if not kind:
            self.pane.show_text("With groups or individual covariates, they can be compared here.")
        elif self._fit:
            try:
                work, caption = self._work(self._fit, kind)
            except InputError as error:
                self.pane.show_problem(str(error))
            else:
                c_hat = self._fit.c_hat
                self.pane.compute(
                    lambda progress: estimate_table(kind, work(progress), caption, c_hat)
                )

    def _work(self, fit: Fit, kind: str) -> tuple[_Work, str]:
        """The widgets are read here, since the work runs on another thread."""
        if kind == SIZE:
            caption = "Jolly-Seber: it holds only if unmarked animals are as easy to catch as marked ones."
            return partial(derived.population_sizes, fit), caption
        if kind == GROUP_MEANS:
            return lambda _: derived.at_group_means(
                fit
            ), "At each group's own mean of the covariates."
        if kind == VARIANCE:
            caption = (
                "The real variation over time, apart from sampling error. Shrunken estimates "
                "are drawn towards the mean."
            )
            return partial(process_variance, fit), caption
        if kind == EXPECTANCY:
            return lambda _: derived.life_expectancy(
                fit
            ), f"In {_units(fit)}, if that survival held for life."
        if kind == BETWEEN:
            start, end = self.start.currentIndex(), self.end.currentIndex() + 1
            return lambda _: derived.survival_between(
                fit, start, end
            ), "The chance of surviving the whole span."
        if kind == OTHER_UNIT:
            length = typed_number(self.length.text())
            words = f"over {length:g} {_units(fit)}"
            return lambda _: derived.survival_over(
                fit, length, words
            ), "If that survival held throughout."
        name = fit.designs.parameters[self.parameter.currentIndex()].name
        pair = self.one.currentIndex(), self.other.currentIndex()
        caption = f"The groups differ clearly where the interval leaves out {int(kind == RATIO)}."
        return lambda _: derived.contrast(fit, name, *pair, as_ratio=kind == RATIO), caption


def _units(fit: Fit) -> str:
    occasions = fit.study.occasions
    unit = occasions.survival_unit.removeprefix("per ")
    return (
        unit.replace("unit of", "units of")
        if unit == "unit of time"
        else unit.removesuffix("s") + "s"
    )
