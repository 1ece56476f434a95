"""Models side by side: information criteria, weights and likelihood-ratio tests."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from crgui.errors import InputError
from crgui.estimation.fit import Fit
from crgui.inference.nesting import Nesting, nesting
from crgui.progress import UNWATCHED, Progress


@dataclass(frozen=True)
class Candidate:
    """A fit under a name. `k_override` is a parameter count that the user insists on."""

    name: str
    fit: Fit
    k_override: int | None = None

    @property
    def k(self) -> int:
        return self.fit.n_parameters if self.k_override is None else self.k_override

    @property
    def aic(self) -> float:
        return self.fit.minus_2_log_l / self.fit.c_hat + 2 * self.k

    @property
    def aicc(self) -> float:
        """NaN when there are too few releases for so many parameters."""
        spare = self.fit.sample_size - self.k - 1
        return self.aic + 2 * self.k * (self.k + 1) / spare if spare > 0 else np.nan


@dataclass(frozen=True)
class LikelihoodRatio:
    """`verdict` says why there is no test, or what to beware of."""

    chi2: float = np.nan
    df: int | None = None
    p: float = np.nan
    verdict: str = ""


@dataclass(frozen=True)
class Ranked:
    candidate: Candidate
    delta: float
    weight: float
    test: LikelihoodRatio


def likelihood_ratio(one: Candidate, other: Candidate) -> LikelihoodRatio:
    """Whichever of the two is nested in the other is the null hypothesis."""
    for small, large in ((one, other), (other, one)):
        found = nesting(small.fit, large.fit)
        if found is Nesting.NO:
            continue
        if not (small.fit.optimum.converged and large.fit.optimum.converged):
            return LikelihoodRatio(verdict="not converged")
        chi2 = (small.fit.minus_2_log_l - large.fit.minus_2_log_l) / large.fit.c_hat
        df = large.k - small.k
        if df <= 0:
            return LikelihoodRatio(verdict="equivalent" if abs(chi2) < 1e-3 else "same K")
        if chi2 < -1e-3:
            return LikelihoodRatio(verdict="local optimum")
        chi2 = max(chi2, 0.0)
        verdict = "on a boundary" if found is Nesting.ON_BOUNDARY else ""
        return LikelihoodRatio(chi2, df, float(chdtrc(df, chi2)), verdict)
    return LikelihoodRatio(verdict=Nesting.NO.value)


def most_general(candidates: Sequence[Candidate], progress: Progress = UNWATCHED) -> Candidate:
    """The one with the most others nested in it, and among those the most parameters."""

    def reach(large: Candidate) -> tuple[bool, int, int]:
        progress.check()
        inside = sum(nesting(small.fit, large.fit) is not Nesting.NO for small in candidates)
        return large.fit.optimum.converged, inside, large.k

    return max(candidates, key=reach)


def rank(
    candidates: Sequence[Candidate],
    reference: Candidate | None = None,
    progress: Progress = UNWATCHED,
) -> list[Ranked]:
    """In the order given. A fit that did not converge gets no weight."""
    if not candidates:
        return []
    first = candidates[0].fit
    for candidate in candidates:
        fit = candidate.fit
        if fit.study is not first.study or fit.model.family != first.model.family:
            raise InputError(
                "Models can be compared only if they are of one family and fitted to one study. Load "
                "the study once, and fit every model to it."
            )
        if fit.c_hat != first.c_hat:
            raise InputError("Models can be compared only under one ĉ. Fit them all with the same.")
    reference = reference or most_general(candidates, progress)
    scores = np.array([c.aicc if c.fit.optimum.converged else np.nan for c in candidates])
    deltas = scores - np.fmin.reduce(scores)
    support = np.exp(-deltas / 2)
    weights = support / (np.nansum(support) or 1.0)
    return [
        Ranked(
            candidate,
            delta,
            weight,
            LikelihoodRatio(verdict="reference")
            if candidate is reference
            else likelihood_ratio(candidate, reference),
        )
        for candidate, delta, weight in zip(
            candidates, deltas.tolist(), weights.tolist(), strict=True
        )
    ]
