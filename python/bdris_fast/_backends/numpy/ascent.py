"""The ascent, its certificate and the exact finish; docs/methods.md derives them."""

from __future__ import annotations

import numpy as np

from ..._types import Array
from .links import History, Links, Point, adjoint, inner, times, top_eigenpair
from .scaling import abs2, phase, unit
from .valley import follow_valley


class Search:
    """The best point, the smallest bound and the iterations of each link.

    Methods take ``which``, the links still at work.
    """

    def __init__(self, links: Links, tol: float, max_iter: int, history: History) -> None:
        self.history = history
        self.links, self.tol, self.max_iter = links, tol, max_iter
        self.gap = max(tol / 2, min(100 * tol, 1e-8), 1e-13)
        direct = dominant_pair(links.a)
        rx_square, g = top_eigenpair(links.rx.total())
        tx_square, w = top_eigenpair(links.tx.total())
        self.direct_norm, self.squares = direct.amplitude, (rx_square, tx_square)
        self.bound = direct.amplitude + np.sqrt(rx_square) * np.sqrt(tx_square)

        self.best, self.other = links.evaluate(direct.g, direct.w), links.evaluate(g, w)
        swap = self.other.amplitude > self.best.amplitude
        for first, second in zip(self.best, self.other, strict=True):
            first[swap], second[swap] = second[swap], first[swap]
        self.iterations = np.zeros(len(g), np.int64)
        self.ran_out = np.zeros(len(g), bool)

    def is_proven(self) -> Array:
        return self.bound <= self.best.amplitude * (1 + self.gap)

    def unproven(self, which: Array) -> Array:
        return which[~self.is_proven()[which]]

    def spend(self, which: Array) -> Array:
        """Which of these links have an iteration left; counts it."""
        allowed = self.iterations[which] < self.max_iter
        self.iterations[which[allowed]] += 1
        self.ran_out[which[~allowed]] = True
        return allowed

    def ascend(self, which: Array) -> None:
        which = self.unproven(which)
        if len(self.links.rx.sizes) == 1:
            # With many antennas a step of the exact finish is costly, so the climb gets longer.
            steps = max(50, min(self.max_iter // 2, 4 * sum(self.links.a.shape[1:])))
            self.climb(which, self.best.take(which), steps)
            self.try_at_best(which)
            self.finish_exactly(self.unproven(which))
        else:
            self.climb_from_beside(which, self.best.take(which))
            self.try_at_best(which)
            restarting = which = self.unproven(which)
            self.climb_from_beside(which, self.other.take(which))
            while restarting.size:
                start, before = self.try_at_best(restarting), self.best.amplitude[restarting]
                left = np.flatnonzero(~(self.is_proven() | self.ran_out)[restarting])
                self.climb_from_beside(restarting[left], start.take(left))
                restarting = restarting[self.best.amplitude[restarting] > before * (1 + self.gap)]
            self.try_common_ratio(self.unproven(which))
        self.ran_out &= ~self.is_proven()

    def climb_from_beside(self, which: Array, start: Point) -> None:
        """Zeros in the channels put the start itself on a kink or a saddle of f."""
        rng = np.random.default_rng(0)
        g, w = (
            unit(z + 0.05 * unit(rng.standard_normal(2 * z.shape[1]).view(complex)[None]))
            for z in start[:2]
        )
        self.history.end_climbs()
        slow, top = self.climb(which, Point(g, w, np.zeros(len(which))), 64)
        if slow.size:
            links, rival = self.links.take(slow), self.best.amplitude[slow]

            def spend(going: Array, amplitudes: Array) -> Array:
                self.history.add(slow[going], amplitudes[going])
                return self.spend(slow[going])

            top = follow_valley(links, top, rival, self.tol, spend)
            self.best.keep_higher(slow, top)

    def climb(self, which: Array, top: Point, most_steps: int) -> tuple[Array, Point]:
        """Shifted gradient steps with momentum; a step that lowers f is taken back.

        Returns the links that are still climbing after ``most_steps``, and their points.
        """
        links, sizes = self.links.take(which), self.links.rx.sizes
        streak = np.zeros((len(which), 1))
        boldness = np.full_like(streak, 0.75 - 0.25 / sizes.mean())
        g, w, g_before, w_before = (z.copy() for z in top[:2] * 2)
        self.best.keep_higher(which, top)
        going = np.ones(len(which), bool)
        for _ in range(most_steps):
            going[going] = self.spend(which[going])
            if not going.all():
                links, top = links.take(going), top.take(going)
                state = (which, g, w, g_before, w_before, streak, boldness)
                which, g, w, g_before, w_before, streak, boldness = (v[going] for v in state)
            if not which.size:
                return which, top
            shift, momentum = boldness * (streak > 0), streak / (streak + 10)
            gradient, pull = links.rx.gradient(g, times(links.a, w), links.ratios(g, w)[0])
            g_next = unit(gradient - shift * pull * g)
            g = unit(g_next + momentum * (g_next - g_before))
            gradient, pull = links.tx.gradient(w, times(adjoint(links.a), g), links.ratios(g, w)[1])
            w_next = unit(gradient - shift * pull * w)
            amplitude = np.sqrt(abs2(gradient).sum(axis=-1))
            gain = amplitude - top.amplitude
            going = np.where(gain > 0, 2 * gain > self.tol * amplitude, streak[:, 0] > 0)
            top.keep_higher(np.arange(len(which)), Point(g, unit(gradient), amplitude))
            self.history.add(which, top.amplitude)
            self.best.keep_higher(which, top)
            rose = (gain > 0)[:, None]
            w = np.where(rose, w_next + momentum * (w_next - w_before), top.w)
            g, g_before = top.g.copy(), np.where(rose, g_next, top.g)
            w_before = np.where(rose, w_next, top.w)
            streak, boldness = np.where(rose, streak + 1, 0), boldness * np.where(rose, 1, 0.75)
        return which[going], top.take(going)

    def try_blocks(self, which: Array, upper: Array, lower: Array) -> Array:
        """Lowers the bound to the top eigenvalue of M(l), and returns its eigenvector."""
        a = self.links.a[which]
        value, vector = top_eigenpair(np.block([[upper, a], [adjoint(a), lower]]))
        self.bound[which] = np.minimum(self.bound[which], value)
        return vector

    def try_at_best(self, which: Array) -> Point:
        links = self.links.take(which)
        ratios, inverses = links.ratios(self.best.g[which], self.best.w[which])
        z = self.try_blocks(which, links.rx.weighted(ratios), links.tx.weighted(inverses))
        return _point_from(links, z)

    def try_common_ratio(self, which: Array) -> None:
        _, rx, tx = self.links.take(which)
        p, q = rx.strengths(self.best.g[which]), tx.strengths(self.best.w[which])
        ratio = np.sqrt(q.sum(axis=-1) / p.sum(axis=-1))[:, None, None]
        self.try_blocks(which, rx.total() * ratio, tx.total() / ratio)

    def finish_exactly(self, which: Array) -> None:
        """Bisects on log l, and mixes the eigenvectors from both sides to a slope of zero."""
        n_rx, n_tx = self.links.a.shape[1:]
        reach = np.log(2 * (self.direct_norm + np.sqrt(self.squares[0] * self.squares[1]))[which])
        ends = np.stack(
            [np.log(self.squares[1][which]) - reach, reach - np.log(self.squares[0][which])]
        )
        vectors = np.zeros((2, len(which), n_rx + n_tx), np.complex128)
        while True:
            going = ~self.is_proven()[which] & (ends[1] - ends[0] > 1e-12)
            going[going] = self.spend(which[going])
            which, ends, vectors = which[going], ends[:, going], vectors[:, going]
            if not which.size:
                return
            links, middle = self.links.take(which), (ends[0] + ends[1]) / 2
            ratio = np.exp(middle)[:, None, None]
            upper, lower = links.rx.total() * ratio, links.tx.total() / ratio
            z = self.try_blocks(which, upper, lower)
            slopes = np.zeros((len(which), n_rx + n_tx, n_rx + n_tx), np.complex128)
            slopes[:, :n_rx, :n_rx], slopes[:, n_rx:, n_rx:] = upper, -lower
            side = (inner(z, times(slopes, z)).real > 0).astype(np.intp), np.arange(len(which))
            ends[side], vectors[side] = middle, z
            for candidate in (z, _level_combination(slopes, vectors[0], vectors[1])):
                self.best.keep_higher(which, _point_from(links, candidate))
            self.history.add(which, self.best.amplitude[which])


def dominant_pair(h: Array) -> Point:
    if h.shape[2] > max(h.shape[1], 8):  # The Gram matrix of the receiver is the small one.
        square, g = top_eigenpair(h @ adjoint(h))
        return Point(g, unit(times(adjoint(h), g)), np.sqrt(square))
    square, w = top_eigenpair(adjoint(h) @ h)
    return Point(unit(times(h, w)), w, np.sqrt(square))


def _point_from(links: Links, z: Array) -> Point:
    n_rx = links.a.shape[1]
    return links.evaluate(unit(z[:, :n_rx]), unit(z[:, n_rx:]))


def _level_combination(slopes: Array, falling: Array, rising: Array) -> Array:
    rising = rising * phase(inner(rising, falling))[:, None]
    a = np.minimum(inner(falling, times(slopes, falling)).real, 0)
    b = inner(falling, times(slopes, rising)).real
    c = np.maximum(inner(rising, times(slopes, rising)).real, 0)
    root = np.sqrt(b**2 - a * c)
    far, near = np.where(b > 0, b + root, c), np.where(b > 0, -a, root - b)
    return far[:, None] * falling + near[:, None] * rising
