"""The time of some fits, covariance and any profile intervals included.

python benchmarks/fits.py DATA WORKLOADS

DATA holds dipper.inp and possum_records.txt; WORKLOADS holds the simulated benchmark studies.
"""

import statistics
import sys
import time
from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from crgui.estimation.fit import fit_model
from crgui.families.registry import vocabulary
from crgui.model.notation import parse_model
from crgui.readers.loading import Options, load_study

_USUAL = (".", "group", "time", "group*time")
_REPEATS = 5


def measure(path: Path, family: str, texts: list[str]) -> str:
    loaded, times = load_study(path, Options()), []
    for _ in range(_REPEATS):
        # A copy has none of the counts that a study keeps from one fit to the next.
        study, began = replace(loaded), time.perf_counter()
        for text in texts:
            fit_model(study, parse_model(text, vocabulary(family, study)))
        times.append(time.perf_counter() - began)
    models = f"`{texts[0]}`" if len(texts) == 1 else f"{len(texts)} models"
    size = f"{loaded.animals:,} × {len(loaded.occasions)}"
    return f"| {path.stem} | {size} | {models} | {statistics.median(times):.2f} s |"


if __name__ == "__main__":
    data, workloads = map(Path, sys.argv[1:3])
    with threadpool_limits(1):
        for case in (
            (data / "dipper.inp", "cjs", [f"phi({a}) p({b})" for a in _USUAL for b in _USUAL]),
            (data / "possum_records.txt", "loglinear", ["birth+death"]),
            (workloads / "body_mass.csv", "cjs", ["phi(sex+mass+time) p(time)"]),
            (workloads / "colony.csv", "cjs", ["phi(sex+time) p(time)"]),
            (workloads / "trapping_grid.csv", "huggins", ["p(time+behaviour+sex+mass)"]),
            (workloads / "twelve_samples.csv", "loglinear", ["birth+death"]),
        ):
            print(measure(*case))
