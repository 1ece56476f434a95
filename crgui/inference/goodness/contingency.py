"""The test of one table with two rows, with sparse tables treated as U-CARE treats them."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, chdtri, gammaln, logsumexp, xlogy

from crgui.arrays import Floats, Ints

SMALLEST_EXPECTED = 2
PEARSON, FISHER, SAMPLED = "Pearson", "Fisher", "Fisher, by sampling"
# Past this many partial tables, Fisher's P is estimated from random ones.
_MOST_ENUMERATED = 200_000
_DRAWS = 20_000


@dataclass(frozen=True, eq=False)
class TableTest:
    """`observed` is the table as tested; each of its `columns` lists those given that it joins.

    `z` is the root of χ² for a 2×2 table, positive if its first cell is above expectation.
    """

    observed: Floats
    columns: tuple[tuple[int, ...], ...]
    chi2: float = 0.0
    df: int = 0
    method: str = ""
    z: float = np.nan

    @property
    def expected(self) -> Floats:
        return _expected(self.observed)

    @property
    def p(self) -> float:
        return tail(self.chi2, self.df)


def tail(chi2: float, df: float) -> float:
    return float(chdtrc(df, chi2)) if df > 0 else np.nan


def table_test(table: Floats, pool: bool = True) -> TableTest:
    """Without `pool`, the columns have no order and are never joined."""
    columns = _pooled(table) if pool else [(place,) for place in range(table.shape[1])]
    columns = sorted(own for own in columns if table[:, own].any()) or [
        tuple(range(table.shape[1]))
    ]
    observed = np.stack([table[:, own].sum(axis=1) for own in columns], axis=1)
    if len(columns) < 2 or not observed.any(axis=1).all():
        return TableTest(observed, tuple(columns))
    expected, df = _expected(observed), len(columns) - 1
    chi2, method = float(((observed - expected) ** 2 / expected).sum()), PEARSON
    if expected.min() < SMALLEST_EXPECTED:
        chi2, method = _fisher(observed.astype(np.int64), expected, df)
    z = float(np.sign(observed[0, 0] - expected[0, 0]) * np.sqrt(chi2)) if df == 1 else np.nan
    return TableTest(observed, tuple(columns), chi2, df, method, z)


def _expected(observed: Floats) -> Floats:
    return np.outer(observed.sum(axis=1), observed.sum(axis=0)) / max(observed.sum(), 1)


def _pooled(table: Floats) -> Sequence[tuple[int, ...]]:
    """Joins the last two columns, and turns the table to put its smaller end last, while needed."""
    rows = table.sum(axis=1)
    if not rows.all():
        return [(place,) for place in range(table.shape[1])]

    def is_small(total: float) -> bool:
        return total * rows.min() < SMALLEST_EXPECTED * rows.sum()

    columns: deque[tuple[float, tuple[int, ...]]] = deque(
        (total, (place,)) for place, total in enumerate(table.sum(axis=0).tolist())
    )
    small = sum(is_small(total) for total, _ in columns)
    while len(columns) > 2 and small:
        (one, these), (other, those) = columns.pop(), columns.pop()
        columns.append((one + other, tuple(sorted(these + those))))
        small += is_small(one + other) - int(is_small(one)) - int(is_small(other))
        if columns[0][0] < columns[-1][0]:
            columns.reverse()
    return [own for _, own in columns]


def _fisher(observed: Ints, expected: Floats, df: int) -> tuple[float, str]:
    """The χ² quantile of the chance of a table with these margins that is no more likely."""
    row = observed[observed.sum(axis=1).argmin()]
    totals, drawn = observed.sum(axis=0), int(row.sum())
    order = np.argsort(totals, kind="stable")
    row, totals = row[order], totals[order]
    threshold = _log_choose(totals, row).sum() + 1e-7
    weights = _all_tables(totals, drawn)
    if weights is None:
        tables = np.random.default_rng(0).multivariate_hypergeometric(totals, drawn, _DRAWS)
        p, method = float((_log_choose(totals, tables).sum(axis=1) <= threshold).mean()), SAMPLED
    else:
        p, method = (
            float(np.exp(logsumexp(weights[weights <= threshold]) - logsumexp(weights))),
            FISHER,
        )
    if p < 1e-300:
        # Too extreme to count: the likelihood-ratio statistic is then the better guide.
        return float(2 * xlogy(observed, observed / expected).sum()), method
    return (float(chdtri(df, p)) if p < 1 - 1e-12 else 0.0), method


def _all_tables(totals: Ints, drawn: int) -> Floats | None:
    """The log weight of every way to draw from the columns; the last takes what is left."""
    used: Ints = np.zeros(1, np.int64)
    weights: Floats = np.zeros(1)
    for total in totals[:-1].tolist():
        if len(used) * (min(total, drawn) + 1) > _MOST_ENUMERATED:
            return None
        taken = np.arange(min(total, drawn) + 1)
        used, weights = (
            (used[:, None] + taken).ravel(),
            (weights[:, None] + _log_choose(total, taken)).ravel(),
        )
        used, weights = used[used <= drawn], weights[used <= drawn]
    possible = drawn - used <= totals[-1]
    return weights[possible] + _log_choose(int(totals[-1]), drawn - used[possible])


def _log_choose(n: Ints | int, k: Ints) -> Floats:
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)
