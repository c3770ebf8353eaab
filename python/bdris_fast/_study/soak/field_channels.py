"""Channels from positions, clusters and lines of sight. Their searches have many local maxima."""

from __future__ import annotations

import numpy as np

from ..._types import Array
from .hard_channels import gaussian

FIELD_KINDS = ("near field", "clustered", "Rician")
_CLUSTERS, _RAYS = 3, 6


def field_links(
    rng: np.random.Generator, kind: str, count: int, users: int, n: int, n_tx: int, tones: int = 1
) -> tuple[Array, Array, Array]:
    """B, C and A ``(count, tones, ., .)``, for four rows of elements and users of unequal strength.

    Entries of C are about 1, and the direct link is about as strong as a surface left at random.
    """
    surface = np.c_[np.indices((4, n // 4)).reshape(2, -1).T / 2, np.zeros(n)]
    antennas = np.arange(n_tx)[:, None] * [0.5, 0, 0]
    alone = np.zeros((1, 3))
    b = np.concatenate([_hop(rng, kind, count, tones, alone, surface) for _ in range(users)], 2)
    a = gaussian(rng, count, tones, users, n_tx) * np.sqrt(n / 4)
    gains = 10 ** rng.uniform(-0.75, 0, (count, 1, users, 1))
    return b * gains, _hop(rng, kind, count, tones, surface, antennas), a * gains


def _hop(
    rng: np.random.Generator, kind: str, count: int, tones: int, to: Array, of: Array
) -> Array:
    """Between two arrays, whose positions are in wavelengths."""
    if kind == "clustered":
        paths = _plane_waves(rng, count, tones, to, of, _CLUSTERS, _RAYS)
    elif kind == "Rician":  # With a factor of 7 dB.
        paths = _plane_waves(rng, count, tones, to, of, 1, 1)
        paths = np.sqrt(5) * paths + gaussian(rng, *paths.shape)
    else:
        apart = _directions(rng.uniform(-1, 1, (count, 1, 1, 1, 2)))
        apart *= rng.uniform(3, 12, (count, 1, 1, 1, 1))
        distances = np.linalg.norm(to[:, None] - of + apart, axis=-1)
        frequencies = 1 + np.arange(tones)[:, None, None] / 50
        paths = np.exp(-2j * np.pi * distances * frequencies) / distances
    return paths / np.sqrt((np.abs(paths) ** 2).mean(axis=(1, 2, 3), keepdims=True))


def _plane_waves(
    rng: np.random.Generator, count: int, tones: int, to: Array, of: Array, *rays: int
) -> Array:
    """The rays of a cluster share a delay, and spread by about 5 degrees."""
    angles = rng.uniform(-1, 1, (2, count, rays[0], 1, 2)) + rng.normal(
        0, 0.09, (2, count, *rays, 2)
    )
    left, right = (
        np.exp(2j * np.pi * _directions(x) @ p.T) for x, p in zip(angles, (to, of), strict=True)
    )
    delays = np.exp(2j * np.pi * rng.random((count, rays[0], 1)) * np.arange(tones))
    return np.einsum("lcr,lcs,lcri,lcrj->lsij", gaussian(rng, count, *rays), delays, left, right)


def _directions(angles: Array) -> Array:
    azimuth, elevation = np.moveaxis(angles, -1, 0)
    level = np.cos(elevation)
    return np.stack([np.sin(azimuth) * level, np.sin(elevation), np.cos(azimuth) * level], -1)
