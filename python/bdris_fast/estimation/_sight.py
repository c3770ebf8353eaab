"""Finds the strongest path: the plane waves to and from the surface that explain the most."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._backends.numpy.scaling import abs2
from .._types import Array, Shape
from ._batches import put, take
from ._fit import MOST_UNCERTAINTY, TINY, Fit, Pilots
from ._paths import Waves
from ._training import Varying

_COARSE = 2  # Directions for each element, on each axis, where every pair of them is tried.
_CANDIDATES = 2**15  # Over T^2, for T patterns. With few, false peaks can top the true one.
_WORTHWHILE = 0.7  # A path that leaves more of the power unexplained is not refined.
_STEPS = 20
_DAMPING = 1e-3  # Of the first step.


class Path(NamedTuple):
    """For each link, ``gain * b @ patterns[t] @ c`` for plane waves b and c."""

    slopes: Array  # (L, 2, axes), the phases from one element to the next.
    waves: Array  # (L, 2, N), b with the phase of the gain, and c.
    missed: Array  # (L,), the share of the power that it leaves unexplained.
    residual: Array  # (L, T)
    jacobian: Array  # (L, 2 * axes, T), in the slopes, with the gain fitted anew.


def candidates(patterns: int, n: int) -> int:
    """How many of the grid's highest points are tried for one link."""
    return min(-(-_CANDIDATES // patterns**2), n)


def matched_filters(patterns: Varying, pilots: Pilots, best: Fit) -> Array:
    """The conjugates ``(L, N, N)`` of what each entry of Theta adds in the strongest beams.

    A fit that is sure knows that. Otherwise the patterns are summed, which takes far longer.
    """
    labels = np.cumsum(patterns.grouping.ranks() == 0)
    filters = (best.b.rows[:, 0, :, None] * best.c.rows[:, 0, None]).conj()
    filters = (filters + patterns.blocks.is_symmetric * filters.swapaxes(1, 2)) * (
        labels[:, None] == labels
    )
    if (is_unsure := pilots.uncertainty(best.error) > MOST_UNCERTAINTY).any():
        filters[is_unsure] = patterns.combined(pilots.seen[is_unsure, 0, 0].conj())
    return filters


def strongest_path(patterns: Varying, layout: Shape, seen: Array, filters: Array) -> Path:
    """The one most like ``seen (L, T)``. With symmetric patterns, b and c can change places."""
    waves, slopes = Waves(patterns.grouping, layout, _COARSE), []
    count = candidates(patterns.length, patterns.grouping.n)
    for matched in filters:
        overlaps = abs2(waves.amplitudes(waves.amplitudes(matched.conj().T).T))
        highest = np.argpartition(overlaps.ravel(), -count)[-count:]
        slopes.append([waves.slopes(end) for end in np.unravel_index(highest, overlaps.shape)])
    # Equal waves are thus a saddle point, so each start lies a little beside the grid.
    aside = np.array([[0.5], [-0.5]]) / np.array(layout)
    starts = np.array(slopes).transpose(0, 3, 1, 2) + aside
    links, count = starts.shape[:2]
    seen = np.repeat(seen, count, axis=0)
    paths = _path(patterns, waves.position, starts.reshape(links * count, 2, -1), seen)
    if len(near := np.flatnonzero(paths.missed < _WORTHWHILE)):
        put(paths, near, _refined(patterns, waves.position, take(paths, near), seen[near]))
    return take(paths, count * np.arange(links) + paths.missed.reshape(links, count).argmin(axis=1))


def _refined(patterns: Varying, position: Array, path: Path, seen: Array) -> Path:
    """Levenberg-Marquardt steps on both waves at once.

    Small groups show the sum of the two slopes sharply and their difference hardly at all, so a
    fit of one end at a time cannot follow that ridge.
    """
    damping = np.full(len(seen), _DAMPING)
    for _ in range(_STEPS):
        jacobian, residual = (x.view(float) for x in (path.jacobian, path.residual))
        normal = jacobian @ jacobian.swapaxes(1, 2)
        ridge = damping * np.trace(normal, axis1=1, axis2=2) + TINY
        normal += ridge[:, None, None] * np.eye(normal.shape[1])
        step = np.linalg.solve(normal, jacobian @ residual[..., None]).reshape(path.slopes.shape)
        tried = _path(patterns, position, path.slopes + step, seen)
        is_better = tried.missed < path.missed
        put(path, is_better, take(tried, is_better))
        damping = np.maximum(damping * np.where(is_better, 0.1, 10), 1e-12)
    return path


def _path(patterns: Varying, position: Array, slopes: Array, seen: Array) -> Path:
    waves = np.exp(1j * slopes @ position)
    derivatives = np.concatenate([np.ones_like(position[:1]), 1j * position])
    terms = patterns.between(waves[:, :1] * derivatives, waves[:, 1:] * derivatives)
    own = terms[:, 0, :1]
    vectors = np.concatenate([seen[:, None], terms[:, 1:, 0], terms[:, 0, 1:]], axis=1)
    along = (vectors * own.conj()).sum(axis=2) / (abs2(own).sum(axis=2) + TINY)
    vectors = np.ascontiguousarray(vectors - along[..., None] * own)
    gain, residual = along[:, :1], vectors[:, 0]
    waves[:, 0] *= np.exp(1j * np.angle(gain))
    missed = (abs2(residual).sum(axis=1) + TINY) / (abs2(seen).sum(axis=1) + TINY)
    return Path(slopes, waves, missed, residual, gain[..., None] * vectors[:, 1:])
