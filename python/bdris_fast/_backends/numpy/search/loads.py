"""Loads that map the incoming waves x of a group to its outgoing waves y, a column for each beam.

A reciprocal one is given by orthonormal states u, which it maps to their conjugates.
"""

from __future__ import annotations

import numpy as np

from ...._types import Array


def states_of(x: Array, y: Array) -> Array:
    """The strongest first."""
    u = np.hstack([x + y.conj(), 1j * (x - y.conj())])
    parts = _range(np.vstack([u.real, u.imag]))[:, : len(u)]
    return orthonormal(parts[: len(u)] + 1j * parts[len(u) :])


def orthonormal(u: Array, complete: bool = False) -> Array:
    """By Gram-Schmidt. ``complete`` adds columns until the matrix is square."""
    if u.shape[1] == 0:
        return np.eye(len(u), len(u) * complete) * np.exp(-0.25j * np.pi)
    q, r = np.linalg.qr(u, "complete" if complete else "reduced")
    angles = np.full(q.shape[1], -np.pi / 4)
    angles[: u.shape[1]] = np.angle(r.diagonal())
    return q * np.exp(1j * angles)


def symmetric_block(u: Array, most: int) -> tuple[Array, Array]:
    """At most so many real orthonormal rows, and the block in that basis."""
    u = orthonormal(u[:, : most // 2] if most < len(u) else u)
    basis = _real_basis(u)
    turn = orthonormal(basis @ u, complete=True).conj()
    return basis, turn @ turn.T


def unitary_block(x: Array, y: Array, most: int) -> tuple[Array, Array]:
    """The same for a block that need not be symmetric."""
    x, y = np.split(_range(np.vstack([x, y]))[:, : most // 4 if most < len(x) else len(x)], 2)
    basis = _real_basis(np.hstack([x, y]))
    before, after = (orthonormal(basis @ waves, complete=True) for waves in (x, y))
    return basis, after @ before.conj().T


def exact_susceptances(u: Array, is_wired: Array) -> Array:
    """The b with ``b @ u.real = u.imag``, row by row from the last, within the wiring."""
    b, voltages, currents = np.zeros(is_wired.shape), u.real, u.imag.copy()
    for row in range(len(u) - 1, -1, -1) if u.size else ():
        ends = np.flatnonzero(is_wired[row, : row + 1])
        values = np.linalg.lstsq(voltages[ends].T, currents[row], rcond=1e-14)[0]
        b[row, ends] = b[ends, row] = np.where(np.abs(values) < 1e18, values, 0)
        currents[ends] -= np.outer(b[ends, row], voltages[row])
    return b


def least_susceptances(u: Array, is_wired: Array) -> Array:
    """The same from all rows at once, with the least norm."""
    i, j = np.nonzero(np.triu(is_wired))
    equations, b = np.zeros((len(i), *u.shape)), np.zeros(is_wired.shape)
    equations[np.arange(len(i)), i], equations[np.arange(len(i)), j] = u.real[j], u.real[i]
    system = equations.reshape(len(i), u.size).T
    b[i, j] = b[j, i] = np.linalg.lstsq(system, u.imag.ravel(), rcond=1e-13)[0]
    return b


def _range(m: Array) -> Array:
    left, values, _ = np.linalg.svd(m, full_matrices=False)
    return left[:, values > 1e-12 * values[0] + 1e-145]


def _real_basis(u: Array) -> Array:
    if len(u) <= 4:
        return np.eye(len(u))
    return (
        _range(np.hstack([u.real, u.imag, np.zeros((len(u), 1))])).T
        if u.size
        else np.eye(1, len(u))
    )
