"""The choices that turn a table into a study, and what is reported back."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum

import numpy as np

from crgui.errors import InputError, counted, quoted
from crgui.progress import checkpoint
from crgui.readers.table import Table


class Layout(StrEnum):
    HISTORIES = "A column of capture histories"
    WIDE = "A 0/1 column for each occasion"
    RECORDS = "Field records: a row for each capture"
    M_ARRAY = "An m-array"
    SUMMARY = "Summary statistics (R, r, m)"


class Role(StrEnum):
    ANIMAL = "animal"
    DATE = "date"
    OCCASION = "occasion"
    HISTORY = "history"
    COUNT = "count"
    GROUP = "group"
    COVARIATE = "covariate"
    REMOVED = "removed"
    RELEASED = "released"
    SEEN_AGAIN = "seen again"
    RECAPTURED = "recaptured"
    IGNORE = "ignore"


_OF_ANIMALS = (Role.ANIMAL, Role.GROUP, Role.COVARIATE, Role.REMOVED, Role.IGNORE)
_CONDENSED = (
    Role.OCCASION,
    Role.RELEASED,
    Role.RECAPTURED,
    Role.GROUP,
    Role.COVARIATE,
    Role.IGNORE,
)
ROLES = {
    Layout.HISTORIES: (Role.HISTORY, Role.COUNT, *_OF_ANIMALS),
    Layout.WIDE: (Role.OCCASION, Role.COUNT, *_OF_ANIMALS),
    Layout.RECORDS: (Role.DATE, Role.OCCASION, *_OF_ANIMALS),
    Layout.M_ARRAY: _CONDENSED,
    Layout.SUMMARY: (Role.SEEN_AGAIN, *_CONDENSED),
}
PERIODS = ("year", "month", "week", "day", "season", "ranges")


@dataclass(frozen=True)
class ImportPlan:
    """`names` and `roles` are by column; `choices` are answers, by their question's key.

    With dates and no occasion column, `period` makes the occasions; it is guessed if empty.
    A season is a year that starts
    in the month `season_start`; `ranges` are first and last days, as ordinals.
    """

    layout: Layout
    names: tuple[str, ...]
    roles: tuple[Role, ...]
    period: str = ""
    season_start: int = 7
    ranges: tuple[tuple[int, int], ...] = ()
    choices: Mapping[str, str] = field(default_factory=dict)

    def columns(self, role: Role) -> list[int]:
        return [column for column, own in enumerate(self.roles) if own is role]

    def column(self, role: Role) -> int | None:
        """The column in a role that only one can have."""
        columns = self.columns(role)
        if len(columns) > 1:
            names = " and ".join(quoted(self.names[column]) for column in columns[:2])
            raise InputError(f"Both {names} have the role '{role}'. Give it to one of them only.")
        return columns[0] if columns else None

    def required(self, role: Role) -> int:
        column = self.column(role)
        if column is None:
            raise Unsettled(
                f"No column has the role '{role}'. Say which one holds it.", f"--role COLUMN={role}"
            )
        return column

    def with_role(self, column: int, role: Role) -> "ImportPlan":
        return replace(self, roles=(*self.roles[:column], role, *self.roles[column + 1 :]))

    def with_choice(self, key: str, value: str) -> "ImportPlan":
        return replace(self, choices={**self.choices, key: value})


@dataclass(frozen=True)
class Finding:
    """Something that the user should know, with what was done and what could be done instead.

    `rows` are places in the table. With no `chosen` option it is a question.
    """

    key: str
    text: str
    options: Mapping[str, str]
    chosen: str = ""
    rows: np.ndarray = field(default_factory=lambda: np.zeros(0, int), compare=False)

    def where(self, table: Table, most: int = 8) -> str:
        if not len(self.rows):
            return ""
        lines = np.unique(table.lines[self.rows])
        more = f" and {len(lines) - most:,} more" if len(lines) > most else ""
        word = table.line_word + ("s" if len(lines) > 1 else "")
        return f"{word} {', '.join(map(str, lines[:most]))}{more}"

    def sentence(self, table: Table) -> str:
        where = f" ({self.where(table)})" if len(self.rows) else ""
        return f"{self.text}{where}. {self.options[self.chosen]}."


@dataclass(frozen=True, eq=False)
class Timeline:
    """The `captures` on each of `days`, and the first and last day of each occasion's."""

    days: np.ndarray
    captures: np.ndarray
    spans: tuple[tuple[int, int], ...] = ()


class Unsettled(InputError):
    """The file cannot be read until the user decides; `option` does so on the command line."""

    def __init__(self, message: str, option: str, question: Finding | None = None) -> None:
        super().__init__(message)
        self.option = option
        self.question = question


class Check:
    """Collects the findings of one import, and accounts for every row."""

    def __init__(self, table: Table, plan: ImportPlan) -> None:
        self.table = table
        self.plan = plan
        self.findings: list[Finding] = []
        self.notes: list[str] = []
        self.used = np.ones(len(table), bool)
        self.left_out: dict[str, int] = {}
        self.timeline: Timeline | None = None

    def choose(
        self, key: str, text: str, options: Mapping[str, str], rows: np.ndarray | None = None
    ) -> str:
        """Report a finding. Returns the user's choice, or else the first of `options`."""
        chosen = self.plan.choices.get(key, next(iter(options)))
        if chosen not in options:
            raise InputError(
                f"{quoted(chosen)} is no choice for {key}. Use {' or '.join(options)}."
            )
        rows = np.zeros(0, int) if rows is None else rows
        self.findings.append(Finding(key, text, options, chosen, rows))
        return chosen

    def ask(self, key: str, text: str, options: Mapping[str, str], option: str = "") -> str:
        """A question with no safe default."""
        if key not in self.plan.choices:
            option = option or " or ".join(f"--choose {key}={value}" for value in list(options)[:3])
            raise Unsettled(f"{text}.", option, Finding(key, text, options))
        return self.choose(key, text, options)

    def leave_out(self, rows: np.ndarray, reason: str) -> None:
        checkpoint()
        before = int(self.used.sum())
        self.used[rows] = False
        if gone := before - int(self.used.sum()):
            self.left_out[reason] = self.left_out.get(reason, 0) + gone

    def totals(self) -> str:
        reasons = ", ".join(f"{rows:,} {reason}" for reason, rows in self.left_out.items())
        return (
            f"{counted(len(self.used), 'row')} read: {int(self.used.sum()):,} used, "
            f"{sum(self.left_out.values()):,} left out" + (f" ({reasons})." if reasons else ".")
        )
