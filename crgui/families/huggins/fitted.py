"""What a fitted model says of the animals: the counts that it expects, and what it leaves over."""

import numpy as np

from crgui.arrays import Floats
from crgui.families.huggins.likelihood import CaptureLikelihood
from crgui.families.huggins.paths import Animals, Paths
from crgui.model.design import Design


def heterogeneity_z(likelihood: CaptureLikelihood, beta: Floats) -> float:
    """Huggins' score test (section 4) for a random effect on each animal's logit of capture.

    With v and −a the first two derivatives of an animal's log-likelihood in that effect, v² − a
    has mean 0 if the model explains all the variation.
    """
    (seen,), (never,) = likelihood.histories.classes, likelihood.caught_at_all.classes
    p, first = seen.table(beta) * seen.free, never.table(beta) * never.free
    odds = np.expm1(-likelihood.caught_at_all.log(beta))
    slope = odds * first.sum(axis=1)
    curvature = odds * (first * (1 - first)).sum(axis=1) - slope * (1 + odds) * first.sum(axis=1)
    v = (seen.seen * seen.free - p).sum(axis=1) - slope[likelihood.kind]
    a = (p * (1 - p)).sum(axis=1) + curvature[likelihood.kind]
    excess = v**2 - a
    spread = float(np.sqrt(likelihood.count @ excess**2))
    return float(likelihood.count @ excess) / spread if spread > 1e-3 else np.nan


def expected_frequencies(
    design: Design, kinds: Animals, likelihood: CaptureLikelihood, beta: Floats
) -> Floats:
    """How many of the animals caught would be caught once, twice, and so on."""
    shape, at_all = kinds.skip.shape, likelihood.caught_at_all
    later = np.broadcast_to(np.arange(shape[1]) > 0, shape)
    total = np.zeros(shape[1])
    for state, (never, log_share) in enumerate(
        zip(at_all.classes, at_all.log_shares(beta), strict=True)
    ):
        first = never.table(beta)
        again = Paths(design, state, kinds, never.seen, later).table(beta)
        times = np.zeros((shape[0], shape[1] + 1))
        times[:, 0] = 1
        for t in range(shape[1]):
            caught = times[:, : t + 1] * again[:, t, None]
            caught[:, 0] = times[:, 0] * first[:, t]
            times[:, : t + 1] -= caught
            times[:, 1 : t + 2] += caught
        total += (likelihood.of_kind * np.exp(log_share - at_all.log(beta))) @ times[:, 1:]
    return total
