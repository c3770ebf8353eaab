"""A table for the solvers' ``component``."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import positive_reals
from .._inputs.machine import memory_bytes, too_large
from .._inputs.options import check_carrier, not_negative, positive, whole_number
from .._types import Array

_LARGEST_PART = 1e-3  # Above it, a number is in picofarads or nanohenries.


def varactor(
    frequency: ArrayLike,
    *,
    levels: int = 64,
    capacitance: tuple[float, float] = (0.35e-12, 3.2e-12),
    resistance: float = 1.0,
    series_inductance: float = 0.7e-9,
    parallel_inductance: float = 6e-9,
) -> Array:
    """The admittances in siemens of a varactor circuit, ``(levels,)`` or ``(levels, S)``.

    ``Y = 1 / (jw parallel_inductance) + 1 / (resistance + jw series_inductance + 1 / (jw C))``.
    The defaults are those of Peng et al., arXiv:2504.19744, for 2.4 GHz. A frequency below 1e5,
    or a capacitance or inductance above 1e-3, is refused as a mistake of unit.

    Args:
        frequency: in hertz; one number, or ``(S,)`` for the subcarriers.
        levels: how many values C takes. They are equally spaced, and include both ends.
        capacitance: the least and the largest C, in farads.
        resistance: in ohms, 0 or more.
        series_inductance: in henries, 0 or more.
        parallel_inductance: in henries, or ``math.inf`` for none.
    """
    hertz, farads = (
        positive_reals("frequency", frequency),
        positive_reals("capacitance", capacitance),
    )
    if hertz.ndim > 1 or hertz.size == 0:
        raise ValueError(f"frequency must be one number or have shape (S,), got {hertz.shape}")
    check_carrier(hertz.min())
    if farads.shape != (2,) or farads[0] > farads[1]:
        raise ValueError(f"capacitance must be the least and the largest, got {capacitance!r}")
    series = not_negative("series_inductance", series_inductance)
    has_parallel = not np.array_equal(parallel_inductance, np.inf)
    parallel = positive("parallel_inductance", parallel_inductance) if has_parallel else 0
    for name, value, advice in (
        ("capacitance", farads[1], "farads; write 3.2 pF as 3.2e-12"),
        ("series_inductance", series, "henries; write 0.7 nH as 0.7e-9"),
        ("parallel_inductance", parallel, "henries; write 6 nH as 6e-9, or none as math.inf"),
    ):
        if value > _LARGEST_PART:
            raise ValueError(f"{name} is {value:g}, which is too large to be in {advice}")
    count, ohms = whole_number("levels", levels), not_negative("resistance", resistance)
    if (size := 64 * count * hertz.size) > memory_bytes():
        raise too_large(f"a table of {count:,} levels", size, "use fewer levels")

    with np.errstate(all="ignore"):
        jw = 2j * np.pi * hertz
        diode = np.multiply.outer(np.linspace(farads[0], farads[1], count), jw)
        table: Array = diode / (1 + diode * (ohms + jw * series))
        table += 1 / (jw * parallel) if has_parallel else 0
    if not np.isfinite(table).all():
        raise ValueError(
            "these values make an infinite admittance, as at a series resonance without resistance"
        )
    return table
