"""Sends pilots over known channels, and judges the estimate by dense products with those."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._solvers.convergence import held
from .._solvers.mimo import solve_mimo
from .._types import Array
from ..channels import steering_vector
from ..estimation import EstimationResult, estimate, patterns
from .soak.hard_channels import gaussian, mimo_links
from .soak.structured_channels import structured_links

KINDS = (
    "rayleigh",
    "magnitudes of 1e-8",
    "line of sight",
    "line of sight, planar",
    "users in line of sight",
    "few paths",
    "users 40 dB apart",
    "panels",
    "half the elements blocked",
    "zero",
    "one user 40 dB above the rest",
    "rank one, random phases",
    "keyhole",
)
# Of the waves to and from the surface, in degrees from broadside: those of ``channels.draw``, equal
# and nearly equal ones, which patterns hardly tell apart, a mirror's, broadside and endfire.
ANGLES = ((45, -87.7), (20, 20), (20, 26), (-60, -45), (35, -35), (0, 0), (90, -90), (90, 0))
_UNSEEN = 20


class Trial(NamedTuple):
    result: EstimationResult
    share: Array  # Of the power with known channels, which the estimate's Theta delivers.
    error: Array  # Of the channel predicted for unseen patterns, over the reflected power.


def links(
    rng: np.random.Generator, kind: str, count: int, n_rx: int, n: int, n_tx: int
) -> tuple[Array, Array]:
    """B and C. The rows of B are users, or one array's antennas."""
    b, c, _ = mimo_links(rng, "rayleigh", count, n_rx, n, n_tx)
    match kind:
        case "magnitudes of 1e-8":
            b, c = 1e-8 * b, 1e-8 * c
        case "line of sight":
            b, c, _ = mimo_links(rng, "line-of-sight", count, n_rx, n, n_tx)
        case "line of sight, planar":  # Four rows of elements.
            b, c, _ = mimo_links(rng, "line-of-sight", count, n_rx, n // 4, n_tx)
            tilts = np.exp(2j * np.pi * rng.random((2, count, 1)) * (np.arange(n) // (n // 4)))
            b, c = np.tile(b, 4) * tilts[0, :, None], np.tile(c, (4, 1)) * tilts[1, ..., None]
        case "users in line of sight" | "few paths" | "panels":
            own = kind.removeprefix("users in ")
            b, c = (h[:, 0] for h in structured_links(rng, own, count, n_rx, n, n_tx))
        case "users 40 dB apart":
            b = b * np.geomspace(1, 0.01, n_rx)[:, None]
        case "half the elements blocked":
            b = b * (rng.random((count, 1, n)) < 0.5)
        case "zero":
            b = 0 * b
        case "one user 40 dB above the rest":
            b[:, 1:] *= 0.01
        case "rank one, random phases":
            b, c, _ = mimo_links(rng, "rank-one", count, n_rx, n, n_tx)
        case "keyhole":
            c = mimo_links(rng, "rank-one", count, n_rx, n, n_tx)[1]
    return b, c


def rician_links(
    rng: np.random.Generator, rician_db: float, angles: Any, n_rx: int, n: int, n_tx: int
) -> tuple[Array, Array]:
    """B and C for each pair of angles at the surface. The arrays at the ends face any way."""
    share, ends = 1 / (1 + 10 ** (-rician_db / 10)), []
    for own, antennas in zip(np.radians(angles).T, (n_rx, n_tx), strict=True):
        facing = rng.uniform(-np.pi / 2, np.pi / 2, len(own))
        pairs = zip(facing, own, strict=True)
        sight = np.array(
            [np.outer(steering_vector(antennas, a), steering_vector(n, b)) for a, b in pairs]
        )
        ends.append(share**0.5 * sight + (1 - share) ** 0.5 * gaussian(rng, *sight.shape))
    return ends[0], ends[1].swapaxes(1, 2)


def trial(
    rng: np.random.Generator,
    b: Array,
    c: Array,
    count: int,
    snr_db: float,
    direct: bool = True,
    **surface: Any,
) -> Trial:
    """The direct link is as strong as the reflected signal, which is ``snr_db`` above the noise.

    Where nothing is reflected, its power counts as 1.
    """
    n = b.shape[-1]
    sent = patterns(rng, count, n, **surface)
    reflected = b[:, None] @ sent.dense() @ c[:, None]
    level = np.sqrt(np.mean(np.abs(reflected) ** 2, axis=(1, 2, 3)))
    level = np.where(level > 0, level, 1)[:, None, None]
    a, deviation = direct * level * gaussian(rng, *reflected[:, 0].shape), 10 ** (-snr_db / 20)
    observed = reflected + a[:, None] + deviation * level[:, None] * gaussian(rng, *reflected.shape)
    with held():  # The trial has the result, and its judge.
        result = estimate(
            observed, sent, noise_power=(deviation * level.ravel()) ** 2, direct=direct
        )

    theta = solve_mimo(*result.channels, states=surface.get("states")).theta.dense()
    power = np.linalg.norm(a + b @ theta @ c, 2, axis=(1, 2)) ** 2
    h_ri, h_it, h_rt = result.channels
    unseen = patterns(rng, _UNSEEN, n, **surface).dense()[:, None]
    missed = (h_rt if direct else 0) + h_ri @ unseen @ h_it - a - b @ unseen @ c
    error = np.mean(np.abs(missed / level) ** 2, axis=(0, 2, 3))
    return Trial(result, power / solve_mimo(b, c, a, **surface).power, error)


def least_count(n_rx: int, n: int, n_tx: int, group_size: int, direct: bool = True) -> int:
    return -(-((n_rx + n_tx) * n - n // group_size) // (n_rx * n_tx)) + direct
