"""The pure NumPy backend: the fallback, and an independent check on the native one.

It has the interface of ``_core.Backend``, computes in double precision and uses no threads.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..._surface.grouping import Grouping
from ..._types import Array, Rows, Shape
from . import mimo, modes, siso


class NumpyBackend:
    def empty(self, entries: int, dtype: np.dtype[Any]) -> Array:
        return np.empty(entries, dtype)

    def solve_siso(
        self,
        grouping: Grouping,
        batch: Shape,
        h_ri: Rows,
        h_it: Rows,
        h_rt: Rows | None,
        tx_power: float,
        method: str,
        threads: int,
    ) -> list[Array] | None:
        if not _all_finite(h_ri, h_it, h_rt):
            return None
        r, x = (_sort(grouping, _take(h, batch, (grouping.n,)), -1) for h in (h_ri, h_it))
        with np.errstate(over="ignore", under="ignore"):
            results = siso.solve(grouping, r, x, _take(h_rt, batch, ()), tx_power, method)
            return _finish(results, batch, h_ri[0].dtype)

    def solve_mimo(
        self,
        grouping: Grouping,
        batch: Shape,
        n_rx: int,
        n_tx: int,
        h_ri: Rows,
        h_it: Rows,
        h_rt: Rows | None,
        weights: Rows | None,
        tx_power: float,
        method: str,
        tol: float,
        max_iter: int,
        threads: int,
    ) -> list[Array] | None:
        if not _all_finite(h_ri, h_it, h_rt):
            return None
        a = _take(h_rt, batch, (n_rx, n_tx))
        b = _sort(grouping, _take(h_ri, batch, (n_rx, grouping.n)), -1)
        c = _sort(grouping, _take(h_it, batch, (grouping.n, n_tx)), -2)
        gains = np.ones(b.shape[:2]) if weights is None else np.sqrt(_take(weights, batch, (n_rx,)))
        with np.errstate(over="ignore", under="ignore"):
            results = mimo.solve(grouping, a, b, c, gains, tx_power, method, tol, max_iter)
            return _finish(results, batch, h_ri[0].dtype)

    def expand(
        self, grouping: Grouping, stored: Array, out: Array, as_blocks: bool, threads: int
    ) -> None:
        if not as_blocks:
            out[...] = 0
        with np.errstate(under="ignore"):
            for run in grouping:
                blocks = modes.blocks(run, stored)
                if as_blocks:
                    out[...] = blocks
                else:
                    elements = grouping.elements(run)
                    out[..., elements[:, :, None], elements[:, None, :]] = blocks

    def apply(
        self, grouping: Grouping, batch: Shape, stored: Rows, x: Rows, out: Array, threads: int
    ) -> bool:
        vectors = _sort(grouping, _take(x, batch, (grouping.n,)), -1)
        with np.errstate(all="ignore"):
            result = modes.apply(grouping, _take(stored, batch, (grouping.width,)), vectors)
            out[..., slice(None) if grouping.order is None else grouping.order] = result.reshape(
                out.shape
            )
        return _all_finite(x)


def _all_finite(*operands: Rows | None) -> bool:
    return all(rows is None or np.isfinite(rows[0]).all() for rows in operands)


def _take(rows: Rows | None, batch: Shape, core: Shape) -> Array:
    """One item for each place of the flattened batch, in double precision."""
    if rows is None:
        return np.zeros((math.prod(batch), *core), np.complex128)
    values, picks = rows
    values = values.reshape(-1, *core).astype(np.result_type(values, np.float64), copy=False)
    return values if picks is None else values[picks]


def _sort(grouping: Grouping, h: Array, axis: int) -> Array:
    return h if grouping.order is None else h.take(grouping.order, axis)


def _finish(results: list[Array], batch: Shape, dtype: np.dtype[Any]) -> list[Array]:
    precisions = {"c": dtype, "f": np.dtype(dtype.char.lower())}
    finished = []
    for result in results:
        shaped = result.reshape((*batch, *result.shape[1:]))
        finished.append(np.array(shaped, precisions.get(result.dtype.kind), order="C"))
        finished[-1].flags.writeable = False
    return finished
