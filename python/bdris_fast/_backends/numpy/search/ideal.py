"""The search for ideal blocks: random starts, those for one stream, and random exchanges."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ...._problem.grouping import FEW_MODES, Grouping
from ...._problem.problem import Options
from ...._problem.surface import Surface
from ...._types import Array
from .. import mimo, modes
from ..links import group_sums
from ..scaling import abs2
from .balance import Balance
from .blocks import Blocks, FixedChannel, Turns, adjoint
from .climb import Point, Search
from .custom import Custom
from .limits import Limited
from .link import Link, Views
from .objectives import Objective, Power, water_filled

STARTS = 12
_EXCHANGES = 48
_ROUGH = 3e-4  # The tolerance at which their maxima are compared.


class Ideal:
    """``views`` is the link over the noise. No Theta gives a part more than its bound."""

    def __init__(self, views: Views, objective: Objective, options: Options) -> None:
        self.views, self.objective, self.tol = views, objective, options.tol
        may_absorb = isinstance(objective.parts[0], (Balance, Custom))
        self.blocks = Blocks(options.grouping, *views.for_blocks, may_absorb)
        self.search = Search(self.blocks, objective, options.max_iter)
        self.grouping = options.grouping.with_modes(FEW_MODES)
        gains = _gains(views.relaxed_sizes, views.relaxed)
        self.tone, self.top_gain = int(gains[:, 0].argmax()), gains.max()
        # The power's own solver finds its optimum, unless groups couple.
        self.is_solved = isinstance(objective, Power) and views.for_blocks.echo is None
        self.is_proven = self.is_solved and len(views.sizes) == 1
        tones = np.arange(len(gains)).reshape(len(objective.parts), -1)
        self.bounds = [
            self._bound(part, own, gains[own])
            for part, own in zip(objective.parts, tones, strict=True)
        ]

    def _bound(self, objective: Objective, tones: Array, gains: Array) -> float:
        views = self.views
        walk = self.grouping if views.is_linear else Grouping([(self.grouping.n, 1)])

        def most(rows: slice) -> float:
            return float(self._most_power(views.relaxed, walk, rows, tones)["upper_bound"].max())

        objective = objective.pooled if isinstance(objective, Limited) else objective
        if isinstance(objective, Power):
            return most(slice(None))
        if isinstance(objective, Balance):
            alone = [most(slice(k, k + 1)) for k in range(len(objective.weights))]
            return objective.prepare(np.array(alone), gains)
        return np.inf if isinstance(objective, Custom) else water_filled(gains)[0]

    def best(self) -> Point:
        objective = self.objective
        if self.is_solved:
            return self.for_one_stream(slice(None))
        found = [self.from_random(seed, _ROUGH) for seed in range(STARTS) if self._may_explore()]
        best = max(found, key=lambda own: own.value)
        for rows in objective.receivers:
            if self.search.converged and objective.most_alone(rows, self.top_gain) > best.value:
                other = self.search.climb(self.for_one_stream(rows), max(self.tol, _ROUGH))
                best = other if other.value > best.value else best
        return self.search.climb(self._exchanged(best), self.tol)

    def _may_explore(self) -> bool:
        """Half of the iterations are kept for the last climb and the real surface."""
        return self.search.converged and 2 * self.search.iterations < self.search.max_iter

    def _exchanged(self, best: Point) -> Point:
        """A silent stream has no gradient. So random ones join the others, or replace one."""
        rng = np.random.default_rng(0)
        for attempt in range(_EXCHANGES if best.u.size else 0):
            gains = np.linalg.norm(self.objective.precoder(best.channel, best.u), axis=1)
            gains = np.pad(gains, [(0, 0), (0, best.channel.shape[1])])[:, : best.channel.shape[1]]
            silent = np.argwhere(gains < 1e-2 * gains.max())
            chances = 6 * len(silent) * min(best.channel.shape[1:])
            if attempt >= chances or not self._may_explore():
                break
            tone, taker = rng.choice(silent)
            giver = (gains[tone] * rng.random(gains.shape[1])).argmax()
            gains[tone, [taker, giver]] = gains.max(), gains[tone, giver] * (attempt % 3 == 1)
            turns = best.turns
            if attempt % 3:  # On all subcarriers, from a Theta that is made for these streams.
                gains[:] = gains[tone] >= 1e-2 * gains.max()
                turns = self._for_rows(gains, rng)
            u = self.inverse(self.blocks.channel(turns), gains)
            other = self.search.climb(self.search.point(turns, u), max(self.tol, _ROUGH))
            best = other if other.value > best.value else best
        return best

    def restart(self, number: int) -> Point:
        return self.from_random(STARTS + number, self.tol)

    def from_random(self, seed: int, tol: float) -> Point:
        rng = np.random.default_rng(seed)
        turns = self.blocks.random(rng)
        if seed % 3 == 0:  # A stream that starts too weak for any power has no gradient.
            left, _, right = np.linalg.svd(self.blocks.channel(turns), full_matrices=False)
            turns = self.blocks.aligned(left @ right, rng)
        h = self.blocks.channel(turns)
        u = self.inverse(h, rng.random(h.shape[:2]) ** (3 * (seed % 2)))  # Or all ones.
        return self.search.climb(self.search.point(turns, u), max(tol, self.tol))

    def _for_rows(self, served: Array, rng: np.random.Generator) -> Turns:
        """Random blocks that give each of these rows ``(S, rows)`` a stream, however weak it is."""
        h = self.blocks.channel(self.blocks.random(rng))
        scales = (served / (np.linalg.norm(h, axis=2) + 1e-100))[..., None]
        left, _, right = np.linalg.svd(h * scales, full_matrices=False)
        return self.blocks.aligned(left @ right * scales * rng.random(scales.shape[1:]), rng)

    def inverse(self, h: Array, gains: Array) -> Array:
        """The amplitudes of H's regularised inverse, with beams of these sizes ``(S, rows)``."""
        gains = gains[..., None]
        left, s, right = np.linalg.svd(h * gains, full_matrices=False)
        s = s / (s[:, :1] + 1e-150)
        w = adjoint(left * (s / (s**2 + 1e-5))[:, None, :] @ right)
        w = w / (np.linalg.norm(w, axis=1, keepdims=True) + 1e-150) * gains.swapaxes(1, 2)
        return self.objective.amplitudes(w, is_given=False)

    def serve_on(self, h: Array, u: Array) -> Point:
        """Climbs the amplitudes on a channel that stays as it is."""
        search = self.search
        search.surface = FixedChannel(h)
        point = search.climb(search.point([], u), self.tol) if u.size else search.point([], u)
        search.surface = self.blocks
        return point

    def for_one_stream(self, rows: slice) -> Point:
        """The blocks that bring these rows most power on the best subcarrier, without echoes."""
        solved = self._most_power(self.views.for_blocks, self.grouping, rows, [self.tone])
        turns = self.blocks.nearest(partial(modes.apply, self.grouping, solved["modes"]))
        w = np.zeros_like(adjoint(self.views.given.a))
        w[..., rows.start or 0] = solved["precoder"]
        return self.search.point(turns, self.objective.amplitudes(w, is_given=False))

    def _most_power(self, link: Link, walk: Grouping, rows: slice, tones: Any) -> dict[str, Array]:
        a, b, c = (h[tones] for h in (link.a, link.b, link.c))
        first = self.objective.parts[0]
        gains = first.gains.T if isinstance(first, Power) else None
        options = Options(Surface(walk), "power", "ascent", 1.0, 1, 1e-10, 1000)
        return mimo.solve(a[:, rows], b[:, rows], c, gains, options)


def _gains(sizes: Array, link: Link) -> Array:
    """``(S, streams)``, which weakly log-majorise those of H.

    With A = U s V^H, H is [U s^(1/2), B] times a contraction times [s^(1/2) V^H; C].
    """
    a, b, c, _ = link
    b_norms, c_norms = (
        np.sqrt(group_sums(abs2(h).sum(axis=axis), sizes)) + 1e-150 for h, axis in ((b, 1), (c, 2))
    )
    ratios = np.repeat(np.sqrt(c_norms / b_norms), sizes, axis=1)
    u, s, vh = np.linalg.svd(a, full_matrices=False)
    receiving = np.concatenate([u * np.sqrt(s)[:, None, :], b * ratios[:, None, :]], axis=2)
    sending = np.concatenate([vh * np.sqrt(s)[:, :, None], c / ratios[:, :, None]], axis=1)
    first, second = (np.linalg.svd(m, compute_uv=False) for m in (receiving, sending))
    return (first[:, : s.shape[1]] * second[:, : s.shape[1]]) ** 2
