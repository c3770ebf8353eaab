"""A wiring whose components all take their admittances from one table."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._inputs.arrays import DOUBLE, as_array, check_finite
from .._types import Array
from .grouping import Grouping
from .passive import GAIN_ADVICE, MOST_GAIN, lossless_admittances
from .table import ROUNDING
from .wiring import Wiring

Z0 = 50.0  # In ohms, without coupling.
SHORT = 1e100  # An admittance, in units of 1 / z0, that no larger one can be told from.
_SHARP = 1e3  # A susceptance so many times the conductance of a port and its own is a near-short.
_NEARLY_OPEN, _NEARLY_SHORT = 0.01, 10  # Admittances, in units of 1 / z0.
MOST_IN_A_GROUP = 200_000  # A fully connected group with so many takes minutes.
_SWITCH = 4  # The most settings of a component that is only ever open or short.


class Components(NamedTuple):
    """The native backend reads ``walk``, ``wiring``, ``admittances`` and ``tones`` by name."""

    wiring: Wiring
    admittances: Array  # Times z0, (Q * tones,), with the subcarriers of a setting together.
    tones: int = 1
    is_full: bool = False  # The wiring was not asked for, but joins all pairs in a group.

    @property
    def kind(self) -> str:
        return "components"

    @property
    def grouping(self) -> Grouping:
        return self.wiring.grouping

    @property
    def walk(self) -> Grouping:
        return self.wiring.walk

    @property
    def width(self) -> int:
        """How many components there are."""
        return self.wiring.width - int(self.walk.runs[:, 1].sum())

    @property
    def table(self) -> Array:
        """``(Q, tones)``."""
        return self.admittances.reshape(-1, self.tones)

    @property
    def is_diagonal(self) -> bool:
        return self.width == self.walk.n

    def describe(self) -> str:
        return f"a circuit of {self.width:,} components with {len(self.table):,} settings"

    def usable(self) -> Array:
        """The settings that a search may take.

        Where near-short capacitors and inductors cancel, rounding decides what the circuit does.
        Both kinds are nearly the same short circuit, so only one of them is used.
        """
        y = self.table
        sharp = y.imag * (np.abs(y.imag) > _SHARP * (1 + y.real))
        opposed = sharp * np.where(sharp.max(axis=0) >= -sharp.min(axis=0), 1, -1) < 0
        faults = opposed.any(axis=1) & (not self.is_diagonal)
        return np.flatnonzero(faults == faults.min())

    def nearest(self, susceptances: Array) -> Array:
        """For each of these, times z0, the setting whose admittance is nearest over the band."""
        y, flat = self.table, susceptances.reshape(-1, 1)
        middle = y.imag.mean(axis=1)
        with np.errstate(under="ignore"):
            spread = (y.real**2 + (y.imag - middle[:, None]) ** 2).mean(axis=1)
            out, step = np.empty(len(flat), np.intp), 1 + 2**15 // len(y)
            for first in range(0, len(flat), step):
                distances = np.clip(flat[first : first + step], -SHORT, SHORT) - middle
                distances *= distances
                distances += spread
                distances.argmin(axis=1, out=out[first : first + step])
        return out.reshape(susceptances.shape)


def check_count(walk: Grouping, wiring: Wiring | None) -> None:
    """Without a wiring all pairs in a group are joined, which need not be listed to be counted."""
    size = int(walk.runs[-1, 0])
    count = size * (size + 1) // 2
    if wiring is not None and count > MOST_IN_A_GROUP:
        sizes = walk.sizes()
        chords = np.searchsorted(wiring.chords[:, 0], np.cumsum(sizes))
        count = int((2 * sizes - 1 + np.diff(chords, prepend=0)).max())
    if count > MOST_IN_A_GROUP:
        raise ValueError(
            f"a group has {count:,} real components, and the limit is {MOST_IN_A_GROUP:,}; use "
            "smaller groups, or a wiring with fewer pairs"
        )


def read_admittances(component: Any, z0: float, tones: int | None) -> Array:
    """Times z0, as ``(Q, 1)`` or ``(Q, tones)``. ``tones`` counts the subcarriers of a band."""
    given = as_array("component", component)
    if given.ndim not in (1, 2) or given.size == 0:
        hint = "; see hardware.varactor" if given.ndim == 0 else ""
        hint = "; scattering blocks go in states" if given.ndim > 2 else hint
        raise ValueError(
            "component must be admittances in siemens, of shape (Q,) or for S subcarriers (Q, S), "
            f"with at least one; got shape {given.shape}{hint}"
        )
    if given.dtype.kind == "b":
        raise TypeError("component must be admittances in siemens, got bool")
    if given.ndim == 2 and given.shape[1] != (tones or 1):
        cause = (
            "only a solve with wideband=True has any; for one carrier pass the shape (Q,)"
            if tones is None
            else f"the link has {tones}" + "; its transpose would fit" * (len(given) == tones)
        )
        raise ValueError(
            f"component of shape {given.shape} is for {given.shape[1]} subcarriers, but {cause}"
        )
    check_finite("component", given)
    with np.errstate(all="ignore"):
        y = given.astype(DOUBLE)
        y *= np.minimum(z0, SHORT / np.maximum(np.abs(y.real), np.abs(y.imag)))
        amplifies = np.abs(1 - y) > MOST_GAIN * np.abs(1 + y)
    if not y.imag.any():  # No measurement is real.
        amplifies = y.real < -ROUNDING
    if amplifies.any():
        index = np.argwhere(amplifies)[0].tolist()
        raise ValueError(
            f"component{index} is {given[tuple(index)]:.4g}, and a negative conductance is a gain, "
            "which a passive surface does not have. Admittances are G + jB in siemens, so pass "
            f"susceptances as 1j * B. {GAIN_ADVICE}"
        )
    if (noisy := y.real < 0).any():
        with np.errstate(under="ignore"):
            y[noisy] = lossless_admittances(y[noisy])
    if circuit := _alike(y):
        sizes = np.abs(given[given != 0] if given.any() else given)
        raise ValueError(
            f"component cannot steer: its settings, of {sizes.min():.3g} to {sizes.max():.3g} "
            f"siemens, are nearly {circuit} circuits beside ports of {z0:g} ohms. For impedances Z "
            "in ohms pass 1 / Z, and for capacitances C in farads 2j * pi * frequency * C"
        )
    return y.reshape(len(y), -1)


def _alike(y: Array) -> str:
    """The circuit that all these admittances are near to, if any. Those in another unit are."""
    if (np.abs(y) < _NEARLY_OPEN).all():
        return "open"
    # A resistor below z0 reflects with the phase of a short circuit.
    is_short = (np.abs(y) > _NEARLY_SHORT) | ((y.imag == 0) & (y.real > 1))
    is_range = len(y) > _SWITCH  # One of ohms may pass through 0.
    return "short" if (is_short | (is_range & (y == 0))).all() else ""
