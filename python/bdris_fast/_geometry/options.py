"""Reads what ``channels.geometric`` is told about the links, the scatterers and the subcarriers."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._inputs.options import not_negative, one_of, positive, real_number, whole_number
from .._types import Array
from .arrays import in_metres
from .propagation import Clusters, Propagation

ENDS = {
    "ri": ("receiver", "surface"),
    "it": ("surface", "transmitter"),
    "rt": ("receiver", "transmitter"),
}


def line_of_sight_share(rician_db: float | None) -> float:
    """K / (1 + K), in a form that cannot overflow."""
    if rician_db is None:
        return 0.0
    is_infinite = any(np.array_equal(rician_db, limit) for limit in (math.inf, -math.inf))
    decibels = rician_db if is_infinite else real_number("rician_db", rician_db)
    return (1 + math.tanh(decibels * math.log(10) / 20)) / 2


def read_propagation(link: str, rician_db: Any, exponent: Any, gain_db: Any) -> Propagation:
    def own(name: str, value: Any, default: float) -> Any:
        if not isinstance(value, Mapping):
            return value
        for key in value:
            one_of(f"each key of {name}", key, ENDS)
        return value.get(link, default)

    return Propagation(
        1.0 if rician_db is ... else line_of_sight_share(own("rician_db", rician_db, math.inf)),
        not_negative("exponent", own("exponent", exponent, 2.0)),
        _amplitude(own("gain_db", gain_db, 0.0)),
    )


def read_clusters(rician_db: Any, wavelength: float, trials: int, **options: Any) -> Clusters:
    """An option that is None has its default. One that would have no effect is refused."""
    given = {name: value for name, value in options.items() if value is not None}
    if given and rician_db is ...:
        raise ValueError(
            f"{next(iter(given))} needs rician_db, which says how much of the power is scattered"
        )
    centres = given.get("clusters", 6)
    if np.ndim(centres) == 0:
        centres = whole_number("clusters", centres)
    elif "max_delay" in given:
        raise ValueError(
            "max_delay is for drawn clusters; the positions given set their own delays"
        )
    else:
        centres = in_metres("clusters", centres, wavelength, trials)
    if (delay := positive("max_delay", given.get("max_delay", 100e-9))) > 1e-3:
        raise ValueError(f"max_delay is in seconds, but is {delay:g}; write 100 ns as 100e-9")
    radius = not_negative("cluster_radius", given.get("cluster_radius", 1.0))
    return Clusters(centres, whole_number("scatterers", given.get("scatterers", 10)), radius, delay)


def read_offsets(count: int, bandwidth: Any, frequency: float) -> Array:
    """Of so many subcarriers from the carrier, in hertz."""
    if bandwidth is None:
        return np.zeros(1)
    if not 1e3 <= (hertz := positive("bandwidth", bandwidth)) < 2 * frequency:
        raise ValueError(
            f"bandwidth is in hertz, from 1e3 to twice the frequency, but is {hertz:g}; write "
            "20 MHz as 20e6"
        )
    return (np.arange(count) - count // 2) * hertz / count


def _amplitude(gain_db: Any) -> float:
    if np.array_equal(gain_db, -math.inf):
        return 0.0
    if (decibels := real_number("gain_db", gain_db)) > 300:
        raise ValueError(f"gain_db is in dB, but is {decibels:g}; use bd.units.linear_to_db")
    return 10 ** (decibels / 20)
