"""The rates, in nats, of channels ``(S, Nr, Nt)`` whose noise and mean power are 1."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from ...._types import Array
from ..scaling import abs2
from .geometry import adjoint

_JUMPS = 4  # Of each kind.


class Objective(Protocol):
    """A rate at the best precoder. What of that has no closed form is a unit vector u."""

    solos: list[tuple[float, Array | None]]  # For one stream: its weight, and those of the rows.

    def evaluate(self, h: Array, u: Array) -> tuple[float, Array, Array]:
        """F, the G for which dF = 2 Re tr(G^H dH), and F's slope in u."""

    def amplitudes(self, factors: Array) -> Array:
        """A u of any length, from a factor for each row of H."""

    def jumps(self, u: Array) -> Iterator[Array]:
        """Others from which another local optimum may be reached."""

    def precoder(self, h: Array, u: Array) -> Array: ...

    def delivered(self, h: Array, w: Array) -> tuple[float, dict[str, Array]]:
        """The rate of any precoder by its definition, and other rates by name."""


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
    def __init__(self) -> None:
        self.solos: list[tuple[float, Array | None]] = [(1.0, None)]

    def evaluate(self, h: Array, u: Array) -> tuple[float, Array, Array]:
        left, s, right = np.linalg.svd(h, full_matrices=False)
        rate, p = water_filled(s**2)
        return rate, left * (p * s / (1 + p * s**2))[:, None, :] @ right / len(h), u

    def amplitudes(self, factors: Array) -> Array:
        return np.empty(0)

    def jumps(self, u: Array) -> Iterator[Array]:
        return iter(())

    def precoder(self, h: Array, u: Array) -> Array:
        _, s, right = np.linalg.svd(h, full_matrices=False)
        return adjoint(right) * np.sqrt(water_filled(s**2)[1])[:, None, :]

    def delivered(self, h: Array, w: Array) -> tuple[float, dict[str, Array]]:
        return np.log1p(np.linalg.svd(h @ w, compute_uv=False) ** 2).sum() / len(h), {}


class SumRate:
    """That of the dual uplink, where user k sends with the amplitude ``sqrt(S) u[s, k]``."""

    def __init__(self, tones: int, weights: Array) -> None:
        self.tones, self.weights = tones, weights
        self.solos: list[tuple[float, Array | None]] = list(
            zip(weights, np.eye(len(weights)), strict=True)
        )

    def _filters(self, h: Array, u: Array) -> tuple[Array, Array, Array]:
        """E = inv(I + X X^H), the MMSE filters E X, and the diagonal of I - E."""
        x = h * np.sqrt(self.tones) * u.reshape(self.tones, -1, 1)
        left, s, right = np.linalg.svd(x, full_matrices=h.shape[1] > h.shape[2])
        squares = np.pad(s**2, [(0, 0), (0, h.shape[1] - s.shape[1])])[:, None, :]
        errors = left / (1 + squares) @ adjoint(left)
        filters = left[..., : s.shape[1]] * (s / (1 + s**2))[:, None, :] @ right
        return errors, filters, (abs2(left) * (squares / (1 + squares))).sum(axis=2)

    def evaluate(self, h: Array, u: Array) -> tuple[float, Array, Array]:
        errors, filters, signal = self._filters(h, u)
        own = np.einsum("skk->sk", errors).real
        by_x = errors @ (filters * (self.weights / own)[..., None]) / np.sqrt(self.tones)
        slope = 2 * (by_x.conj() * h).real.sum(axis=2).ravel()
        rate = (self.weights * np.log1p(signal / own)).sum() / self.tones
        return rate, by_x * u.reshape(self.tones, -1, 1), slope

    def amplitudes(self, factors: Array) -> Array:
        return np.tile(np.sqrt(self.weights) * factors, self.tones)

    def jumps(self, u: Array) -> Iterator[Array]:
        """Switches off one of the weakest users, or gives most of the power to one without any."""
        by_user = u.reshape(self.tones, -1)
        powers = (by_user**2).sum(axis=0)
        served = [k for k in np.argsort(powers, kind="stable") if powers[k] > 1e-4]
        waiting = np.flatnonzero((powers <= 1e-4) & (self.weights > 0))
        changes = [(k, 0.0) for k in served[:_JUMPS] if len(served) > 1]
        changes += [(k, 3 / np.sqrt(max(len(served), 1) * self.tones)) for k in waiting[:_JUMPS]]
        for user, amplitude in changes:
            yield np.where(np.arange(len(powers)) == user, amplitude, by_user).ravel()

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
