"""The two call signatures that MATLAB users of the paper know, on top of ``solve_siso``."""

from __future__ import annotations

from numpy.typing import ArrayLike

from ._inputs.arrays import as_array
from ._inputs.scoped import scope_of, scoped
from ._solvers import SisoResult, solve_siso
from ._types import Array

__all__ = ["func_theta", "func_upper_bound_GC"]


def func_theta(hRI: ArrayLike, hIT: ArrayLike, NG: ArrayLike) -> Array:
    """The optimal dense Theta ``(N, N)`` for the row ``hRI`` and the column ``hIT``.

    ``NG`` is the group size, or 0 for fully connected. ``hRI @ Theta @ hIT`` is real and not
    negative; for a direct link, multiply Theta by ``exp(1j * angle(hRT))``.
    """
    return _solve(hRI, hIT, NG).theta.dense()


def func_upper_bound_GC(hIT: ArrayLike, hRI: ArrayLike, NG: ArrayLike) -> Array:
    """``(sum over groups of |hRI_g| |hIT_g|) ** 2``. The column comes first here."""
    return _solve(hRI, hIT, NG).upper_bound


def _solve(row: ArrayLike, column: ArrayLike, group_size: ArrayLike) -> SisoResult:
    size = as_array("NG", group_size)  # From a MAT file it is a double of shape (1, 1).
    if size.size != 1 or size.dtype.kind not in "fiu" or size.item() < 0 or size.item() % 1 != 0:
        raise ValueError(f"NG must be a whole group size, or 0 for fully connected; got {size}")
    r, x = as_array("hRI", row), as_array("hIT", column)
    r, x = (h.ravel() if h.ndim == 0 or (h.ndim == 2 and 1 in h.shape) else h for h in (r, x))
    r = scoped(r, scope_of((row, column)), -1)
    return solve_siso(r, x, group_size=int(size.item()) or r.shape[-1] or None)
