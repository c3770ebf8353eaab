"""Between scattering matrices and the reactances that realise them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._backends.numpy.modes import real_eigenpairs
from .._inputs.arrays import SINGLE, as_array, check_finite, precision
from .._inputs.options import positive
from .._problem.components import Z0
from .._types import Array

# A mode's phase is kept this far from an open or a short circuit. That costs about its square,
# as a fraction of the power.
CLEARANCE = 1e-6

ModeValues = Callable[[Array], Array]  # One of the next three.


def mode_reactances(phases: Array) -> Array:
    """X / z0 of modes with these phases in [-pi, pi]."""
    return 1 / np.tan(_not_open(phases) / 2)


def mode_susceptances(phases: Array) -> Array:
    """-B z0, which is z0 / X."""
    return np.tan(np.clip(phases, CLEARANCE - np.pi, np.pi - CLEARANCE) / 2)


def invertible_mode_susceptances(phases: Array) -> Array:
    """Nearer to open than the others, since a coupled array's resonances magnify the change."""
    return mode_susceptances(_not_open(phases, CLEARANCE / 10))


def _not_open(phases: Array, clearance: float = CLEARANCE) -> Array:
    return np.copysign(np.maximum(np.abs(phases), clearance), phases)


def to_ohms(normalised: Array, z0: float, exponent: int) -> Array:
    """X from X / z0 (``exponent`` 1), or B from -B z0 (-1), symmetric to the last bit."""
    values = normalised + normalised.swapaxes(-1, -2)
    values *= exponent / 2
    return in_units(values, z0, exponent)


def in_units(values: Array, z0: float, exponent: int) -> Array:
    """Multiplies by ``z0 ** exponent``, in place."""
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        values *= np.float64(z0) ** exponent
    if not 1e-200 < z0 < 1e200 and not np.isfinite(values).all():
        raise ValueError(f"z0={z0} makes the circuit values overflow; use 1e-300 to 1e300 ohms")
    return values


def reactance_to_scattering(x: ArrayLike, z0: float = 50.0) -> Array:
    """``Theta = inv(jX + z0) @ (jX - z0)`` for real symmetric ``x (..., N, N)`` in ohms.

    Returns complex128, or complex64 for float32 input. It costs O(N^3).
    """
    z0 = positive("z0", z0)
    given = as_array("x", x)
    values, vectors = np.linalg.eigh(read_reactance("x", given, z0))
    theta = _from_modes(vectors, np.exp(2j * np.arctan2(z0, values)))
    return theta.astype(precision(given), copy=False)


def read_reactance(name: str, value: ArrayLike, z0: float) -> Array:
    """Real symmetric matrices, in float64."""
    given = _read_square(name, value)
    if np.any(given.imag):
        raise ValueError(
            f"{name} must be real, but has an imaginary part of up to "
            f"{np.abs(given.imag).max():.3g}; for an impedance matrix Z = jX, pass Z.imag"
        )
    reactance = given.real.astype(np.float64)
    largest = np.abs(reactance).max(axis=(-1, -2))
    _check_symmetric(name, reactance, _tolerance(given) * np.maximum(largest, z0))
    return reactance / 2 + reactance.swapaxes(-1, -2) / 2


def reference_of(theta: object, z0: float | None) -> float:
    """The z0 that was asked for, or else Theta's own."""
    return getattr(theta, "z0", Z0) if z0 is None else positive("z0", z0)


def scattering_to_reactance(theta: ArrayLike, z0: float | None = None) -> Array:
    """The real symmetric X in ohms (float64) of symmetric unitary ``theta (..., N, N)``.

    An open circuit comes out as ``2e6 * z0`` in magnitude. It costs O(N^3); for a solver's
    result, ``Scattering.reactance`` is faster. ``z0`` is by default that result's, or else 50.
    """
    z0 = reference_of(theta, z0)
    given = _read_square("theta", theta)
    matrix, identity = given.astype(np.complex128), np.eye(given.shape[-1])
    _check_symmetric("theta", matrix, _tolerance(given))
    with np.errstate(over="ignore", invalid="ignore"):
        error = matrix.conj().swapaxes(-1, -2) @ matrix - identity
    _check_small("theta", "unitary", "|theta^H theta - I|", error, _tolerance(given))

    return to_ohms(function_of_blocks(mode_reactances, matrix), z0, 1)


def function_of_blocks(function: ModeValues, blocks: Array) -> Array:
    """Symmetric unitary matrices, with ``function(phase)`` for each eigenvalue."""
    vectors, modes = real_eigenpairs(blocks)
    return _from_modes(vectors, function(np.angle(modes)))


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
