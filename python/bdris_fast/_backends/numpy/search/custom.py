"""A caller's function of H, or of H and a precoder whose entries are u."""

from __future__ import annotations

import math

import numpy as np

from ...._problem.function import Function
from ...._types import Array
from ..scaling import shifted
from .blocks import adjoint
from .objectives import Objective


class Custom(Objective):
    """The caller's channel is ``2**exponent`` times H."""

    has_matrices = True

    def __init__(self, function: Function, exponent: int, tx_power: float, is_band: bool) -> None:
        self.function, self.exponent, self.root_power = function, exponent, math.sqrt(tx_power)
        self.tones = slice(None) if is_band else 0
        self.weights = np.ones(max(function.streams, 1))
        self.first, self.swing = math.nan, 0.0  # The first value, and what its H is worth.
        self.shift, self.has_unit = 0, False  # The exponent of the first that is not 0.

    def _arguments(self, h: Array, w: Array) -> list[Array]:
        both = [shifted(h, self.exponent)[self.tones], (w * self.root_power)[self.tones]]
        return both[: 2 if w.size else 1]

    def evaluate(self, h: Array, u: Array, held: Array | None) -> tuple[float, Array, Array]:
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
                if math.isnan(self.first):
                    self.first, self.swing = value, float(np.abs(g * h).sum())
                return value, g, by_w * (self.root_power * math.sqrt(len(h)))
        return -math.inf, np.zeros_like(h), np.zeros_like(u)

    def size(self, value: float) -> float:
        """What was gained since the first value; but no more than the value's own size."""
        gained = max(abs(value - self.first), 1e-3 * self.swing)
        if not math.isfinite(gained):
            return 0.0
        return min(gained, abs(value) + 1e-4 * gained) + 1e-8 * abs(value)

    def amplitudes(self, h: Array, factors: Array) -> Array:
        """The strongest direction for one stream, and H's inverse for several.

        Random numbers are added, since a column of zeros would stay so.
        """
        shape = len(h), h.shape[2], self.function.streams
        w = np.random.default_rng(0).standard_normal((*shape, 2)) @ [1, 1j]
        w /= np.sqrt(1200 * shape[1])
        left, s, right = np.linalg.svd(h, full_matrices=False)
        start = adjoint(right[:, :1])
        if s.shape[1] > 1 and factors[1:].any():
            s = s / (s[:, :1] + 1e-150)
            start = adjoint(left * (s / (s**2 + 1e-3))[:, None, :] @ right)
        w[..., : start.shape[2]] += start[..., : shape[2]]
        return w.ravel().view(float)

    def precoder(self, h: Array, u: Array) -> Array:
        w = u.view(complex).reshape(len(h), h.shape[2], self.function.streams)
        return w * math.sqrt(len(h))

    def delivered(self, h: Array, w: Array) -> tuple[float, None]:
        """In the caller's unit."""
        return self.function.value(*self._arguments(h, w))[0], None
