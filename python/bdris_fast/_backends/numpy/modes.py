"""Theta from its stored form."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._types import Array

if TYPE_CHECKING:
    from ..._surface.grouping import Grouping, Run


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
        along = weights * (vectors * part[..., None, :]).sum(axis=-1)
        part = rest * part + (vectors * along[..., None]).sum(axis=-2)
        result[..., run.places] = part.reshape(*x.shape[:-1], run.groups * run.size)
    return result
