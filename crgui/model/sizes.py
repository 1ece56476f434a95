"""The interval for the size of a population."""

import numpy as np


def size_limits(
    size: float, caught: float, variance: float, z: float = 1.96
) -> tuple[float, float]:
    """Log-normal in the animals missed, so it never falls below those caught."""
    missed = size - caught
    if missed <= 0:
        return np.nan, np.nan
    spread = float(np.exp(z * np.sqrt(np.log1p(variance / missed**2))))
    return caught + missed / spread, caught + missed * spread
