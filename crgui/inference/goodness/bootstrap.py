"""The parametric bootstrap: how large is the misfit of data simulated from the model itself?"""

from dataclasses import dataclass

import numpy as np

from crgui.arrays import Floats
from crgui.errors import InputError
from crgui.estimation.fit import Fit
from crgui.estimation.search import searches
from crgui.families.protocol import Problem
from crgui.families.registry import FAMILIES
from crgui.progress import UNWATCHED, Progress

MOST_REPLICATES = 100_000


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """`simulated` leaves out the `failed` replicates, whose refit did not converge."""

    observed: float
    simulated: Floats
    failed: int
    seed: int
    by_covariates: bool
    deviance_per_df: float

    @property
    def statistic(self) -> str:
        return "Deviance of the releases" if self.by_covariates else "Deviance"

    @property
    def p(self) -> float:
        """Counts the study itself among the replicates, so it is never 0."""
        return float(
            (1 + (self.simulated >= self.observed - 1e-5).sum()) / (1 + len(self.simulated))
        )

    @property
    def c_hat(self) -> float:
        mean = float(self.simulated.mean())
        return self.observed / mean if mean > 1e-4 else np.nan


def bootstrap(fit: Fit, replicates: int, seed: int, progress: Progress = UNWATCHED) -> Bootstrap:
    """Each replicate has its own stream of random numbers, so the order of work changes nothing."""
    if not 1 <= replicates <= MOST_REPLICATES:
        raise InputError(f"Ask for 1 to {MOST_REPLICATES:,} replicates; 200 is usually enough.")
    if seed < 0:
        raise InputError("The seed is a whole number, 0 or more.")
    if not fit.optimum.converged:
        raise InputError("This model did not converge, so there is nothing to simulate from.")
    problem = fit.problem(progress)
    simulate = problem.simulator(fit.optimum.beta)
    values = []
    for number, stream in enumerate(np.random.SeedSequence(seed).spawn(replicates), 1):
        progress.report(f"Replicate {number:,} of {replicates:,}")
        study = simulate(np.random.default_rng(stream))
        values.append(
            _refitted_misfit(FAMILIES[fit.model.family].problem(study, fit.model, progress))
        )
    simulated = np.array(values)[~np.isnan(values)]
    if not len(simulated):
        raise InputError("No replicate could be fitted. Try a simpler model.")
    df = fit.saturated.n_parameters - fit.n_parameters if fit.saturated else 0
    return Bootstrap(
        observed=problem.misfit(fit.optimum.beta),
        simulated=simulated,
        failed=replicates - len(simulated),
        seed=seed,
        by_covariates=fit.saturated is None,
        deviance_per_df=fit.deviance / df if df > 0 else np.nan,
    )


def _refitted_misfit(problem: Problem) -> float:
    beta = problem.start()
    for own, newton in searches(problem):
        descent = newton.follow(beta[own], newton.path(0.0), 1e-6)
        if not descent.converged:
            return np.nan
        beta[own] = descent.beta
    return problem.misfit(beta)
