"""The likelihood of one group's counts of histories, given their total."""

from dataclasses import dataclass

import numpy as np

from crgui.arrays import Floats, Ints
from crgui.families.loglinear.chain import Chain
from crgui.progress import Progress


@dataclass(frozen=True, eq=False)
class Counts:
    """`totals` of the statistics over the `animals`; `matrix` turns coefficients into θ."""

    chain: Chain
    matrix: Floats
    animals: float
    totals: Floats
    progress: Progress
    bounded = True

    @property
    def work(self) -> float:
        return 10.0 * self.chain.occasions * self.chain.size**2

    def value(self, beta: Floats, softening: float) -> float:
        self.progress.check()
        theta = self.matrix @ beta
        return self.animals * self.chain.log_total(theta) - float(self.totals @ theta)

    def derivatives(self, beta: Floats, softening: float) -> tuple[float, Floats, Floats]:
        self.progress.check()
        theta = self.matrix @ beta
        moments = self.chain.moments(theta)
        return (
            self.animals * moments.log_total - float(self.totals @ theta),
            (self.animals * moments.mean - self.totals) @ self.matrix,
            self.animals * self.matrix.T @ moments.covariance @ self.matrix,
        )


@dataclass(frozen=True, eq=False)
class Sum:
    """Of groups that share no coefficient, and a `constant`. It is concave, so needs no softening."""

    parts: list[tuple[Ints, Counts]]
    constant: float
    bounded = True

    @property
    def work(self) -> float:
        return sum(part.work for _, part in self.parts)

    def value(self, beta: Floats, softening: float) -> float:
        return self.constant + sum(part.value(beta[own], 0.0) for own, part in self.parts)

    def derivatives(self, beta: Floats, softening: float) -> tuple[float, Floats, Floats]:
        value, gradient, hessian = self.constant, np.empty(len(beta)), np.zeros((len(beta),) * 2)
        for own, part in self.parts:
            block = slice(own[0], own[-1] + 1)
            more, gradient[block], hessian[block, block] = part.derivatives(beta[block], 0.0)
            value += more
        return value, gradient, hessian
