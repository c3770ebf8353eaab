"""The pure NumPy backend: the fallback, and an independent check on the native one.

It has the interface of ``_core.Backend``, computes in double precision and uses no threads.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._problem.components import Components
from ..._problem.grouping import Grouping
from ..._problem.problem import Options, Problem
from ..._problem.surface import Restriction, Unitary
from ..._problem.table import Table
from ..._problem.wiring import Wiring
from ..._types import Array, Shape
from . import circuits, mimo, modes, restricted, siso


class NumpyBackend:
    def empty(self, entries: int, dtype: np.dtype[Any]) -> Array:
        return np.empty(entries, dtype)

    def solve(self, problem: Problem, options: Options) -> dict[str, Array] | None:
        if not _all_finite(problem.h_ri, problem.h_it, problem.h_rt, problem.h_ii):
            return None
        tx_power = _take(np.asarray(options.tx_power), problem.surfaces, ())
        routes = {"closed form": self._siso, "ascent": self._mimo, "search": self._search}
        return routes[options.route(problem)](problem, replace(options, tx_power=tx_power))

    def _siso(self, problem: Problem, options: Options) -> dict[str, Array]:
        grouping, batch = options.grouping, problem.batch
        r = _sort(grouping, _take(problem.h_ri, batch, (problem.n,)), -1)
        x = _sort(grouping, _take(problem.h_it, batch, (problem.n,)), -1)
        direct = _take(problem.h_rt, batch, ())
        with np.errstate(over="ignore", under="ignore"):
            if options.surface.restriction is not None:
                return _finish(restricted.solve_siso(r, x, direct, options), problem)
            answer = siso.solve(grouping, r, x, direct, options.tx_power, options.method)
            return _finish(answer, problem)

    def _mimo(self, problem: Problem, options: Options) -> dict[str, Array]:
        batch, n_rx, n_tx, weights = problem.batch, problem.n_rx, problem.n_tx, problem.weights
        a = None if problem.h_rt is None else _take(problem.h_rt, batch, (n_rx, n_tx))
        b = _sort(options.grouping, _take(problem.h_ri, batch, (n_rx, problem.n)), -1)
        c = _sort(options.grouping, _take(problem.h_it, batch, (problem.n, n_tx)), -2)
        gains = None if weights is None else np.sqrt(_take(weights, batch, (n_rx,)))
        with np.errstate(over="ignore", under="ignore"):
            # States restart by themselves, so that more starts never give less.
            is_discrete = isinstance(options.surface.restriction, Table)
            answer = mimo.solve(
                a, b, c, gains, replace(options, restarts=0) if is_discrete else options
            )
            if options.surface.restriction is not None:
                a = np.zeros_like(answer["channel"]) if a is None else a
                answer = restricted.Refit(a, b, c, gains, options).of(answer)
            return _finish(answer, problem)

    def _search(self, problem: Problem, options: Options) -> dict[str, Any] | None:
        from .search import solve as search_link  # Few calls need it, and it is slow to import.

        if problem.is_siso:
            direct = None if problem.h_rt is None else problem.h_rt[..., None, None]
            h_ri, h_it = problem.h_ri[..., None, :], problem.h_it[..., None]
            found = self._search(
                replace(problem, h_ri=h_ri, h_it=h_it, h_rt=direct, is_siso=False), options
            )
            return found and found | {"channel": found["channel"][..., 0, 0]}
        n_rx, n_tx, surfaces = problem.n_rx, problem.n_tx, problem.surfaces
        given = (
            np.zeros((n_rx, n_tx)) if problem.h_rt is None else problem.h_rt,
            problem.h_ri,
            problem.h_it,
            problem.h_ii,
        )
        channels = [
            np.broadcast_to(h, problem.batch + h.shape[-2:]) for h in given if h is not None
        ]
        noise = _take(
            np.ones(()) if problem.noise_power is None else problem.noise_power, surfaces, ()
        )
        weights = _take(
            np.ones(1) if problem.weights is None else problem.weights, surfaces, (n_rx,)
        )
        settings = {
            name: np.broadcast_to(given, (*surfaces, given.shape[-1])).reshape(-1, given.shape[-1])
            for name in ("rounded", "start", "start_precoder")
            if (given := getattr(problem, name)) is not None
        }
        if "start_precoder" in settings:
            shape = (
                math.prod(surfaces),
                problem.tones,
                n_tx,
                settings["start_precoder"].shape[-1] // (problem.tones * n_tx),
            )
            settings["start_precoder"] = settings["start_precoder"].reshape(shape)
        answer, histories = _empty_answer(problem, options), []
        for item, index in enumerate(np.ndindex(surfaces)):
            where, walk = index[: len(index) - problem.shared], options.grouping
            a, b, c, *echo = (h[where].reshape(-1, *h.shape[-2:]).astype(complex) for h in channels)
            link = [a, _sort(walk, b, -1), _sort(walk, c, -2)]
            link += [_sort(walk, _sort(walk, h, -1), -2) for h in echo]
            own = replace(problem, **{name: each[item] for name, each in settings.items()})
            with np.errstate(over="ignore", under="ignore"):
                alone = replace(options, tx_power=np.ravel(options.tx_power)[item])
                one = search_link(link, noise[item], weights[item], own, alone)
                if one is None:
                    return None
                histories.append(one.pop("history"))
                for name, values in one.items():
                    answer[name][where] = np.reshape(values, answer[name][where].shape)
            if options.progress:
                options.progress(item + 1)
        for array in answer.values():
            array.flags.writeable = False
        return answer | {"history": histories} if options.history else answer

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
        records = _take(stored, out.shape[:-1], (grouping.width,))
        return _apply(partial(modes.apply, grouping, records), grouping, x, out)

    def apply_restricted(
        self, restriction: Restriction, settings: Array, x: Array, out: Array, threads: int
    ) -> bool:
        if isinstance(restriction, (Components, Unitary)) or (
            isinstance(restriction, Wiring) and len(restriction.chords)
        ):
            shape = out.shape  # The surfaces keep their batch, so that each is solved once.
            return _apply(
                lambda v: circuits.scatter(restriction, settings, v.reshape(shape)),
                restriction.walk,
                x,
                out,
            )
        width = settings.shape[-1]
        flat = np.broadcast_to(settings, (*out.shape[:-1], width)).reshape(-1, width)
        return _apply(
            partial(restricted.surface_of(restriction).scatter, flat), restriction.walk, x, out
        )


def _apply(scatter: Callable[[Array], Array], grouping: Grouping, x: Array, out: Array) -> bool:
    vectors = _sort(grouping, _take(x, out.shape[:-1], (grouping.n,)), -1)
    with np.errstate(all="ignore"):
        places = slice(None) if grouping.order is None else grouping.order
        out[..., places] = scatter(vectors).reshape(out.shape)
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


def _empty_answer(problem: Problem, options: Options) -> dict[str, Array]:
    n_rx, n_tx, surfaces = problem.n_rx, problem.n_tx, problem.surfaces
    real, restriction = problem.dtype.char.lower(), options.surface.restriction
    answer = {
        "channel": np.empty((*problem.batch, n_rx, n_tx), problem.dtype),
        "value": np.empty(surfaces, real),
        "bound": np.full(surfaces, np.inf, real),
        "iterations": np.empty(surfaces, np.int64),
        "converged": np.empty(surfaces, bool),
    }
    if restriction is None:
        answer["modes"] = np.empty((*surfaces, options.grouping.width), real)
    else:
        kind = np.intp if isinstance(restriction, (Table, Components)) else np.float64
        answer["settings"] = np.empty((*surfaces, restriction.width), kind)
    if options.has_users or options.objective == "power":
        answer["user_value"] = np.empty((*surfaces, n_rx), real)
    if problem.program is None:
        columns = n_rx if options.has_users else min(n_rx, n_tx)
    else:
        columns, count = problem.program.streams, problem.program.constraints
        answer["constraints"] = np.empty((*surfaces, count), real)
        answer["feasible"] = np.empty(surfaces, bool)
    if options.objective == "power":
        return answer | {
            "precoder": np.empty((*problem.batch, n_tx), problem.dtype),
            "combiner": np.empty((*problem.batch, n_rx), problem.dtype),
        }
    return answer | {"precoder": np.empty((*problem.batch, n_tx, columns), problem.dtype)}


def _finish(answer: dict[str, Any], problem: Problem) -> dict[str, Array]:
    precisions = {"c": problem.dtype, "f": np.dtype(problem.dtype.char.lower())}
    finished = {"history": answer.pop("history")} if "history" in answer else {}
    names = {"power": "value", "upper_bound": "bound", "user_power": "user_value"}
    for own, array in answer.items():
        name = names.get(own, own)
        shaped = array.reshape((*problem.batch, *array.shape[1:]))
        dtype = None if name == "settings" else precisions.get(array.dtype.kind)
        finished[name] = np.array(shaped, dtype, order="C")
        finished[name].flags.writeable = False
    return finished
