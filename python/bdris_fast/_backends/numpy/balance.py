"""The orthogonal W with a zero diagonal in W^T A W, for traceless ``a (..., m, m)``, m <= 4."""

from __future__ import annotations

import numpy as np

from ..._types import Array

NEGLIGIBLE = np.finfo(np.float64).eps ** 2 / 256
_PAIRS = {1: [], 2: [(0, 1)], 3: [(0, 1), (1, 2), (0, 2)], 4: [(0, 1), (2, 3), (0, 2), (1, 3)]}


def by_rotations(a: Array) -> Array:
    """Each rotation equalises two diagonal entries, but the second of m = 3 zeroes one."""
    m = a.shape[-1]
    a, w = a.copy(), np.broadcast_to(np.eye(m), a.shape).copy()
    for i, j in _PAIRS[m]:
        first, cross, second = a[..., i, i], a[..., i, j], a[..., j, j]
        if (i, j) != (1, 2):
            first, second = (first - second) / 2, (second - first) / 2
        far = cross + np.copysign(np.sqrt(np.maximum(cross**2 - first * second, 0)), cross)
        square = far**2 + first**2
        length = np.sqrt(np.maximum(square, NEGLIGIBLE))
        cos = np.where(square > NEGLIGIBLE, far / length, 1)[..., None]
        sin = np.where(square > NEGLIGIBLE, -first / length, 0)[..., None]
        for matrix in (w, a, a.swapaxes(-1, -2)):
            p, q = matrix[..., i], matrix[..., j]
            matrix[..., i], matrix[..., j] = cos * p + sin * q, cos * q - sin * p
    return w


def by_eigendecomposition(a: Array) -> Array:
    """The paper's Algorithm 1, which holds for m > 4 too."""
    delta, u = np.linalg.eigh(a)
    return times_t_matrix(u[..., ::-1], delta[..., ::-1])


def times_t_matrix(u: Array, delta: Array) -> Array:
    """U T, for eigenvalues in decreasing order. T mixes at most four columns."""
    m, half = u.shape[-1], np.sqrt(0.5)
    if m == 1:
        return u
    if m == 2:
        columns = [half * (u[..., 0] + u[..., 1]), half * (u[..., 0] - u[..., 1])]
    elif m == 3:
        t1, b1 = _null_pair(u, delta, 0, 2)
        columns = [t1, half * (u[..., 1] + b1), half * (u[..., 1] - b1)]
    else:
        (t1, b1), (t2, b2) = _null_pair(u, delta, 0, m - 2), _null_pair(u, delta, 1, m - 1)
        columns = [t1, t2, half * (b1 + b2), half * (b1 - b2)]
    return np.concatenate([np.stack(columns, axis=-1), u[..., 2 : m - 2]], axis=-1)


def _null_pair(u: Array, delta: Array, i: int, j: int) -> tuple[Array, Array]:
    """The mix of columns i and j on which A vanishes, and the mix orthogonal to it.

    Where A loses rank, a zero eigenvalue comes out with either sign: hence the clamps.
    """
    up, down = np.maximum(delta[..., i, None], 0), np.maximum(-delta[..., j, None], 0)
    down = np.where(up + down == 0, 1, down)
    a, b = np.sqrt(down / (up + down)), np.sqrt(up / (up + down))
    return a * u[..., i] + b * u[..., j], b * u[..., i] - a * u[..., j]
