"""The best states, by a walk round the Minkowski sum of the groups' convex hulls."""

from __future__ import annotations

import numpy as np

from ..._types import Array
from .scaling import abs2, product

_POINTS = 2**20  # Held at once.


class States:
    """For a flat batch with its elements sorted by group."""

    def __init__(self, blocks: Array) -> None:
        self.blocks, self.size = blocks, blocks.shape[1]
        # A single element only turns and scales the table's own hull.
        self.hull = _hulls(blocks.reshape(1, -1)) if self.size == 1 else None

    def scatter(self, states: Array, x: Array) -> Array:
        """Theta x. ``states`` broadcasts against the batch of x."""
        parts = x.reshape(*x.shape[:-1], states.shape[-1], self.size)
        total = np.zeros_like(parts)
        for k in range(self.size):
            total += product(self.blocks[states, :, k], parts[..., k, None])
        return total.reshape(x.shape)

    def nearest(self, blocks: Array) -> Array:
        flat, table = blocks.reshape(-1, self.size**2), self.blocks.reshape(-1, self.size**2)
        states = np.empty(len(flat), np.intp)
        for part in _parts(len(flat), table.size):
            states[part] = abs2(flat[part, None] - table).sum(axis=-1).argmin(axis=1)
        return states.reshape(blocks.shape[:-2])

    def design(self, r: Array, x: Array, direct: Array) -> Array:
        groups = r.shape[1] // self.size
        states = np.empty((len(r), groups), np.intp)
        for part in _parts(len(r), groups * len(self.blocks)):
            left, right = (h[part].reshape(-1, self.size) for h in (r, x))
            gains = product(left[:, :, None], right[:, None, :]).reshape(len(left), -1)
            edges = self._turned(gains) if self.hull else self._of_blocks(gains)
            angles, ends, points = (a.reshape(-1, groups, a.shape[1]) for a in edges)
            states[part] = _walk(angles, ends, points, direct[part])
        return states

    def _of_blocks(self, gains: Array) -> tuple[Array, Array, Array]:
        entries = self.blocks.reshape(len(self.blocks), -1).T
        points = np.zeros((len(gains), len(self.blocks)), complex)
        for gain, entry in zip(gains.T, entries, strict=True):
            points += product(gain[:, None], entry)
        angles, ends = _hulls(points)
        return angles, ends, np.take_along_axis(points, ends, axis=1)

    def _turned(self, gains: Array) -> tuple[Array, Array, Array]:
        assert self.hull
        angles = self.hull[0] + np.angle(gains) % (2 * np.pi)
        count, is_past = angles.shape[1], angles > 2 * np.pi
        order = (np.arange(count) - is_past.sum(axis=1, keepdims=True)) % count
        angles = np.take_along_axis(angles - 2 * np.pi * is_past, order, axis=1)
        ends = self.hull[1][0, order]
        points = product(gains, self.blocks[ends, 0, 0])
        return np.maximum.accumulate(angles, axis=1), ends, points


def farthest(points: Array, direct: complex) -> Array:
    """The point of each row that takes their sum with ``direct`` farthest from zero."""
    angles, ends = _hulls(points)
    on_hulls = np.take_along_axis(points, ends, axis=1)
    return _walk(angles[None], ends[None], on_hulls[None], np.array([direct]))[0]


def _parts(count: int, points: int) -> list[slice]:
    step = max(1, _POINTS // points)
    return [slice(first, first + step) for first in range(0, count, step)]


def _hulls(points: Array) -> tuple[Array, Array]:
    """Each row's edges by gift wrapping: their angles from straight down, and their end points.

    A hull with fewer edges than another repeats a point.
    """
    rows, angles, ends = np.arange(len(points)), [], []
    for side, least in ((points, 0.0), (-points, np.pi)):  # Below, then above.
        is_leftmost = side.real == side.real.min(axis=1, keepdims=True)
        ends.append(np.where(is_leftmost, side.imag, np.inf).argmin(axis=1))
        angles.append(np.full(len(points), least))
        while True:
            steps = side - side[rows, ends[-1], None]
            turns = np.where(steps.real > 0, least + np.arctan2(steps.real, -steps.imag), np.inf)
            turn = turns.min(axis=1)
            is_done = np.isinf(turn)
            if is_done.all():
                break
            ends.append(np.where(is_done, ends[-1], turns.argmin(axis=1)))
            angles.append(np.clip(turn, angles[-1], least + np.pi))
    return np.stack(angles, axis=1), np.stack(ends, axis=1)


def _walk(angles: Array, ends: Array, points: Array, direct: Array) -> Array:
    """For edges ``(links, groups, edges)``. Each hull starts at the end of its last edge."""
    links = len(angles)
    order = np.argsort(angles.reshape(links, -1), axis=1, kind="stable")
    moves = np.take_along_axis((points - np.roll(points, 1, axis=2)).reshape(links, -1), order, 1)
    start = direct + np.ascontiguousarray(points[..., -1]).sum(axis=1)
    sums = np.cumsum(np.column_stack([start, moves]), axis=1)
    is_made = np.empty(order.shape, bool)
    np.put_along_axis(is_made, order, np.arange(order.shape[1]) < abs2(sums).argmax(1)[:, None], 1)
    made = is_made.reshape(angles.shape).sum(axis=2, keepdims=True)
    return np.take_along_axis(ends, made - 1, axis=2)[..., 0]
