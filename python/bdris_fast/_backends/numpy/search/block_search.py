"""The search for ideal blocks, from which every surface starts."""

from __future__ import annotations

import numpy as np

from ...._problem.grouping import FEW_MODES, Grouping
from ...._problem.problem import Options
from ...._problem.surface import Surface
from ...._types import Array
from .. import mimo
from .balance import Balance
from .blocks import Blocks, FixedChannel
from .bound import find_bound
from .climb import Point, Search
from .custom import Custom
from .exploration import BLUR, OTHER_OPTIMUM, Exploration
from .link import Link, Views
from .objectives import Objective, Power, water_filled

_ROUGH = 2e-4  # The tolerance at which local optima are compared.


class BlockSearch:
    """``views`` is the link over the noise."""

    def __init__(self, views: Views, objective: Objective, options: Options) -> None:
        self.views, self.objective, self.grouping = views, objective, options.grouping
        self.tol, self.rough = options.tol, max(options.tol, _ROUGH)
        self.blocks = Blocks(
            self.grouping, *views.for_blocks, isinstance(objective, (Balance, Custom))
        )
        self.search = Search(self.blocks, objective, options.max_iter)
        self.bound = find_bound(
            views.relaxed_sizes, views.relaxed.a, views.relaxed.b, views.relaxed.c
        )
        self.tone = int(self.bound.gains[:, 0].argmax())
        self.exploration = Exploration(self.search, views, self.bound, self.rough)
        self.is_power = isinstance(objective, Power)

    def first(self) -> tuple[Point, float]:
        """The best top from the usual starts, and a value that no Theta exceeds."""
        if self.is_power:
            return self._first_for_power()
        search, objective = self.search, self.objective
        if not objective.selects_streams:
            return self._first_without_selection()
        first = self._aligned_start()
        # Without users the first top is seldom beaten, so it is climbed to the end at once.
        best = first = search.climb(first, self.rough if objective.has_users else self.tol)
        for user in objective.receivers:
            if self.could_win(user, best.value):
                other = self.one_stream_start(user)
                if other.value > 0.7 * best.value:  # On a band it may win from some way behind.
                    other = search.climb(other, self.rough, rival=best.value)
                best = other if other.value > best.value else best
        best = self._explored(best)
        if objective.has_users or best is not first:
            best = search.climb(best, self.tol)
        return best, water_filled(self.bound.gains)[0]

    def restart(self, seed: int) -> Point:
        search, rng = self.search, np.random.default_rng(seed)
        users = None if seed % 2 else 1 + seed // 2 % (self.bound.gains.shape[1] + 1)
        point = self.exploration.random_start(rng, users)
        if not self.is_power:
            u = point.u * (0.5 + rng.random(point.u.size))
            point = search.climb(search.point(point.turns, u), self.rough)
        if self.objective.selects_streams:
            point = self.exploration.change_streams(point)
        return search.climb(point, self.tol)

    def released(self, top: Point) -> Point:
        """A top among all unitary blocks, which stay free until ``is_reciprocal`` is set again."""
        point = self.search.point(self.blocks.release(top.turns), top.u)
        return self.search.climb(self._explored(self.search.climb(point, self.rough)), self.tol)

    def serve_on(self, h: Array, u: Array, explores: bool) -> Point:
        """Climbs the amplitudes on a channel that stays as it is, and may try other users."""
        search = self.search
        search.surface = FixedChannel(h)
        point = search.point([], u)
        if u.size:
            point = search.climb(point, self.tol)
            if explores and self.objective.selects_streams:
                point = search.climb(self.exploration.change_streams(point), self.tol)
        search.surface = self.blocks
        return point

    def could_win(self, user: slice, rival: float) -> bool:
        """With one stream."""
        most = self.objective.weights[user.start] * np.log1p(self.bound.gains[self.tone, 0])
        return self.objective.selects_streams and bool(most > rival)

    def one_stream_start(self, user: slice) -> Point:
        """The surface with the most power on one subcarrier, at one user if there are users."""
        d = self._one_stream(self.views.for_blocks, self.grouping, user)[0]
        alone = 1.0 * (np.arange(len(self.objective.weights)) == user.start)
        return self.search.served(self.blocks.aligned(d, 1e-5), alone)

    def _relaxed_groups(self) -> Grouping:
        return Grouping([(self.grouping.n, 1)]) if self.views.is_coupled else self.grouping

    def _aligned_start(self) -> Point:
        turns = self.blocks.aligned(self.bound.start, BLUR)
        return self.search.served(turns, np.sqrt(self.objective.weights))

    def _first_without_selection(self) -> tuple[Point, float]:
        objective, receivers = self.objective, self.objective.receivers
        if isinstance(objective, Balance):
            walk = self._relaxed_groups()
            alone = [self._one_stream(self.views.relaxed, walk, user)[1] for user in receivers]
            bound = objective.prepare(np.array(alone), self.bound.gains)
            receivers = [user for user in receivers if objective.weights[user.start] > 0]
        else:  # A function's gains are counted from its first value.
            bound = np.inf
            self.exploration.random_start(np.random.default_rng(0), None)
        best = self.search.climb(self._aligned_start(), self.rough)
        if len(receivers) == 1:
            best = self.exploration.better(best, self.one_stream_start(receivers[0]))[0]
        return self.search.climb(self._explored(best), self.tol), bound

    def _explored(self, point: Point) -> Point:
        if not self.objective.selects_streams:
            return self.exploration.start_at_random(point)
        gains = self.bound.gains
        if len(gains) == 1 and gains[0, 1:2].sum() <= OTHER_OPTIMUM * point.value:
            return point  # No second stream counts.
        return self.exploration.start_afresh(self.exploration.change_streams(point))

    def _first_for_power(self) -> tuple[Point, float]:
        """Several groups that couple have no closed form, and start from links that do not."""
        gains = np.sqrt(self.objective.weights)[None]
        d, bound = self._one_stream(self.views.relaxed, self._relaxed_groups(), slice(None), gains)
        if len(self.views.sizes) == 1 or not self.views.is_coupled:
            return self.search.point(self.blocks.aligned(d, 1e-7), np.empty(0)), bound
        ideal, tops, starts = d, [], (self.views.apart(), self.views.for_blocks)
        for simpler in starts[: 2 if self.exploration.has_small_groups else 1]:
            d = self._one_stream(simpler, self.grouping, slice(None), gains)[0]
            start = self.search.point(self.blocks.aligned(d, BLUR, simpler), np.empty(0))
            tops.append(self.search.climb(start, self.tol))
        return self._with_beams(ideal, max(tops, key=lambda top: top.value)), bound

    def _with_beams(self, d: Array, best: Point) -> Point:
        """A path through the coupling alone gives no gradient while other beams are stronger."""
        search, power = self.search, self.objective
        assert isinstance(power, Power)
        g = power.evaluate(best.channel, best.u, None)[1]
        if not abs(np.vdot(d, g)) < 0.1 * np.linalg.norm(d) * np.linalg.norm(g):
            return best
        power.held_beams = d
        held = search.climb(search.point(self.blocks.aligned(d, BLUR), best.u), self.rough)
        power.held_beams = None
        other = search.climb(search.point(held.turns, best.u), self.tol, rival=best.value)
        return other if other.value > best.value else best

    def _one_stream(
        self, link: Link, grouping: Grouping, rows: slice, gains: Array | None = None
    ) -> tuple[Array, float]:
        """The D with which the best power is aligned, and a bound on that power."""
        a, b, c = (h[self.tone, None] for h in (link.a, link.b, link.c))
        options = Options(
            Surface(grouping.with_modes(FEW_MODES)), "power", "ascent", 1.0, 1, 1e-10, 1000
        )
        solo = mimo.solve(a[:, rows], b[:, rows], c, gains, options)
        d = np.zeros_like(link.a)
        combiner = solo["combiner"] * (1 if gains is None else gains)
        d[self.tone, rows] = np.outer(combiner, solo["precoder"]).conj()
        return d, solo["upper_bound"][0]
