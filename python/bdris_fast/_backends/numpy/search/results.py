"""A link's precoder and values in the caller's units. They are those of the rounded numbers."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...._types import Array
from ..scaling import abs2, power_of, unit
from .custom import Custom
from .objectives import Objective
from .realisation import Answer

_STACKED = {"channel", "precoder", "combiner"}


class Results:
    """The caller's channel is ``2**exponent`` times the search's, and is rounded to ``real``."""

    def __init__(
        self, objective: Objective, best: Answer, bound: float, exponent: int, real: type
    ) -> None:
        self.objective, self.best, self.bound, self.real = objective, best, bound, real
        self.exponent, self.channel = np.array(exponent, np.intc), best.channel
        self.w = (
            objective.precoder(best.channel, best.u) if best.precoder is None else best.precoder
        )
        self.history = np.array(best.history, float)

    def _rounded(self, norm: float) -> tuple[Array, Array]:
        """The precoder with this norm in the mean over a band, and the same with the norm 1."""
        w = self.w.copy()
        if not w.any():  # Where nothing arrives, the first antenna sends.
            w[:, :1, :1] = 1
        root, shift = math.frexp(norm or 1)
        share = 1 - self.objective.is_limited * max(4 * float(np.finfo(self.real).eps), 2.0**-46)
        w = np.ascontiguousarray(w * root * np.sqrt(share * len(w) / self.objective.power(w)))
        w = w.view(float).astype(self.real).astype(float).view(complex)
        return w * 2.0**shift * (norm > 0), w / root

    def _values(self, w: Array) -> dict[str, Array]:
        value, by_user = self.objective.delivered(self.channel, w)
        values = {"value": np.asarray(value), "bound": np.maximum(self.bound * (1 + 1e-13), value)}
        values["history"] = self.history
        return values if by_user is None else values | {"user_value": by_user}

    def of_power(self, tx_power: float, weight: float) -> dict[str, Array]:
        if self.bound < self.best.value < self.bound * (1 + 1e-7):  # A resonant circuit's rounding.
            self.channel = self.channel * np.sqrt(self.bound / self.best.value)
        precoder, w = self._rounded(1)
        combiner = unit((self.channel @ w).reshape(1, -1))[0].conj()
        answer = {"precoder": precoder.ravel(), "combiner": combiner}
        for name, own in self._values(w).items():
            gain = math.sqrt(tx_power) * math.sqrt(1 if name == "user_value" else weight)
            answer[name] = power_of(np.sqrt(own), self.exponent, gain)
        return answer

    def of_rate(self, tx_power: float, bits: float, weight: float) -> dict[str, Array]:
        """``bits`` are those in one nat of the search."""
        precoder, w = self._rounded(math.sqrt(tx_power))
        return {"precoder": precoder} | {
            name: own * bits * (1 if name == "user_value" else weight)
            for name, own in self._values(w).items()
        }

    def of_function(self, tx_power: float, custom: Custom) -> dict[str, Array]:
        precoder, w = self._rounded(math.sqrt(tx_power))
        constraints, is_met = custom.constraints(self.channel, w)
        return {
            "precoder": precoder,
            "value": self._values(w)["value"],
            "history": np.ldexp(self.history, custom.shift),
            "constraints": constraints,
            "feasible": np.asarray(is_met),
        }

    def of_least_power(self, noise_power: float, targets: Array) -> dict[str, Array]:
        """The power is infinite unless the precoder is seen to meet the targets."""
        # A little more, so that rounding leaves no SINR just short.
        snr = abs2(self.w).sum() * (1 + 1e-12) * (self.best.value >= 1)
        power, least, budget = (
            power_of(np.sqrt(own), -self.exponent, math.sqrt(noise_power))
            for own in (snr, self.bound * (1 - 1e-13), self.objective.worth())
        )
        is_met = bool(np.isfinite(self.real(power)))
        precoder, w = self._rounded(math.sqrt(power) if is_met else 0)
        rates = self._values(w * np.sqrt(snr))["user_value"]
        share = 1 - (1e-4 if self.real is np.float32 else 1e-6)
        is_clear = (
            snr * abs2(self.channel[0]).sum(axis=1) < 1e18
        )  # Else rounding decides the leaks.
        is_served = is_clear & (rates >= np.log1p(targets * share))
        is_met = is_met and bool(is_served[targets > 0].all())
        power = power if is_met else np.asarray(math.inf)
        return {
            "precoder": precoder * is_met,
            "value": power,
            "history": np.where(self.history < 1, np.inf, budget / self.history.clip(1)),
            "bound": np.minimum(least, power),
            "user_value": rates / math.log(2) * is_met,
        }


def joined(answers: list[dict[str, Array]]) -> dict[str, Array]:
    """Those of the draws as one. A constraint reports its least value."""
    each = {name: [answer[name] for answer in answers] for name in answers[0]}
    joins: dict[str, Any] = {"constraints": np.min, "feasible": np.all}
    whole = {name: joins.get(name, np.mean)(each[name], axis=0) for name in each.keys() - _STACKED}
    whole |= {name: np.concatenate(each[name]) for name in each.keys() & _STACKED}
    if whole["value"] == math.inf and "constraints" not in whole:  # Targets were missed.
        whole["precoder"] = whole["precoder"] * all(own.any() for own in each["precoder"])
        whole["user_value"] = whole["user_value"] * whole["precoder"].any()
    return whole | {"history": answers[0]["history"]}
