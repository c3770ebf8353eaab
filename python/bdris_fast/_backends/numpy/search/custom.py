"""A caller's function of H, or of H and a precoder whose entries are u."""

from __future__ import annotations

import math

import numpy as np

from ...._problem.function import Function
from ...._types import Array
from ..scaling import shifted
from .objectives import Objective


class Custom(Objective):
    """The caller's channel is ``2**exponent`` times H."""

    has_matrices = True

    def __init__(self, function: Function, exponent: int, tx_power: float, is_band: bool) -> None:
        self.function, self.exponent, self.root_power = function, exponent, math.sqrt(tx_power)
        self.tones = slice(None) if is_band else 0
        self.first, self.first_sizes = math.nan, np.zeros(())  # At the first point with a value.
        self.swing = self.first_swing = 0.0  # What H and W are worth to the value, to first order.
        self.shift, self.has_unit = 0, False  # The exponent of the first that is not 0.

    def _arguments(self, h: Array, w: Array) -> list[Array]:
        both = [shifted(h, self.exponent)[self.tones], (w * self.root_power)[self.tones]]
        return both[: 2 if w.size else 1]

    def evaluate(self, h: Array, u: Array) -> tuple[float, Array, Array]:
        w = self.precoder(h, u)
        value, *gradients = self.function.value(*self._arguments(h, w))
        if math.isfinite(value) and not gradients:
            _, *gradients = self.function.differences(*self._arguments(h, w))
        if math.isfinite(value) and value and not self.has_unit:
            self.shift, self.has_unit = math.frexp(value)[1], True
        value = float(np.ldexp(value, -self.shift))
        if math.isfinite(value):
            g = shifted(gradients[0], self.exponent - self.shift - 1).reshape(h.shape)
            by_w = shifted(gradients[1], -self.shift).ravel().view(float) if w.size else u
            if np.isfinite(g).all() and np.isfinite(by_w).all():
                by_u = by_w * (self.root_power * math.sqrt(len(h)))
                sizes, slopes = (np.append(abs(x), abs(y)) for x, y in ((h, u), (g, by_u)))
                self.swing = float(slopes @ np.maximum(sizes, self.first_sizes))
                if math.isnan(self.first):
                    self.first, self.first_sizes, self.first_swing = value, sizes, self.swing
                return value, g, by_u
        return -math.inf, np.zeros_like(h), np.zeros_like(u)

    def size(self, value: float) -> float:
        """What was gained since the first value; but no more than its own size, or the swing."""
        gained = max(abs(value - self.first), 1e-3 * self.first_swing)
        if not math.isfinite(gained):
            return 0.0
        return min(gained, abs(value) + 1e-4 * gained, self.swing) + 1e-8 * abs(value)

    def amplitudes(self, w: Array, is_given: bool) -> Array:
        """Random numbers are added to a start of ours, since a column of zeros would stay so."""
        shape = (*w.shape[:2], self.function.streams)
        own = (
            np.random.default_rng(0).standard_normal((*shape, 2))
            @ [1, 1j]
            * (0 if is_given else 1e-3)
        )
        own[..., : w.shape[2]] += w[..., : shape[2]]
        return own.ravel().view(float)

    def precoder(self, h: Array, u: Array) -> Array:
        w = u.view(complex).reshape(len(h), h.shape[2], self.function.streams)
        return w * math.sqrt(len(h))

    def delivered(self, h: Array, w: Array) -> tuple[float, None]:
        """In the caller's unit."""
        return self.function.value(*self._arguments(h, w))[0], None
