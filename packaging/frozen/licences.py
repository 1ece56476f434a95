"""The licences of everything that the installed program carries."""

import re
import subprocess
import sys
import sysconfig
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

_TEXTS = Path(__file__).parent / "licences"
_IS_LICENCE = re.compile(r"(licen[cs]e|copying|notice)[^/]*(?<!\.py)(?<!\.pyc)$|/licenses/", re.I)


def carried(name: str = "crgui") -> dict[str, metadata.Distribution]:
    """The distribution, and all that it needs here."""
    found = {str(canonicalize_name(name)): metadata.distribution(name)}
    for needed in map(Requirement, metadata.requires(name) or ()):
        if not needed.marker or needed.marker.evaluate({"extra": ""}):
            found |= carried(needed.name)
    return found


def all_licences(system_libraries: Iterable[str]) -> str:
    """`system_libraries` are the files taken from a Debian system."""
    sections = {}
    for one in (*carried().values(), metadata.distribution("pyinstaller")):
        files = [file for file in one.files or () if _IS_LICENCE.search(file.as_posix())]
        stated = one.metadata["License-Expression"] or one.metadata["License"] or ""
        texts = [_read(Path(str(file.locate()))) for file in files] or [stated]
        if not any(texts):
            raise SystemExit(f"No licence was found for {one.name}.")
        sections[f"{one.name} {one.version}"] = "\n\n".join(dict.fromkeys(texts))
    folders = (sys.base_prefix, sysconfig.get_path("stdlib"))
    python = next(p for f in folders if (p := Path(f) / "LICENSE.txt").exists())
    sections[f"Python {sys.version.split()[0]}"] = _read(python)
    for library in system_libraries:
        asked = ["dpkg", "-S", f"*-linux-gnu/{Path(library).name}"]
        package = subprocess.run(asked, capture_output=True, text=True, check=True).stdout.split(
            ":"
        )[0]
        sections[package] = _read(Path("/usr/share/doc") / package / "copyright")
    sections |= {path.stem: _read(path) for path in sorted(_TEXTS.glob("*.txt"))}
    contents = "\n".join(f"  {title}" for title in sections)
    body = "".join(
        f"\n\n{'=' * 78}\n{title}\n{'=' * 78}\n\n{text}" for title, text in sections.items()
    )
    return f"{_read(_TEXTS / 'preface')}\n\n{contents}{body}\n"


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace").strip()
