"""The pure NumPy backend: the fallback, and an independent check on the native one.

It has the interface of ``_core.Backend``, computes in double precision and uses no threads.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._inputs.problem import Options, Problem
from ..._types import Array, Shape
from . import mimo, modes, siso

if TYPE_CHECKING:
    from ..._surface.grouping import Grouping


class NumpyBackend:
    def empty(self, entries: int, dtype: np.dtype[Any]) -> Array:
        return np.empty(entries, dtype)

    def solve_siso(self, problem: Problem, options: Options) -> dict[str, Array] | None:
        if not _all_finite(problem.h_ri, problem.h_it, problem.h_rt):
            return None
        grouping, batch = options.grouping, problem.batch
        r = _sort(grouping, _take(problem.h_ri, batch, (problem.n,)), -1)
        x = _sort(grouping, _take(problem.h_it, batch, (problem.n,)), -1)
        direct = _take(problem.h_rt, batch, ())
        with np.errstate(over="ignore", under="ignore"):
            answer = siso.solve(grouping, r, x, direct, options.tx_power, options.method)
            return _finish(answer, problem)

    def solve_mimo(self, problem: Problem, options: Options) -> dict[str, Array] | None:
        if not _all_finite(problem.h_ri, problem.h_it, problem.h_rt):
            return None
        batch, n_rx, n_tx, weights = problem.batch, problem.n_rx, problem.n_tx, problem.weights
        a = None if problem.h_rt is None else _take(problem.h_rt, batch, (n_rx, n_tx))
        b = _sort(options.grouping, _take(problem.h_ri, batch, (n_rx, problem.n)), -1)
        c = _sort(options.grouping, _take(problem.h_it, batch, (problem.n, n_tx)), -2)
        gains = None if weights is None else np.sqrt(_take(weights, batch, (n_rx,)))
        with np.errstate(over="ignore", under="ignore"):
            return _finish(mimo.solve(a, b, c, gains, options), problem)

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

    def apply(self, grouping: Grouping, stored: Array, x: Array, out: Array, threads: int) -> bool:
        batch = out.shape[:-1]
        vectors = _sort(grouping, _take(x, batch, (grouping.n,)), -1)
        with np.errstate(all="ignore"):
            result = modes.apply(grouping, _take(stored, batch, (grouping.width,)), vectors)
            out[..., slice(None) if grouping.order is None else grouping.order] = result.reshape(
                out.shape
            )
        return _all_finite(x)


def _all_finite(*arrays: Array | None) -> bool:
    return all(array is None or np.isfinite(array).all() for array in arrays)


def _take(array: Array | None, batch: Shape, core: Shape) -> Array:
    """One item for each place of the flattened batch, in double precision."""
    if array is None:
        return np.zeros((math.prod(batch), *core), np.complex128)
    items = np.broadcast_to(array, (*batch, *core)).reshape(-1, *core)
    return np.ascontiguousarray(items, np.result_type(array.dtype, np.float64))


def _sort(grouping: Grouping, h: Array, axis: int) -> Array:
    return h if grouping.order is None else h.take(grouping.order, axis)


def _finish(answer: dict[str, Array], problem: Problem) -> dict[str, Array]:
    precisions = {"c": problem.dtype, "f": np.dtype(problem.dtype.char.lower())}
    finished = {}
    for name, array in answer.items():
        shaped = array.reshape((*problem.batch, *array.shape[1:]))
        finished[name] = np.array(shaped, precisions.get(array.dtype.kind), order="C")
        finished[name].flags.writeable = False
    return finished
