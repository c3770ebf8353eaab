"""Each solver as the soak calls it, and its value from the definition. More is always better."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from ... import (
    solve_capacity,
    solve_custom,
    solve_max_min_rate,
    solve_mimo,
    solve_min_power,
    solve_miso,
    solve_multiuser,
    solve_siso,
    solve_sum_rate,
)
from ..._types import Array, Shape
from .rounds import capacity, joint_rates, user_rates

POWERS = ("siso", "miso", "mimo", "multiuser")
SOLVERS = (
    *POWERS,
    *("capacity", "sum rate", "capacity on a band", "sum rate on a band"),
    *("joint sum rate", "joint sum rate on a band", "fair rate", "least power"),
    *("custom", "custom with a precoder on a band"),
)
MEANS = (
    *("siso over draws", "miso on a band", "mimo on a band over draws", "multiuser over draws"),
    *("capacity over draws", "sum rate on a band over draws", "joint sum rate over draws"),
    *("fair rate on a band", "fair rate over draws", "least power on a band over draws"),
    "custom with a precoder over draws",
)


class Task(NamedTuple):
    solver: str
    link: list[Array]  # B, C and A, with an axis of links and one of all draws' subcarriers.
    weights: Array  # For each row. A least power takes them as its SINRs.
    noise: Array
    options: dict[str, Any]

    @property
    def name(self) -> str:
        return self.solver.removesuffix(" over draws").removesuffix(" on a band")

    @property
    def shared(self) -> Shape:
        """The axes of draws and of subcarriers. With both, there are two draws."""
        tones, count = self.link[0].shape[1], ("band" in self.solver) + ("draws" in self.solver)
        return ((), (tones,), (2, tones // 2))[count]

    @property
    def antennas(self) -> list[int]:
        """Of each user."""
        rows = self.weights.shape[1]
        return [rows - 2, 2] if "joint" in self.solver else [1] * rows

    def solve(self, **surface: Any) -> Any:
        solver, options = self.name, self.options | surface
        options |= {"wideband": "band" in self.solver, "ergodic": "draws" in self.solver}
        b, c, a = map(self.with_axes, self.link)
        if solver == "siso":
            return solve_siso(b, c, a, **options)
        if solver == "miso":
            return solve_miso(b[..., 0, :], c, a[..., 0, :], **options)
        if solver == "mimo":
            return solve_mimo(b, c, a, **options)
        if solver == "multiuser":
            return solve_multiuser(b, c, a, weights=self.weights, **options)
        if "custom" in solver:
            streams = 2 if "precoder" in solver else None
            return solve_custom(b, c, a, objective=_contrast, streams=streams, **options)
        options["noise_power"] = self.noise
        if solver == "fair rate":
            return solve_max_min_rate(b, c, a, **options)
        if solver == "least power":
            return solve_min_power(b, c, a, sinr=self._targets(), **options)
        if "sum" in solver:
            options |= {"user_antennas": self.antennas, "weights": self._user_weights()}
        solve = solve_sum_rate if "sum" in solver else solve_capacity
        return solve(b, c, a, **options)

    def with_axes(self, h: Array) -> Array:
        return h.reshape(len(h), *self.shared, *h.shape[2:]) if h.ndim == 4 else h

    def reported(self, result: Any) -> tuple[Array, Array]:
        """The value and its bound."""
        if self.name == "least power":
            with np.errstate(divide="ignore"):
                return 1 / result.tx_power, 1 / result.lower_bound
        if "custom" in self.solver:
            return result.value, np.asarray(np.inf)
        return result.power if self.name in POWERS else result.rate, result.upper_bound

    def proven(self) -> Array:
        """The bound of a fully connected surface."""
        return np.asarray(np.inf) if "custom" in self.solver else self.reported(self.solve())[1]

    def least_size(self, reach: Array) -> Array:
        """Below this a value is rounding, on a channel whose norm cannot exceed ``reach``."""
        if "custom" in self.solver:  # It is a difference.
            return reach**2
        if self.name == "least power":  # Far above its bound, it rests on the faintest paths.
            return 1e-6 * reach**2 / self.noise
        return 1e-10 * reach**2 / (1 if self.name in POWERS else self.noise)

    def delivered(self, result: Any, h: Array) -> Array:
        """On the channels ``(links, S, Nr, Nt)``. NaN where a least power misses its targets."""
        pools = self.name not in (*POWERS, "least power") and "band" in self.solver
        parts = h.shape[1] // (self.shared[-1] if pools else 1)
        each = SimpleNamespace(**vars(result))
        if hasattr(each, "feasible"):
            each.feasible = each.feasible.repeat(parts)
        alone = self._replace(weights=self.weights.repeat(parts, 0), noise=self.noise.repeat(parts))
        values = alone._of_one_draw(each, h.reshape(len(h) * parts, -1, *h.shape[2:]))
        values = values.reshape(len(h), parts)
        with np.errstate(divide="ignore"):
            return 1 / (1 / values).mean(axis=1) if "least" in self.name else values.mean(axis=1)

    def _of_one_draw(self, result: Any, h: Array) -> Array:
        solver = self.name
        if solver == "siso":
            return np.abs(h.ravel()) ** 2
        if solver == "custom":
            return np.array([_contrast(one)[0] for one in h])
        w = result.precoder.reshape(*h.shape[:2], h.shape[3], -1)
        sent = (np.abs(w) ** 2).sum(axis=(2, 3)).mean(axis=1)
        if solver == "least power":
            rates = user_rates(h @ w / np.sqrt(self.noise).reshape(-1, 1, 1, 1))
            is_met = (rates >= np.log2(1 + self._targets()) * (1 - 1e-6)).all(axis=1)
            value = np.divide(1, sent, out=np.zeros_like(sent), where=sent > 0)
            return np.where(is_met == result.feasible, value, np.nan)
        received = h @ w / np.sqrt(np.where(sent > 1 + 1e-9, np.nan, sent)).reshape(-1, 1, 1, 1)
        if "custom" in solver:
            return np.array([_contrast(one)[0] for one in received])
        if solver == "mimo":
            return (
                np.abs((result.combiner.reshape(len(h), -1) * received[:, 0, :, 0]).sum(axis=1))
                ** 2
            )
        if solver in POWERS:
            weights = 1 if solver == "miso" else self.weights
            return (np.abs(received[:, 0, :, 0]) ** 2 * weights).sum(axis=1)
        received = received / np.sqrt(self.noise).reshape(-1, 1, 1, 1)
        if solver == "fair rate":
            return user_rates(received).min(axis=1)
        if "sum" in solver:
            return (self._user_weights() * joint_rates(received, self.antennas)).sum(axis=1)
        return capacity(received)

    def _user_weights(self) -> Array:
        return self.weights[:, : len(self.antennas)]

    def _targets(self) -> Array:
        """The first user always has one, so the least power is never 0."""
        return 1.5 * self.weights + 0.2 * (np.arange(self.weights.shape[1]) == 0)


def _contrast(h: Array, w: Array | None = None) -> tuple[Any, ...]:
    """The power in all rows but the last, less that in the last; and its gradients."""
    received = h if w is None else h @ w
    slope = 2 * received
    slope[..., -1, :] *= -1
    value = np.vdot(received, slope).real / 2
    if w is None:
        return value, slope
    return value, slope @ w.conj().swapaxes(-1, -2), h.conj().swapaxes(-1, -2) @ slope
