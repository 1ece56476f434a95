"""The rates of a fitted model, boiled down to the few that a plan is made from."""

from dataclasses import dataclass

import numpy as np

from crgui.arrays import Floats, Ints, sums
from crgui.errors import InputError
from crgui.estimation.fit import Fit
from crgui.model.model import Variable


def cell_values(fit: Fit, parameter: str) -> Floats:
    """Over each cell's whole interval. NaN where the fit gives none, or the cell was never met."""
    design = fit.designs[parameter]
    values = np.array([*(estimate.value for estimate in fit.estimates), np.nan])
    found = values[fit.estimate_of_rows(parameter, design.row_of_cell)]
    found = np.where(np.isnan(design.fixed), found, design.fixed) ** design.cells.length
    found = np.where(design.cells.reached & np.isnan(design.cells.imposed), found, np.nan)
    if np.isnan(found).all():
        raise InputError("This model gives no estimates to plan from. Choose a simpler one.")
    return found


def means(values: Floats, by: Ints) -> Floats:
    """Of those that are known, for each number in `by`; NaN if there are none."""
    known = ~np.isnan(values)
    counts = sums(by, known)
    return sums(by, np.where(known, values, 0)) / np.where(counts, counts, np.nan)


@dataclass(frozen=True, eq=False)
class SurvivalRates:
    """Survival is over an interval of the study's average length; `marked` are newly so."""

    marked: Floats
    groups: tuple[str, ...]
    survival: float
    survival_by_group: Floats
    survival_by_interval: Floats
    has_trend: bool
    recapture: float
    recapture_varies: bool

    @classmethod
    def of(cls, fit: Fit) -> "SurvivalRates":
        study, cells = fit.study, fit.designs["phi"].cells
        length = np.mean(study.occasions.intervals)
        survival, recapture = (
            cell_values(fit, "phi") ** (length / cells.length),
            cell_values(fit, "p"),
        )
        counts = study.tallies()
        marked = counts.released.sum(axis=0) - np.append(0, counts.caught.sum(axis=0)[:-1])
        if study.histories:
            marked = sums(study.histories.first, study.histories.count, len(marked))[: len(marked)]
        by_group, by_interval = means(survival, cells.group), means(survival, cells.column)
        # Groups that were met in different years differ in their means, though the model has them alike.
        differ = np.abs(
            survival - means(survival, place := cells.row * len(marked) + cells.column)[place]
        )
        known = ~np.isnan(by_group) & (np.nanmax(differ) > 1e-9)
        by_occasion = means(recapture, fit.designs["p"].cells.column)
        return cls(
            marked=np.maximum(marked, 0),
            groups=tuple(
                label for label, own in zip(cells.groups.labels, known, strict=True) if own
            ),
            survival=float(np.nanmean(survival)),
            survival_by_group=by_group[known] if known.any() else np.zeros(1),
            survival_by_interval=by_interval
            if _changes_with_time(fit, "phi")
            else np.zeros(len(marked)),
            has_trend=fit.model["phi"].terms == ((Variable("trend", True),),),
            recapture=float(np.nanmean(recapture)),
            recapture_varies=_changes_with_time(fit, "p") and not np.isnan(by_occasion).all(),
        )

    @property
    def is_trend(self) -> bool:
        return self.has_trend and not np.isnan(self.survival_by_interval[[0, -1]]).any()

    @property
    def period(self) -> tuple[int, int] | None:
        """If survival has one value over a run of intervals and another elsewhere: that run's slice."""
        values = self.survival_by_interval
        differs = np.abs(values - values[0]) > 1e-9
        run = np.flatnonzero(differs)
        if np.isnan(values).any() or not len(run) or np.ptp(values[run]) > 1e-9:
            return None
        return (int(run[0]), int(run[-1]) + 1) if np.ptp(run) == len(run) - 1 else None


def _changes_with_time(fit: Fit, parameter: str) -> bool:
    """Rather than with age or trap state alone."""
    design = fit.designs[parameter]
    return bool(
        design.numbers
        or Variable("time", True) in design.part.variables
        or {"@start", "@end"} & set(design.part.axes())
    )
