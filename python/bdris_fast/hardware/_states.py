"""Tables for the solvers' ``states``."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import DOUBLE, check_finite, real_array
from .._inputs.machine import memory_bytes, too_large
from .._inputs.options import positive, whole_number
from .._theta.circuit import reactance_to_scattering
from .._types import Array

_COPIES = 4  # The table, a solver's own copy, and the work on both.


def phase_states(bits: int) -> Array:
    """The reflection coefficients ``exp(2j * pi * k / 2**bits)``, of shape ``(2**bits,)``."""
    count = _count(2, whole_number("bits", bits), 1, "use fewer bits")
    return np.exp(2j * np.pi * np.arange(count) / count)


def reactance_states(levels: ArrayLike, group_size: int, z0: float = 50.0) -> Array:
    """The scattering blocks ``(Q, Ng, Ng)`` of every symmetric X with entries from ``levels``.

    With L levels in ohms, Q is ``L ** (Ng * (Ng + 1) / 2)``. The digits of a state's index in base
    L are the levels of X's upper triangle, row by row, with the last entry changing fastest.
    """
    size, z0 = whole_number("group_size", group_size), positive("z0", z0)
    values = real_array("levels", levels, " reactances in ohms")
    if values.ndim != 1 or values.size == 0:
        raise ValueError(f"levels must have shape (L,) with L >= 1, got {values.shape}")
    check_finite("levels", values)
    entries = size * (size + 1) // 2
    count = _count(len(values), entries, size, "use fewer levels or smaller groups")
    table, step = np.empty((count, size, size), DOUBLE), max(1, 2**18 // size**2)
    rows, columns = np.triu_indices(size)
    units = len(values) ** np.arange(entries, dtype=np.int64)[::-1]
    for first in range(0, count, step):
        digits = np.arange(first, min(first + step, count))[:, None] // units % len(values)
        x = np.empty((len(digits), size, size))
        x[:, rows, columns] = x[:, columns, rows] = values[digits]
        table[first : first + step] = reactance_to_scattering(x, z0)
    return table


def _count(base: int, digits: int, size: int, advice: str) -> int:
    """``base ** digits``, if so many blocks fit in memory."""
    what = f"a table of {base}^{digits} states"
    if digits * math.log2(base) > 60:
        raise MemoryError(f"{what} is too large for any memory; {advice}")
    count: int = base**digits
    if (needed := _COPIES * count * size**2 * DOUBLE.itemsize) > memory_bytes():
        raise too_large(f"using {what}", needed, advice)
    return count
