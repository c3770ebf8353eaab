"""The paper's algorithms as a good NumPy user would write them: the yardstick for speed.

They are vectorised over batch and groups, cost O(Ng^3) a group, and assume generic channels.
"""

from __future__ import annotations

import numpy as np

from .._backends.numpy.balance import by_eigendecomposition
from .._types import Array


def modes(h_ri: Array, h_it: Array, group_size: int) -> tuple[Array, Array]:
    """Algorithm 1: V ``(..., G, Ng, Ng)`` and d ``(..., G, Ng)``."""
    r, x = (h.reshape(*h.shape[:-1], -1, group_size) for h in (h_ri, h_it))
    r, x = (h / np.linalg.norm(h, axis=-1, keepdims=True) for h in (r, x))
    columns = np.stack([r.real, r.imag, x.real, x.imag], axis=-1)
    v = by_eigendecomposition((columns * [1, 1, -1, -1]) @ columns.swapaxes(-1, -2))
    along = (v.swapaxes(-1, -2) @ columns).view(np.complex128)
    paths = along[..., 0] * along[..., 1]
    paths[paths == 0] = 1
    return v, paths.conj() / np.abs(paths)


def blocks(h_ri: Array, h_it: Array, group_size: int) -> Array:
    """The optimal blocks ``(..., G, Ng, Ng)`` without a direct link."""
    if group_size == 1:
        paths = h_ri * h_it
        return (paths.conj() / np.abs(paths))[..., None, None]
    v, d = modes(h_ri, h_it, group_size)
    # D V^T as pairs of reals, so that the product is a real one.
    right = np.multiply(d[..., None], v.swapaxes(-1, -2), order="C")
    return (v @ right.view(np.float64)).view(np.complex128)


def reflect(h_ri: Array, h_it: Array, group_size: int, m: Array) -> Array:
    """The optimal Theta times ``m (..., N, K)``, without forming Theta."""
    v, d = modes(h_ri, h_it, group_size)
    parts = np.ascontiguousarray(m).reshape(*d.shape, -1).view(np.float64)
    along = d[..., None] * (v.swapaxes(-1, -2) @ parts).view(np.complex128)
    return (v @ along.view(np.float64)).view(np.complex128).reshape(m.shape)


def alternate(b: Array, c: Array, a: Array, group_size: int, tol: float = 1e-4) -> Array:
    """The power ``(batch,)`` of Algorithm 2. Links drop out of the batch as they converge."""
    g_direct, w_direct, _ = _dominant(a)
    g_surface, w_surface = _dominant(b)[0], _dominant(c)[1]

    def amplitude(g: Array, w: Array) -> Array:
        r, x = (h.reshape(len(a), -1, group_size) for h in (g @ b, c @ w))
        norms = np.linalg.norm(r, axis=-1) * np.linalg.norm(x, axis=-1)
        return np.abs(g @ a @ w) + norms.sum(axis=-1)[:, None, None]

    direct = amplitude(g_direct, w_direct) >= amplitude(g_surface, w_surface)
    g, w = np.where(direct, g_direct, g_surface), np.where(direct, w_direct, w_surface)
    power, which = np.zeros(len(a)), np.arange(len(a))
    while which.size:
        reflected = reflect((g @ b)[:, 0], (c @ w)[..., 0], group_size, c)
        g, w, value = _dominant(a + np.exp(1j * np.angle(g @ a @ w)) * (b @ reflected))
        going = value**2 - power[which] > tol * power[which]
        power[which] = value**2
        if not going.all():
            a, b, c, g, w, which = (array[going] for array in (a, b, c, g, w, which))
    return power


def _dominant(h: Array) -> tuple[Array, Array, Array]:
    """The row u^H, the column v and the singular value."""
    u, s, vh = np.linalg.svd(h, full_matrices=False)
    return u[..., :1].conj().swapaxes(-1, -2), vh[..., :1, :].conj().swapaxes(-1, -2), s[..., 0]
