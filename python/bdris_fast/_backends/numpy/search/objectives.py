"""The power, and the rates in nats, of channels ``(S, Nr, Nt)`` whose noise and power are 1."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ...._types import Array
from ..scaling import abs2
from .blocks import adjoint


class Objective(Protocol):
    """A value at the best precoder. What of that has no closed form is a unit vector u."""

    has_users: bool
    weights: Array  # Of each stream or user, the largest being 1.

    def evaluate(self, h: Array, u: Array, held: Array | None) -> tuple[float, Array, Array]:
        """F, the G for which dF = 2 Re tr(G^H dH), and F's slope in u.

        ``held`` is 1 for the streams that must share the power equally. A u does so already.
        """

    def amplitudes(self, factors: Array) -> Array:
        """A u of any length, from a factor for each stream."""

    def powers(self, h: Array, u: Array) -> Array:
        """Each stream's share of the power over the band."""

    def precoder(self, h: Array, u: Array) -> Array: ...

    def delivered(self, h: Array, w: Array) -> tuple[float, dict[str, Array]]:
        """The value of any precoder by its definition, and those of the users by name."""


def water_filled(gains: Array) -> tuple[float, Array]:
    """The most that powers which sum to S give for ``gains (S, streams)``, and those powers."""
    best = gains.max()
    if best < 1e-300:
        return 0.0, np.zeros_like(gains)
    depths = np.minimum(1 / np.maximum(gains, 1e-305) - 1 / best, 2.0 * len(gains))
    levels = (len(gains) + np.cumsum(np.sort(depths, axis=None))) / np.arange(1, gains.size + 1)
    powers = np.maximum(levels.min() - depths, 0)
    return np.log1p(powers * gains).sum() / len(gains), powers


class Capacity:
    has_users = False

    def __init__(self, streams: int) -> None:
        self.weights = np.ones(streams)

    def evaluate(self, h: Array, u: Array, held: Array | None) -> tuple[float, Array, Array]:
        left, s, right = np.linalg.svd(h, full_matrices=False)
        p = water_filled(s**2)[1] if held is None else held / held.sum()
        rate = np.log1p(p * s**2).sum() / len(h)
        return rate, left * (p * s / (1 + p * s**2))[:, None, :] @ right / len(h), u

    def amplitudes(self, factors: Array) -> Array:
        return np.empty(0)

    def powers(self, h: Array, u: Array) -> Array:
        return water_filled(np.linalg.svd(h, compute_uv=False) ** 2)[1].mean(axis=0)

    def precoder(self, h: Array, u: Array) -> Array:
        _, s, right = np.linalg.svd(h, full_matrices=False)
        return adjoint(right) * np.sqrt(water_filled(s**2)[1])[:, None, :]

    def delivered(self, h: Array, w: Array) -> tuple[float, dict[str, Array]]:
        return np.log1p(np.linalg.svd(h @ w, compute_uv=False) ** 2).sum() / len(h), {}


class Power:
    """Of one stream on one carrier, with weighted rows."""

    has_users = False

    def __init__(self, weights: Array) -> None:
        self.weights, self.gains = weights, np.sqrt(weights)[:, None]

    def evaluate(self, h: Array, u: Array, held: Array | None) -> tuple[float, Array, Array]:
        received = h @ (w := self.precoder(h, u))
        return abs2(self.gains * received).sum(), self.gains**2 * received @ adjoint(w), u

    def amplitudes(self, factors: Array) -> Array:
        return np.empty(0)

    def powers(self, h: Array, u: Array) -> Array:
        return np.ones(1)

    def precoder(self, h: Array, u: Array) -> Array:
        return adjoint(np.linalg.svd(self.gains * h, full_matrices=False)[2][:, :1])

    def delivered(self, h: Array, w: Array) -> tuple[float, dict[str, Array]]:
        powers = abs2(h @ w).ravel()
        return float(self.weights @ powers), {"user_power": powers}


class SumRate:
    """That of the dual uplink, where user k sends with the amplitude ``sqrt(S) u[s, k]``."""

    has_users = True

    def __init__(self, tones: int, weights: Array) -> None:
        self.tones, self.weights = tones, weights

    def _filters(self, h: Array, u: Array) -> tuple[Array, Array, Array]:
        """E = inv(I + X X^H), the MMSE filters E X, and the diagonal of I - E."""
        x = h * np.sqrt(self.tones) * u.reshape(self.tones, -1, 1)
        left, s, right = np.linalg.svd(x, full_matrices=h.shape[1] > h.shape[2])
        squares = np.pad(s**2, [(0, 0), (0, h.shape[1] - s.shape[1])])[:, None, :]
        errors = left / (1 + squares) @ adjoint(left)
        filters = left[..., : s.shape[1]] * (s / (1 + s**2))[:, None, :] @ right
        return errors, filters, (abs2(left) * (squares / (1 + squares))).sum(axis=2)

    def evaluate(self, h: Array, u: Array, held: Array | None) -> tuple[float, Array, Array]:
        errors, filters, signal = self._filters(h, u)
        own = np.einsum("skk->sk", errors).real
        by_x = errors @ (filters * (self.weights / own)[..., None]) / np.sqrt(self.tones)
        slope = 2 * (by_x.conj() * h).real.sum(axis=2).ravel()
        rate = (self.weights * np.log1p(signal / own)).sum() / self.tones
        return rate, by_x * u.reshape(self.tones, -1, 1), slope

    def amplitudes(self, factors: Array) -> Array:
        return np.tile(factors, self.tones)

    def powers(self, h: Array, u: Array) -> Array:
        return (u.reshape(self.tones, -1) ** 2).sum(axis=0)

    def precoder(self, h: Array, u: Array) -> Array:
        """The filters, with the downlink powers that give the uplink's SINRs."""
        errors, filters, _ = self._filters(h, u)
        q, squares = self.tones * u.reshape(self.tones, -1) ** 2, abs2(filters).sum(axis=2)
        on = (squares > 1e-250) & (q > 1e-30)
        lengths, identity = np.sqrt(np.where(on, squares, 1)), np.eye(q.shape[1])
        leaks = abs2(errors) * (on[:, :, None] & on[:, None, :]) * (1 - identity)
        laplacian = identity * leaks.sum(axis=2, keepdims=True) * (1 + 1e-14) - leaks
        system = identity + laplacian / (lengths[:, :, None] * lengths[:, None, :])
        powers = lengths * np.linalg.solve(system, (q * on / lengths)[..., None])[..., 0]
        return adjoint(filters) * (np.sqrt(np.maximum(powers, 0)) / lengths)[:, None, :]

    def delivered(self, h: Array, w: Array) -> tuple[float, dict[str, Array]]:
        received = abs2(h @ w)
        interference = (received * (1 - np.eye(h.shape[1]))).sum(axis=2)
        rates = np.log1p(np.einsum("skk->sk", received) / (1 + interference)).mean(axis=0)
        return self.weights @ rates, {"user_rate": rates}
