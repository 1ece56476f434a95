"""Things to be estimated that are products of powers of cell probabilities."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from crgui.arrays import Floats
from crgui.model.links import LOG, LOGIT, Link


class Power(NamedTuple):
    """link⁻¹(predictor · β) to the power `exponent`."""

    predictor: Floats
    link: Link
    exponent: float = 1.0


@dataclass(frozen=True, eq=False)
class Estimand:
    """`constant` times the product of `powers`.

    `span` is the length of time over which the data see a rate: it is the rate to that power
    whose nearness to 0 or 1 matters. `row` is its row in the design, if it is a single cell.
    `alias` is the name that it is published under, if not its parameter's.
    """

    parameter: str
    label: str
    powers: tuple[Power, ...]
    may_exceed_one: bool = False
    constant: float = 1.0
    span: float = 1.0
    row: int | None = None
    alias: str = ""

    @property
    def scale(self) -> Link:
        """The scale on which its interval is symmetric."""
        if self.row is not None:
            return self.powers[0].link
        return LOG if self.may_exceed_one else LOGIT

    def log_derivatives(self, beta: Floats) -> tuple[float, Floats, Floats]:
        """The logarithm of its value, with the gradient and the Hessian."""
        predictors, _, logs, slopes, curvatures = _evaluate([self], beta)
        hessian = (predictors.T * curvatures) @ predictors
        return float(logs.sum() + np.log(self.constant)), slopes @ predictors, hessian


def log_values(estimands: Sequence[Estimand], beta: Floats) -> tuple[Floats, Floats]:
    """The logarithm of each estimand, and its gradient as a row."""
    if not estimands:
        return np.zeros(0), np.zeros((0, len(beta)))
    predictors, starts, logs, slopes, _ = _evaluate(estimands, beta)
    return (
        np.add.reduceat(logs, starts) + _log_constants(estimands),
        np.add.reduceat(predictors * slopes[:, None], starts),
    )


def log_values_at(estimands: Sequence[Estimand], points: Floats) -> Floats:
    """By (point, estimand)."""
    _, starts, logs, _, _ = _evaluate(estimands, points)
    return np.add.reduceat(logs, starts, axis=1) + _log_constants(estimands)


def _log_constants(estimands: Sequence[Estimand]) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log([estimand.constant for estimand in estimands])


def _evaluate(estimands: Sequence[Estimand], beta: Floats) -> tuple[np.ndarray, ...]:
    powers = [power for estimand in estimands for power in estimand.powers]
    predictors = np.array([power.predictor for power in powers])
    eta = beta @ predictors.T
    logs = np.empty((3, *eta.shape))
    for link in {power.link for power in powers}:
        own = np.array([power.link is link for power in powers])
        logs[..., own] = link.probability(eta[..., own]).log()
    starts = np.cumsum([0, *(len(estimand.powers) for estimand in estimands[:-1])])
    return predictors, starts, *(logs * [power.exponent for power in powers])
