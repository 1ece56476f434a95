"""A slow, plain CJS model that shares no code with the product, and simulated studies from it."""

from itertools import product

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit


def history_probability(history, survival, recapture, lost=False):
    """Summed over every occasion at which the animal could have been last alive.

    `survival(cohort, t)` is from occasion t; `recapture(cohort, t, caught_before)` is at t.
    """
    caught = [t for t, symbol in enumerate(history) if symbol == "1"]
    first, last, end = caught[0], caught[-1], len(history) - 1
    total = 0.0
    for last_alive in [last] if lost else range(last, end + 1):
        chance = 1.0 if lost or last_alive == end else 1 - survival(first, last_alive)
        for t in range(first + 1, last_alive + 1):
            p = 0.0 if history[t] == "." else recapture(first, t, history[t - 1] == "1")
            chance *= survival(first, t - 1) * (p if history[t] == "1" else 1 - p)
        total += chance
    return total


def minus_2_log_l(records, survival, recapture):
    """`records` are (history, count), negative if lost."""
    return -2 * sum(
        abs(count) * np.log(history_probability(history, survival, recapture, count < 0))
        for history, count in records
    )


def all_histories(occasions, cohort):
    return [
        "0" * cohort + "1" + "".join(rest) for rest in product("01", repeat=occasions - cohort - 1)
    ]


def best_fit(objective, size, starts=1, seed=0):
    rng = np.random.default_rng(seed)
    points = [np.zeros(size), *rng.normal(size=(starts - 1, size))]
    with np.errstate(all="ignore"):
        return min(
            (minimize(objective, x, method="BFGS", tol=1e-9) for x in points), key=lambda r: r.fun
        )


def gradient(function, x, step=1e-5):
    return np.array(
        [(function(x + d) - function(x - d)) / (2 * step) for d in np.eye(len(x)) * step]
    )


def hessian(function, x, step=1e-4):
    return gradient(lambda at: gradient(function, at, step), x, step)


def simulate(rng, occasions, per_cohort, survival, recapture):
    """Histories as text; `per_cohort` are marked at each occasion but the last."""
    histories = []
    for cohort in range(occasions - 1):
        for _ in range(per_cohort):
            symbols, alive = ["0"] * cohort + ["1"], True
            for t in range(cohort + 1, occasions):
                alive = alive and rng.random() < survival(cohort, t - 1)
                seen = alive and rng.random() < recapture(cohort, t, symbols[-1] == "1")
                symbols.append("1" if seen else "0")
            histories.append("".join(symbols))
    return histories


def simulate_animals(seed, occasions=5, per_cohort=40):
    """(history, sex, mass) rows in which survival depends on both."""
    rng = np.random.default_rng(seed)
    rows = []
    for _ in range(per_cohort):
        for cohort in range(occasions - 1):
            sex, mass = rng.choice(["f", "m"]), round(rng.normal(20, 3), 1)
            phi = expit(0.6 + 0.15 * (mass - 20) - 0.5 * (sex == "m"))
            history = simulate(rng, occasions - cohort, 1, lambda *_, x=phi: x, lambda *_: 0.6)[0]
            rows.append(("0" * cohort + history, str(sex), mass))
    return rows
