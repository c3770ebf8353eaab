"""Complex arithmetic that is safe at every finite magnitude."""

from __future__ import annotations

import numpy as np

from ..._types import Array

ZERO_EXPONENT = -(2**20)


def shifted(z: Array, exponent: Array | int) -> Array:
    """``z * 2**exponent``, exactly."""
    real = np.ldexp(z.real, exponent)
    result = np.empty(real.shape, np.complex128)
    result.real, result.imag = real, np.ldexp(z.imag, exponent)
    return result


def exponents(z: Array) -> Array:
    """The power of two of each entry's larger part."""
    peak = np.maximum(np.abs(z.real), np.abs(z.imag))
    return np.where(peak == 0, ZERO_EXPONENT, np.frexp(peak)[1]).astype(np.intc)


def abs2(z: Array) -> Array:
    return z.real**2 + z.imag**2


def product(a: Array, b: Array) -> Array:
    """``a * b``. NumPy's own complex product rounds by the place in the batch."""
    real = a.real * b.real - a.imag * b.imag
    result = np.empty(real.shape, np.result_type(a, b))
    result.real, result.imag = real, a.real * b.imag + a.imag * b.real
    return result


def normalised(z: Array) -> tuple[Array, Array, Array]:
    """Unit vectors along the last axis (zero stays zero), and their norms as m * 2**e."""
    exponent = exponents(z).max(axis=-1)
    scaled = shifted(z, -exponent[..., None])
    norm = np.sqrt(abs2(scaled).sum(axis=-1))
    return scaled / np.where(norm == 0, 1, norm)[..., None], norm, exponent


def unit(z: Array) -> Array:
    """``z / |z|`` along the last axis, or the first basis vector for zero."""
    direction, norm, _ = normalised(z)
    direction[norm == 0, 0] = 1
    return direction


def phase(z: Array) -> Array:
    return unit(z[..., None])[..., 0]


def power_of(amplitude: Array, exponent: Array, gain: Array | float) -> Array:
    """``(amplitude * 2**exponent * gain) ** 2``, which overflows only if the result does."""
    mantissa, shift = np.frexp(gain)
    return np.ldexp(amplitude * mantissa, exponent + shift) ** 2
