"""What estimation, inference and the window may ask of a family of models."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from crgui.arrays import Floats, Ints
from crgui.model.cells import Cells
from crgui.model.designs import Designs
from crgui.model.estimands import Estimand
from crgui.model.model import Model, Submodel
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


class Problem(Protocol):
    """One model on one study."""

    @property
    def designs(self) -> Designs: ...

    @property
    def likelihood(self) -> Likelihood: ...

    @property
    def sample_size(self) -> int:
        """The n of AICc."""

    def start(self, rng: np.random.Generator | None = None) -> Floats:
        """A valid β: the usual one, or a random one."""

    def mirrors(self, beta: Floats) -> list[Floats]:
        """Points that may fit just as well as `beta`, by a symmetry of the model."""

    def parts(self) -> Sequence[tuple[Ints, Likelihood]]:
        """The likelihood as a sum of terms that share no coefficient, with the places of each's."""

    def generic_information(self) -> tuple[Floats, Floats]:
        """A generic interior β, and a matrix with the null space of the Jacobian there."""

    def saturated(self) -> Saturated | None:
        """What the deviance is measured from, if it has a meaning for this model."""

    def sufficient(self) -> Saturated | None:
        """The saturated fit to the sufficient statistics of a general model that holds this one."""

    def misfit(self, beta: Floats) -> float:
        """The deviance, or what stands in for it where there is no saturated model."""

    def tabulations(self, beta: Floats) -> list[Tabulation]: ...

    def simulator(self, beta: Floats) -> Callable[[np.random.Generator], Study]: ...

    def products(
        self, confounded: set[tuple[str, int]], estimable: Callable[[Estimand], bool]
    ) -> list[Estimand]:
        """What can still be estimated from the `confounded` (parameter, row) pairs."""

    def population_sizes(self, beta: Floats, root: Floats) -> list[Abundance]:
        """`root @ root.T` is β's covariance. Raises InputError if the data or model forbid it."""


class Family(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def parameters(self) -> tuple[Parameter, ...]: ...

    @property
    def builtins(self) -> Mapping[str, Builtin]: ...

    def lacks(self, study: Study, builtin: str) -> str:
        """Why the study cannot support a built-in term, or ''."""

    def cells(
        self, study: Study, parameter: str, parts: Sequence[Submodel], in_full: bool = False
    ) -> Cells:
        """The cells of `parameter`, fine enough for the models that `parts` come from.

        `in_full` asks for every row of the tables, as the editor shows them.
        """

    def problem(self, study: Study, model: Model, progress: Progress) -> Problem: ...
