"""Theta from its stored form, and back."""

from __future__ import annotations

import math

import numpy as np

from ..._problem.grouping import Grouping, Run
from ..._types import Array


def _unpack(run: Run, stored: Array) -> tuple[Array, Array, complex]:
    """V^T ``(..., G, m, n)``, d - c ``(..., G, m)``, and c: j, or 0 where V is square."""
    records = run.records(stored).astype(np.float64, copy=False)
    d = records[..., : 2 * run.modes : 2] + 1j * records[..., 1 : 2 * run.modes : 2]
    vectors = records[..., 2 * run.modes :] if run.size > 1 else np.ones(d.shape)
    rest = 1j if run.size > 4 else 0
    return vectors.reshape(*d.shape, run.size), d - rest, rest


def blocks(run: Run, stored: Array) -> Array:
    vectors, weights, rest = _unpack(run, stored)
    matrices = (vectors * weights[..., None]).swapaxes(-1, -2) @ vectors.astype(np.complex128)
    diagonal = np.arange(run.size)
    matrices[..., diagonal, diagonal] += rest
    return matrices


def apply(grouping: Grouping, stored: Array, x: Array) -> Array:
    """Theta x, for ``x (..., N)`` with its elements sorted by group."""
    result = np.empty(x.shape, np.complex128)
    for run in grouping:
        vectors, weights, rest = _unpack(run, stored)
        part = x[..., run.places].reshape(*x.shape[:-1], run.groups, run.size)
        total = rest * part
        for k in range(run.modes):  # One by one, since a band can have as many as elements.
            mode = vectors[..., k, :]
            total = total + mode * (weights[..., k] * (mode * part).sum(axis=-1))[..., None]
        result[..., run.places] = total.reshape(*x.shape[:-1], run.groups * run.size)
    return result


def real_eigenpairs(matrix: Array) -> tuple[Array, Array]:
    """Real V and d with ``matrix = V diag(d) V^T``, for a symmetric unitary matrix."""
    identity = np.eye(matrix.shape[-1])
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
    return vectors, (vectors * (matrix @ vectors)).sum(axis=-2)


def records(run: Run, basis: Array, theta: Array, is_reciprocal: bool) -> Array:
    """The records ``(groups, length)`` of some groups of a run, from their blocks in real bases."""
    groups, m, size = basis.shape
    values: Array
    if is_reciprocal:
        v, d = real_eigenpairs(theta)
        values, basis = np.full((groups, run.modes), 1j), v.swapaxes(-1, -2) @ basis
        values[:, :m] = d / np.abs(d)
    else:
        values = np.zeros((groups, run.modes, run.modes), complex)
        values[:, :m, :m] = theta
    vectors = np.zeros((groups, run.modes * (size > 1 or not is_reciprocal), size))
    vectors[:, :m] = basis
    parts = values.view(float), vectors
    return np.hstack([part.reshape(groups, math.prod(part.shape[1:])) for part in parts])
