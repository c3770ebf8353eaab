"""MIMO and multi-user links, for a flat batch with its elements sorted by group."""

from __future__ import annotations

import numpy as np

from ..._problem.grouping import Grouping
from ..._problem.problem import Options
from ..._types import Array
from . import modes, siso
from .ascent import Search, dominant_pair
from .links import History, Links, Point, adjoint, inner, random_beams, reduced, scaled_links, times
from .scaling import abs2, phase, power_of, shifted, unit

_SAME_BEAMS = 1e-7  # A gain in amplitude that is not worth new beams.


def solve(
    a: Array | None, b: Array, c: Array, gains: Array | None, options: Options
) -> dict[str, Array]:
    """The arrays of ``_core.Backend.solve``. ``gains`` are the square roots of the weights."""
    grouping, method, sizes = options.grouping, options.method, options.grouping.sizes()
    direct = np.zeros((*b.shape[:2], c.shape[2]), np.complex128) if a is None else a
    plain, plain_exponent = links, exponent = scaled_links(direct, b, c, sizes)
    top_gain = np.ones(len(b)) if gains is None else gains.max(axis=-1)
    if gains is not None:
        rows = (gains / np.where(top_gain > 0, top_gain, 1)[:, None])[..., None]
        links, exponent = scaled_links(direct * rows, b * rows, c, sizes)
    small, basis = reduced(links, a is not None)
    search = Search(small, options.tol, options.max_iter, History(len(b), options.history))
    # One group without a direct link has a closed form: the better start.
    iterating = np.flatnonzero((search.direct_norm > 0) | (len(sizes) > 1))
    if method == "ascent":
        search.ascend(iterating)
    stored = _steer(grouping, small, search.best)
    if method == "alternating":
        _alternate(grouping, search, iterating, stored)
        search.try_at_best(iterating)
        search.try_common_ratio(iterating)
    elif len(sizes) > 1:
        _take_better_beams(grouping, search, stored, np.arange(len(stored)))
    _restart(grouping, search, stored, options.restarts)

    w = search.best.w if basis is None else times(basis, search.best.w)
    weighted = _channel(grouping, links, stored)
    if b.shape[1] == 1:  # The best precoder for this surface is known exactly.
        matched = unit(weighted[:, 0].conj())
        w = matched * phase(inner(matched, w))[:, None]
    received, gain = times(weighted, w), np.sqrt(options.tx_power)
    amplitude = np.sqrt(abs2(received).sum(axis=-1))
    bound = np.maximum(search.bound * (1 + 1e-13), amplitude)  # The margin covers rounding.
    channel = weighted if gains is None else _channel(grouping, plain, stored)
    return {
        "modes": stored,
        "precoder": w,
        "combiner": unit(received).conj(),
        "channel": shifted(channel, plain_exponent[:, None, None]),
        "user_power": power_of(
            np.sqrt(abs2(times(channel, w))), plain_exponent[:, None], np.reshape(gain, (-1, 1))
        ),
        "power": power_of(amplitude, exponent, gain * top_gain),
        "upper_bound": power_of(bound, exponent, gain * top_gain),
        "iterations": search.iterations,
        "converged": ~search.ran_out,
        **search.history.in_watts(exponent, gain * top_gain),
    }


def _steer(grouping: Grouping, links: Links, point: Point) -> Array:
    """Algorithm 1 on the effective channels."""
    r, x = links.rx.at_elements(point.g), links.tx.at_elements(point.w).conj()
    direct = inner(point.g, times(links.a, point.w))
    return siso.solve(grouping, r, x, direct, 1, "givens")["modes"]


def _channel(grouping: Grouping, links: Links, stored: Array) -> Array:
    if links.a.shape[2] > max(links.a.shape[1], 8):  # Theta is symmetric, and may go to either end.
        return links.a + modes.apply(grouping, stored[:, None, :], links.rx.h) @ adjoint(links.tx.h)
    columns = modes.apply(grouping, stored[:, None, :], links.tx.h.conj())
    return links.a + links.rx.h @ columns.swapaxes(-1, -2)


def _take_better_beams(grouping: Grouping, search: Search, stored: Array, which: Array) -> None:
    """Groups that the beams miss may carry more than those aimed. Then the ascent goes on."""
    which = which[(search.bound > search.best.amplitude * (1 + _SAME_BEAMS))[which]]
    while which.size:
        top = dominant_pair(_channel(grouping, search.links.take(which), stored[which]))
        before = search.best.amplitude[which]
        search.best.keep_higher(which, top)
        is_higher = top.amplitude > before * (1 + max(search.gap, _SAME_BEAMS))
        which = which[is_higher & ~search.ran_out[which]]
        search.ascend(which)
        stored[which] = _steer(grouping, search.links.take(which), search.best.take(which))


def _restart(grouping: Grouping, search: Search, stored: Array, count: int) -> None:
    """Climbs from random beams. One must win by more than rounding, so more never give less."""
    rng = np.random.default_rng(1)
    for _ in range(count):
        which = search.unproven(np.flatnonzero(~search.ran_out))
        if which.size == 0:
            return
        before, links = search.best.take(which), search.links.take(which)
        search.climb_from_beside(which, links.evaluate(*random_beams(rng, *links.a.shape)))
        wins = search.best.amplitude[which] > before.amplitude * (1 + 10 * _SAME_BEAMS)
        for now, old in zip(search.best, before, strict=True):
            now[which[~wins]] = old[~wins]
        if (which := which[wins]).size:
            stored[which] = _steer(grouping, links.take(wins), search.best.take(which))
            _take_better_beams(grouping, search, stored, which)


def _alternate(grouping: Grouping, search: Search, which: Array, stored: Array) -> None:
    """The paper's Algorithm 2. Updates ``search.best`` and ``stored``."""
    previous = np.zeros(len(stored))
    while (which := which[search.spend(which)]).size:
        links = search.links.take(which)
        stored[which] = _steer(grouping, links, search.best.take(which))
        point = dominant_pair(_channel(grouping, links, stored[which]))
        for best, new in zip(search.best, point, strict=True):
            best[which] = new
        search.history.add(which, point.amplitude)
        power = point.amplitude**2
        going = power - previous[which] > search.tol * previous[which]
        previous[which] = power
        which = which[going]
