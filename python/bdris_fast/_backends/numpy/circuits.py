"""Products with wirings, real components and blocks that are not symmetric, by dense algebra."""

from __future__ import annotations

import numpy as np

from ..._problem.components import Components
from ..._problem.surface import Unitary
from ..._problem.wiring import Wiring
from ..._types import Array


def susceptances(wiring: Wiring, settings: Array) -> Array:
    """b ``(..., N, N)``, in the order of the walk."""
    n, (places, slots) = wiring.walk.n, wiring.entries()
    b = np.zeros((*settings.shape[:-1], n, n))
    b[..., places[:, 0], places[:, 1]] = b[..., places[:, 1], places[:, 0]] = settings[..., slots]
    return b


def settings_of(wiring: Wiring, b: Array) -> Array:
    settings, (places, slots) = np.zeros(wiring.width), wiring.entries()
    settings[slots] = b[tuple(places.T)]
    return settings


def scatter(restriction: Wiring | Components | Unitary, settings: Array, x: Array) -> Array:
    """Theta x, for batches that broadcast."""
    if isinstance(restriction, Components):
        return 2 * _voltages(restriction.wiring, restriction.admittances[settings], x) - x
    if isinstance(restriction, Wiring):
        y, identity = 1j * susceptances(restriction, settings), np.eye(x.shape[-1])
        return (np.linalg.solve(identity + y, identity - y) @ x[..., None])[..., 0]
    scattered = []
    for run, (w, v) in zip(restriction.grouping, restriction.parts(settings), strict=True):
        part = np.ascontiguousarray(x[..., run.places]).reshape(
            *x.shape[:-1], run.groups, run.size, 1
        )
        inner = w[..., 0] + 1j * (w[..., 1] - np.eye(run.modes))
        total = 1j * part + v.swapaxes(-1, -2) @ (inner @ (v @ part))
        scattered.append(total.reshape(*total.shape[:-3], run.groups * run.size))
    return np.concatenate(scattered, axis=-1)


def _voltages(wiring: Wiring, admittances: Array, x: Array) -> Array:
    """inv(I + z0 Y) x. Each star of components becomes a mesh, so near-shorts hide no port."""
    batch, places = admittances.shape[:-1], wiring.entries()[0]
    both, solved = np.broadcast_shapes(batch, x.shape[:-1]), []
    for size, groups, _, span, _ in wiring.walk:
        inside = (span.start <= places[:, 0]) & (places[:, 0] < span.stop)
        group, (i, j) = (
            (places[inside, 0] - span.start) // size,
            (places[inside].T - span.start) % size,
        )
        y = np.zeros((*batch, groups, size, size), complex)  # Only below the diagonal.
        y[..., group, i, j] = admittances[..., inside]
        ground = 1 + y.diagonal(0, -2, -1)
        v = np.broadcast_to(x[..., span], (*both, groups * size)).astype(complex, order="C")
        v = v.reshape(*both, groups, size)
        for k in reversed(range(size)):
            near = np.flatnonzero(y[..., k, :k].any(axis=tuple(range(y.ndim - 2))))
            star = y[..., k, near]
            total = ground[..., k] + star.sum(axis=-1)
            shares = y[..., k, near] = star / total[..., None]
            y[..., near[:, None], near] += shares[..., None] * star[..., None, :]
            ground[..., near] += shares * ground[..., k, None]
            v[..., near] += shares * v[..., k, None]
            v[..., k] /= total
        for k in range(1, size):
            v[..., k] += (y[..., k, :k] * v[..., :k]).sum(axis=-1)
        solved.append(v.reshape(*both, groups * size))
    return np.concatenate(solved, axis=-1)
