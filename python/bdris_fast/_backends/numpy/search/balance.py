"""Users whose SINRs are a level times their weights: the fair rate, the least power, their bounds.

The uplink's filters and powers are made optimal for each other in turn.
"""

from __future__ import annotations

import math

import numpy as np

from ...._types import Array
from ..scaling import abs2
from .blocks import adjoint
from .objectives import Objective, water_filled
from .sum_rate import SumRate

_MOST_POWER = 1e10  # That a least power looks at, over its bound.


class Balance(Objective):
    """The fair rate; or ``budget`` over the least power, and the level where that is too little."""

    has_users = True

    def __init__(self, targets: Array, saves_power: bool) -> None:
        self.weights, self.saves_power, self.budget = targets, saves_power, 1.0
        self.rates = SumRate(1, targets)
        self.arriving: Array | None = None  # The uplink's powers at the last point.

    def prepare(self, alone: Array, gains: Array) -> float:
        """Returns the bound, from those on each user's gain and on the gains of H's streams.

        On a band it is a user's best gain, and the rank is that of all subcarriers together.
        Users without a channel are left out, so that the others are still served.
        """
        with np.errstate(divide="ignore"):
            costs = 1 / alone
        if self.saves_power:
            wanted = self.weights > 0
            bound = _least_power(self.weights[wanted], costs[wanted], gains)
            has_hope = 0 < bound < 1e200
            self.budget = _MOST_POWER * bound if has_hope else 1.0
            self.weights = self.weights * has_hope
        else:
            users, rank = len(alone), gains.size
            sinr = min(1 / costs.sum(), rank / (users - rank) if users > rank else math.inf)
            bound = min(math.log1p(sinr), water_filled(gains)[0] / users)
        self.weights = self.weights * (alone > 1e-100 * alone.max())
        served = np.flatnonzero(self.weights)  # One stream can serve only one user.
        self.receivers = [self.rates.receivers[k] for k in served.tolist() if len(served) == 1]
        return bound

    def _solve(self, h: Array) -> tuple[float, Array, Array]:
        """The level, the uplink's powers and the precoder."""
        on, gains = self.weights > 0, abs2(h[0]).sum(axis=1)
        powers, w = np.zeros(len(on)), np.zeros_like(adjoint(h))
        if not on.any() or not gains[on].min() > 1e-140:
            return 0.0, powers, w
        x, targets, level = h[:, on], self.weights[on], 0.0
        rates, others, q = SumRate(1, targets), 1 - np.eye(len(targets)), targets / gains[on]
        q = q if self.arriving is None else self.arriving / gains[on]
        q, before = q * min(self.budget / q.sum(), 1 if self.saves_power else math.inf), math.inf
        for steps in range(100):
            filters = rates.filters(x, np.sqrt(q))[1][0]
            filters /= np.maximum(np.abs(filters).max(axis=1, keepdims=True), 1e-300)
            heard = abs2(filters.conj() @ x[0].T)
            needs = targets / np.maximum(heard.diagonal(), 1e-200)
            leaks, noise = needs[:, None] * heard * others, needs * abs2(filters).sum(axis=1)
            last, (level, better) = level / q.sum(), self._best_powers(leaks, noise)
            if not (np.isfinite(better).all() and better.min() > 0):
                return 0.0, powers, w
            change, q = np.abs(np.log(better / q)).max(), better
            is_stuck = steps > 1 and before <= change and level / q.sum() < last * (1 + 1e-9)
            if change < 1e-12 or is_stuck:  # By rounding.
                break
            before = change
        self.arriving = q * gains[on]
        powers[on], w[..., on] = q, rates.precoder(x, np.sqrt(q), least=0)
        return level, powers, w * np.sqrt(q.sum() / max(abs2(w).sum(), 1e-300))

    def _best_powers(self, leaks: Array, noise: Array) -> tuple[float, Array]:
        """For filters with which the powers q reach the level l if q = l (leaks q + noise)."""
        coupling = leaks + noise[:, None] / self.budget
        values, vectors = np.linalg.eig(coupling)
        q = np.abs(vectors[:, values.real.argmax()])
        if self.saves_power and values.real.max() < 1:
            q = np.abs(np.linalg.solve(np.eye(len(q)) - leaks, noise))
            return 1.0, leaks @ q + noise  # One more product gives the small ones their digits.
        q = coupling @ (q / q.sum())
        q *= self.budget / q.sum()
        return float((q / (leaks @ q + noise)).min()), q

    def evaluate(self, h: Array, u: Array) -> tuple[float, Array, Array]:
        """The uplink's powers are the multipliers of the downlink's constraints."""
        level, q, w = self._solve(h)
        own = (h @ w)[0].diagonal().real
        prices = q * own / np.maximum(level * self.weights, 1e-300)
        by_level = prices @ own  # The power's slope in its logarithm.
        if not by_level > 0:
            return 0.0, np.zeros_like(h), u
        # What leaks to the other users is taken from E, since H W would round it away.
        (errors,), (filters,), _ = self.rates.filters(h, np.sqrt(q))
        lengths = np.sqrt(abs2(w[0]).sum(axis=0) / np.maximum(abs2(filters).sum(axis=1), 1e-300))
        by_received = np.sqrt(q)[:, None] * errors * lengths
        np.fill_diagonal(by_received, prices)
        saved = by_received @ adjoint(w)
        if not self.saves_power:
            return math.log1p(level), saved / by_level * level / (1 + level), u
        value = level * self.budget / q.sum()
        return value, saved / (q.sum() if level == 1 else by_level) * value, u

    def size(self, value: float) -> float:
        """Tolerances are shares of the SINR."""
        return value if self.saves_power else -math.expm1(-value)

    def worth(self) -> float:
        return self.budget

    def precoder(self, h: Array, u: Array) -> Array:
        """With the power that it needs."""
        self.arriving = None
        return self._solve(h)[2]

    def delivered(self, h: Array, w: Array) -> tuple[float, Array]:
        rates = self.rates.delivered(h, w)[1]
        return rates.min(), rates


def _least_power(targets: Array, costs: Array, gains: Array) -> float:
    """The rates are within the capacity, and the SINR / (1 + SINR) add up to less than the rank."""
    if (1 / (1 + targets)).sum() <= len(targets) - gains.size:
        return math.inf
    power, rate = float(targets @ costs), np.log1p(targets).sum()
    if 0 < power < 1e200:
        for factor in 2.0 ** (2.0 ** np.arange(6, -20, -1)):
            power *= factor if water_filled(gains * power * factor)[0] < rate else 1
    return float(power)
