"""What estimation, inference and the window may ask of a family of models."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Protocol

import numpy as np

from crgui.arrays import Floats, Ints
from crgui.errors import InputError
from crgui.model.cells import Cells
from crgui.model.designs import Designs
from crgui.model.estimands import Estimand
from crgui.model.model import Model, Submodel
from crgui.model.quantities import Quantity
from crgui.model.vocabulary import Builtin, Parameter
from crgui.progress import Progress
from crgui.study.study import Study


class Likelihood(Protocol):
    """−ln L as a function of the coefficients β.

    `softening` adds that many imaginary animals to each outcome. It keeps every probability off
    its bounds, so it is both a way back from a false boundary and, as it tends to zero, the
    barrier that holds an unbounded link within the valid region.
    """

    @property
    def bounded(self) -> bool:
        """Whether every β is valid."""

    @property
    def work(self) -> float:
        """A rough count of the operations in one call of `derivatives`."""

    def value(self, beta: Floats, softening: float) -> float:
        """Infinite where β is not valid."""

    def derivatives(self, beta: Floats, softening: float) -> tuple[float, Floats, Floats]:
        """The value, the gradient and the Hessian."""


@dataclass(frozen=True)
class Abundance:
    """A population size, of which `caught` were seen; it rests on these `rows` of `parameter`."""

    label: str
    caught: float
    size: float
    variance: float
    parameter: str
    rows: tuple[int, ...]


@dataclass(frozen=True)
class Saturated:
    minus_2_log_l: float
    n_parameters: int


@dataclass(frozen=True, eq=False)
class Tabulation:
    """Counts of one `kind` for one group; `expected` is NaN where a cell cannot be.

    With the name of a `test`, each row is a multinomial, and the tables of that name are tested.
    """

    kind: str
    group: str
    row_title: str
    rows: tuple[str, ...]
    column_title: str
    columns: tuple[str, ...]
    observed: Floats
    expected: Floats
    test: str = ""

    @classmethod
    def of_animals(
        cls, by: str, labels: Sequence[str], observed: Floats, expected: Floats
    ) -> "Tabulation":
        """One column: all the animals, sorted `by` something."""
        columns = (observed[:, None], expected[:, None])
        return cls(f"By {by}", "all", by.capitalize(), tuple(labels), "", ("Animals",), *columns)


BY_CAPTURES = "number of captures"


def by_captures(observed: Floats, expected: Floats) -> Tabulation:
    """From once, to as often as any animal was or might have been caught."""
    most = int(np.flatnonzero((observed > 0) | (expected > 0.05))[-1]) + 1
    labels = [str(times + 1) for times in range(most)]
    return Tabulation.of_animals(BY_CAPTURES, labels, observed[:most], expected[:most])


@dataclass(frozen=True)
class Statistic:
    """A number that a family reports for each fit, as a column of the model list."""

    key: str
    title: str
    tip: str
    digits: int


@dataclass(frozen=True)
class Advice:
    """`remedy` is the test whose failure a change of model can explain.

    `method` is a sentence for a paper, if a test was really made. `action` is for the user, and not
    for the readers of a report. A lack of fit that `wants_c_hat` is met by one above 1.
    """

    headline: str
    text: str
    is_warning: bool = True
    remedy: str = ""
    method: str = ""
    action: str = ""
    wants_c_hat: bool = False

    @property
    def in_full(self) -> str:
        return f"{self.text} {self.action}".strip()


class Optima(Enum):
    """How many optima a likelihood has, which settles when further starts are tried."""

    ONE = auto()
    USUALLY_ONE = auto()
    OFTEN_SEVERAL = auto()


class Nesting(Enum):
    NO = "not nested"
    YES = "nested"
    ON_BOUNDARY = "nested on a boundary"
    # Nested, but the likelihood ratio is not χ².
    IRREGULAR = "no valid test"


class Problem(ABC):
    """One model on one study.

    `sample_size` is the n of AICc. `implicit` parameters count in K but are not in β. Where
    coefficients have bounds, `held` names those kept on theirs.
    """

    designs: Designs
    sample_size: int
    optima = Optima.USUALLY_ONE
    implicit = 0
    has_bounds = False
    held: frozenset[str] = frozenset()

    @property
    @abstractmethod
    def likelihood(self) -> Likelihood: ...

    @abstractmethod
    def start(self, rng: np.random.Generator | None = None) -> Floats:
        """A valid β: the usual one, or a random one."""

    @abstractmethod
    def generic_information(self) -> tuple[Floats, Floats]:
        """A generic interior β, and a matrix with the null space of the Jacobian there."""

    @abstractmethod
    def tabulations(self, beta: Floats) -> list[Tabulation]: ...

    def mirrors(self, beta: Floats) -> list[Floats]:
        """Points that may fit just as well as `beta`, by a symmetry of the model."""
        return []

    def canonical(self, beta: Floats) -> Floats:
        """The one to report, of points that differ only in how hidden classes are numbered."""
        return beta

    def misplaced(self, beta: Floats) -> list[str]:
        """At an optimum: coefficients past their bounds, and held ones that pull away from theirs."""
        return []

    def holding(self, held: frozenset[str]) -> "Problem":
        """The same problem, with these coefficients on their bounds."""
        return self

    def parts(self) -> Sequence[tuple[Ints, Likelihood]]:
        """The likelihood as a sum of terms that share no coefficient, with the places of each's."""
        return [(np.arange(self.designs.size), self.likelihood)]

    def quantities(self, beta: Floats) -> list[Quantity]:
        """What is reported beside the cells; the same list at every β."""
        return []

    def coefficients(self, beta: Floats) -> list[Quantity]:
        """Those that belong to no design."""
        return []

    def statistics(self, beta: Floats, n_parameters: int) -> dict[str, float]:
        """By the keys of the family's `statistics`."""
        return {}

    def remarks(self, beta: Floats) -> list[str]:
        """Reasons not to take the fit at face value."""
        return []

    def saturated(self) -> Saturated | None:
        """What the deviance is measured from, if it has a meaning for this model."""
        return None

    def sufficient(self) -> Saturated | None:
        """The saturated fit to the sufficient statistics of a general model that holds this one."""
        return None

    def products(
        self, confounded: set[tuple[str, int]], estimable: Callable[[Estimand], bool]
    ) -> list[Estimand]:
        """What can still be estimated from the `confounded` (parameter, row) pairs."""
        return []

    def misfit(self, beta: Floats) -> float:
        """The deviance, or what stands in for it where there is no saturated model."""
        raise InputError("The bootstrap is for survival models only.")

    def simulator(self, beta: Floats) -> Callable[[np.random.Generator], Study]:
        raise InputError("The bootstrap is for survival models only.")

    def on(self, simulated: Study) -> "Problem":
        """The same designs, on a study that differs only in what became of the animals."""
        raise InputError("The bootstrap is for survival models only.")

    def population_sizes(self, beta: Floats, root: Floats) -> list[Abundance]:
        """`root @ root.T` is β's covariance. Raises InputError if the data or model forbid it."""
        raise InputError("This kind of model lists the population size among its estimates.")


