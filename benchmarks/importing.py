"""Time and peak memory of importing a million simulated field records.

python benchmarks/importing.py [ROWS]
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np


def write_records(path: Path, rows: int) -> None:
    """Each animal is caught about four times, over 25 springs."""
    rng = np.random.default_rng(1)
    animal = rng.integers(0, rows // 4, rows)
    year = np.minimum(animal % 25 + rng.geometric(0.4, rows) - 1, 24)
    days = (np.datetime64("2000-04-01") + year * 365 + rng.integers(0, 60, rows)).tolist()
    mass = rng.normal(20, 2, rows)
    with path.open("w") as file:
        file.write("ring,date,sex,mass,site\n")
        for a, day, grams in zip(animal.tolist(), days, mass.tolist(), strict=True):
            file.write(f"R{a:07},{day:%d/%m/%Y},{'FM'[a % 2]},{grams:.1f},site{a % 3}\n")


def measure(path: Path) -> None:
    from crgui.readers.loading import Options, load_study

    began = time.perf_counter()
    study = load_study(path, Options())
    seconds = time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )
    print(f"{study.notes[1]} {study.overview()}.\n{seconds:.1f} s, peak memory {peak:.0f} MB")


if __name__ == "__main__":
    argument = sys.argv[1] if len(sys.argv) > 1 else "1000000"
    if argument == "--measure":
        measure(Path(sys.argv[2]))
    elif argument == "--write":
        write_records(Path(sys.argv[2]), int(sys.argv[3]))
    else:
        # In processes of their own, so that the peak is the import's alone.
        with tempfile.TemporaryDirectory() as folder:
            records = str(Path(folder) / "records.csv")
            subprocess.run([sys.executable, __file__, "--write", records, argument], check=True)
            subprocess.run([sys.executable, __file__, "--measure", records], check=True)
