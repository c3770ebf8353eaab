"""A precoder whose entries are the amplitudes, on a sphere or in a ball for each transmitter."""

from __future__ import annotations

import numpy as np

from ...._types import Array, Shape
from ..scaling import abs2


class FreePrecoder:
    """It has the power 1 at a limit. For each ball u ends with a depth, of radius 1 / cosh."""

    def __init__(
        self, shape: Shape, tx_antennas: Array | None, mask: Array | None, full_power: bool
    ) -> None:
        counts = [shape[1]] if tx_antennas is None else tx_antennas
        self.mask = np.broadcast_to(True if mask is None else mask, shape)
        owners = np.broadcast_to(np.repeat(np.arange(len(counts)), counts)[:, None], shape)
        senders, self.owners = np.unique(np.repeat(owners[self.mask], 2), return_inverse=True)
        self.count, self.are_balls = len(senders), not full_power
        self.is_limited = self.are_balls or len(counts) > 1

    def _sums(self, values: Array) -> Array:
        return np.bincount(self.owners, values, self.count)

    def _split(self, u: Array) -> tuple[Array, Array]:
        entries, depths = np.split(u, [len(self.owners)])
        return entries, depths if self.are_balls else np.zeros(self.count)

    def normalised(self, u: Array) -> Array:
        entries, depths = self._split(u)
        entries = entries / np.sqrt(self._sums(entries**2) + 1e-300)[self.owners]
        depths = np.copysign(abs(depths).clip(1e-6, 300), depths)  # At 0 it has no slope.
        return np.append(entries, depths) if self.are_balls else entries

    def of(self, u: Array) -> Array:
        entries, depths = self._split(u)
        w = np.zeros(self.mask.shape, complex)
        w[self.mask] = (entries / np.cosh(depths)[self.owners]).view(complex)
        return w

    def nearest(self, w: Array, unit: float | None) -> Array:
        """To w over ``unit``. Without one, the busiest transmitter is a little below its limit."""
        entries = w[self.mask].view(float)
        norms = np.sqrt(self._sums(abs2(entries))) + 1e-150
        entries = np.where(norms[self.owners] > 1e-150, entries, 1)
        limit = norms.max(initial=0) / 0.9 if unit is None else unit
        return self.normalised(np.append(entries, np.arccosh(np.maximum(limit / norms, 1))))

    def along(self, u: Array, by_w: Array, least_bend: float) -> tuple[Array, Array]:
        """The slope along each axis, and an estimate of -F''."""
        entries, depths = self._split(u)
        by_u = by_w[self.mask].view(float) / np.cosh(depths)[self.owners]
        outwards = self._sums(entries * by_u)
        slope = by_u - outwards[self.owners] * entries
        bend = np.sqrt(self._sums(slope**2)) + np.maximum(2 * abs(outwards), least_bend)
        if not self.are_balls:
            return slope, bend[self.owners]
        fall = np.tanh(depths)
        of_depths = least_bend * fall**2 + outwards.clip(0) + abs(fall * outwards)
        return np.append(slope, -fall * outwards), np.append(bend[self.owners], of_depths)
