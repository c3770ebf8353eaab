"""What ``bdris-fast solve`` makes of loaded channels: one solver, called on chunks of the batch."""

from __future__ import annotations

import argparse
import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from .. import (
    Scattering,
    solve_capacity,
    solve_max_min_rate,
    solve_mimo,
    solve_min_power,
    solve_multiuser,
    solve_siso,
    solve_sum_rate,
)
from .._files import theta
from .._files.load import Loaded
from .._inputs.arrays import precision
from .._inputs.machine import default_threads
from .._problem.components import Z0, Components
from .._problem.problem import most_modes
from .._problem.rates import read_tx_antennas, read_user_antennas
from .._problem.surface import read_surface
from .._problem.table import Table
from .._problem.wiring import Wiring
from .._solvers.convergence import held
from .._solvers.reports import padded
from .._solvers.solve import streams_of
from .._types import Array, Shape
from . import surface_options
from .common import progress
from .means import echo_of, shared_axes
from .start import Start
from .tables import Tables

_CHUNK_ENTRIES = 2**21
_CHUNK_SECONDS = 0.5
_GROWTH = 8  # From one chunk to the next, at most. Also from the first one's time to any other's.
RATES: dict[str, Any] = {
    "capacity": solve_capacity,
    "sum-rate": solve_sum_rate,
    "max-min-rate": solve_max_min_rate,
    "min-power": solve_min_power,
}
_SOLVERS: dict[str, Any] = dict(RATES, siso=solve_siso, mimo=solve_mimo, multiuser=solve_multiuser)
_SETTINGS = (
    *("weights", "tx_power", "method", "threads", "restarts", "max_iter", "history"),
    *("noise_power", "sinr", "user_antennas", "tx_antennas"),
)
# And Theta. Some have one.
_PER_SUBCARRIER = ("channel", "precoder", "combiner", "state", "susceptances")


