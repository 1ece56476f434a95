"""Newton's method for likelihoods with ridges, saddles and optima at infinity."""

from copy import copy
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from crgui.arrays import Floats
from crgui.errors import InputError
from crgui.families.protocol import Likelihood

_MOST_STEPS = 200
_LONGEST_STEP = 6.0
# An unbounded link ends at this softening, which moves −2 ln L by about as much per bound met.
BARRIER = 1e-7


@dataclass(frozen=True, eq=False)
class Descent:
    """Where a search ended. `axes` are the directions of the `curvatures`, the lowest first."""

    beta: Floats
    value: float
    curvatures: Floats
    axes: Floats
    converged: bool


class Newton:
    """Steps are taken along the Hessian's eigenvectors in the metric of the linear predictors.

    Each is by |gradient / curvature|, within a radius. So a negative curvature is descended, a
    flat ridge is left alone, and the path does not depend on how the model was coded.
    """

    def __init__(self, likelihood: Likelihood, metric: Floats) -> None:
        self.likelihood = likelihood
        self.metric = metric
        # In a list, so that copies made by `on` count here too.
        self.steps = [0]
        lower = np.linalg.cholesky(metric)
        self._whiten = linalg.solve_triangular(lower, np.eye(len(metric)), lower=True)

    def on(self, likelihood: Likelihood) -> "Newton":
        """The same search, for another function of the same coefficients."""
        other = copy(self)
        other.likelihood = likelihood
        return other

    def path(self, first: float) -> list[float]:
        """The softenings to pass through, from `first` down to the last."""
        if self.likelihood.bounded:
            return [first, 0.0] if first else [0.0]
        return [softening for softening in (1e-1, 1e-3, 1e-5) if softening <= (first or 1)] + [
            BARRIER
        ]

    def follow(self, beta: Floats, path: list[float], tolerance: float = 1e-9) -> Descent:
        for softening in path[:-1]:
            beta = self.descend(beta, softening, softening / 100).beta
        return self.descend(beta, path[-1], tolerance)

    def descend(self, beta: Floats, softening: float, tolerance: float) -> Descent:
        radius = 2.0
        stalls = 0
        for step_number in range(_MOST_STEPS + 1):
            value, gradient, hessian = self.likelihood.derivatives(beta, softening)
            self.steps[0] += 1
            if not np.isfinite(hessian).all():
                raise InputError(
                    "The likelihood overflowed. Use the logit link, or a simpler model."
                )
            curvatures, axes = np.linalg.eigh(self._whiten @ hessian @ self._whiten.T)
            axes = self._whiten.T @ axes
            slopes = gradient @ axes
            noise = 1e-15 * np.abs(curvatures).max(initial=0.0) + 1e-12
            steps = -slopes / np.maximum(
                np.maximum(np.abs(curvatures), noise), np.abs(slopes) / radius
            )
            gain = float(-slopes @ steps)
            small = tolerance + 1e-14 * abs(value)
            if gain < small or stalls >= 3:
                moved = self._off_saddle(beta, value, softening, curvatures, axes)
                if moved is None:
                    converged = gain < max(1e-4, 10 * small)
                    return Descent(beta, value, curvatures, axes, converged)
                beta, stalls = moved, 0
                continue
            if step_number == _MOST_STEPS:
                break
            length, lower = self._backtrack(beta, axes @ steps, value, gain, softening)
            if length == 1 and gain < 0.1:
                # Towards a boundary Newton gains one unit of η per step; try four.
                creeping = (np.abs(curvatures) < 0.1) & (np.abs(steps) > 0.3)
                longer = np.clip(steps * np.where(creeping, 4, 1), -_LONGEST_STEP, _LONGEST_STEP)
                if (
                    creeping.any()
                    and self.likelihood.value(beta + axes @ longer, softening) < lower
                ):
                    steps = longer
            if not length:
                return Descent(beta, value, curvatures, axes, gain < 1e-4)
            beta = beta + length * (axes @ steps)
            stalls = stalls + 1 if value - lower < small else 0
            longest = length * np.abs(steps).max()
            radius = min(2 * radius, 4.0) if length == 1 else max(min(longest, radius), 1e-4)
        return Descent(beta, value, curvatures, axes, False)

    def _backtrack(
        self, beta: Floats, step: Floats, value: float, gain: float, softening: float
    ) -> tuple[float, float]:
        """The share of `step` that lowers the value enough, or 0, and the value there."""
        length = 1.0
        while length > 1e-12:
            lower = self.likelihood.value(beta + length * step, softening)
            if lower <= value - 1e-4 * length * gain:
                return length, lower
            length *= 0.4
        return 0.0, value

    def _off_saddle(
        self, beta: Floats, value: float, softening: float, curvatures: Floats, axes: Floats
    ) -> Floats | None:
        if not len(curvatures) or curvatures[0] > -1e-3:
            return None
        for length in (1.0, -1.0, 0.1, -0.1):
            moved = beta + length * axes[:, 0]
            if self.likelihood.value(moved, softening) < value - 1e-7 - 1e-12 * abs(value):
                return moved
        return None
