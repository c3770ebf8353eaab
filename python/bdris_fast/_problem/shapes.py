"""Reads the channels of a link: which axes are which, and whether they agree."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._inputs.arrays import (
    DOUBLE,
    SINGLE,
    all_real,
    as_array,
    check_not_negative,
    may_be_decibels,
    precision,
    without_zero,
)
from .._inputs.axes import CHANNELS, MATRICES
from .._inputs.conventions import VECTORS
from .._inputs.conversion import broadcast_batches, convert
from .._inputs.doubts import check_amplitudes, check_reading
from .._inputs.hints import hint
from .._inputs.scoped import scope_of
from .._types import Array, Shape
from .problem import Problem

# Two axes this long are seldom equal by chance. Shorter ones are, in any small batch.
_LONG = 8


def read_siso(h_ri: Any, h_it: Any, h_rt: Any) -> Problem:
    if type(h_ri) is type(h_it) is np.ndarray and (shape := h_ri.shape) and shape[-1] > 1:
        # Arrays that need nothing done skip the checks below, a third of a small call's time.
        dtype, batch = h_ri.dtype, shape[:-1]
        alike = (dtype is DOUBLE or dtype is SINGLE) and h_it.dtype is dtype and h_it.shape == shape
        if alike and h_ri.flags.carray and h_it.flags.carray:
            if not batch and type(h_rt) is dtype.type:
                return Problem(h_ri, h_it, np.asarray(h_rt), batch, shape[-1], dtype, True, True)
            if h_rt is None or _is_ready(h_rt, batch, dtype):
                return Problem(h_ri, h_it, h_rt, batch, shape[-1], dtype, True, True)

    if h_ri is None and h_it is None:
        return _without_surface(read_siso, h_rt, ())
    arrays, dtype = convert(h_ri, h_it, h_rt)
    try:
        problem = _vectors(arrays, dtype)
    except ValueError as error:
        raise ValueError(f"{error}{hint('solve_siso', arrays)}") from None
    if problem.h_it is arrays[1] and _are_odd_vectors(arrays):  # A row with a column is plain.
        check_reading(arrays, VECTORS, "siso")
    return _with_values(problem, arrays, h_ri, h_it)


def _are_odd_vectors(arrays: list[Array]) -> bool:
    """Whether they may be columns, real and imaginary parts, or pair each link with every other."""
    r, x = arrays[0].shape, arrays[1].shape
    if r[-1] == 1:
        is_odd = len(r) > 1 and r[-2] >= (2 if len(r) == 2 else 2 * _LONG)
    else:
        is_odd = r[-1] == 2 and (len(r) > 2 or r[0] >= _LONG) and all_real(arrays[:2])
    direct_is_column = len(r) == 2 and r[0] >= _LONG and arrays[-1].shape == (r[0], 1)
    return is_odd or direct_is_column or (1 in r and 1 in x and _are_crossed(r, x))


def _are_crossed(r: Shape, x: Shape) -> bool:
    """A long row and column before more axes. But ``h_ri[:, None]`` asks for all pairs."""
    lengths = list(zip(r[::-1], x[::-1], strict=False))
    return any(
        (1, size) in lengths[place if len(r) == len(x) == 3 else 0 :]
        for place, (size, other) in enumerate(lengths)
        if other == 1 and size >= (_LONG if size > r[-1] else 2 * _LONG)
    )


def _vectors(arrays: list[Array], dtype: np.dtype[Any]) -> Problem:
    r, x, direct = *arrays[:2], arrays[2] if len(arrays) == 3 else None
    if r.ndim == 0 or x.ndim == 0:
        name = "h_it" if r.ndim else "h_ri"
        raise ValueError(f"{name} must have shape (..., N), got a scalar; use [{name}] for N = 1")
    if x.shape[-1] == 1 and x.ndim > 1:
        r, x, direct = _read_column(r, x, direct)
    n = r.shape[-1]
    if x.shape[-1] != n:
        raise ValueError(
            f"h_ri and h_it must both have shape (..., N), got {r.shape} and {x.shape}"
        )
    _check_sizes(r, x, n, "elements (N)")
    batches = {"h_ri": r.shape[:-1], "h_it": x.shape[:-1]}
    if direct is not None:
        batches["h_rt"] = direct.shape
    return Problem(r, x, direct, broadcast_batches(**batches), n, dtype, is_siso=True)


def _is_ready(h: Any, shape: Shape, dtype: np.dtype[Any]) -> bool:
    return type(h) is np.ndarray and h.shape == shape and h.dtype is dtype and h.flags.carray


def _read_column(r: Array, x: Array, direct: Array | None) -> tuple[Array, Array, Array | None]:
    """``x`` ends in an axis of length one: it is the paper's column, or N is 1."""
    n = x.shape[-2]
    is_row = r.shape[-2:] in ((n,), (1, n))
    if not is_row or (n == 1 and not _goes_with_columns(direct, x)):
        return r, x, direct
    r, x = (r if r.ndim == 1 else r[..., 0, :]), x[..., 0]
    if direct is not None and direct.shape[-2:] == (1, 1) and direct.ndim >= max(r.ndim, x.ndim):
        direct = direct[..., 0, 0]
    return r, x, direct


