"""The mean over draws that share a Theta. Each has an objective and a precoder of its own."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...._types import Array
from .lagrangian import Rounds
from .objectives import Objective


class Mean(Objective):
    """In the unit of the first. A least power ``is_inverse`` to its value, and the powers count."""

    def __init__(self, parts: Sequence[Objective], is_inverse: bool) -> None:
        self._parts, self.is_inverse, first = parts, is_inverse, parts[0]
        self.receivers, self.has_users = first.receivers, first.has_users
        self.counts = np.ones(len(parts))
        if first.rounds:
            self.rounds = Rounds([p.rounds.parts[0] for p in parts if p.rounds], self.mean)

    @property
    def parts(self) -> Sequence[Objective]:
        return self._parts

    def take_bounds(self, bounds: list[float]) -> None:
        """Where a user is blocked the fair rate is 0, though its search goes on for the others."""
        if not self.is_inverse:
            self.counts[np.less(bounds, 1e-50 * max(bounds))] = 1e-50

    def _each(self, method: str, *arrays: Array, **options: bool) -> list[Array]:
        own = zip(self.parts, *(np.split(a, len(self.parts)) for a in arrays), strict=True)
        return [getattr(part, method)(*given, **options) for part, *given in own]

    def _shares(self) -> Array:
        worth = np.array([part.worth() for part in self.parts])
        return self.counts * worth / worth[0] / len(worth)

    def mean(self, values: Sequence[float]) -> float:
        with np.errstate(divide="ignore"):
            power = -1.0 if self.is_inverse else 1.0
            return float((self._shares() @ np.power(values, power)) ** power)

    def evaluate(self, h: Array, u: Array) -> tuple[float, Array, Array]:
        values, *slopes = zip(*self._each("evaluate", h, u), strict=True)
        value, shares = self.mean(values), self._shares()
        if self.is_inverse and value > 0:
            shares *= (value / np.array(values)) ** 2
        g, by_u = (np.concatenate(list(map(np.multiply, shares, own))) for own in slopes)
        return value, g, by_u

    def precoder(self, h: Array, u: Array) -> Array:
        return np.concatenate(self._each("precoder", h, u))

    def delivered(self, h: Array, w: Array) -> tuple[float, Array | None]:
        return self.mean([value for value, _ in self._each("delivered", h, w)]), None

    def amplitudes(self, w: Array, is_given: bool) -> Array:
        return np.concatenate(self._each("amplitudes", w, is_given=is_given))

    def normalised(self, u: Array) -> Array:
        return np.concatenate(self._each("normalised", u))

    def along(self, u: Array, by_u: Array) -> tuple[Array, Array]:
        shares = self._shares()
        own = by_u.reshape(len(shares), -1) / shares[:, None]
        slopes, bends = zip(*self._each("along", u, own.reshape(by_u.shape)), strict=True)
        return (shares[:, None] * slopes).ravel(), (shares[:, None] * bends).ravel()

    def most_alone(self, rows: slice, gain: float) -> float:
        return self.parts[0].most_alone(rows, gain)

    def size(self, value: float) -> float:
        return float(np.mean([part.size(value) for part in self.parts]))
