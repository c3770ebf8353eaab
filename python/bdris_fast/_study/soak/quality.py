"""Rounds of the soak that judge how good an answer is. A round is fixed by its seed.

A residual is the share of a rival search's result that the answer lacks. It is infinite for an
answer that did not converge, or that does not deliver what it reports.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ... import solve_capacity, solve_mimo, solve_sum_rate
from ..._types import Array
from . import rivals
from .hard_channels import gaussian
from .rounds import Round, capacity, relative, structure_error, user_rates, worst
from .structured_channels import STRUCTURED_KINDS, structured_links

# For one link, and for the mean. The searches are local, so a few links fall short.
POWER_LIMITS = (0.05, 1e-3)
RATE_LIMITS = (0.15, 7e-3)


def power(seed: int) -> Round:
    rng = np.random.default_rng(seed)
    n_rx, n, n_tx, size = _pick(rng, [2, 3, 4, 8], [8, 16, 32], [1, 2, 4, 8], [1, 2, 4])
    b, c, a = (h[:, 0] for h in _mixed_links(rng, 4, n_rx, n, n_tx, 1))
    result = solve_mimo(b, c, a if a.any() else None, group_size=size)

    theta = result.theta.dense()
    delivered = np.linalg.norm(a + b @ theta @ c, 2, axis=(1, 2)) ** 2
    errors = [relative(result.power, delivered), structure_error(theta)]
    best = rivals.best_power(rng, b, c, a, size)
    residuals = _shortfall(delivered, best, result.upper_bound, result.converged, errors)
    return Round(residuals, f"{n_rx} x {n_tx}, N = {n} in groups of {size}")


def rates(seed: int) -> Round:
    rng = np.random.default_rng(seed)
    n_rx, n_tx, tones, size = _pick(rng, [2, 3, 4, 8], [2, 4], [1, 1, 4], [1, 1, 2, 2, 4, 8])
    n, has_users = 8 if size == 8 else 16, bool(rng.integers(3))
    b, c, a = _mixed_links(rng, 1, n_rx, n, n_tx, tones)
    gain = 10 ** rng.uniform(0, 1.5, (len(b), 1, 1, 1)) / n  # An SNR of 0 to 30 dB, when focused.
    b, a = b * gain, a * gain
    weights = np.ones((len(b), n_rx))
    if has_users and rng.integers(2):  # As a fair scheduler gives them.
        weights /= np.log2(1.01 + n * (np.abs(b) ** 2).sum(axis=3).mean(axis=1))
    solve = partial(solve_sum_rate, weights=weights) if has_users else solve_capacity
    result = solve(b, c, a if a.any() else None, noise_power=1, wideband=True, group_size=size)

    theta = result.theta.dense()
    received = (a + b @ theta @ c) @ result.precoder
    rate = (weights * user_rates(received)).sum(axis=1) if has_users else capacity(received)
    errors = [relative(result.rate, rate), structure_error(theta[:, 0])]
    best = rivals.best_rate(rng, b, c, a, size, weights if has_users else None)
    residuals = _shortfall(rate, best, result.upper_bound, result.converged, errors)
    kind = "sum rate" if has_users else "capacity"
    return Round(residuals, f"{kind}, {n_rx} x {n_tx} x {tones}, N = {n} in groups of {size}")


def _pick(rng: np.random.Generator, *choices: list[int]) -> list[int]:
    return [int(rng.choice(values)) for values in choices]


def _mixed_links(rng: np.random.Generator, each: int, *sizes: int) -> tuple[Array, Array, Array]:
    """B, C and A of every kind. A third leak, and one round in three has a direct link."""
    links = [structured_links(rng, kind, each, *sizes) for kind in STRUCTURED_KINDS]
    b, c = (np.concatenate(h) for h in zip(*links, strict=True))
    shape = (len(b), 1, 1, 1)
    leak = 10 ** rng.uniform(-7, -1, shape) * (rng.integers(3, size=shape) == 0)
    b, c = (h + leak * gaussian(rng, *h.shape) for h in (b, c))
    direct = 10 ** rng.uniform(-4, 1, shape) * (rng.integers(3) == 0)
    return b, c, direct * gaussian(rng, *b.shape[:3], c.shape[3])


def _shortfall(
    value: Array, best: Array, bound: Array, converged: Array, errors: list[Array]
) -> Array:
    is_valid = converged & (worst(errors) < 1e-6) & (best <= bound * (1 + 1e-9))
    return np.where(is_valid, relative(np.minimum(value, best), best), np.inf)
