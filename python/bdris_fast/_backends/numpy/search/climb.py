"""The local search: L-BFGS with backtracking, in Theta and the amplitudes together."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np

from ...._types import Array
from ..valley import PATIENCE
from .blocks import Blocks, FixedChannel, Turns
from .objectives import Objective


class Point(NamedTuple):
    turns: Turns
    u: Array
    held: Array | None  # 1 for each stream that is held at equal power.
    channel: Array
    value: float
    slope: Array
    bend: Array  # An estimate of -F'' along each axis.


class Search:
    """All its climbs share ``max_iter`` iterations."""

    def __init__(self, surface: Blocks | FixedChannel, objective: Objective, max_iter: int) -> None:
        self.surface, self.objective, self.max_iter = surface, objective, max_iter
        self.iterations, self.converged = 0, True

    def spend(self) -> bool:
        """Whether an iteration is left; counts it."""
        self.converged &= self.iterations < self.max_iter
        self.iterations += self.converged
        return self.converged

    def served(self, turns: Turns, factors: Array, held: Array | None = None) -> Point:
        """With amplitudes from a factor for each stream."""
        h = self.surface.channel(turns)
        return self._point_on(h, turns, self.objective.amplitudes(h, factors), held)

    def point(self, turns: Turns, u: Array, held: Array | None = None) -> Point:
        return self._point_on(self.surface.channel(turns), turns, u, held)

    def _point_on(self, h: Array, turns: Turns, u: Array, held: Array | None) -> Point:
        u = u / max(np.linalg.norm(u), 1e-150)
        rate, g, by_u = self.objective.evaluate(h, u, held)
        slope, bend = self.surface.gradient(turns, g)
        outwards = u @ by_u
        along = (by_u - outwards * u) * (held is None)
        if self.objective.has_matrices:  # An entry may pass through 0.
            own = np.full(u.size, 6 * abs(outwards) + np.linalg.norm(along))
        else:
            own = 6 * abs(outwards) + np.abs(along) / (np.abs(u) + 1e-200)
        return Point(
            turns, u, held, h, rate, np.append(slope, along), np.append(bend, own) + 1e-200
        )

    def climb(self, point: Point, tol: float, rival: float = -np.inf) -> Point:
        """Until two steps in turn gain at most ``tol``, or too little to catch up with a rival.

        Along ridges, a climb to the very top goes on until its last twentieth gains no more.
        """
        has_ridges = self.surface.has_ridges
        past: deque[tuple[Array, Array]] = deque(maxlen=200 if has_ridges else 8)
        is_thorough, first = has_ridges and tol < 1e-5, self.iterations
        scale, slow, convex, gained = 1.0, 0, 0, 0.0
        while slow < (10 + (self.iterations - first) // 20 if is_thorough else 2):
            step = _direction(point, past, scale)
            if np.abs(step).max() > 20:  # Past steps mislead, as where a group fades away.
                past.clear()
                step = _direction(point, past, scale := 1.0)
            if not point.slope @ step > 1e-15 * self.objective.size(point.value):
                break
            if not self.spend():
                break
            trial, step = self._backtrack(point, step)
            if (
                self.iterations > first + 50
                and trial.value - point.value > 0.99 * point.slope @ step
            ):
                trial, step = self._extended(point, trial, step)
            gain, fall = trial.value - point.value, point.slope - trial.slope
            if gain == 0:
                break
            gained = gain + gained * (is_thorough and slow > 0)
            least = max(tol * self.objective.size(trial.value), (rival - trial.value) / PATIENCE)
            slow = slow + 1 if gained <= least else 0
            point, square = trial, fall @ (fall / trial.bend)
            if step @ fall > 1e-8 * square > 0:
                past.append((step, fall))
                scale, convex = step @ fall / square, 0
            elif has_ridges and past and convex < 20:  # A long memory is dear.
                convex += 1
            else:  # Not concave here, so go further.
                past.clear()
                scale = min(2 * max(scale, 1), 1e6)
        return point

    def _backtrack(self, point: Point, step: Array) -> tuple[Point, Array]:
        """A point that gains some of what the slope promises, or else the same one."""
        step = step * min(1, 2 / np.abs(step).max())
        while (promise := point.slope @ step) > 1e-15 * self.objective.size(point.value):
            trial = self._moved(point, step)
            if trial.value - point.value > 1e-4 * promise:
                return trial, step
            step = step / 3
        return point, step

    def _extended(self, point: Point, trial: Point, step: Array) -> tuple[Point, Array]:
        """Beside a saddle, a narrow valley could keep the steps short for ever."""
        while (
            np.abs(step).max() < 0.5 and (far := self._moved(point, 4 * step)).value > trial.value
        ):
            trial, step = far, 4 * step
        return trial, step

    def _moved(self, point: Point, step: Array) -> Point:
        split = step.size - point.u.size
        turns = self.surface.moved(point.turns, step[:split])
        return self.point(turns, point.u + step[split:], point.held)


def _direction(point: Point, past: deque[tuple[Array, Array]], scale: float) -> Array:
    direction, shares = point.slope, []
    for step, fall in reversed(past):
        shares.append(step @ direction / (step @ fall))
        direction = direction - shares[-1] * fall
    direction = direction * scale / point.bend
    for (step, fall), share in zip(past, reversed(shares), strict=True):
        direction = direction + (share - fall @ direction / (step @ fall)) * step
    return direction
