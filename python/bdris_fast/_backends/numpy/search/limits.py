"""A rate as a function of H and a free precoder: for transmitters with limits of their own, and for
the fair rate on a band.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...._problem.problem import Problem
from ...._types import Array
from .balance import Balance
from .blocks import adjoint
from .custom import Custom
from .free_precoder import FreePrecoder
from .objectives import Capacity, Objective


class Limited(Custom):
    """``pooled`` is the rate for their total power, which is 1. ``tx_power`` is the caller's."""

    def __init__(self, pooled: Objective, problem: Problem, tx_power: float) -> None:
        counts = problem.tx_antennas
        self.pooled, self.receivers, rows = pooled, pooled.receivers, problem.n_rx
        self.antennas = np.ones(rows, int) if pooled.has_users else np.array([rows])
        self.antennas = self.antennas if problem.antennas is None else problem.antennas
        self.count = rows if isinstance(pooled, Balance) else 1
        self.share = 1.0 if counts is None else len(counts) ** -0.5
        columns = min(rows, problem.n_tx) if isinstance(pooled, Capacity) else rows
        shape = (problem.subcarriers, problem.n_tx, columns)
        free = FreePrecoder(shape, counts, None, full_power=counts is None)
        super().__init__([self], free, 0, self.share**2, is_band=True, is_single=False)
        self.has_unit, self.unit_of_start = True, math.sqrt(tx_power)

    def value(self, h: Array, w: Array) -> tuple[Any, ...]:
        """As a caller's function would reply. The fair rate is that of each user who is heard."""
        value: Any
        (value, by_user), rows = self.pooled.delivered(h, w), h.shape[1]
        weights = getattr(self.pooled, "weights", np.ones(rows))
        by_y = slopes_of_rates(h @ w, self.antennas) / len(h)
        if isinstance(self.pooled, Balance) and by_user is not None:
            users = np.where(weights > 0, np.arange(rows), weights.argmax())
            value, weights = by_user[users], np.eye(rows)[users]
        by_y = weights.reshape(-1, 1, rows, 1) * by_y
        return value, by_y @ adjoint(w), adjoint(h) @ by_y

    def most_alone(self, rows: slice, gain: float) -> float:
        return self.pooled.most_alone(rows, gain)

    def precoder(self, h: Array, u: Array) -> Array:
        w = super().precoder(h, u) * self.share
        if isinstance(self.pooled, Capacity):  # The strongest stream first.
            return w @ adjoint(np.linalg.svd(h @ w)[2])
        return w

    def delivered(self, h: Array, w: Array) -> tuple[float, Array | None]:
        return self.pooled.delivered(h, w)


def slopes_of_rates(y: Array, antennas: Array) -> Array:
    """In a user's rows, the gradient of its rate in the received streams y, at unit noise."""
    g = np.empty_like(y)
    for end, count in zip(antennas.cumsum(), antennas, strict=True):
        own = slice(end - count, end)
        others = y[..., own, :].copy()
        others[..., own] = 0
        g[..., own, :] = _of_log_det(y[..., own, :]) - _of_log_det(others)
    return g


def _of_log_det(y: Array) -> Array:
    """The gradient of ``log det(I + y y^H)``. At a high SNR that sum would lose its I."""
    u, s, vh = np.linalg.svd(y, full_matrices=False)
    return u * (2 * s / (1 + s * s))[..., None, :] @ vh