class Job:
    """``batch`` counts the links. ``band`` is any further axes, of draws and subcarriers."""

    def __init__(self, problem: Loaded, tables: Tables, options: argparse.Namespace) -> None:
        reading = problem.reading
        self.options, self.sizes, self.channels = options, reading.sizes, problem.channels
        self.link = options.link or ("siso" if reading.is_siso else "mimo")
        self.is_rate = options.objective != "power"
        if options.no_surface and len(self.channels) < 3:
            raise ValueError("--no-surface solves the direct link alone, but there is no h_rt")
        axes, self.h_ii = shared_axes(problem, options), echo_of(problem)
        if axes:
            moves = list(axes.values()), range(-2 - len(axes), -2)
            self.channels = [np.moveaxis(h, *moves) for h in self.channels]
            self.h_ii = None if self.h_ii is None else np.moveaxis(self.h_ii, *moves)
        shape = self.channels[0].shape[:-2]
        split = len(shape) - len(axes)
        self.batch, self.band, self.tones = shape[:split], shape[split:], math.prod(shape[split:])
        self.means = dict(zip(axes, self.band, strict=True))
        n_rx, n, n_tx = self.sizes
        streams = streams_of(options.objective, self.tones, n_rx, n_tx)
        tones = self.means.get("subcarrier")
        self.surface = surface_options.keywords(options) | tables.keywords(problem.others, tones)
        walk, self.restriction, coupling = read_surface(
            n, **self.surface, streams=streams, tones=tones
        )
        self.grouping = walk if self.restriction is None else self.restriction.grouping
        if self.is_rate or coupling is not None or self.h_ii is not None or self.tones > 1:
            self.grouping = self.grouping.with_modes(most_modes(self.tones, n_rx, n_tx))
        self.settings = {name: vars(options)[name] for name in _SETTINGS}
        self.settings = {name: value for name, value in self.settings.items() if value is not None}
        for name in ("user_antennas", "tx_antennas"):
            if len(self.settings.get(name, ())) == 1:
                self.settings[name] = self.settings[name][0]
        self.settings |= {"wideband": options.wideband, "ergodic": options.ergodic}
        self.shared = self._shared()
        self.start = None
        if options.start is not None:
            given, is_last, _ = problem.others["start"]
            self.start = Start(given, is_last, self.grouping, self.batch, self.band)

    def _shared(self) -> dict[str, Any]:
        """What the result holds for all links at once."""
        options, (n_rx, _, n_tx) = self.options, self.sizes
        names = ["tx_power", "sinr"] + ["objective", "noise_power", "wideband"] * self.is_rate
        shared: dict[str, Any] = {"link": self.link}
        shared |= {name: vars(options)[name] for name in names}
        shared |= {name: self.surface.get(name) for name in ("states", "component", "reciprocal")}
        if "coupling" in self.surface:
            shared |= {"coupling": self.surface["coupling"].z_ii, "z0": self.surface["coupling"].z0}
        # The tables as they were used, without the gain of a measurement.
        if isinstance(self.restriction, Table):
            shared["states"] = self.restriction.blocks.reshape(shared["states"].shape)
        elif isinstance(self.restriction, Components):
            given = shared["component"]
            used = self.restriction.admittances.reshape(given.shape) / shared.get("z0", Z0)
            shared["component"] = np.where(given.real < 0, used, given)
        shared["user_antennas"] = read_user_antennas(self.settings.get("user_antennas", 1), n_rx)
        shared["tx_antennas"] = read_tx_antennas(self.settings.get("tx_antennas"), n_tx)
        shared["no_surface"] = options.no_surface or None
        shared["with_h_ii"] = self.h_ii is not None or None
        shared |= {name: True for name in ("wideband", "ergodic") if vars(options)[name]}
        return {name: value for name, value in shared.items() if value is not None}

    def describe(self) -> str:
        if self.options.no_surface:
            return "which are left out"
        text = (self.grouping if self.restriction is None else self.restriction).describe()
        if self.options.bits is not None:
            text = f"{self.options.bits}-bit phases"
        return (
            text
            + ", coupled" * ("coupling" in self.surface)
            + ", with h_ii" * (self.h_ii is not None)
        )

    def theta_entries(self) -> dict[str, int]:
        """For each ``--theta``, the complex numbers of one surface, its components included."""
        restriction, sizes, listed = self.restriction, self.grouping.sizes(), 0
        if isinstance(restriction, Table):
            listed = 2 * self.grouping.n
        elif isinstance(restriction, (Components, Wiring)):
            listed = restriction.width
        elif self.options.wiring == "full":
            listed = int((sizes * (sizes + 1)).sum()) // 2
        entries = theta.entries(self.grouping)
        entries["blocks"] *= getattr(restriction, "tones", 1)
        if self.options.not_reciprocal:
            del entries["compact"]
        return {
            form: (count + listed) * (not self.options.no_surface)
            for form, count in entries.items()
        }

    def other_entries(self) -> dict[str, int]:
        """At most so many complex numbers of one link, in each other variable."""
        n_rx, _, n_tx = self.sizes
        streams = min(n_rx, n_tx) if self.options.objective == "capacity" else n_rx
        beams = self.tones * n_tx * (streams if self.is_rate else 1)
        return {
            "channel": self.tones * n_rx * n_tx,
            "precoder": beams,
            "the values": self.tones * n_rx + 2,
        }

    def batch_axes(self, name: str) -> int:
        """Of a variable in the result."""
        return len(self.batch) + len(self.band) * (
            name in _PER_SUBCARRIER or name.startswith("theta")
        )

    def solve(self) -> dict[str, Array]:
        (n_rx, n, n_tx), count = self.sizes, math.prod(self.batch)
        has_squares = bool(self.start) or self.h_ii is not None
        most = max(1, _CHUNK_ENTRIES // (self.tones * n * (n_rx + n_tx + n * has_squares)))
        dtype = precision(*self.channels)  # As complex numbers, a chunk raises no doubts anew.
        results: dict[str, Array] = {}
        histories: list[Array] = []

        def place(part: slice, name: str, shape: Shape, dtype: Any) -> Array:
            if name not in results:
                results[name] = np.empty((count, *shape), dtype)
            return results[name][part]

        with progress(count, "links") as advance, held():
            for part in _chunks(count, self.options.threads or default_threads(), most):
                picks = np.unravel_index(np.arange(part.start, part.stop), (1, *self.batch))
                result = self._solve_chunk(
                    [h[None][picks].astype(dtype, copy=False) for h in self.channels],
                    self._echo(picks),
                    part,
                )
                if result.history is not None:
                    histories.extend(result.history)
                for name in result.__match_args__[1:]:
                    values = getattr(result, name)
                    place(part, name, values.shape[1:], values.dtype)[...] = values
                if not self.options.no_surface:
                    self._store(result.theta, partial(place, part))
                advance(part.stop - part.start)
        if histories:
            results["history"] = padded(histories, histories[0].dtype)
        return {name: a.reshape(self.batch + a.shape[1:]) for name, a in results.items()}

    def _store(self, surfaces: Scattering, place: Callable[[str, Shape, Any], Array]) -> None:
        form, threads = self.options.theta, self.options.threads
        if self.restriction is None or form != "compact":  # Else the settings are that form.
            theta.store(surfaces, form, self.grouping, place, threads)
        if isinstance(self.restriction, (Table, Components)):
            place("state", surfaces.state.shape[1:], np.int64)[...] = surfaces.state
        if isinstance(self.restriction, Components):
            self.shared["pairs"] = surfaces.pairs
        elif self.options.wiring is not None:
            self.shared["pairs"], values = surfaces.branches(threads=threads)
            place("susceptances", values.shape[1:], values.dtype)[...] = values

    def _echo(self, picks: tuple[Array, ...]) -> Array | None:
        """Links that share one do not get copies."""
        if self.h_ii is None:
            return None
        own = zip(picks, (1, *self.h_ii.shape), strict=False)
        return self.h_ii[None][tuple(pick if length > 1 else 0 for pick, length in own)]

    def _solve_chunk(self, channels: list[Array], h_ii: Array | None, part: slice) -> Any:
        settings = self.settings | self.surface | {"start": self.start and self.start.dense(part)}
        if self.link == "siso" and not self.is_rate:
            b, c, *direct = channels
            channels = [b[..., 0, :], c[..., 0], *(a[..., 0, 0] for a in direct)]
            if self.sizes[1] == 1 and not direct:  # It shows that these are no two columns.
                channels.append(np.zeros(b.shape[:-2], b.dtype))
        solver = _SOLVERS[self.options.objective if self.is_rate else self.link]
        if self.options.no_surface:
            return solver(h_rt=channels[2], **settings)
        return solver(*channels, h_ii=h_ii, **settings)


def _chunks(count: int, threads: int, most: int) -> Iterator[slice]:
    """Parts of the batch that take about equally long, by the time that the last one took.

    The first has a link for each thread. It shows the cost of a call, which the others outweigh.
    """
    first, step, seconds = 0, threads, 0.0
    while first < count:
        start = time.monotonic()
        yield slice(first, first := min(first + step, count))
        took = time.monotonic() - start
        seconds = seconds or max(_CHUNK_SECONDS, _GROWTH / 2 * took)
        step = max(threads, min(int(step * seconds / max(took, seconds / _GROWTH)), most))
