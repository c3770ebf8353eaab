"""From one local optimum to better ones, by changing which streams or users are served."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from ...._types import Array
from ..links import group_sums
from ..scaling import abs2
from .blocks import adjoint
from .bound import Bound
from .climb import Point, Search
from .link import Views
from .objectives import water_filled

OTHER_OPTIMUM = 2e-3  # The least gain in rate that is worth looking for.
BLUR = 0.03  # Of an aligned start.


class Change(NamedTuple):
    """Served streams are counted from the weakest, and waiting ones from the most promising."""

    giver: int | None  # Of its place. The strongest is -1.
    taker: int | None
    # In a swap the taker is served too, and gives its own place in return. A deal then gives out
    # all places anew, by weight.
    kind: Literal["plain", "swap", "deal"] = "plain"


_CHANGES = [
    *(Change(None, 0, "deal"), Change(None, None, "deal"), Change(None, 1, "deal")),
    *(Change(-1, None, "deal"), Change(-1, 0, "deal")),
    *(Change(None, 0), Change(0, None), Change(0, 0), Change(0, 1, "swap")),
    *(Change(None, 1), Change(1, 0), Change(1, 2, "swap"), Change(0, 1)),
    *(Change(None, 2), Change(2, 0), Change(0, 2, "swap"), Change(1, 1), Change(1, None)),
]


class Exploration:
    """``views`` is the link over the noise."""

    def __init__(self, search: Search, views: Views, bound: Bound, tol: float) -> None:
        self.search, self.objective, self.tol = search, search.objective, tol
        self.gains, self.paths = bound.gains, bound.paths
        self.has_unequal_weights = any(0 < weight < 0.9 for weight in self.objective.weights)
        self.has_small_groups = views.sizes.mean() <= 2
        a, b, c, _ = views.relaxed
        picks_users = self.objective.has_users and self.objective.selects_streams
        self.gram = _gram(views.relaxed_sizes, a, b, c) if picks_users else None

    def change_streams(self, point: Point) -> Point:
        """Tries the changes in turn, until none gains."""
        # A band also tries the same streams, with equal power on all subcarriers again.
        changes = [*_CHANGES, Change(None, None)] if len(self.gains) > 1 else _CHANGES
        turn, end = 0, len(changes)
        while turn < end and self.search.converged:
            start = self._changed(point, changes[turn % len(changes)])
            turn += 1
            if start is None:
                continue
            point, is_new = self.better(point, start)
            end = turn + len(changes) if is_new else end
        return point

    def start_afresh(self, point: Point) -> Point:
        """Random starts. Serving everyone favours heavy weights, so every third picks users."""
        number = 0
        while self.search.converged and number < self._fresh_starts(point):
            if self._bound(self.gains.shape[1]) <= _to_beat(point):
                break
            number += 1
            users = len(self._streams(point)[0]) + 1 if number % 3 == 0 else None
            start = self.random_start(np.random.default_rng([0, number]), users, deals=True)
            point, is_new = self.better(point, start)
            point = self.change_streams(point) if is_new else point
        return point

    def start_at_random(self, point: Point) -> Point:
        """For objectives that select no streams. A start that wins earns more, as does no value."""
        number, end = 0, 2
        while number < min(end, 64):
            start = self.random_start(np.random.default_rng([0, number]), None)
            point, is_new = self.better(point, start)
            number += 1
            end = number + 4 if is_new or not np.isfinite(point.value) else end
        return point

    def random_start(
        self, rng: np.random.Generator, users: int | None, deals: bool = False
    ) -> Point:
        """For everyone, or for so many users, each the most promising beside those before it.

        With ``deals``, such users get their paths by weight, if the weights differ.
        """
        factors = np.sqrt(self.objective.weights)
        if users is not None and self.gram is not None:
            chosen, free = np.empty(0, int), np.flatnonzero(factors)
            while len(chosen) < users and free.size:
                best = np.argmax(self._promise(free, chosen, users) * (0.5 + rng.random(free.size)))
                chosen, free = np.append(chosen, free[best]), np.delete(free, best)
            if deals and self.has_unequal_weights:
                return self._dealt(chosen)
            factors = self._mask(chosen)
        return self.search.served(self.search.surface.random(rng), factors)

    def _fresh_starts(self, point: Point) -> int:
        """Like swaps, they pay where users compete or small groups leave many local optima."""
        if self.gram is not None and (waiting := self._streams(point)[1].size):
            least = 3 if self.has_unequal_weights else 9  # Deals find most of what they would.
            return min(max(waiting, least), 12)
        return 2 if self.has_small_groups else 0

    def better(self, point: Point, start: Point) -> tuple[Point, bool]:
        """Of the point and the top above this start, and whether that is another optimum."""
        other = self.search.climb(start, self.tol, rival=point.value)
        is_new = self.objective.beats(other.value, point.value, OTHER_OPTIMUM)
        return other if other.value > point.value else point, is_new

    def _bound(self, streams: int) -> float:
        return water_filled(self.gains * (np.arange(self.gains.shape[1]) < streams))[0]

    def _streams(self, point: Point) -> tuple[Array, Array]:
        """The served ones from the weakest on, and the others that might be of use."""
        powers = self.objective.powers(point.channel, point.u)
        by_power = np.argsort(powers, kind="stable")
        waiting = np.flatnonzero(powers <= 1e-4)
        if self.gram is None:
            waiting = waiting[[self._bound(k + 1) > self._bound(k) for k in waiting.tolist()]]
        else:
            waiting = waiting[(self.objective.weights * self.gram.diagonal().real)[waiting] > 0]
        return by_power[powers[by_power] > 1e-4], waiting

    def _changed(self, point: Point, change: Change) -> Point | None:
        """Where to climb from. None if there is no such change, or if it cannot win."""
        giver, taker, kind = change
        if kind == "deal" and not self.has_unequal_weights:
            return None
        if self.gram is None and (giver or taker or giver == taker == 0):
            return None  # A receiver's streams differ only in strength.
        served, waiting = self._streams(point)
        takers = served if kind == "swap" else waiting
        ranks = ((giver, served), (taker, takers))
        if any(rank is not None and max(rank, 0) >= len(among) for rank, among in ranks):
            return None
        chosen = served if giver is None or kind == "swap" else np.delete(served, giver)
        if taker is not None and kind != "swap":
            promise = self._promise(waiting, chosen, len(chosen) + 1, by_weight=kind == "deal")
            takers = waiting[np.argsort(-promise, kind="stable")]
            chosen = np.append(chosen, takers[taker])
        if self._bound(len(chosen)) <= _to_beat(point):
            return None
        if kind == "deal":
            return self._dealt(chosen) if len(chosen) > 1 else None
        if kind == "swap" and not self._fresh_starts(point):
            return None

        search, mask = self.search, self._mask(chosen)
        if giver is None or taker is None:  # Theta turns towards them before any can be dropped.
            held = search.climb(search.served(point.turns, mask, held=mask), max(self.tol, 3e-3))
            return search.point(held.turns, held.u)
        # The surface is aimed at each of the two as it was at the other.
        pair = [served[giver], takers[taker]]
        g = self.objective.evaluate(point.channel, point.u, None)[1]
        g[:, pair] = g[:, pair[::-1]]
        return search.served(search.surface.aligned(g, BLUR), mask)

    def _dealt(self, chosen: Array) -> Point:
        """Power goes in proportion to the weights, and heavier users get stronger paths."""
        assert self.gram is not None
        weights, (tones, streams, n_tx) = self.objective.weights, self.paths.shape
        users = chosen[np.argsort(-weights[chosen], kind="stable")][:streams]
        lengths = np.sqrt(self.gram.diagonal().real[users, None] + 1e-200)
        d = np.zeros((tones, len(weights), n_tx), complex)
        d[:, users] = self.paths[:, : len(users)] / lengths
        factors = self._mask(chosen) * np.sqrt(weights)
        return self.search.served(self.search.surface.aligned(d, BLUR), factors)

    def _mask(self, streams: Array) -> Array:
        return np.isin(np.arange(len(self.objective.weights)), streams) * 1.0

    def _promise(self, others: Array, chosen: Array, count: int, by_weight: bool = False) -> Array:
        """The rate that an MMSE filter leaves each beside the chosen, among ``count`` in all.

        They share the power and the surface equally, or by weight.
        """
        if self.gram is None:
            return np.zeros(len(others))
        noise, own = 8 * count**2, self.gram.diagonal().real
        among, across = (self.gram[np.ix_(chosen, k)] for k in (chosen, others))
        filters = np.linalg.solve(among + np.diag(noise + 1e-10 * own[chosen]), across)
        left = np.maximum(own[others] - (across.conj() * filters).real.sum(axis=0), 0)
        weights = self.objective.weights[others]
        shares = weights / (weights + self.objective.weights[chosen].sum())
        return weights * np.log1p(left * shares**2 / 4 if by_weight else left / noise)


def _to_beat(point: Point) -> float:
    return point.value * (1 + OTHER_OPTIMUM)


def _gram(sizes: Array, a: Array, b: Array, c: Array) -> Array:
    """Of the users' rows, with each group weighted by what it receives."""
    arriving = np.repeat(group_sums(abs2(c).sum(axis=2), sizes), sizes, axis=1)
    rows = np.concatenate([a, b * np.sqrt(len(sizes) * arriving)[:, None]], axis=2)
    rows = np.hstack(list(rows))
    return rows @ adjoint(rows) / len(a)
