"""The channel between two sets of isotropic antennas: line of sight, and single bounces."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._types import Array

SPEED_OF_LIGHT = 299_792_458.0
_CHUNK_ENTRIES = 2**16  # So many stay in the cache.


class Propagation(NamedTuple):
    """How waves travel on one link."""

    line_of_sight_share: float
    exponent: float
    amplitude: float  # What antenna gains and walls add to the path loss.


class Clusters(NamedTuple):
    centres: Array | int  # (1 or trials, C, 3), or how many to draw.
    scatterers: int
    radius: float
    max_delay: float


def channel(
    rng: np.random.Generator,
    trials: int,
    ends: dict[str, Array],
    frequency: float,
    offsets: Array,
    link: Propagation,
    clusters: Clusters,
) -> Array:
    """``(trials, S, receiving, sending)``, for the two named ``ends`` in that order."""
    wavelength, share = SPEED_OF_LIGHT / frequency, link.line_of_sight_share
    phase_slopes = -2j * math.pi * (frequency + offsets) / SPEED_OF_LIGHT
    sizes = [points.shape[1] for points in ends.values()]
    out = np.zeros((trials, len(offsets), *sizes), complex)
    step = max(1, _CHUNK_ENTRIES // max(math.prod(sizes), entries_of(clusters) * sum(sizes)))
    if share == 1 and all(len(points) == 1 for points in ends.values()):
        step = max(1, trials)  # All trials are alike, and are worked out once.
    for first in range(0, trials if link.amplitude else 0, step):
        chunk = slice(first, first + step)
        h, (to, start) = out[chunk], (_of_trials(points, chunk) for points in ends.values())
        distances = _distances(to, start)
        if distances.min() < wavelength:
            raise ValueError(
                f"antennas of the {' and the '.join(ends)} are {distances.min():.3g} m apart, "
                f"which is less than the wavelength of {wavelength:.3g} m. Positions are in "
                "metres, and an array stands at the origin until you call its place()"
            )
        if share:
            h += math.sqrt(share) * np.exp(phase_slopes[:, None, None] * distances[:, None])
        if share < 1:
            points = _scatterers(rng, len(h), chunk, to.mean(axis=1), start.mean(axis=1), clusters)
            gains = rng.standard_normal((*points.shape[:2], 2)).view(complex)
            gains *= math.sqrt((1 - share) / (2 * points.shape[1]))
            arriving, leaving = _distances(to, points), _distances(points, start)
            for s, slope in enumerate(phase_slopes):
                h[:, s] += np.exp(slope * arriving) @ (gains * np.exp(slope * leaving))
        friis = wavelength / (4 * math.pi * distances)
        h *= (link.amplitude * friis * np.maximum(distances, 1) ** (1 - link.exponent / 2))[:, None]
    return out


def entries_of(clusters: Clusters) -> int:
    """The scatterers of one trial."""
    centres = clusters.centres
    return clusters.scatterers * (centres if isinstance(centres, int) else centres.shape[1])


def _of_trials(points: Array, chunk: slice) -> Array:
    return points if len(points) == 1 else points[chunk]


def _distances(to: Array, start: Array) -> Array:
    return np.sqrt(sum((to[:, :, None, k] - start[:, None, :, k]) ** 2 for k in range(3)))


def _in_unit_ball(rng: np.random.Generator, *shape: int) -> Array:
    points = rng.standard_normal((*shape, 3))
    return points * rng.random((*shape, 1)) ** (1 / 3) / np.linalg.norm(points, axis=-1)[..., None]


def _scatterers(
    rng: np.random.Generator, count: int, chunk: slice, to: Array, start: Array, clusters: Clusters
) -> Array:
    """``(count, all scatterers, 3)``. Drawn centres fill the ellipsoid whose foci are the ends."""
    if isinstance(clusters.centres, int):
        focus = (to - start)[:, None] / 2
        half = np.linalg.norm(focus, axis=-1, keepdims=True)
        major = half + SPEED_OF_LIGHT * clusters.max_delay / 2
        minor = np.sqrt(major**2 - half**2)
        ball = _in_unit_ball(rng, count, clusters.centres)
        # Along the axis the ball is stretched by major - minor more, which is this over half^2.
        along = (ball * focus).sum(axis=-1, keepdims=True) * focus / (major + minor)
        centres = (to + start)[:, None] / 2 + minor * ball + along
    else:
        centres = _of_trials(clusters.centres, chunk)
    spread = clusters.radius * _in_unit_ball(rng, count, centres.shape[1], clusters.scatterers)
    return (centres[:, :, None] + spread).reshape(count, -1, 3)
