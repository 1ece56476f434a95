"""The wheel, installed and run away from the clone."""

import os
import shutil
from pathlib import Path

from installers.steps import BUILD, DIST, awkward_folder, built_wheel, environment, run


def build() -> list[Path]:
    wheel = built_wheel(BUILD / "wheel")
    with awkward_folder() as folder:
        commands = environment(folder / "python", wheel)
        settings = {**os.environ, "QT_QPA_PLATFORM": "offscreen", "PYTHONPATH": ""}
        run(commands / "crgui", "--self-check", env=settings, cwd=folder)
    return [Path(shutil.copy(wheel, DIST))]
