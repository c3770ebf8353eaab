"""Products with any wiring and with blocks that are not symmetric, by dense algebra."""

from __future__ import annotations

import numpy as np

from ..._problem.surface import Unitary
from ..._problem.wiring import Wiring
from ..._types import Array


def susceptances(wiring: Wiring, settings: Array) -> Array:
    """b ``(..., N, N)``, in the order of the walk."""
    own, (places, slots) = np.arange(wiring.walk.n), wiring.wires()
    b = np.zeros((*settings.shape[:-1], len(own), len(own)))
    b[..., own, own] = settings[..., 2 * own]
    b[..., places[:, 0], places[:, 1]] = b[..., places[:, 1], places[:, 0]] = settings[..., slots]
    return b


def settings_of(wiring: Wiring, b: Array) -> Array:
    settings, (places, slots) = np.zeros(wiring.width), wiring.wires()
    settings[: 2 * len(b) : 2], settings[slots] = b.diagonal(), b[tuple(places.T)]
    return settings


def scatter(restriction: Wiring | Unitary, settings: Array, x: Array) -> Array:
    """Theta x, for batches that broadcast."""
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
