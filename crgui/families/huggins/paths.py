"""The probability of given sequences of captures and misses, and its derivatives."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from crgui.arrays import Flags, Floats, Ints
from crgui.model.design import Design
from crgui.model.links import TINY, Probability


@dataclass(frozen=True, eq=False)
class Animals:
    """Kinds of animal: the `group` in the tables, the `features`, and the occasions to `skip`."""

    group: Ints
    features: Floats
    skip: Flags

    def take(self, chosen: Ints) -> "Animals":
        return Animals(self.group[chosen], self.features[chosen], self.skip[chosen])


class Paths:
    """For animals of one hidden class. Arrays are by (animal, occasion).

    `marked` says which row of the table an animal is in; by default that follows from `seen`.
    """

    def __init__(
        self, design: Design, state: int, animals: Animals, seen: Flags, marked: Flags | None = None
    ) -> None:
        self._design, self._features, self.seen = design, animals.features, seen
        if marked is None:
            marked = np.cumsum(seen, axis=1) > seen
        cell = design.cells.grid[
            animals.group[:, None], state, marked.astype(np.intp), np.arange(seen.shape[1])
        ]
        self.row = np.where(animals.skip, -1, design.row_of_cell[cell])
        self.free = self.row >= 0
        self.fixed = np.where(animals.skip | self.free, 0.0, design.fixed[cell])
        with np.errstate(divide="ignore"):
            self.constant = np.log(
                np.where(seen, self.fixed, 1 - self.fixed) + self.free * seen
            ).sum(1)
        self._animal, self._rows = np.nonzero(self.free)[0], self.row[self.free]
        self._starts = np.append(0, np.cumsum(self.free.sum(axis=1)))
        self._caught = seen[self.free]

    def probability(self, beta: Floats) -> Probability:
        """Of capture in each free cell, in reading order."""
        design = self._design
        eta = np.zeros(len(self._rows))
        for feature in range(len(design.features)):
            own = design.feature_of_column == feature
            by_row = (design.rows[:, own] @ beta[: design.size][own])[self._rows]
            eta += by_row * self._features[self._animal, feature] if feature else by_row
        return design.link.probability(eta)

    def table(self, beta: Floats) -> Floats:
        """The probability of capture in every cell."""
        table = self.fixed.copy()
        table[self.free] = self.probability(beta).value
        return table

    def outcome(self, p: Probability) -> tuple[Floats, Floats, Floats]:
        """ln P of each path, and the first two derivatives in each free cell's η."""
        sign = np.where(self._caught, 1.0, -1.0)
        log, slope, curvature = Probability(
            np.where(self._caught, p.value, p.complement),
            np.where(self._caught, p.complement, p.value),
            sign * p.slope,
            sign * p.curvature,
        ).log()
        return self.constant + np.bincount(self._animal, log, len(self.row)), slope, curvature

    def barrier(self, p: Probability) -> tuple[float, Floats, Floats]:
        """−ln p − ln(1 − p), averaged within each row of the design, and its derivatives in η."""
        share = 1 / np.bincount(self._rows)[self._rows]
        spread = np.maximum(p.value * p.complement, TINY)
        slope = p.slope * (p.value - p.complement) / spread
        curvature = slope**2 + (p.curvature * (p.value - p.complement) + 2 * p.slope**2) / spread
        return float(-share @ np.log(spread)), share * slope, share * curvature

    def gradients(self, slopes: Floats) -> Floats:
        """By (animal, coefficient), from derivatives in η."""
        design = self._design
        shape = (len(self.row), len(design.rows))
        by_row = sparse.csr_array((slopes, self._rows, self._starts), shape=shape)
        return (by_row @ design.rows) * self._features[:, design.feature_of_column]

    def hessian(self, curvatures: Floats, weights: Floats | None = None) -> Floats:
        """The sum over the animals, with these `weights`, from second derivatives in η."""
        design = self._design
        hessian = np.zeros((design.size, design.size))
        if weights is not None:
            curvatures = curvatures * weights[self._animal]
        columns = [
            np.flatnonzero(design.feature_of_column == f) for f in range(len(design.features))
        ]
        for a, left in enumerate(columns):
            for b, right in enumerate(columns[: a + 1]):
                product = (self._features[:, a] * self._features[:, b])[self._animal]
                by_row = np.bincount(self._rows, curvatures * product, len(design.rows))
                block = (design.rows[:, left].T * by_row) @ design.rows[:, right]
                hessian[np.ix_(left, right)], hessian[np.ix_(right, left)] = block, block.T
        return hessian
