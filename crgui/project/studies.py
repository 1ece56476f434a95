"""A study to and from a project: its description in JSON, and a line of CSV for each record."""

import io
from typing import Any

import numpy as np

from crgui import limits
from crgui.arrays import known
from crgui.project import schema
from crgui.study.encounters import Encounters, Histories, MArray, SummaryStatistics
from crgui.study.occasions import Occasions
from crgui.study.study import ByGroup, Factor, Study

_CONDENSED: dict[str, type[MArray] | type[SummaryStatistics]] = {
    "m-array": MArray,
    "summary": SummaryStatistics,
}


def stored_study(study: Study) -> tuple[schema.Study, bytes]:
    # Here and below, so that no start-up waits for it.
    import pandas as pd

    data, occasions = study.encounters, study.occasions
    columns: dict[str, np.ndarray] = {"record": np.arange(1, len(data) + 1)}
    counts = {}
    if isinstance(data, Histories):
        texts = np.ascontiguousarray(data.symbols()).view(f"S{len(occasions)}")[:, 0]
        columns |= {
            "history": np.array([t.decode() for t in texts.tolist()], object),
            "count": data.count,
            "lost": data.lost.astype(int),
        }
    else:
        counts = {name: array.reshape(len(data), -1).tolist() for name, array in vars(data).items()}
    if study.marks:
        columns["mark"] = study.marks.codes + 1
    columns |= {f"factor {i}": x.codes + 1 for i, x in enumerate(study.factors.values(), 1)}
    columns |= {f"covariate {i}": x for i, x in enumerate(study.covariates.values(), 1)}
    described = schema.Study(
        name=study.name,
        form="histories"
        if study.histories
        else "m-array"
        if isinstance(data, MArray)
        else "summary",
        labels=occasions.labels,
        intervals=tuple(map(float, occasions.intervals)),
        time_unit=occasions.time_unit,
        unsampled=tuple(sorted(int(place) + 1 for place in occasions.unsampled)),
        factors={name: factor.levels for name, factor in study.factors.items()},
        grouping=study.grouping,
        covariates=tuple(study.covariates),
        occasion_covariates={
            name: schema.Table(
                c.factors, tuple((key, tuple(map(known, x))) for key, x in c.values.items())
            )
            for name, c in study.occasion_covariates.items()
        },
        age_at_marking=schema.Table(
            study.age_at_marking.factors, tuple(study.age_at_marking.values.items())
        ),
        marks=study.marks.levels if study.marks else None,
        notes=study.notes,
        counts=counts,
    )
    return described, pd.DataFrame(columns).to_csv(index=False, lineterminator="\n").encode()


def read_study(described: schema.Study, records: bytes) -> Study:
    """Raises ValueError or KeyError where the two do not make a study."""
    import pandas as pd

    size = len(described.labels)
    occasions = Occasions(
        described.labels,
        described.intervals,
        described.time_unit,
        frozenset(i - 1 for i in described.unsampled),
    )
    limits.refuse_over(records.count(b"\n") - 1, limits.ROWS, "records", "Split the study.")
    # Covariates are read as text, since only Python's own conversion gives every digit back.
    texts = ["history", *(f"covariate {i + 1}" for i in range(len(described.covariates)))]
    frame = pd.read_csv(io.BytesIO(records), dtype=dict.fromkeys(texts, object))

    def whole(name: str, least: int, most: int) -> np.ndarray:
        values = frame[name].to_numpy()
        _require(
            values.dtype.kind == "i" and ((least <= values) & (values <= most)).all(),
            f"the column '{name}'",
        )
        return values.astype(np.int64)

    def factor(name: str, levels: tuple[str, ...]) -> Factor:
        return Factor(whole(name, 1, len(levels)) - 1, levels)

    whole("record", 1, len(frame))
    data: Encounters
    if described.form == "histories":
        _require((frame["history"].str.len() == size).all(), "the length of a history")
        symbols = np.frombuffer("".join(frame["history"]).encode("ascii"), np.uint8).reshape(
            -1, size
        )
        seen, dots = symbols == ord("1"), symbols == ord(".")
        _require(
            (seen | dots | (symbols == ord("0"))).all() and seen.any(axis=1).all(), "a history"
        )
        _require(
            not seen[:, [i for i in occasions.unsampled if 0 <= i < size]].any(),
            "an occasion not sampled",
        )
        data = Histories(
            seen, whole("count", 1, 10**12), whole("lost", 0, 1) > 0, dots if dots.any() else None
        )
    else:
        square = {"recaptures": (size - 1, size - 1)}
        data = _CONDENSED[described.form](
            **{
                n: np.array(x).reshape(len(frame), *square.get(n, (size - 1,)))
                for n, x in described.counts.items()
            }
        )
        _require(not described.covariates, "the covariates")
    tables: tuple[schema.Table[Any], ...] = (
        described.age_at_marking,
        *described.occasion_covariates.values(),
    )
    named = {*described.grouping, *(name for table in tables for name in table.axes)}
    _require(
        named <= described.factors.keys() and occasions.unsampled <= set(range(size)), "the groups"
    )
    covariates = {
        name: frame[f"covariate {i}"].to_numpy().astype(float)
        for i, name in enumerate(described.covariates, 1)
    }
    _require(not any(np.isinf(values).any() for values in covariates.values()), "a covariate")
    study = Study(
        described.name,
        occasions,
        data,
        {n: factor(f"factor {i}", x) for i, (n, x) in enumerate(described.factors.items(), 1)},
        described.grouping,
        covariates,
        {
            name: ByGroup(
                table.axes, {key: tuple(map(schema.or_nan, x)) for key, x in table.entries}
            )
            for name, table in described.occasion_covariates.items()
        },
        ByGroup(described.age_at_marking.axes, dict(described.age_at_marking.entries)),
        None if described.marks is None else factor("mark", described.marks),
        described.notes,
    )
    counts = study.tallies()
    _require((counts.last_seen >= 0).all() and (counts.missed >= 0).all(), "the counts")
    return study


def _require(holds: object, what: str) -> None:
    if not holds:
        raise ValueError(f"something is wrong with {what}")
