"""Reads the channels of a link: which axes are which, and whether they agree."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._types import Array, Shape
from .arrays import DOUBLE, SINGLE, as_array, check_not_negative, precision
from .problem import Problem


def broadcast_batches(**batches: Shape) -> Shape:
    shapes = set(batches.values())
    if len(shapes) == 1:
        return shapes.pop()
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        given = ", ".join(f"{name} {shape}" for name, shape in batches.items())
        raise ValueError(
            f"the batch axes do not broadcast: {given}. Counted from the right, each pair of "
            "axes must be equal or hold a 1"
        ) from None


def read_siso(h_ri: Any, h_it: Any, h_rt: Any, single_elements: bool) -> Problem:
    if type(h_ri) is type(h_it) is np.ndarray and (shape := h_ri.shape) and shape[-1] > 1:
        # Arrays that need nothing done skip the checks below, a third of a small call's time.
        dtype, batch = h_ri.dtype, shape[:-1]
        alike = (dtype is DOUBLE or dtype is SINGLE) and h_it.dtype is dtype and h_it.shape == shape
        if alike and h_ri.flags.carray and h_it.flags.carray:
            if not batch and type(h_rt) is dtype.type:
                return Problem(h_ri, h_it, np.asarray(h_rt), batch, shape[-1], dtype, True)
            if h_rt is None or _is_ready(h_rt, batch, dtype):
                return Problem(h_ri, h_it, h_rt, batch, shape[-1], dtype, True)

    r, x, direct, dtype = _convert(h_ri, h_it, h_rt)
    if r.ndim == 0 or x.ndim == 0:
        name = "h_it" if r.ndim else "h_ri"
        raise ValueError(f"{name} must have shape (..., N), got a scalar; use [{name}] for N = 1")
    if x.shape[-1] == 1 and x.ndim > 1:
        r, x, direct = _read_column(r, x, direct, single_elements)
    n = r.shape[-1]
    if x.shape[-1] != n:
        raise ValueError(
            f"h_ri and h_it must both have shape (..., N), got {r.shape} and {x.shape}"
            + _siso_hint(r, x)
        )
    _check_sizes(r, x, n, "elements (N)")
    batches = {"h_ri": r.shape[:-1], "h_it": x.shape[:-1]}
    if direct is not None:
        batches["h_rt"] = direct.shape
    batch = broadcast_batches(**batches)
    return Problem(r, x, direct, batch, n, dtype)


def _siso_hint(r: Array, x: Array) -> str:
    # Transposing a column into a row would add a batch axis, and pair every link with every other.
    if r.shape[-1] == 1 and r.shape[-2:] == x.shape[-2:][::-1] and r.ndim > 1:
        return ". A transpose of both would fit: h_ri is the row, and h_it the column"
    for name, h, other in (("h_it", x, r), ("h_ri", r, x)):
        if h.shape[-2:] == (other.shape[-1], 1):
            return f". {name} is a column; {name}[..., 0], its transpose as a vector, would fit"
    return _transpose_hint(h_it=x.shape[-2:-1] == r.shape[-1:], h_ri=r.shape[-2:-1] == x.shape[-1:])


def _is_ready(h: Any, shape: Shape, dtype: np.dtype[Any]) -> bool:
    return type(h) is np.ndarray and h.shape == shape and h.dtype is dtype and h.flags.carray


def _read_column(
    r: Array, x: Array, direct: Array | None, single_elements: bool
) -> tuple[Array, Array, Array | None]:
    """``x`` ends in an axis of length one: it is the paper's column, or N is 1."""
    n = x.shape[-2]
    if n > 1 and r.shape == x.shape == (n, 1) and not single_elements:
        raise ValueError(
            f"h_ri and h_it both have shape ({n}, 1), which could be one surface of {n} elements "
            f"or {n} surfaces of one element. For the first pass h_ri.T, a row; for the second "
            "pass group_size=1"
        )
    is_row = r.shape[-2:] in ((n,), (1, n))
    # With N = 1 the two readings hold the same numbers, unless h_rt has one value per column.
    if not is_row or (n == 1 and (direct is None or not 0 < direct.ndim == x.ndim - 2)):
        return r, x, direct
    r, x = (r if r.ndim == 1 else r[..., 0, :]), x[..., 0]
    if direct is not None and direct.shape[-2:] == (1, 1) and direct.ndim >= max(r.ndim, x.ndim):
        direct = direct[..., 0, 0]
    return r, x, direct


