"""The names that a formula may use with one family and one study."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from crgui.errors import InputError, quoted
from crgui.model.model import CellTable, Pattern, Variable
from crgui.study.study import Study

PLAIN_NAME = r"[^\W\d][\w.]*"


@dataclass(frozen=True)
class Row:
    """A row of a parameter's tables that has a `name` of its own: the cells at `label` on `axis`."""

    name: str
    axis: str
    label: str

    def fixed_at(self, value: float) -> CellTable[float]:
        return CellTable((self.axis,), (((self.label,), value),))


@dataclass(frozen=True)
class Parameter:
    """A kind of probability that a family models.

    One that is `per_time` is a rate per unit of time; it alone may exceed 1, under a link
    that allows it.

    A `bare` one has no cells: its terms are ticked, and are written with no name around them.
    `bare` is the word for having none. Its `switches` are terms that single intervals can do
    without.
    """

    name: str
    symbol: str
    title: str
    per_time: bool = False
    row: Row | None = None
    bare: str = ""
    switches: tuple[str, ...] = ()


@dataclass(frozen=True)
class Builtin:
    """A term that a family offers. `only` limits it to one parameter.

    A `usual` one is worth testing unasked, and `absent` says in words what leaving it out claims.
    """

    description: str
    aliases: tuple[str, ...] = ()
    numeric: bool = False
    takes_breaks: bool = False
    only: str = ""
    usual: bool = False
    absent: str = ""
    excludes: str = ""


# What every family with tables offers.
GROUP = Builtin("A value for each group.", aliases=("g",), absent="is the same in all groups")
TIME = Builtin(
    "A value for each occasion.", aliases=("t",), usual=True, absent="does not change over time"
)
TREND = Builtin("A straight line in elapsed time.", numeric=True, absent="has no trend over time")


@dataclass(frozen=True)
class Vocabulary:
    family: str
    parameters: tuple[Parameter, ...]
    builtins: Mapping[str, Builtin]
    study: Study
    patterns: tuple[Pattern, ...] = field(default=())

    @property
    def own_names(self) -> tuple[str, ...]:
        return (*self.study.variable_names, *(pattern.name for pattern in self.patterns))

    def parameter(self, name: str) -> Parameter:
        spelled = name.casefold().replace("ϕ", "φ")
        for parameter in self.parameters:
            if spelled in (parameter.name, parameter.symbol):
                return parameter
        names = " and ".join(parameter.name for parameter in self.parameters)
        raise InputError(f"{quoted(name)} is not a parameter. These models have {names}.")

    def builtin(self, name: str) -> Variable | None:
        spelled = name.casefold()
        for proper, builtin in self.builtins.items():
            if spelled in (proper, *builtin.aliases):
                return Variable(proper, True)
            classes = re.fullmatch(rf"{proper}([2-9]|[1-9]\d\d?)", spelled)
            if classes and builtin.takes_breaks:
                return Variable(proper, True, breaks=tuple(range(1, int(classes[1]))))
        return None

    def own(self, name: str) -> Variable | None:
        return next((Variable(n) for n in self.own_names if n.casefold() == name.casefold()), None)

    def is_ambiguous(self, name: str) -> bool:
        own = self.own(name)
        if own is None or self.builtin(name) is None or name.casefold() == "g":
            return False
        # A sole grouping factor called "group" is the built-in under its own name.
        return not (name.casefold() == "group" and self.study.grouping == (own.name,))

    def variable(self, spelling: str) -> Variable:
        """`[name]` is always the user's own, and `@name` always the built-in."""
        if spelling.startswith("["):
            found = self.own(spelling[1:-1].strip())
        elif spelling.startswith("@"):
            found = self.builtin(spelling[1:])
        elif self.is_ambiguous(spelling):
            raise InputError(
                f"{quoted(spelling)} is both a column of your data and a built-in term. Write "
                f"[{spelling}] for your column, or @{spelling} for the built-in."
            )
        else:
            found = self.own(spelling) or self.builtin(spelling)
        if found:
            return found
        known = [*self.own_names, *self.builtins]
        close = difflib.get_close_matches(spelling.casefold(), known, 1)
        hint = f"Did you mean {quoted(close[0])}? " if close else ""
        raise InputError(
            f"{quoted(spelling)} is not a term of this study. {hint}"
            f"Choose from: {', '.join(dict.fromkeys(known))}."
        )

    def spelling(self, variable: Variable) -> str:
        """The inverse of `variable`, with the breaks and the power."""
        name, breaks = variable.name, variable.breaks
        listed = ""
        if breaks and breaks == tuple(range(1, len(breaks) + 1)):
            name += str(len(breaks) + 1)
        elif breaks:
            listed = f"({','.join(map(str, breaks))})"
        if self.is_ambiguous(name) or not re.fullmatch(PLAIN_NAME, name):
            name = f"@{name}" if variable.builtin else f"[{name}]"
        return name + listed + (f"^{variable.power}" if variable.power > 1 else "")

    def is_numeric(self, variable: Variable) -> bool:
        if variable.builtin:
            return self.builtins[variable.name].numeric
        return variable.name in (*self.study.covariates, *self.study.occasion_covariates)
