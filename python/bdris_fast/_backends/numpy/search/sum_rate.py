"""The weighted sum rate, of users with one antenna or with several."""

from __future__ import annotations

import numpy as np

from ...._types import Array
from ..scaling import abs2
from .blocks import adjoint
from .objectives import Objective


class SumRate(Objective):
    """That of the dual uplink, where user k sends with the amplitude ``sqrt(S) u[s, k]``."""

    has_users = True

    def __init__(self, tones: int, weights: Array) -> None:
        self.tones, self.weights = tones, weights
        self.receivers = [slice(k, k + 1) for k in range(len(weights))]

    def most_alone(self, rows: slice, gain: float) -> float:
        return float(self.weights[rows.start] * np.log1p(gain))

    def filters(self, h: Array, u: Array) -> tuple[Array, Array, Array]:
        """E = inv(I + X X^H), the MMSE filters E X, and the diagonal of I - E."""
        x = h * np.sqrt(self.tones) * u.reshape(self.tones, -1, 1)
        left, s, right = np.linalg.svd(x, full_matrices=h.shape[1] > h.shape[2])
        squares = np.pad(s**2, [(0, 0), (0, h.shape[1] - s.shape[1])])[:, None, :]
        is_faint = squares[..., :1] < 1  # Then I - E keeps the digits of what is off the diagonal.
        errors = left * np.where(is_faint, -squares, 1) / (1 + squares) @ adjoint(left)
        errors += is_faint * np.eye(h.shape[1])
        filters = left[..., : s.shape[1]] * (s / (1 + s**2))[:, None, :] @ right
        return errors, filters, (abs2(left) * (squares / (1 + squares))).sum(axis=2)

    def evaluate(self, h: Array, u: Array) -> tuple[float, Array, Array]:
        errors, filters, signal = self.filters(h, u)
        own = np.einsum("skk->sk", errors).real
        by_x = errors @ (filters * (self.weights / own)[..., None]) / np.sqrt(self.tones)
        slope = 2 * (by_x.conj() * h).real.sum(axis=2).ravel()
        rate = (self.weights * np.log1p(signal / own)).sum() / self.tones
        return rate, by_x * u.reshape(self.tones, -1, 1), slope

    def amplitudes(self, w: Array, is_given: bool) -> Array:
        return np.linalg.norm(w, axis=1).ravel()

    def precoder(self, h: Array, u: Array, least: float = 1e-30) -> Array:
        """The filters, with the downlink powers that give the uplink's SINRs."""
        errors, filters, _ = self.filters(h, u)
        q, squares = self.tones * u.reshape(self.tones, -1) ** 2, abs2(filters).sum(axis=2)
        on = (squares > 1e-250) & (q > least)
        lengths, identity = np.sqrt(np.where(on, squares, 1)), np.eye(q.shape[1])
        leaks = abs2(errors) * (on[:, :, None] & on[:, None, :]) * (1 - identity)
        laplacian = identity * leaks.sum(axis=2, keepdims=True) * (1 + 1e-14) - leaks
        system = identity + laplacian / (lengths[:, :, None] * lengths[:, None, :])
        powers = lengths * np.linalg.solve(system, (q * on / lengths)[..., None])[..., 0]
        return adjoint(filters) * (np.sqrt(np.maximum(powers, 0)) / lengths)[:, None, :]

    def delivered(self, h: Array, w: Array) -> tuple[float, Array]:
        received = abs2(h @ w)
        interference = (received * (1 - np.eye(h.shape[1]))).sum(axis=2)
        rates = np.log1p(np.einsum("skk->sk", received) / (1 + interference)).mean(axis=0)
        return self.weights @ rates, rates


class JointSumRate(Objective):
    """In the uplink X = T H, and u holds a square block of T for each user.

    Turned so that its block of E is diagonal, a user's streams are users with one antenna.
    """

    has_users = has_matrices = True

    def __init__(self, tones: int, weights: Array, antennas: Array) -> None:
        self.streams, self.weights = SumRate(tones, weights), weights
        ends, users = antennas.cumsum().tolist(), np.repeat(np.arange(len(antennas)), antennas)
        self.receivers = [slice(*edges) for edges in zip([0, *ends], ends, strict=False)]
        self.is_own, self.ones = users[:, None] == users, np.ones(tones * len(weights))

    def most_alone(self, rows: slice, gain: float) -> float:
        return self.streams.most_alone(rows, gain)

    def _turned(self, h: Array, u: Array) -> tuple[Array, Array]:
        """The turn Q, and Q T."""
        t = np.zeros((len(h), *self.is_own.shape), complex)
        t[:, self.is_own] = u.view(complex).reshape(len(h), -1)
        errors, filters, _ = self.streams.filters(t @ h, self.ones)
        signals, turn = filters @ adjoint(t @ h) * np.sqrt(len(h)), np.zeros_like(t)
        # E and I - E have the same eigenvectors, which rounding leaves to the smaller one.
        for rows in self.receivers:
            one, other = errors[:, rows, rows], -signals[:, rows, rows]
            is_faint = abs2(other).sum(axis=(1, 2)) < abs2(one).sum(axis=(1, 2))
            vectors = np.linalg.eigh(np.where(is_faint[:, None, None], other, one))[1]
            turn[:, rows, rows] = adjoint(vectors)
        return turn, turn @ t

    def _flat(self, t: Array) -> Array:
        return t[:, self.is_own].ravel().view(float)

    def evaluate(self, h: Array, u: Array) -> tuple[float, Array, Array]:
        turn, t = self._turned(h, u)
        rate, by_x, _ = self.streams.evaluate(t @ h, self.ones)
        return rate, adjoint(t) @ by_x, self._flat(2 * adjoint(turn) @ by_x @ adjoint(h))

    def amplitudes(self, w: Array, is_given: bool) -> Array:
        return self._flat(np.linalg.norm(w, axis=1, keepdims=True) * np.eye(w.shape[2]) + 0j)

    def precoder(self, h: Array, u: Array) -> Array:
        t = self._turned(h, u)[1]
        lengths = np.sqrt(abs2(t).sum(axis=2, keepdims=True))
        return self.streams.precoder(t / np.maximum(lengths, 1e-150) @ h, lengths.ravel())

    def delivered(self, h: Array, w: Array) -> tuple[float, Array]:
        """A user's rate is given to its first row."""
        received, rates = h @ w, np.zeros(len(self.weights))
        for rows in self.receivers:
            left, leaks, _ = np.linalg.svd((received * ~self.is_own)[:, rows], full_matrices=False)
            whitened = adjoint(left) @ received[:, rows, rows] / np.hypot(1, leaks)[..., None]
            rates[rows.start] = np.log1p(np.linalg.svd(whitened, compute_uv=False) ** 2).sum()
        return float(self.weights @ rates) / len(h), rates / len(h)