class Family(ABC):
    """`question` is what the user chooses it by, and `criterion` how its models are first ranked.

    `tests_releases` if the tests on releases and recaptures, and the bootstrap, check it; any other
    family checks a study itself. The kinds of tabulation in `plotted` are among a fit's plots.
    """

    name: str
    question: str
    about: str
    parameters: tuple[Parameter, ...]
    builtins: Mapping[str, Builtin]
    criterion = "AICc"
    statistics: tuple[Statistic, ...] = ()
    tests_releases = False
    plotted: tuple[str, ...] = ()

    @abstractmethod
    def problem(self, study: Study, model: Model, progress: Progress) -> Problem: ...

    @abstractmethod
    def methods(self, study: Study, models: Sequence[Model]) -> list[str]:
        """Sentences for a paper on what these models are, citing works that the report can list."""

    def lacks(self, study: Study, builtin: str) -> str:
        """Why the study cannot support a built-in term, or ''."""
        return ""

    def cells(
        self, study: Study, parameter: str, parts: Sequence[Submodel], in_full: bool = False
    ) -> Cells:
        """The cells of `parameter`, fine enough for the models that `parts` come from.

        `in_full` asks for every row of the tables, as the editor shows them.
        """
        raise InputError("This kind of model has no tables of cells.")

    def standard_set(self, study: Study, like: Model) -> list[Model]:
        """The models that are usually fitted together, the most general last.

        They keep what `like` says of the study's design, such as its fixed cells.
        """
        return []

    def nesting(self, study: Study, small: Model, large: Model) -> Nesting:
        """As far as the designs cannot tell."""
        return Nesting.YES

    def check(self, study: Study) -> list[Advice]:
        """What the data say of the assumptions, the most pressing first."""
        return []
