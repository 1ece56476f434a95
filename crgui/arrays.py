"""Array types, and the numbering of distinct combinations that pooling rests on."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]


def distinct(size: int, keys: Iterable[NDArray]) -> tuple[Ints, Ints]:
    """Number the distinct combinations of `keys`, in sorted order, the first key slowest.

    Returns each element's number, and the first element that has each number.
    """
    combined = np.zeros(size, np.int64)
    if not size:
        return combined, combined
    span = 1
    for key in keys:
        if key.dtype.kind not in "biu" or key.min() < 0 or key.max() > size + 1000:
            key = np.unique(key, return_inverse=True)[1]
        width = int(key.max(initial=0)) + 1
        if span * width >= 2**62:
            combined = np.unique(combined, return_inverse=True)[1]
            span = size
        combined = combined * width + key
        span *= width
    if span > 4 * size + 1000:
        _, first, numbers = np.unique(combined, return_index=True, return_inverse=True)
        return numbers, first
    first = np.full(span, size)
    np.minimum.at(first, combined, np.arange(size))
    present = first < size
    return (np.cumsum(present) - 1)[combined], first[present]


def sums(places: Ints, weights: NDArray, size: int = 0) -> Floats:
    """The total of the `weights` at each place."""
    return np.asarray(np.bincount(places, weights, size), float)


def row_keys(flags: Flags) -> list[NDArray]:
    """Keys for `distinct` that tell the rows of a 0/1 matrix apart and sort them as text."""
    return list(np.packbits(flags, axis=1).T)


def known(value: float) -> float | None:
    """None in place of a number that JSON cannot hold."""
    return float(value) if np.isfinite(value) else None
