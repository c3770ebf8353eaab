"""What ``bdris-fast solve`` makes of loaded channels: one solver, called on chunks of the batch."""

from __future__ import annotations

import argparse
import dataclasses
import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .. import (
    Scattering,
    ShapeWarning,
    solve_capacity,
    solve_mimo,
    solve_multiuser,
    solve_siso,
    solve_sum_rate,
)
from .._files import theta
from .._files.load import Loaded
from .._inputs.machine import default_threads
from .._problem.surface import read_surface
from .._problem.wiring import Wiring
from .._solvers.search import most_modes
from .._types import Array, Shape
from ..hardware import phase_states
from .common import progress

_CHUNK_ENTRIES = 2**21
_SOLVERS: dict[str, Any] = {
    "siso": solve_siso,
    "mimo": solve_mimo,
    "multiuser": solve_multiuser,
    "capacity": solve_capacity,
    "sum-rate": solve_sum_rate,
}
_SETTINGS = (
    "group_size",
    "groups",
    "weights",
    "tx_power",
    "method",
    "threads",
    "noise_power",
    "restarts",
)
_PER_LINK = ("rate", "user_rate", "upper_bound", "iterations", "converged")


class Job:
    """``batch`` counts the links. A ``band`` is one more axis of the channels, or none."""

    def __init__(self, problem: Loaded, options: argparse.Namespace) -> None:
        reading = problem.reading
        self.options, self.sizes, self.channels = options, reading.sizes, problem.channels
        self.link = options.link or ("siso" if reading.is_siso else "mimo")
        self.is_rate = options.objective != "power"
        if options.wideband:
            axis = _subcarrier_axis(problem)
            self.channels = [np.moveaxis(h, axis, -3) for h in self.channels]
        shape = self.channels[0].shape[:-2]
        split = len(shape) - options.wideband
        self.batch, self.band, self.tones = shape[:split], shape[split:], math.prod(shape[split:])
        n_rx, n, n_tx = self.sizes
        self.built: dict[str, Any] = {}  # The solver's options for a tree or states.
        self.shared: dict[str, Array] = {}  # What the result holds of it, for all links at once.
        if options.bits is not None:
            self.built["states"] = self.shared["states"] = phase_states(options.bits)
        elif options.wiring not in (None, "full"):
            self.built["wiring"] = options.wiring
        wiring, states = self.built.get("wiring", "full"), self.built.get("states")
        grouping, restriction, _ = read_surface(
            n, options.group_size, options.groups, wiring, states
        )
        self.restriction = restriction
        self.grouping = grouping if restriction is None else restriction.grouping
        if self.is_rate:
            self.grouping = self.grouping.with_modes(most_modes(self.tones, n_rx, n_tx))

    def describe(self) -> str:
        if self.options.bits is not None:
            return f"{self.options.bits}-bit phases"
        return (
            self.restriction if isinstance(self.restriction, Wiring) else self.grouping
        ).describe()

    def theta_entries(self) -> dict[str, int]:
        """For each ``--theta``, the complex numbers of one surface, its components included."""
        sizes, listed = self.grouping.sizes(), 2 * self.grouping.n * bool(self.built)
        if isinstance(self.restriction, Wiring):
            listed = self.restriction.width
        if self.options.wiring == "full":
            listed = int((sizes * (sizes + 1)).sum()) // 2
        return {form: count + listed for form, count in theta.entries(self.grouping).items()}

    def batch_axes(self, name: str) -> int:
        """Of a variable in the result."""
        return len(self.batch) + (0 if name in _PER_LINK else len(self.band))

    def solve(self) -> dict[str, Array]:
        (n_rx, n, n_tx), count = self.sizes, math.prod(self.batch)
        step = max(1, _CHUNK_ENTRIES // (self.tones * n * (n_rx + n_tx)))
        if self.is_rate:  # Each takes long, so few keep all threads busy and the display moving.
            step = max(step // 16, 4 * (self.options.threads or default_threads()))
        results: dict[str, Array] = {}

        def place(part: slice, name: str, shape: Shape, dtype: Any) -> Array:
            if name not in results:
                results[name] = np.empty((count, *shape), dtype)
            return results[name][part]

        with progress(count, "links") as advance, warnings.catch_warnings():
            warnings.simplefilter("ignore", ShapeWarning)  # Doubts were voiced for the whole file.
            for first in range(0, count, step):
                part = slice(first, min(first + step, count))
                picks = np.unravel_index(np.arange(part.start, part.stop), (1, *self.batch))
                result = self._solve_chunk([h[None][picks] for h in self.channels])
                for field in dataclasses.fields(result)[1:]:
                    values = getattr(result, field.name)
                    place(part, field.name, values.shape[1:], values.dtype)[...] = values
                self._store(result.theta, partial(place, part))
                advance(part.stop - part.start)
        return {name: a.reshape(self.batch + a.shape[1:]) for name, a in results.items()}

    def _store(self, surfaces: Scattering, place: Callable[[str, Shape, Any], Array]) -> None:
        form, threads = self.options.theta, self.options.threads
        if not (self.built and form == "compact"):  # Their settings are their compact form.
            theta.store(surfaces, form, self.grouping, place, threads)
        if self.options.bits is not None:
            place("state", surfaces.state.shape[1:], np.int64)[...] = surfaces.state
        elif self.options.wiring is not None:
            self.shared["pairs"], values = surfaces.branches(threads=threads)
            place("susceptances", values.shape[1:], values.dtype)[...] = values

    def _solve_chunk(self, channels: list[Array]) -> Any:
        given = vars(self.options)
        settings = {name: given[name] for name in _SETTINGS if given[name] is not None} | self.built
        if self.is_rate:
            return _SOLVERS[given["objective"]](*channels, **settings, wideband=given["wideband"])
        if self.link == "siso":
            b, c, *direct = channels
            channels = [b[:, 0], c[..., 0], *(a[:, 0, 0] for a in direct)]
            if self.sizes[1] == 1 and given["groups"] is None:
                settings["group_size"] = 1
        return _SOLVERS[self.link](*channels, **settings)


def _subcarrier_axis(problem: Loaded) -> int:
    names = problem.reading.batch_names
    if not names:
        raise ValueError(
            f"--wideband needs an axis of subcarriers, but the file holds "
            f"{problem.reading.describe()}. Name it, as in "
            "--axes 'rx n subcarrier, n tx subcarrier'"
        )
    return names.index("subcarrier") if "subcarrier" in names else len(names) - 1
