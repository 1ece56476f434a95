"""Kinds of data that look like live recaptures but are not, told apart so as to be refused."""

import re

import numpy as np

from crgui.errors import InputError
from crgui.study.encounters import Histories

_KEYWORDS = {
    r"nest\s+survival\s+group": "nest-survival",
    r"recovery\s+matrix\s+group": "dead-recovery",
    r"known\s+fate\s+group": "known-fate",
}


def refusal(kind: str, evidence: str, mend: str = "") -> InputError:
    return InputError(
        f"{evidence}, so these look like {kind} data, which Recapture cannot analyse yet. "
        + (mend or "It reads live recaptures, coded 1 for seen and 0 for not seen.")
    )


def refuse_by_keyword(text: str) -> None:
    for pattern, kind in _KEYWORDS.items():
        if found := re.search(pattern, text, re.IGNORECASE):
            line = text.count("\n", 0, found.start()) + 1
            raise refusal(kind, f"Line {line} says '{' '.join(found[0].split())}'")


def refuse_by_headings(headings: tuple[str, ...]) -> None:
    plain = {re.sub(r"[\W_]+", "", heading.casefold()) for heading in headings}
    if len(plain & {"firstfound", "lastpresent", "lastchecked", "lastactive"}) >= 2:
        raise refusal(
            "nest-survival", "The columns give the days when nests were found and checked"
        )


def looks_like_recoveries(histories: Histories) -> bool:
    """In MARK's live-dead pairs, marking is always in a first column and a second ends a history."""
    seen = histories.seen
    if seen.shape[1] % 2 or seen.shape[1] < 6 or (histories.first % 2).any():
        return False
    dead = seen[:, 1::2]
    ends_history = (dead.sum(axis=1) == histories.last % 2).all()
    cohorts = len(np.unique(histories.first))
    return bool(ends_history and cohorts > 1 and histories.count[dead.any(axis=1)].sum() >= 3)


def looks_like_occupancy(never_seen: int, total: int, words: str) -> bool:
    """Every marked animal was seen once, but many a site never is."""
    named = re.search(r"occupan|\bsites?\b|\bsite_?id\b|detection", words, re.IGNORECASE)
    return never_seen >= (1 if named else 5) and never_seen >= total * (0.05 if named else 0.2)
