"""TESTS 1, 2 and 3 of Burnham et al. (1987), in the components of U-CARE."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from crgui.arrays import Floats, Ints, distinct, row_keys
from crgui.inference.goodness.contingency import PEARSON, TableTest, table_test, tail
from crgui.progress import UNWATCHED, Progress
from crgui.study.encounters import Histories, MArray
from crgui.study.study import Study

TRANSIENCE, TRAP_RESPONSE, BETWEEN_GROUPS = "3.SR", "2.CT", "1"
QUESTIONS = {
    TRANSIENCE: "Are newly marked animals seen again as often as those marked before?",
    "3.Sm": "Among those seen again, do the newly marked come back as soon?",
    TRAP_RESPONSE: "Does being caught change the chance of being caught next time?",
    "2.CL": "Does being caught change when an animal is seen after that?",
    BETWEEN_GROUPS: "Do the groups have the same survival and recapture?",
}
OF_FIT = tuple(test for test in QUESTIONS if test != BETWEEN_GROUPS)
_MARKED, _CAUGHT = ("marked before", "newly marked"), ("missed", "caught")


@dataclass(frozen=True, eq=False)
class Component:
    """`group` is None for the test between groups."""

    test: str
    group: int | None
    occasion: str
    rows: tuple[str, str]
    columns: tuple[str, ...]
    result: TableTest


@dataclass(frozen=True)
class Total:
    """`solid_df` is from tables with enough animals for Pearson's test."""

    chi2: float
    df: int
    solid_df: int
    z: float

    @property
    def p(self) -> float:
        return tail(self.chi2, self.df)

    @property
    def c_hat(self) -> float:
        return self.chi2 / self.df if self.df else np.nan


@dataclass(frozen=True, eq=False)
class Goodness:
    """`tests` are those that the form of the data allows."""

    study: Study
    tests: tuple[str, ...]
    components: tuple[Component, ...]

    def total(self, tests: Collection[str] = OF_FIT, group: int | None = None) -> Total:
        """Over all groups, or one. The directional z is Σz/√df, for 3.SR or 2.CT alone."""
        results = [
            c.result
            for c in self.components
            if c.test in tests and group in (None, c.group) and c.result.df
        ]
        df = sum(result.df for result in results)
        signed = df and set(tests) in ({TRANSIENCE}, {TRAP_RESPONSE})
        return Total(
            chi2=float(sum(result.chi2 for result in results)),
            df=df,
            solid_df=sum(result.df for result in results if result.method == PEARSON),
            z=sum(result.z for result in results) / math.sqrt(df) if signed else np.nan,
        )


def goodness_of_fit(study: Study, progress: Progress = UNWATCHED) -> Goodness:
    data, groups = study.encounters, study.groups
    tests = (
        OF_FIT if isinstance(data, Histories) else OF_FIT[2:] if isinstance(data, MArray) else ()
    )
    components: list[Component] = []
    for group in range(len(groups)) if tests else ():
        for sampled, array, new in _m_arrays(study, groups.of_record == group):
            progress.check()
            labels = [study.occasions.labels[place] for place in sampled]
            components += _within_group(group, labels, array, new)
    if len(groups) > 1:
        tests += (BETWEEN_GROUPS,)
        components += _between_groups(study, progress)
    components.sort(key=lambda component: (tests.index(component.test), component.group or 0))
    return Goodness(study, tests, tuple(components))


def _m_arrays(study: Study, members: np.ndarray) -> Iterator[tuple[Ints, Floats, Floats | None]]:
    """For animals with the same sampled occasions: those, their m-array, and that of first releases.

    Each array has a last column for those never seen again.
    """
    data, size = study.encounters, len(study.occasions)
    sampled = np.array(study.occasions.sampled, np.int64)

    def squared(array: MArray, kept: Ints) -> Floats:
        return array.outcomes[0][np.ix_(kept[:-1], np.append(kept[1:], size) - 1)]

    if isinstance(data, MArray):
        yield sampled, squared(data.m_array((~members).astype(np.int64), 2), sampled), None
        return
    assert isinstance(data, Histories)
    histories = data.take(members)
    for kept, own in _by_sampling(histories, sampled):
        if len(kept) > 2:
            pool = np.zeros(len(own), np.int64)
            yield kept, squared(own.m_array(pool, 1), kept), squared(own.first_releases(), kept)


def _by_sampling(histories: Histories, sampled: Ints) -> Iterator[tuple[Ints, Histories]]:
    """Animals that could be seen at different occasions cannot share a table."""
    if histories.gaps is None:
        yield sampled, histories
        return
    dots = histories.gaps
    marked = np.arange(dots.shape[1]) >= histories.first[:, None]
    # An occasion that none of them could be seen at is missing also for those marked later.
    dots = dots | (dots.any(axis=0) & ~(marked & ~dots).any(axis=0))
    kind, first = distinct(len(histories), row_keys(dots))
    for number, record in enumerate(first):
        yield sampled[~dots[record, sampled]], histories.take(kind == number)


def _within_group(
    group: int, labels: Sequence[str], array: Floats, new: Floats | None
) -> Iterator[Component]:
    def component(
        test: str, i: int, rows: tuple[str, str], table: Floats, names: Sequence[str]
    ) -> Component:
        result = table_test(table)
        joined = (
            names[own[0]] + (f" to {names[own[-1]]}" if len(own) > 1 else "")
            for own in result.columns
        )
        return Component(test, group, labels[i], rows, tuple(joined), result)

    def split(table: Floats, at: int) -> Floats:
        return np.column_stack([table[:, :at].sum(axis=1), table[:, at:].sum(axis=1)])

    earlier = np.cumsum(array, axis=0) - array
    for i in range(1, len(array)):
        later = labels[i + 1 :]
        if new is not None:
            table = np.stack([array[i, i:] - new[i, i:], new[i, i:]])
            yield component(
                TRANSIENCE, i, _MARKED, split(table, -1), ("seen again", "never seen again")
            )
            if len(later) > 1:
                yield component("3.Sm", i, _MARKED, table[:, :-1], later)
        table = np.stack([earlier[i, i:-1], array[i, i:-1]])
        if len(later) > 1:
            yield component(TRAP_RESPONSE, i, _CAUGHT, split(table, 1), (later[0], "later"))
        if len(later) > 2:
            yield component("2.CL", i, _CAUGHT, table[:, 1:], later[1:])


def _between_groups(study: Study, progress: Progress) -> Iterator[Component]:
    counts, labels, names = study.tallies(), study.occasions.labels, study.groups.labels
    # A group that could not be seen at an occasion has no say in that occasion's table.
    could_be_seen = np.ones(counts.caught.shape, bool)
    if study.histories and study.histories.gaps is not None:
        could_be_seen = (
            study.histories.total(study.histories.gaps, study.groups.of_record, len(names))[:, 1:]
            == 0
        )
    for t in range(len(labels) - 1):
        progress.check()
        tables = [
            (
                labels[t],
                ("seen again", "never seen again"),
                counts.seen_again[:, t],
                counts.last_seen[:, t],
            )
        ]
        if t < len(labels) - 2:
            seen = could_be_seen[:, t]
            tables.append(
                (
                    labels[t + 1],
                    ("caught", "missed, but seen later"),
                    counts.caught[:, t] * seen,
                    counts.missed[:, t] * seen,
                )
            )
        for occasion, rows, top, bottom in tables:
            result = table_test(np.stack([top, bottom]), pool=False)
            columns = tuple(names[own[0]] if len(own) == 1 else "all" for own in result.columns)
            yield Component(BETWEEN_GROUPS, None, occasion, rows, columns, result)
