"""Links through a forest or a table, for a flat batch with its elements in the walk's order."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._problem.grouping import Grouping
from ..._problem.problem import Options
from ..._types import Array
from . import modes
from .links import History, adjoint, group_sums, inner, random_beams, scaled_links, times
from .scaling import abs2, normalised, phase, power_of, product, shifted
from .states import States
from .trees import Trees

_STARTS = 12  # From random beams.


def surface_of(restriction: Any) -> Trees | States:
    return Trees(restriction) if hasattr(restriction, "steps") else States(restriction.blocks)


def solve_siso(r: Array, x: Array, direct: Array, options: Options) -> dict[str, Array]:
    surface, sizes = surface_of(options.surface.restriction), options.grouping.sizes()
    links, exponent = scaled_links(direct[:, None, None], r[:, None], x[..., None], sizes)
    r, x, direct = links.rx.h[:, 0], links.tx.h[:, 0].conj(), links.a[:, 0, 0]
    settings = _design(surface, options.grouping, r, x, direct)
    channel = direct + product(r, surface.scatter(settings, x)).sum(axis=1)
    bound = amplitude = np.abs(channel)
    if isinstance(surface, Trees):
        norms = [np.sqrt(group_sums(abs2(h), sizes)) for h in (r, x)]
        bound = np.maximum(amplitude, np.abs(direct) + (norms[0] * norms[1]).sum(axis=1))
    gain = np.sqrt(options.tx_power)
    return {
        "settings": settings,
        "channel": shifted(channel, exponent),
        "power": power_of(amplitude, exponent, gain),
        "upper_bound": power_of(bound, exponent, gain),
    }


def _design(surface: Trees | States, grouping: Grouping, r: Array, x: Array, a: Array) -> Array:
    if isinstance(surface, States):
        return surface.design(r, x, a)
    units = np.empty((2, *r.shape), complex)
    for run in grouping:
        both = np.stack([h[:, run.places].reshape(len(r), run.groups, run.size) for h in (r, x)])
        unit, norms, _ = normalised(both)
        is_live = norms.min(axis=0)[..., None] > 0
        units[..., run.places] = (unit * is_live).reshape(2, len(r), run.groups * run.size)
    return surface.design(units[1], product(units[0].conj(), phase(a)[:, None]))


class Refit:
    """Turns the continuous answer for several antennas into one for a forest or table."""

    def __init__(self, a: Array, b: Array, c: Array, gains: Array | None, options: Options) -> None:
        self.options, self.surface = options, surface_of(options.surface.restriction)
        links, self.exponent = scaled_links(a, b, c, options.grouping.sizes())
        self.a, self.b, self.c = links.a, links.rx.h, adjoint(links.tx.h)
        gains = np.ones(b.shape[:2]) if gains is None else gains
        self.top_gain, self.history = gains.max(axis=1), History(len(a), options.history)
        self.rows = gains / np.where(self.top_gain > 0, self.top_gain, 1)[:, None]

    def of(self, continuous: dict[str, Array]) -> dict[str, Array]:
        every, grouping = np.arange(len(self.a)), self.options.grouping
        settings = self._steer(every, continuous["combiner"], continuous["precoder"])
        if isinstance(self.surface, States):
            rounded = self.surface.nearest(modes.blocks(next(iter(grouping)), continuous["modes"]))
            settings = self._best_of(settings, rounded, continuous)
        channel, amplitude, g, w = self._evaluate(every, settings)
        gain = np.sqrt(self.options.tx_power)
        power = power_of(amplitude, self.exponent, gain * self.top_gain)
        return continuous | {
            "settings": settings,
            "precoder": w,
            "combiner": g,
            "channel": shifted(channel, self.exponent[:, None, None]),
            "user_power": power_of(
                np.abs(times(channel, w)), self.exponent[:, None], np.reshape(gain, (-1, 1))
            ),
            "power": power,
            "upper_bound": np.maximum(continuous["upper_bound"], power),
            **(
                self.history.in_watts(self.exponent, gain * self.top_gain)
                if isinstance(self.surface, States)
                else {}
            ),
        }

    def _best_of(self, first: Array, rounded: Array, counts: dict[str, Array]) -> Array:
        """The best states from these two starts, from random beams, and from any restarts."""
        best, most, rng = first, self._climb(first, counts), np.random.default_rng(0)
        other, going = rounded, np.ones(len(first), bool)
        for number in range(1 + _STARTS + self.options.restarts):
            if number > 0:
                if not (going := counts["converged"].copy()).any():
                    break
                other = self._steer(np.arange(len(first)), *random_beams(rng, *self.a.shape))
            amplitude = self._climb(other, counts) * going
            best, most = (
                np.where((amplitude > most)[:, None], other, best),
                np.maximum(most, amplitude),
            )
        return best

    def _steer(self, which: Array, g: Array, w: Array) -> Array:
        g = g * self.rows[which]
        r, x = times(self.b[which].swapaxes(1, 2), g), times(self.c[which], w)
        direct = inner(g.conj(), times(self.a[which], w))
        return _design(self.surface, self.options.grouping, r, x, direct)

    def _evaluate(self, which: Array, settings: Array) -> tuple[Array, Array, Array, Array]:
        """The channel, and the amplitude of its best combiner and precoder."""
        columns = self.surface.scatter(settings[:, None], self.c[which].swapaxes(1, 2))
        channel = self.a[which] + self.b[which] @ np.ascontiguousarray(columns.swapaxes(1, 2))
        u, s, vh = np.linalg.svd(channel * self.rows[which, :, None], full_matrices=False)
        return channel, s[:, 0], u[:, :, 0].conj(), vh[:, 0].conj()

    def _climb(self, states: Array, counts: dict[str, Array]) -> Array:
        """Alternates states and beams, in place. Returns the amplitudes."""
        which = np.arange(len(states))
        _, best, g, w = self._evaluate(which, states)
        self.history.end_climbs()
        self.history.add(which, best)
        while True:
            counts["converged"][which] &= counts["iterations"][which] < self.options.max_iter
            which = which[counts["iterations"][which] < self.options.max_iter]
            if which.size == 0:
                return best
            counts["iterations"][which] += 1
            trial, before = self._steer(which, g[which], w[which]), best[which]
            _, amplitude, g[which], w[which] = self._evaluate(which, trial)
            states[which] = np.where((amplitude > before)[:, None], trial, states[which])
            best[which] = np.maximum(amplitude, before)
            self.history.add(which, best[which])
            which = which[amplitude > before * (1 + self.options.tol / 2)]
