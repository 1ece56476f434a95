"""The stated limits. Input past them is refused before any heavy work."""

from crgui.errors import InputError

ROWS = 2_000_000
OCCASIONS = 400
PARAMETERS = 2_000
BYTES = 500 * 1024**2
CELLS = 3_000_000


def refuse_over(found: int, limit: int, what: str, mend: str) -> None:
    if found > limit:
        raise InputError(f"There are {found:,} {what}, and the limit is {limit:,}. {mend}")
