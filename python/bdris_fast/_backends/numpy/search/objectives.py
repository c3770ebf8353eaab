"""What an objective is, and the power and the capacity in nats of channels ``(S, Nr, Nt)``.

The noise and the transmit power are 1.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...._types import Array
from ..scaling import abs2
from .blocks import adjoint

if TYPE_CHECKING:
    from .lagrangian import Rounds


class Objective(ABC):
    """A value at the best precoder. What of that has no closed form is a unit vector u."""

    receivers: Sequence[slice] = (slice(0, None),)  # The rows of each.
    has_users = False
    has_matrices = False  # u holds the entries of matrices, and not the amplitudes of streams.
    is_limited = False  # The power must stay below a limit, although it is rounded.
    rounds: Rounds | None = None  # If it has constraints, or is the least of several values.

    @property
    def parts(self) -> Sequence[Objective]:
        """Those that it is the mean of."""
        return [self]

    @abstractmethod
    def evaluate(self, h: Array, u: Array) -> tuple[float, Array, Array]:
        """F, the G for which dF = 2 Re tr(G^H dH), and F's slope in u."""

    @abstractmethod
    def precoder(self, h: Array, u: Array) -> Array: ...

    @abstractmethod
    def delivered(self, h: Array, w: Array) -> tuple[float, Array | None]:
        """The value of any precoder by its definition, and that of each row's user."""

    def amplitudes(self, w: Array, is_given: bool) -> Array:
        """A u of any length near this precoder. One of ours has a column for each row."""
        return np.empty(0)

    def normalised(self, u: Array) -> Array:
        return u / max(np.linalg.norm(u), 1e-150)

    def along(self, u: Array, by_u: Array) -> tuple[Array, Array]:
        """The slope on the sphere, and an estimate of -F'' along each axis."""
        outwards = u @ by_u
        slope = by_u - outwards * u
        if self.has_matrices:  # An entry may pass through 0.
            return slope, np.full(u.size, np.linalg.norm(slope) + 2 * abs(outwards))
        return slope, np.abs(slope) / (np.abs(u) + 1e-200) + 2 * abs(outwards)

    def power(self, w: Array) -> float:
        """What the result scales to the whole power."""
        return float(abs2(w).sum())

    def most_alone(self, rows: slice, gain: float) -> float:
        """No less than the value of one stream of this gain to one receiver."""
        return np.inf

    def size(self, value: float) -> float:
        """What a tolerance is a share of, near this value."""
        return value

    def worth(self) -> float:
        """Its values, or for a least power their inverses, count so much in a mean."""
        return 1.0

    def beats(self, value: float, rival: float, share: float) -> bool:
        return value > rival + share * self.size(rival)


def poured(depths: Array, total: float) -> Array:
    """The water above each of these depths, of which the least is 0."""
    depths = np.minimum(depths, 2.0 * total)
    levels = (total + np.cumsum(np.sort(depths, axis=None))) / np.arange(1, depths.size + 1)
    return np.maximum(levels.min() - depths, 0)


def water_filled(gains: Array) -> tuple[float, Array]:
    """The most that powers which sum to S give for ``gains (S, streams)``, and those powers."""
    best = gains.max()
    if best < 1e-300:
        return 0.0, np.zeros_like(gains)
    powers = poured(1 / np.maximum(gains, 1e-305) - 1 / best, len(gains))
    return np.log1p(powers * gains).sum() / len(gains), powers


class Capacity(Objective):
    def most_alone(self, rows: slice, gain: float) -> float:
        return math.log1p(gain)

    def evaluate(self, h: Array, u: Array) -> tuple[float, Array, Array]:
        left, s, right = np.linalg.svd(h, full_matrices=False)
        p = water_filled(s**2)[1]
        rate = np.log1p(p * s**2).sum() / len(h)
        return rate, left * (p * s / (1 + p * s**2))[:, None, :] @ right / len(h), u

    def precoder(self, h: Array, u: Array) -> Array:
        _, s, right = np.linalg.svd(h, full_matrices=False)
        return adjoint(right) * np.sqrt(water_filled(s**2)[1])[:, None, :]

    def delivered(self, h: Array, w: Array) -> tuple[float, Array | None]:
        return np.log1p(np.linalg.svd(h @ w, compute_uv=False) ** 2).sum() / len(h), None


class Power(Objective):
    """Of one stream on one carrier, with weighted rows."""

    def __init__(self, weights: Array) -> None:
        self.weights, self.gains = weights, np.sqrt(weights)[:, None]

    def evaluate(self, h: Array, u: Array) -> tuple[float, Array, Array]:
        received = h @ (w := self.precoder(h, u))
        return abs2(self.gains * received).sum(), self.gains**2 * received @ adjoint(w), u

    def precoder(self, h: Array, u: Array) -> Array:
        return adjoint(np.linalg.svd(self.gains * h, full_matrices=False)[2][:, :1])

    def delivered(self, h: Array, w: Array) -> tuple[float, Array | None]:
        powers = abs2(h @ w).ravel()
        return float(self.weights @ powers), powers
