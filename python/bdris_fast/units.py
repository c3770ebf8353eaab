"""Decibels, dBm and thermal noise. The solvers take and give only linear powers.

Each function takes a number or an array, and gives float64 of that shape. Decibels are those of a
power, so for a channel ``h`` pass ``abs(h) ** 2``.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ._inputs.arrays import check_not_negative, positive_reals, real_array
from ._types import Array

__all__ = ["db_to_linear", "dbm_to_watts", "linear_to_db", "thermal_noise", "watts_to_dbm"]

_BOLTZMANN = 1.380649e-23  # In joules per kelvin.


def db_to_linear(db: ArrayLike) -> Array:
    """The ratio of two powers, ``10 ** (db / 10)``."""
    return _from_decibels("db", db)


def linear_to_db(ratio: ArrayLike) -> Array:
    """``10 * log10(ratio)``, for a ratio of two powers. A ratio of 0 gives -inf."""
    return _to_decibels("ratio", ratio)


def dbm_to_watts(dbm: ArrayLike) -> Array:
    """The power in watts. 30 dBm is 1 W."""
    return _from_decibels("dbm", dbm) / 1000


def watts_to_dbm(watts: ArrayLike) -> Array:
    """The power in dB above a milliwatt. A power of 0 gives -inf."""
    return _to_decibels("watts", watts) + 30


def thermal_noise(
    bandwidth: ArrayLike, noise_figure_db: ArrayLike = 0.0, *, temperature: ArrayLike = 290.0
) -> Array:
    """A receiver's noise in watts, for the solvers' ``noise_power``.

    It is Boltzmann's constant times the temperature, the bandwidth and the noise factor. For an
    OFDM link give the whole bandwidth, beside the whole ``tx_power``.

    Args:
        bandwidth: in hertz.
        noise_figure_db: what the receiver adds to the noise, 0 or more.
        temperature: in kelvin, to which the noise figure refers.

    Example:
        >>> import bdris_fast as bd
        >>> noise = bd.units.thermal_noise(20e6, noise_figure_db=7)
        >>> print(f"{noise:.2e} W is {bd.units.watts_to_dbm(noise):.1f} dBm")
        4.01e-13 W is -94.0 dBm
    """
    figure = _reals("noise_figure_db", noise_figure_db)
    check_not_negative("noise_figure_db", figure)
    density = _BOLTZMANN * positive_reals("temperature", temperature) * db_to_linear(figure)
    return density * positive_reals("bandwidth", bandwidth)


def _reals(name: str, value: ArrayLike) -> Array:
    return real_array(name, value, " (a channel's power gain is abs(h) ** 2)").astype(float)


def _from_decibels(name: str, value: ArrayLike) -> Array:
    with np.errstate(over="ignore"):
        return 10 ** (_reals(name, value) / 10)


def _to_decibels(name: str, value: ArrayLike) -> Array:
    """Infinity and NaN pass, since results hold them: an infeasible power, a padded history."""
    power = _reals(name, value)
    check_not_negative(name, np.nan_to_num(power))
    with np.errstate(divide="ignore"):
        return 10 * np.log10(power)