def _goes_with_columns(direct: Array | None, x: Array) -> bool:
    """With N = 1 vectors and columns hold the same numbers, unless h_rt has one for each column."""
    if direct is None:
        return False
    return 0 < direct.ndim == x.ndim - 2 or (direct.shape == x.shape and direct.size > 1)


def read_mimo(h_ri: Any, h_it: Any, h_rt: Any, *, rows: str = "Nr") -> Problem:
    """``rows`` is what messages call the receiving axis."""
    if ready := _ready_matrices(h_ri, h_it, h_rt):
        return ready
    if h_ri is None and h_it is None:
        return _without_surface(read_mimo, h_rt, (rows, "Nt"))
    arrays, dtype = convert(h_ri, h_it, h_rt)
    arrays = _drop_zero(arrays, arrays[0].shape[-2:-1] + arrays[1].shape[-1:])
    try:
        problem = _matrices(arrays, dtype, rows)
    except ValueError as error:
        raise ValueError(f"{error}{hint('solve_mimo', arrays)}") from None
    # The rows of a shared h_ri may be one user in each trial of h_it.
    if arrays[0].shape[:-1] == arrays[1].shape[:-2] and problem.n_rx > 1:
        check_reading(arrays, MATRICES, None)
    return _with_values(problem, arrays, h_ri, h_it)


def _ready_matrices(b: Any, c: Any, a: Any) -> Problem | None:
    """Complex matrices over one batch leave no doubt and need no copy, so they skip the checks."""
    if not (type(b) is type(c) is np.ndarray and b.ndim == c.ndim > 1 and b.size and c.size):
        return None
    dtype, batch, (n_rx, n), n_tx = b.dtype, b.shape[:-2], b.shape[-2:], c.shape[-1]
    is_clean = (dtype is DOUBLE or dtype is SINGLE) and b.flags.carray
    if not (is_clean and _is_ready(c, (*batch, n, n_tx), dtype)):
        return None
    if a is not None and not _is_ready(a, (*batch, n_rx, n_tx), dtype):
        return None
    return Problem(b, c, a, batch, n, dtype, True, False, n_rx, n_tx)


def _matrices(arrays: list[Array], dtype: np.dtype[Any], rows: str) -> Problem:
    b, c = arrays[:2]
    for name, array, core in (("h_ri", b, f"{rows}, N"), ("h_it", c, "N, Nt")):
        if array.ndim < 2:
            raise ValueError(
                f"{name} must have shape (..., {core}), got {array.shape}; a single antenna keeps "
                "an axis of length 1"
            )
    (n_rx, n), n_tx = b.shape[-2:], c.shape[-1]
    if c.shape[-2] != n:
        raise ValueError(
            f"h_ri (..., {rows}, N) and h_it (..., N, Nt) must agree on N, got {b.shape} and "
            f"{c.shape}"
        )
    _check_sizes(b, c, n, "elements (N)")
    _check_sizes(b, c, n_rx * n_tx, f"antennas ({rows} and Nt)")
    batches = {"h_ri": b.shape[:-2], "h_it": c.shape[:-2]}
    a = _direct_link(arrays, (n_rx, n_tx))
    if a is not None:
        batches["h_rt"] = a.shape[:-2]
    return Problem(b, c, a, broadcast_batches(**batches), n, dtype, n_rx=n_rx, n_tx=n_tx)


