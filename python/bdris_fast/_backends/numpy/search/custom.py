"""A caller's functions of H, or of H and a precoder whose entries are u."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...._types import Array
from ..scaling import shifted
from .free_precoder import FreePrecoder
from .lagrangian import INFEASIBLE, Lagrangian, Rounds
from .objectives import Objective


class Custom(Objective):
    """The objective is the first of ``functions``. Their channel is ``2**exponent`` times H."""

    def __init__(
        self,
        functions: Sequence[Any],
        free: FreePrecoder,
        exponent: int,
        tx_power: float,
        is_band: bool,
        is_single: bool,
    ) -> None:
        self.functions, self.free, self.exponent = functions, free, exponent
        self.root_power = self.unit_of_start = math.sqrt(tx_power)
        self.tones, self.is_limited = slice(None) if is_band else 0, free.is_limited
        self.entries, rows = functions[0].count, sum(function.count for function in functions)
        self.lagrangian = Lagrangian(self.entries, rows, is_single) if rows > 1 else None
        self.rounds = Rounds([self.lagrangian], sum) if self.lagrangian else None
        self.first, self.first_sizes = math.nan, np.zeros(())  # At the first point with a value.
        self.swing = self.first_swing = 0.0  # What H and W are worth to the value, to first order.
        self.shift, self.has_unit = 0, False  # The exponent of the first that is not 0.

    def _arguments(self, h: Array, w: Array) -> list[Array]:
        both = [shifted(h, self.exponent)[self.tones], (w * self.root_power)[self.tones]]
        return both[: 2 if w.size else 1]

    def _rows(self, h: Array, w: Array) -> list[Array] | None:
        """The values, and their gradients in H and in w. None if a function refuses the point."""
        rows: list[tuple[Array, Array, Array]] = []
        for function in self.functions:
            values, *gradients = function.value(*self._arguments(h, w))
            if not np.isfinite(values).all():
                return None
            gradients = gradients or function.differences(*self._arguments(h, w))[1:]
            if not self.has_unit and not rows and np.any(values):
                self.shift, self.has_unit = math.frexp(np.abs(values).max())[1], True
            shift, count = 0 if rows else self.shift, function.count
            g = shifted(gradients[0], self.exponent - shift - 1).reshape(count, *h.shape)
            by_w = shifted(gradients[1] if w.size else w, -shift).reshape(count, *w.shape)
            rows.append((np.ldexp(np.ravel(values), -shift), g, by_w * self.root_power))
        joined = [np.concatenate(part) for part in zip(*rows, strict=True)]
        return joined if all(np.isfinite(part).all() for part in joined) else None

    def evaluate(self, h: Array, u: Array) -> tuple[float, Array, Array]:
        """The slope is that in the precoder of unit power."""
        return self._evaluate(h, self.free.of(u) * math.sqrt(len(h)))

    def _evaluate(self, h: Array, w: Array) -> tuple[float, Array, Array]:
        if (rows := self._rows(h, w)) is None:
            return -math.inf, np.zeros_like(h), np.zeros_like(w)
        values, g, by_w = rows
        sizes = np.append(abs(h), abs(w) / (largest := abs(w).max(initial=1e-300)))
        slopes = np.hstack([abs(x).reshape(len(values), -1) for x in (g, by_w * largest)])
        swings = slopes @ np.maximum(sizes, self.first_sizes)
        value, weights = float(values[0]), np.ones(1)
        if self.lagrangian:
            value, weights = self.lagrangian.combine(values, swings), self.lagrangian.weights
        self.swing = float(weights @ swings)
        if math.isnan(self.first):
            self.first, self.first_sizes = float(values[: self.entries].min()), sizes
        self.first_swing = self.first_swing or self.swing
        return value, np.tensordot(weights, g, 1), np.tensordot(weights, by_w, 1) * len(h) ** 0.5

    def normalised(self, u: Array) -> Array:
        return self.free.normalised(u)

    def along(self, u: Array, by_u: Array) -> tuple[Array, Array]:
        """At a limit, or against a constraint, more power may be worth nothing."""
        is_bounded = self.is_limited or self.lagrangian is not None
        return self.free.along(u, by_u, is_bounded * self.swing / max(self.free.count, 1))

    def size(self, value: float) -> float:
        """What was gained since the first value; but no more than its own size, or the swing."""
        gained = max(abs(value - self.first), 1e-3 * self.first_swing)
        if not math.isfinite(gained):
            return 0.0
        if value < 1e-30 * INFEASIBLE:
            return -value
        return min(gained, abs(value) + 1e-4 * gained, self.swing) + 1e-8 * abs(value)

    def worth(self) -> float:
        return math.ldexp(0.5, self.shift)

    def amplitudes(self, w: Array, is_given: bool) -> Array:
        """Random numbers are added to a start of ours, since a column of zeros would stay so."""
        shape = self.free.mask.shape
        own = (
            np.random.default_rng(0).standard_normal((*shape, 2)) @ [1, 1j] * 1e-3 * (not is_given)
        )
        own[..., : w.shape[2]] += w[..., : shape[2]]
        return self.free.nearest(own, self.unit_of_start * len(w) ** 0.5 if is_given else None)

    def precoder(self, h: Array, u: Array) -> Array:
        return self.free.of(u) * math.sqrt(len(h))

    def power(self, w: Array) -> float:
        return len(w)

    def delivered(self, h: Array, w: Array) -> tuple[float, Array | None]:
        """In the caller's unit."""
        return float(np.min(self.functions[0].value(*self._arguments(h, w))[0])), None

    def constraints(self, h: Array, w: Array) -> tuple[Array, bool]:
        """Their values, and whether they are met."""
        values = [
            np.broadcast_to(function.value(*self._arguments(h, w))[0], function.count)
            for function in self.functions[1:]
        ]
        found = np.concatenate([[], *values])
        if (found >= 0).all() or not self.lagrangian or self._evaluate(h, w)[0] == -math.inf:
            return found, bool((found >= 0).all())
        self.lagrangian.rescale()
        return found, self.lagrangian.is_met()
