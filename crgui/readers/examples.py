"""The bundled studies."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace

from crgui.bundled import RESOURCES
from crgui.progress import Progress
from crgui.readers.loading import Options, load_with_origin
from crgui.readers.origin import Origin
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
    models: Sequence[str] = ()
    look_for: str = ""

    def load(self, progress: Progress) -> tuple[Study, Origin]:
        study, origin = load_with_origin(_FOLDER / self.file, self.options, progress)
        return replace(study, name=self.title, notes=(self.about, f"Source: {self.credit}")), origin


def examples() -> list[Example]:
    listed = json.loads((_FOLDER / "examples.json").read_text(encoding="utf-8"))
    return [Example(**{**one, "options": Options(**one.get("options", {}))}) for one in listed]