def _direct_link(arrays: list[Array], core: Shape) -> Array | None:
    if len(arrays) == 2:
        return None
    if arrays[2].shape[-len(core) :] != core:
        raise ValueError(
            f"h_rt must have shape (..., {', '.join(map(str, core))}) to match h_ri and h_it, got "
            f"{arrays[2].shape}"
        )
    return arrays[2]


def read_miso(h_ri: Any, h_it: Any, h_rt: Any) -> Problem:
    """As a MIMO problem, with a receiving axis of length 1."""
    if h_ri is None and h_it is None:
        return _without_surface(read_miso, h_rt, ("Nt",))
    arrays, dtype = convert(h_ri, h_it, h_rt)
    arrays = _drop_zero(arrays, arrays[1].shape[-1:])
    try:
        problem = _rows(arrays, dtype)
    except ValueError as error:
        raise ValueError(f"{error}{hint('solve_miso', arrays)}") from None
    return _with_values(problem, arrays, h_ri, h_it)


def _rows(arrays: list[Array], dtype: np.dtype[Any]) -> Problem:
    r, c = arrays[:2]
    if r.ndim < 1 or c.ndim < 2:
        raise ValueError(
            f"h_ri must have shape (..., N) and h_it (..., N, Nt), got {r.shape} and {c.shape}"
        )
    n, n_tx = c.shape[-2:]
    if r.shape[-1] != n:
        raise ValueError(
            f"h_ri (..., N) and h_it (..., N, Nt) must agree on N, got {r.shape} and {c.shape}"
        )
    _check_sizes(r, c, n, "elements (N)")
    _check_sizes(r, c, n_tx, "antennas (Nt)")
    direct = _direct_link(arrays, (n_tx,))
    vectors = {"h_ri": r} if direct is None else {"h_ri": r, "h_rt": direct}
    for name, h in vectors.items():
        if h.shape[:-1] == (*c.shape[:-2], 1) and math.prod(c.shape[:-2]) > 1:
            raise ValueError(
                f"{name} {h.shape} holds a row for each link of h_it {c.shape}, and as vectors "
                f"these would pair every link with every other. Pass {name}[..., 0, :]; if every "
                "pair is meant, pass h_it[None]"
            )
    batch = broadcast_batches(h_it=c.shape[:-2], **{k: h.shape[:-1] for k, h in vectors.items()})
    a = None if direct is None else direct[..., None, :]
    return Problem(r[..., None, :], c, a, batch, n, dtype, n_tx=n_tx)


def _without_surface(read: Callable[..., Problem], h_rt: Any, core: tuple[str, ...]) -> Problem:
    if h_rt is None:
        raise TypeError("there is no channel: pass h_ri and h_it, or for no surface h_rt alone")
    direct = as_array("h_rt", h_rt)
    antennas = direct.shape[max(direct.ndim - len(core), 0) :]
    if len(antennas) < len(core) or 0 in antennas:
        raise ValueError(f"h_rt must have shape (..., {', '.join(core)}), got {direct.shape}")
    dtype = precision(direct)
    problem = read(
        np.zeros((*antennas[:-1], 1), dtype), np.zeros((1, *antennas[-1:]), dtype), direct
    )
    problem.has_surface = False
    return problem


def _drop_zero(arrays: list[Array], core: Shape) -> list[Array]:
    """A 0 in the shape of a direct link stays, since it may add batch axes."""
    return arrays if arrays[-1].shape[-len(core) :] == core else without_zero(arrays)


def read_weights(weights: Any, users: int) -> Array:
    array = as_array("weights", weights)
    if array.dtype.kind == "c":
        raise TypeError(f"weights must be real, got {array.dtype}")
    if array.shape[-1:] != (users,):
        raise ValueError(
            f"weights must have shape (..., {users}), one for each user, got {array.shape}"
            + (array.shape[-2:] == (users, 1)) * ". weights[..., 0] would fit"
        )
    check_not_negative("weights", array)
    return array


def _with_values(problem: Problem, arrays: list[Array], *given: Any) -> Problem:
    """Checks that the channels are amplitudes, and notes which surfaces they are right for."""
    if any(map(may_be_decibels, arrays)):
        check_amplitudes(arrays, CHANNELS, "{} + 0j")
    problem.scope = scope_of(given)
    return problem


def _check_sizes(r: Array, x: Array, size: int, what: str) -> None:
    if size == 0:
        raise ValueError(f"h_ri {r.shape} and h_it {x.shape} have 0 {what}; at least 1 is needed")
