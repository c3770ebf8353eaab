"""Algorithm 1 in O(N), for a flat batch with its elements sorted by group."""

from __future__ import annotations

import numpy as np

from ..._problem.grouping import Grouping
from ..._types import Array
from . import balance
from .scaling import abs2, normalised, phase, power_of, shifted

_METHODS = {"givens": balance.by_rotations, "eig": balance.by_eigendecomposition}


def solve(
    grouping: Grouping, r: Array, x: Array, direct: Array, tx_power: Array | float, method: str
) -> dict[str, Array]:
    stored = np.empty((len(r), grouping.width))
    direct_phase = phase(direct)
    # Each path as (what it delivers, the most it could) * 2**exponent, the direct link first.
    turned, size, exponent = normalised(direct[:, None, None])
    paths = [(turned[..., 0] * size, size, exponent)]
    for run in grouping:
        shape = (len(r), run.groups, run.size)
        unit_r, norm_r, exponent_r = normalised(r[:, run.places].reshape(shape))
        unit_x, norm_x, exponent_x = normalised(x[:, run.places].reshape(shape))
        vectors, d, delivered = _solve_groups(unit_r, unit_x, direct_phase[:, None, None], method)
        records = run.records(stored)
        records[..., : 2 * run.modes] = d.view(np.float64)
        if run.size > 1:
            records[..., 2 * run.modes :] = vectors.reshape(*shape[:2], run.modes * run.size)
        paths.append((delivered * (norm_r * norm_x), norm_r * norm_x, exponent_r + exponent_x))

    delivered, sizes, exponents = (
        np.concatenate(part, axis=1) for part in zip(*paths, strict=True)
    )
    top = exponents.max(axis=1)
    channel = shifted(delivered, exponents - top[:, None]).sum(axis=1)
    amplitude = np.sqrt(abs2(channel))
    bound = np.maximum(np.ldexp(sizes, exponents - top[:, None]).sum(axis=1), amplitude)
    return {
        "modes": stored,
        "channel": shifted(channel, top),
        "power": power_of(amplitude, top, np.sqrt(tx_power)),
        "upper_bound": power_of(bound, top, np.sqrt(tx_power)),
    }


def _solve_groups(r: Array, x: Array, direct: Array, method: str) -> tuple[Array, Array, Array]:
    """V^T, d and r Theta x for unit ``r`` and ``x``."""
    columns = np.stack([r.real, r.imag, x.real, x.imag], axis=-1)
    basis = None
    if r.shape[-1] > 4:  # A lives in the span of the four columns.
        basis, columns = np.linalg.qr(columns)
    w = _METHODS[method]((columns * [1, 1, -1, -1]) @ columns.swapaxes(-1, -2))
    vectors = (w if basis is None else basis @ w).swapaxes(-1, -2).copy()
    if r.shape[-1] > 1024:
        vectors = _polished(vectors)
    paths = (vectors * r[..., None, :]).sum(axis=-1) * (vectors * x[..., None, :]).sum(axis=-1)
    d = np.where(abs2(paths) > balance.NEGLIGIBLE, direct * phase(paths).conj(), 1j)
    return vectors, np.ascontiguousarray(d), (d * paths).sum(axis=-1)


def _polished(vectors: Array) -> Array:
    """Nearly orthonormal rows, after a Newton step towards exactly orthonormal ones.

    Some builds of BLAS keep running sums, which lose digits on long vectors. NumPy's are pairwise.
    """
    rows = [(vectors * vectors[..., k, None, :]).sum(axis=-1) for k in range(vectors.shape[-2])]
    return 1.5 * vectors - 0.5 * np.stack(rows, axis=-2) @ vectors
