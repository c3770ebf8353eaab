"""Constraints, and the least of several values, by the rounds of an augmented Lagrangian."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ...._types import Array
from .objectives import poured

INFEASIBLE = -1e150  # Times the violation, so that it is below every value.
_ROUNDS = 80


class Lagrangian:
    """The first ``entries`` rows are the values, and the others the constraints."""

    def __init__(self, entries: int, rows: int, is_single: bool) -> None:
        self.entries, self.least_margin = entries, 3e-7 if is_single else 1e-9
        self.values, self.swings, self.weights = np.zeros((3, rows))
        self.scales, self.first_scales = np.ones(rows), np.ones(0)
        self.close()

    def close(self) -> None:
        self.is_open, self.stiffness, self.margin = False, 16.0, 0.0
        self.multipliers = np.zeros(len(self.values))
        self.multipliers[: self.entries] = 1 / self.entries

    def least(self) -> float:
        return float(self.values[: self.entries].min())

    def combine(self, values: Array, swings: Array) -> float:
        """The function to be climbed, or outside the rounds the verdict. It sets the weights."""
        self.values, self.swings, k = values, swings, self.entries
        if not self.first_scales.size:
            self.weights = self.multipliers
            self.first_scales = self.scales = self._scales_now()
        above, r = values[:k] - self.least(), self.stiffness / self.scales[0]
        shares = poured(r * above, 1)
        stiff, own = self.stiffness * self.scales[0], (self.multipliers * self.scales)[k:]
        slack = np.minimum(values[k:] / self.scales[k:] - self.margin, own / stiff)
        self.weights = np.append(shares, (own / stiff - slack) * stiff / self.scales[k:])
        extra = shares @ above + ((shares - 1 / k) ** 2).sum() / (2 * r)
        extra += slack @ (own - stiff * slack / 2)
        return self.least() + float(extra) if self.is_open else self.verdict()

    def is_met(self) -> bool:
        return bool((self.values >= -1e-6 * self.scales)[self.entries :].all())

    def verdict(self) -> float:
        if self.is_met():
            return self.least()
        violation = np.linalg.norm((self.values.clip(max=0) / self.first_scales)[self.entries :])
        return INFEASIBLE * float(np.clip(violation, 1e-25, 1e100))

    def rescale(self) -> None:
        self.scales = self._scales_now()

    def is_stale(self) -> bool:
        """Whether a function that counts has left the scale of this round."""
        ratios = (self._scales_now() / self.scales)[self.weights > 0]
        return self.is_open and bool((np.maximum(ratios, 1 / ratios) > 10).any())

    def open(self, tol: float) -> None:
        self.rescale()
        self.is_open, self.margin = True, min(max(tol, self.least_margin), 2e-4)
        self.miss, self.stalls, self.tol = np.inf, 0, max(tol / 10, 1e-4)

    def goes_on(self, tol: float) -> bool:
        """After a round: whether it needs another, for a climb of this tolerance."""
        misses = abs(self.weights - self.multipliers) * self.scales / self.scales[0]
        misses /= self.stiffness
        now, k = misses.max(), self.entries
        if self.is_stale():
            self.stiffness *= 4 if now > 0.3 and self.stiffness < 1e3 else 1
        else:
            is_close = now <= 1.01 * self.margin and self.is_met()
            self.stalls = self.stalls + 1 if now > 0.9 * self.miss and self.stiffness > 1e3 else 0
            if (is_close and self.tol <= tol / 10) or self.stalls >= 3:
                return False
            if not is_close and (now > self.miss / 4 or misses[:k].max() > self.margin):
                self.stiffness = min(4 * self.stiffness, 1e10)
            self.miss, self.multipliers[k:] = now, self.weights[k:]
            self.tol = max(tol / 10, min(self.tol, 0 if is_close else now / 100))
        self.rescale()
        self.multipliers[k:] = self.multipliers[k:].clip(max=10 * self.scales[0] / self.scales[k:])
        return True

    def _scales_now(self) -> Array:
        """The values share one. A function without a gradient has its own size."""
        scales, k = np.maximum(np.maximum(self.swings, abs(self.values)), 1e-300), self.entries
        swing, size = self.weights[:k] @ self.swings[:k], abs(self.least())
        scales[:k] = max(swing, 1e-6 * size) if swing > 1e-200 else max(size, 1)
        return scales


class Rounds:
    """Those of one Lagrangian, or of one for each draw. ``mean`` joins a value of each."""

    def __init__(self, parts: Sequence[Lagrangian], mean: Callable[[list[float]], float]) -> None:
        self.parts, self.mean = parts, mean

    @property
    def is_open(self) -> bool:
        return self.parts[0].is_open

    def is_stale(self) -> bool:
        return any(part.is_stale() for part in self.parts)

    def least(self) -> float:
        return self.mean([part.least() for part in self.parts])

    def verdict(self) -> float:
        return self.mean([part.verdict() for part in self.parts])

    def tolerances(self, tol: float) -> Iterator[float]:
        """Of each round. The point that it ends at must then be evaluated last."""
        for part in self.parts:
            part.open(tol)
        goes_on = dict.fromkeys(self.parts, True)
        for _ in range(_ROUNDS):
            yield max(part.tol for part in self.parts if goes_on[part])
            # A round that was cut short for some draws says nothing of the others.
            for part in [part for part in self.parts if part.is_stale()] or self.parts:
                goes_on[part] = part.goes_on(tol)
            if not any(goes_on.values()):
                break
        for part in self.parts:
            part.rescale()
            part.close()
