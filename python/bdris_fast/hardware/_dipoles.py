"""The mutual impedances of thin parallel dipoles, by the induced EMF of sinusoidal currents."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import as_array, check_finite, real_array
from .._inputs.machine import memory_bytes, too_large
from .._inputs.options import positive
from .._types import Array

_ETA = 377.0  # Of free space, in ohms.
_K = 2 * math.pi
_SAME = 1e-12  # Wavelengths. Offsets closer than this differ only by rounding.
_LONGEST = 10  # Wavelengths. The quadrature is checked so far.


def dipole_impedances(
    positions: ArrayLike, *, length: float = 0.25, self_impedance: ArrayLike = 50.0
) -> Array:
    """The impedance matrix ``(N, N)`` in ohms of thin dipoles in a plane, all parallel to y.

    Args:
        positions: ``(N, 2)``, the x and y of each centre, in wavelengths.
        length: of each dipole, in wavelengths. Ends may touch.
        self_impedance: the diagonal, one number or ``(N,)``. What its real part has above the
            radiation resistance is loss.
    """
    centres, length = _read_positions(positions), positive("length", length)
    n, own = len(centres), as_array("self_impedance", self_impedance)
    check_finite("self_impedance", own)
    if own.shape not in ((), (1,), (n,)):
        raise ValueError(f"self_impedance must be one number or ({n},), got shape {own.shape}")
    if length > _LONGEST or abs(length - round(length)) < 1e-4:
        raise ValueError(
            f"length must be in wavelengths, at most {_LONGEST}, and not within 1e-4 of a whole "
            f"number, where no current flows at the feed; got {length}"
        )
    if (size := 80 * n * n) > memory_bytes():
        raise too_large(f"the impedance matrix of {n:,} dipoles", size, "use fewer")
    i, j = np.triu_indices(n, 1)
    across, along = np.abs(centres[i] - centres[j]).T
    overlaps = np.flatnonzero((across < 1e-9) & (along < length - 1e-9))
    if overlaps.size:
        k = overlaps[0]
        raise ValueError(
            f"dipoles {i[k]} and {j[k]} overlap: they lie on one line along y, {along[k]:.6g} "
            f"wavelengths apart, and are {length:g} long"
        )
    keys = np.round(across / _SAME) + 1j * np.round(along / _SAME)
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    z = np.diag(np.broadcast_to(own, n).astype(complex))
    z[i, j] = z[j, i] = _mutual(across[firsts], along[firsts], length / 2)[places]
    return z


def _read_positions(positions: ArrayLike) -> Array:
    centres = real_array("positions", positions, ", in wavelengths")
    if centres.ndim != 2 or centres.shape[1] != 2 or len(centres) == 0:
        hint = "; its transpose would fit" if centres.shape[:-1] == (2,) else ""
        raise ValueError(f"positions must have shape (N, 2), N >= 1, got {centres.shape}{hint}")
    check_finite("positions", centres)
    return centres.astype(float)


def _mutual(across: Array, along: Array, h: float) -> Array:
    """A dipole's field is three spherical waves, from its ends and its centre. Each is integrated
    against the other's current, on both sides of its kink.

    At the distance u = across sinh(t) along the wire from a wave's origin, du / rho is dt. So the
    integrand is smooth however close the wires are.
    """
    nodes, weights = np.polynomial.legendre.leggauss(64 + int(160 * h))
    total = np.zeros(len(across), complex)
    for first in range(0, len(across), 4096):
        part = slice(first, first + 4096)
        x = np.maximum(across[part, None], 1e-14)
        for origin, strength in ((h, 1), (-h, 1), (0, -2 * math.cos(_K * h))):
            centre = along[part, None] - origin
            for side in (-h, h):
                inner, outer = np.arcsinh(centre / x), np.arcsinh((centre + side) / x)
                t = inner + (outer - inner) * (nodes + 1) / 2
                current = np.sin(_K * (h - np.abs(x * np.sinh(t) - centre)))
                terms = np.exp(-1j * _K * x * np.cosh(t)) * current * np.abs(outer - inner) / 2
                total[part] += strength * (terms * weights).sum(axis=1)
    return 1j * _ETA / (2 * _K * math.sin(_K * h) ** 2) * total
