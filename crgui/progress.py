"""How slow work tells where it is, and learns that it is no longer wanted."""

import threading
from collections.abc import Callable


class Cancelled(Exception):
    """Raised inside work that was cancelled, to unwind it."""


class Progress:
    """Passed to slow work, which calls `check` or `report` often."""

    def __init__(self, listener: Callable[[str], None] | None = None) -> None:
        self._listener = listener
        self._cancelled = threading.Event()

    @property
    def cancelled(self) -> bool:
        return self._cancelled.is_set()

    def cancel(self) -> None:
        self._cancelled.set()

    def check(self) -> None:
        if self.cancelled:
            raise Cancelled

    def report(self, stage: str) -> None:
        self.check()
        if self._listener:
            self._listener(stage)


UNWATCHED = Progress()
