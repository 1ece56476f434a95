"""What can be said of a model's cells before it is fitted."""

from dataclasses import dataclass

import numpy as np

from crgui.arrays import Flags
from crgui.estimation.estimates import cell_estimands
from crgui.estimation.fit import Fit
from crgui.estimation.identifiability import Identifiability
from crgui.model.designs import Designs


@dataclass(frozen=True, eq=False)
class Structure:
    """`confounded` has a flag for each row of each parameter's design."""

    designs: Designs
    n_parameters: int
    confounded: dict[str, Flags]

    @classmethod
    def find(cls, designs: Designs, identifiability: Identifiability) -> "Structure":
        confounded = {name: np.zeros(len(d.rows), bool) for name, d in designs.by_parameter.items()}
        estimands = cell_estimands(designs)
        for estimand, estimable in zip(
            estimands, identifiability.estimable(estimands), strict=True
        ):
            confounded[estimand.parameter][estimand.row] = not estimable
        return cls(designs, identifiability.rank, confounded)

    @classmethod
    def of(cls, fit: Fit) -> "Structure":
        """With the cells that this fit's data left flat, too."""
        confounded = {
            name: np.zeros(len(d.rows), bool) for name, d in fit.designs.by_parameter.items()
        }
        for estimate in fit.estimates:
            if (
                estimate.status == "confounded"
                and estimate.estimand
                and estimate.estimand.row is not None
            ):
                confounded[estimate.parameter][estimate.estimand.row] = True
        return cls(fit.designs, fit.n_parameters, confounded)
