"""Rounds of the soak on the problems whose local maxima differ most. A round is fixed by its seed.

A residual is the share of the best result that the default answer lacks. The best is that of many
restarts, or of a rival search that shares no code with the solvers.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ... import solve_custom, solve_min_power, solve_siso, solve_sum_rate
from ..._types import Array
from ...hardware import Coupling, dipole_impedances
from . import rivals
from .field_channels import FIELD_KINDS, field_links
from .hard_channels import gaussian
from .rounds import Round

_LINKS, _RESTARTS = 6, 47


def min_power(seed: int) -> Round:
    """Six users for four antennas."""
    rng, kind, size = np.random.default_rng(seed), FIELD_KINDS[seed % 3], 1 + seed // 3 % 2
    link = [h[:, 0] for h in field_links(rng, kind, _LINKS, 6, 32, 4)]
    solve = partial(solve_min_power, *link, sinr=1.5, noise_power=1, group_size=size)
    result, best = solve(), solve(restarts=_RESTARTS)
    return _round(best.tx_power / result.tx_power, result.converged, f"{kind}, groups of {size}")


def wideband(seed: int) -> Round:
    """Six users for two antennas on four subcarriers, with the weights of a fair scheduler."""
    rng, kind = np.random.default_rng(seed), FIELD_KINDS[seed % 3]
    b, c, a = field_links(rng, kind, _LINKS, 6, 32, 2, 4)
    weights = 1 / np.log2(2 + (np.abs(b) ** 2).sum(axis=3).mean(axis=1))
    options = {"noise_power": 1, "wideband": True, "weights": weights, "group_size": 1}
    result, other = (solve_sum_rate(b, c, a, **options, restarts=k) for k in (0, _RESTARTS))
    best = np.maximum(other.rate, rivals.best_rate(rng, b, c, a, 1, weights, starts=8))
    return _round(result.rate / best, result.converged, kind)


def coupled(seed: int) -> Round:
    """Sixteen dipoles with little loss, a quarter of a wavelength apart."""
    rng, kind = np.random.default_rng(seed), FIELD_KINDS[seed % 3]
    b, c, _ = (h[:, 0] for h in field_links(rng, kind, _LINKS, 1, 16, 1))
    positions = np.indices((4, 4)).reshape(2, -1).T / 4
    coupling = Coupling(dipole_impedances(positions, self_impedance=15))
    direct = gaussian(rng, _LINKS, 1, 1) / 10
    solve = partial(solve_siso, b, c, direct, group_size=1, coupling=coupling)
    result = solve()
    return _round(result.power / solve(restarts=_RESTARTS).power, result.converged, kind)


def custom(seed: int) -> Round:
    """The sum rate of eight users for four antennas, as a caller's function."""
    rng, kind = np.random.default_rng(seed), FIELD_KINDS[seed % 3]
    link = [h[:, 0] for h in field_links(rng, kind, _LINKS, 8, 32, 4)]
    result = solve_custom(*link, objective=sum_rate, streams=8, group_size=1)
    best = solve_sum_rate(*link, noise_power=1, group_size=1, restarts=_RESTARTS)
    return _round(result.value / best.rate, result.converged, kind)


def sum_rate(h: Array, w: Array) -> tuple[float, Array, Array]:
    """At a noise power of 1, with its gradients."""
    received, others = h @ w, 1 - np.eye(len(h))
    powers = np.abs(received) ** 2
    total, noise = (1 + part.sum(axis=1, keepdims=True) for part in (powers, powers * others))
    slope = 2 * received * (1 / total - others / noise) / np.log(2)
    return np.log2(total / noise).sum(), slope @ w.conj().T, h.conj().T @ slope


def _round(ratios: Array, converged: Array, description: str) -> Round:
    return Round(np.where(converged & (ratios > 0), np.maximum(1 - ratios, 0), np.inf), description)


# Each round, what it solves, and the limits for one link and for the mean. The allowance of starts
# is finite, so among thousands of links a few fall far short.
ROUNDS = (
    (min_power, "overloaded minimum powers", 0.2, 0.01),
    (wideband, "weighted wideband sum rates", 0.12, 0.007),
    (coupled, "coupled powers", 0.25, 0.01),
    (custom, "custom sum rates", 0.12, 0.007),
)