def read_mimo(h_ri: Any, h_it: Any, h_rt: Any, weights: Any = None, *, rows: str = "Nr") -> Problem:
    """``rows`` is what messages call the receiving axis."""
    b, c, a, dtype = _convert(h_ri, h_it, h_rt)
    for name, array, core in (("h_ri", b, f"{rows}, N"), ("h_it", c, "N, Nt")):
        if array.ndim < 2:
            raise ValueError(
                f"{name} must have shape (..., {core}), got {array.shape}; keep an axis of "
                "length 1 for a single antenna, or use solve_siso"
            )
    (n_rx, n), n_tx = b.shape[-2:], c.shape[-1]
    if c.shape[-2] != n:
        raise ValueError(
            f"h_ri (..., {rows}, N) and h_it (..., N, Nt) must agree on N, got {b.shape} and "
            f"{c.shape}"
            + _transpose_hint(h_it=n_tx == n, h_ri=n_rx == c.shape[-2], both=n_rx == n_tx)
        )
    _check_sizes(b, c, n, "elements (N)")
    _check_sizes(b, c, n_rx * n_tx, f"antennas ({rows} and Nt)")
    batches = {"h_ri": b.shape[:-2], "h_it": c.shape[:-2]}
    if a is not None:
        if a.shape[-2:] != (n_rx, n_tx):
            raise ValueError(
                f"h_rt must have shape (..., {n_rx}, {n_tx}) to match h_ri and h_it, got {a.shape}"
                + _transpose_hint(h_rt=a.shape[-2:] == (n_tx, n_rx))
            )
        batches["h_rt"] = a.shape[:-2]
    if weights is not None:
        weights = _read_weights(weights, n_rx)
        batches["weights"] = weights.shape[:-1]
    batch = broadcast_batches(**batches)
    return Problem(b, c, a, batch, n, dtype, n_rx=n_rx, n_tx=n_tx, weights=weights)


def read_miso(h_ri: Any, h_it: Any, h_rt: Any) -> Problem:
    """As a MIMO problem, with a receiving axis of length 1."""
    r, c, direct, dtype = _convert(h_ri, h_it, h_rt)
    if r.ndim < 1 or c.ndim < 2:
        raise ValueError(
            f"h_ri must have shape (..., N) and h_it (..., N, Nt), got {r.shape} and {c.shape}; "
            "for one antenna at each end use solve_siso"
        )
    n, n_tx = c.shape[-2:]
    if r.shape[-1] != n:
        raise ValueError(
            f"h_ri (..., N) and h_it (..., N, Nt) must agree on N, got {r.shape} and {c.shape}"
            + (_column_hint("h_ri", r, n) or _transpose_hint(h_it=n_tx == r.shape[-1]))
        )
    _check_sizes(r, c, n, "elements (N)")
    _check_sizes(r, c, n_tx, "antennas (Nt)")
    vectors = {"h_ri": r}
    if direct is not None:
        if direct.shape[-1:] != (n_tx,):
            raise ValueError(
                f"h_rt must have shape (..., {n_tx}) to match h_it, got {direct.shape}"
                + _column_hint("h_rt", direct, n_tx)
            )
        vectors["h_rt"] = direct
    for name, h in vectors.items():
        if h.shape[:-1] == (*c.shape[:-2], 1) and math.prod(c.shape[:-2]) > 1:
            raise ValueError(
                f"{name} {h.shape} holds a row for each link of h_it {c.shape}, and as vectors "
                f"these would pair every link with every other. Pass {name}[..., 0, :], or use "
                "solve_mimo; if every pair is meant, pass h_it[None]"
            )
    batch = broadcast_batches(h_it=c.shape[:-2], **{k: h.shape[:-1] for k, h in vectors.items()})
    a = None if direct is None else direct[..., None, :]
    return Problem(r[..., None, :], c, a, batch, n, dtype, n_tx=n_tx)


def _column_hint(name: str, h: Array, length: int) -> str:
    return f". {name} is a column; {name}[..., 0] would fit" if h.shape[-2:] == (length, 1) else ""


def _read_weights(weights: Any, users: int) -> Array:
    array = as_array("weights", weights)
    if array.dtype.kind == "c":
        raise TypeError(f"weights must be real, got {array.dtype}")
    if array.shape[-1:] != (users,):
        raise ValueError(
            f"weights must have shape (..., {users}), one for each user, got {array.shape}"
            + _transpose_hint(weights=array.shape[-2:-1] == (users,))
        )
    check_not_negative("weights", array)
    return array


def _convert(h_ri: Any, h_it: Any, h_rt: Any) -> tuple[Array, Array, Array | None, np.dtype[Any]]:
    r, x = as_array("h_ri", h_ri), as_array("h_it", h_it)
    if h_rt is None:
        return r, x, None, precision(r, x)
    if type(h_rt) in (complex, float, int):  # A Python number has no precision of its own.
        return r, x, np.asarray(complex(h_rt)), precision(r, x)
    direct = as_array("h_rt", h_rt)
    return r, x, direct, precision(r, x, direct)


def _check_sizes(r: Array, x: Array, size: int, what: str) -> None:
    if size == 0:
        raise ValueError(f"h_ri {r.shape} and h_it {x.shape} have 0 {what}; at least 1 is needed")


def _transpose_hint(**fits: bool) -> str:
    for name, fit in fits.items():
        if fit:
            return f". A transpose of {name} (the last two axes) would fit"
    return ""
