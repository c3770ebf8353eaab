"""The local search: L-BFGS with backtracking, in Theta and the amplitudes together."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...._types import Array
from .blocks import Blocks, FixedChannel, Turns
from .objectives import Objective

_MEMORY = 50


class Point(NamedTuple):
    turns: Turns
    u: Array
    channel: Array
    value: float
    slope: Array
    bend: Array  # An estimate of -F'' along each axis.
    history: tuple[float, ...] = ()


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

    def point(self, turns: Turns, u: Array) -> Point:
        h, u = self.surface.channel(turns), self.objective.normalised(u)
        value, g, by_u = self.objective.evaluate(h, u)
        slope, bend = self.surface.gradient(turns, g)
        along, own = self.objective.along(u, by_u)
        return Point(turns, u, h, value, np.append(slope, along), np.append(bend, own) + 1e-200)

    def climb(self, point: Point, tol: float) -> Point:
        """Rounds may lose, and then the point stays as it was."""
        if not self.needs_rounds():
            return self._ascend(point, tol)
        first = self.point(point.turns, point.u)._replace(history=point.history)
        end = self.in_rounds(first, tol, lambda p, own: self._ascend(self.point(p.turns, p.u), own))
        return first if self.objective.beats(first.value, end.value, 1e-6) else end

    def needs_rounds(self) -> bool:
        return self.objective.rounds is not None and not self.objective.rounds.is_open

    def must_end_round(self) -> bool:
        return self.objective.rounds is not None and self.objective.rounds.is_stale()

    def in_rounds(self, point: Point, tol: float, one: Callable[[Point, float], Point]) -> Point:
        """From the point that was evaluated last. The history has a value for each round."""
        rounds, history = self.objective.rounds, point.history
        if rounds is None or not np.isfinite(point.value):
            return point
        for own_tol in rounds.tolerances(tol):
            point = one(point, own_tol)
            self.objective.evaluate(point.channel, point.u)
            history += (rounds.least(),) * self.converged
        return point._replace(value=rounds.verdict(), history=history)

    def _ascend(self, point: Point, tol: float) -> Point:
        """Until the last tenth of the steps, and at least two, gain at most ``tol`` together."""
        past: deque[tuple[Array, Array]] = deque(maxlen=_MEMORY)
        values, before, scale = [point.value], point.history, 1.0
        while True:
            step = _direction(point, past, scale)
            least = 1e-15 * self.objective.size(point.value)
            if not point.slope @ step > least or not self.spend():
                break
            trial, step = self._backtrack(point, step / max(1, np.abs(step).max()), least)
            if trial is point and not past:
                break
            fall = point.slope - trial.slope
            point, square = trial, fall @ (fall / trial.bend)
            values.append(point.value)
            steps = 2 + len(values) // 10
            if len(values) > steps and point.value - values[
                -1 - steps
            ] <= tol * self.objective.size(point.value):
                break
            if self.must_end_round():
                break
            if square > 0 and step @ fall > 1e-8 * np.linalg.norm(step) * np.linalg.norm(fall):
                past.append((step, fall))
                scale = step @ fall / square
            else:  # Not concave here, so go further.
                past.clear()
                scale = min(2 * max(scale, 1), 1e6)
        return point._replace(history=(*before, *values[1:]))

    def _backtrack(self, point: Point, step: Array, least: float) -> tuple[Point, Array]:
        """A point that gains some of what the slope promises, or else the same one."""
        split = step.size - point.u.size
        while (promise := point.slope @ step) > least:
            trial = self.point(
                self.surface.moved(point.turns, step[:split]), point.u + step[split:]
            )
            if trial.value - point.value > 1e-4 * promise:
                return trial, step
            step = step / 3
        return point, step


def _direction(point: Point, past: deque[tuple[Array, Array]], scale: float) -> Array:
    """The two loops of L-BFGS, as two triangular systems."""
    if not past:
        return point.slope * scale / point.bend
    steps, falls = (np.array(part) for part in zip(*past, strict=True))
    triangle = np.triu(steps @ falls.T)
    shares = np.linalg.solve(triangle, steps @ point.slope)
    direction = (point.slope - shares @ falls) * scale / point.bend
    back = np.linalg.solve(triangle.T, triangle.diagonal() * shares - falls @ direction)
    return direction + back @ steps
