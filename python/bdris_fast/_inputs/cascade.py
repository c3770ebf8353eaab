"""Channels for a diagonal surface, from the products that data sets and estimators keep."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._types import Array
from ..channels import Channels
from .arrays import as_array, check_finite, precision
from .conversion import broadcast_batches
from .scoped import Scope, scoped

_ROUNDING = 1e-3  # Of an element's products, or of the mean element's if those are larger.


def from_cascaded(cascaded: ArrayLike, h_rt: ArrayLike | None = None) -> Channels:
    """Two channels with these products, which solvers take only for a diagonal surface.

    Connected elements would need the true factors, and the products do not determine those.

    Args:
        cascaded: ``(..., K, N, Nt)``, with ``h_ri[k, n] * h_it[n, t]``. Products that no pair of
            channels explains, to 1e-3, are refused.
        h_rt: the direct link ``(..., K, Nt)``, if there is one.

    Returns:
        ``(..., K, N)``, ``(..., N, Nt)`` and ``h_rt``, for every solver but ``solve_miso``.
    """
    products = as_array("cascaded", cascaded)
    if products.ndim < 3 or 0 in products.shape[-3:]:
        hint = "; for one user pass cascaded[..., None, :, :]" * (products.ndim == 2)
        raise ValueError(f"cascaded must have shape (..., K, N, Nt), got {products.shape}{hint}")
    check_finite("cascaded", products)
    direct = None if h_rt is None else as_array("h_rt", h_rt)
    if direct is not None and direct.ndim == 0 and direct == 0:
        direct = None
    if direct is not None:
        if direct.shape[-2:] != products.shape[-3::2]:
            raise ValueError(
                f"h_rt must have shape (..., K, Nt), which is {products.shape[-3::2]} beside "
                f"cascaded of shape {products.shape}; got {direct.shape}"
            )
        broadcast_batches(cascaded=products.shape[:-3], h_rt=direct.shape[:-2])
    h_ri, h_it, misfits = factored(products)
    if misfits.any():
        hint = "Are its axes (..., K, N, Nt)? An estimate needs its noise taken out first"
        if is_only_last(misfits):
            hint = "If that is the direct link, pass cascaded[..., :-1, :] and cascaded[..., -1, :]"
        raise ValueError(f"{unexplained('cascaded', misfits)}. {hint}")
    scope = Scope(np.arange(products.shape[-2]), "come from cascaded products")
    return Channels(scoped(h_ri, scope, -1), scoped(h_it, scope, -2), direct)


def is_only_last(misfits: Array) -> bool:
    """Whether there are other elements, and they all fit. The last may then be a direct link."""
    return misfits.shape[-1] > 1 and not misfits[..., :-1].any()


def unexplained(name: str, misfits: Array) -> str:
    elements = np.flatnonzero(misfits.reshape(-1, misfits.shape[-1]).any(axis=0))
    which = "the last" if elements[0] == misfits.shape[-1] - 1 else len(elements)
    return (
        f"no pair of channels explains {name}: at {which} of its {misfits.shape[-1]} elements, the "
        "users and antennas do not make a matrix of rank one"
    )


def factored(products: Array) -> tuple[Array, Array, Array]:
    """``h_ri`` and ``h_it`` of like sizes, and ``(..., N)``: where their products miss these."""
    with np.errstate(under="ignore"):
        x = products.swapaxes(-3, -2).astype(complex)  # (..., N, K, Nt)
        x /= (users := _peaks(x, (-3, -1)))  # So a far user counts as much as a near one.
        x /= (elements := _peaks(x, (-2, -1)))
        norms = np.linalg.norm(x, axis=-1, keepdims=True)
        row = np.take_along_axis(x, norms.argmax(axis=-2, keepdims=True), -2)
        row /= np.maximum(norms.max(axis=-2, keepdims=True), 1)  # It is below 1 only if zero.
        column = x @ row.conj().swapaxes(-1, -2)
        x -= column * row
        errors, sizes = (
            np.linalg.norm(m, axis=(-2, -1)) * elements[..., 0, 0] for m in (x, column)
        )
        misfits = errors > _ROUNDING * np.maximum(sizes, sizes.mean(axis=-1, keepdims=True))
        column *= users * elements
        share, dtype = np.sqrt(_peaks(column, (-2,))), precision(products)
        h_ri = np.ascontiguousarray((column / share)[..., 0].swapaxes(-1, -2), dtype)
        return h_ri, (row * share)[..., 0, :].astype(dtype), misfits


def _peaks(x: Array, axes: tuple[int, ...]) -> Array:
    peaks = np.abs(x).max(axis=axes, keepdims=True)
    return np.where(peaks > 1e-300, peaks, 1)
