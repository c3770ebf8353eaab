"""Between scattering matrices and the reactances that realise them."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import SINGLE, as_array, check_finite, precision
from .._inputs.options import positive
from .._types import Array

# A mode's phase is kept this far from an open or a short circuit. That costs about its square,
# as a fraction of the power.
_CLEARANCE = 1e-6


def mode_reactances(phases: Array) -> Array:
    """X / z0 of modes with these phases in [-pi, pi]."""
    return 1 / np.tan(np.copysign(np.maximum(np.abs(phases), _CLEARANCE), phases) / 2)


def mode_susceptances(phases: Array) -> Array:
    """-B z0, which is z0 / X."""
    return np.tan(np.clip(phases, _CLEARANCE - np.pi, np.pi - _CLEARANCE) / 2)


def to_ohms(normalised: Array, z0: float, exponent: int) -> Array:
    """X from X / z0 (``exponent`` 1), or B from -B z0 (-1), symmetric to the last bit."""
    values = normalised + normalised.swapaxes(-1, -2)
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        values *= exponent * np.float64(z0) ** exponent / 2
    if not 1e-300 < z0 < 1e300 and not np.isfinite(values).all():
        raise ValueError(f"z0={z0} makes the circuit values overflow; use 1e-300 to 1e300 ohms")
    return values


def reactance_to_scattering(x: ArrayLike, z0: float = 50.0) -> Array:
    """``Theta = inv(jX + z0) @ (jX - z0)`` for real symmetric ``x (..., N, N)`` in ohms.

    Returns complex128, or complex64 for float32 input. It costs O(N^3).
    """
    z0 = positive("z0", z0)
    given = _read_square("x", x)
    if np.any(given.imag):
        raise ValueError(
            f"x must be real, but has an imaginary part of up to {np.abs(given.imag).max():.3g}; "
            "for an impedance matrix Z = jX, pass Z.imag"
        )
    reactance = given.real.astype(np.float64)
    largest = np.abs(reactance).max(axis=(-1, -2))
    _check_symmetric("x", reactance, _tolerance(given) * np.maximum(largest, z0))
    values, vectors = np.linalg.eigh(reactance / 2 + reactance.swapaxes(-1, -2) / 2)
    theta = _from_modes(vectors, np.exp(2j * np.arctan2(z0, values)))
    return theta.astype(precision(given), copy=False)


def scattering_to_reactance(theta: ArrayLike, z0: float = 50.0) -> Array:
    """The real symmetric X in ohms (float64) of symmetric unitary ``theta (..., N, N)``.

    An open circuit comes out as ``2e6 * z0`` in magnitude. It costs O(N^3); for a solver's
    result, ``Scattering.reactance`` is faster.
    """
    z0 = positive("z0", z0)
    given = _read_square("theta", theta)
    matrix, identity = given.astype(np.complex128), np.eye(given.shape[-1])
    _check_symmetric("theta", matrix, _tolerance(given))
    with np.errstate(over="ignore", invalid="ignore"):
        error = matrix.conj().swapaxes(-1, -2) @ matrix - identity
    _check_small("theta", "unitary", "|theta^H theta - I|", error, _tolerance(given))

    # Theta has real eigenvectors, which a complex solver does not find at a multiple eigenvalue.
    # Turn a wide gap of the spectrum to 1: the reactance of that matrix is safe to compute, real
    # symmetric, and has the same eigenvectors.
    cosines = np.linalg.eigvalsh(matrix.real)  # They give the phases up to a sign.
    halves = np.arccos(np.clip(cosines, -1, 1))
    phases = np.concatenate([-halves, halves[..., ::-1]], axis=-1)
    gaps = np.diff(phases, axis=-1, append=phases[..., :1] + 2 * np.pi)
    middle = np.take_along_axis(phases + gaps / 2, gaps.argmax(axis=-1)[..., None], axis=-1)
    turned = matrix * np.exp(-1j * middle)[..., None]
    _, vectors = np.linalg.eigh(np.linalg.solve(identity - turned, identity + turned).imag)
    modes = (vectors * (matrix @ vectors)).sum(axis=-2)
    return to_ohms(_from_modes(vectors, mode_reactances(np.angle(modes))), z0, 1)


def _from_modes(vectors: Array, values: Array) -> Array:
    return (vectors * values[..., None, :]) @ vectors.swapaxes(-1, -2)


def _read_square(name: str, value: ArrayLike) -> Array:
    array = as_array(name, value)
    if array.ndim < 2 or not array.shape[-1] == array.shape[-2] > 0:
        raise ValueError(f"{name} must have shape (..., N, N) with N >= 1, got {array.shape}")
    check_finite(name, array)
    return array


def _tolerance(array: Array) -> float:
    return 1e-4 if precision(array) == SINGLE else 1e-8


def _check_symmetric(name: str, matrix: Array, limit: Array | float) -> None:
    with np.errstate(over="ignore"):
        error = matrix - matrix.swapaxes(-1, -2)
    _check_small(name, "symmetric", f"|{name} - {name}^T|", error, limit)


def _check_small(name: str, quality: str, measure: str, error: Array, limit: Array | float) -> None:
    worst, limits = np.broadcast_arrays(np.abs(error).max(axis=(-1, -2)), limit)
    failing = np.argwhere(~(worst <= limits))
    if len(failing):
        index = tuple(failing[0].tolist())
        raise ValueError(
            f"{name}{list(index) or ''} is not {quality}: {measure} reaches {worst[index]:.3g}, "
            f"and at most {limits[index]:.3g} is allowed"
        )
