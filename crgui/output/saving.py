"""Writing a file so that a failure leaves the old one whole."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from crgui.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a path to write to, which takes the place of `path` only if all goes well."""
    partial = path.with_name(f".{path.name[:80]}.{secrets.token_hex(4)}.part")
    try:
        yield partial
        partial.replace(path)
    except OSError as error:
        raise InputError(
            f"{path.name} could not be saved: {error.strerror}. Close any program that has it open, "
            "or choose another folder."
        ) from error
    finally:
        with suppress(OSError):
            partial.unlink()
