"""Writes docs/agreement.md: our values beside those of the papers and of other programs.

python benchmarks/agreement.py FOLDER

FOLDER holds expected.json and the studies that it names.
"""

import contextlib
import io
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from crgui.cli.main import main

_HEAD = """# Agreement with the papers and other programs

Made by `benchmarks/agreement.py`. Each model's row has its −2 ln L or deviance and its K or df; any rows
beneath it are estimates, with their standard errors. "Recomputed" values come from a likelihood written
apart from ours.
"""
_KEYS = {"minus_2_log_l": "−2 ln L", "deviance": "deviance", "n_parameters": "K", "df": "df"}


def fitted(folder: Path, case: dict[str, Any]) -> list[dict[str, Any]]:
    models = [word for model in case["models"] for word in ("-m", model["model"])]
    arguments = ["fit", str(folder / case["file"]), "--family", case["family"], *case["options"]]
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()),
    ):
        main([*arguments, *models, "--json"])
    return json.loads(out.getvalue())["models"]


def rows(wanted: dict[str, Any], found: dict[str, Any]) -> Iterator[tuple[str, str, str]]:
    def shown(record: dict[str, Any], keys: list[str]) -> str:
        return ", ".join(f"{_KEYS.get(key, key)} {round(record[key], 4):.10g}" for key in keys)

    keys = [key for key in _KEYS if key in wanted]
    yield f"`{wanted['model']}`", shown(wanted, keys), shown(found, keys)
    for one in wanted.get("estimates", []):
        keys = [key for key in ("estimate", "se", "lower", "upper") if one.get(key) is not None]
        alike = [
            e for e in found["estimates"] if e["parameter"] == one.get("parameter", e["parameter"])
        ]
        alike = [e for e in alike if all(e[key] is not None for key in keys)]
        if keys:
            # The reference values carry no labels, so each is set beside our nearest.
            ours = min(alike, key=lambda e: sum(abs(e[key] - one[key]) for key in keys))
            yield ours["label"], *(shown(x, keys).removeprefix("estimate ") for x in (one, ours))


if __name__ == "__main__":
    folder, lines = Path(sys.argv[1]), [_HEAD]
    for case in json.loads((folder / "expected.json").read_text(encoding="utf-8"))["fits"]:
        lines += [
            f"**{Path(case['file']).name}.** Source: {case['source']}.\n",
            "| | Theirs | Ours |",
            "|---|---|---|",
        ]
        for wanted, found in zip(case["models"], fitted(folder, case), strict=True):
            lines += [f"| {' | '.join(row)} |" for row in rows(wanted, found)]
        lines.append("")
    (Path(__file__).parent.parent / "docs" / "agreement.md").write_text(
        "\n".join(lines), encoding="utf-8"
    )
