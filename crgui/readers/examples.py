"""The bundled studies."""

import json
from dataclasses import dataclass, replace

from crgui.bundled import RESOURCES
from crgui.progress import Progress
from crgui.readers.loading import Options, load_study
from crgui.study.study import Study

_FOLDER = RESOURCES / "examples"


@dataclass(frozen=True)
class Example:
    title: str
    about: str
    credit: str
    file: str
    options: Options
    family: str = "cjs"

    def load(self, progress: Progress) -> Study:
        study = load_study(_FOLDER / self.file, self.options, progress)
        return replace(study, name=self.title, notes=(self.about, f"Source: {self.credit}"))


def examples() -> list[Example]:
    listed = json.loads((_FOLDER / "examples.json").read_text(encoding="utf-8"))
    return [Example(**{**one, "options": Options(**one.get("options", {}))}) for one in listed]
