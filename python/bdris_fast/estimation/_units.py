"""Takes observations of any magnitude to the units and beams of the fit, and its answer back."""

from __future__ import annotations

import numpy as np

from .._backends.numpy.scaling import abs2
from .._types import Array
from ._batches import mean
from ._fit import MOST_UNCERTAINTY, Pilots
from ._starts import best_fit
from ._training import Training

_LEAST_POWER = 0.03  # Of the noise: the prior of a beam in which nothing was seen.
_EXACT = 1e-9  # An uncertainty so low needs no rest, which rounding can deny a fit without noise.


def estimate_links(training: Training, y: Array, noise: Array, eps: float) -> list[Array]:
    """The arrays of the result, for links ``y (L, T, Nr, Nt)`` that were rounded to ``eps``."""
    n, (n_rx, n_tx) = training.grouping.n, y.shape[2:]
    # Squares are taken only of numbers that have been scaled to 1.
    deviation = np.sqrt(noise)[:, None, None, None]
    unit = np.maximum(np.abs(y.view(float)).max(axis=(1, 2, 3), keepdims=True), deviation)
    y = (y.view(float) / unit).view(complex)
    centre = training.direct * y.mean(axis=1, keepdims=True)
    y -= centre
    rounded = np.maximum(deviation / unit, 8 * eps)
    scale = np.maximum(np.sqrt(mean(abs2(y)))[:, None, None, None], rounded)
    y /= scale
    own_noise = (rounded / scale)[:, 0] ** 2

    # In the principal beams of each array, strong and weak rows get priors of their own.
    u, b_power = _beams(y.swapaxes(1, 2), n, training.freedom * n_tx, own_noise[:, 0])
    v, c_power = _beams(y.transpose(0, 3, 1, 2), n, training.freedom * n_rx, own_noise[:, 0])
    signal = b_power.sum(axis=1, keepdims=True) / n_rx
    seen = u.conj().swapaxes(1, 2)[:, None] @ y @ v.conj()[:, None]
    seen, root = np.ascontiguousarray(seen.transpose(0, 2, 3, 1)), np.sqrt(signal)
    pilots = Pilots(seen, own_noise, b_power / root, c_power / root)
    best = best_fit(training, pilots)

    b, c = u @ best.b.rows, v @ best.c.rows
    varying, shared = (c[:, None] @ x.swapaxes(2, 3) for x in training.varying.parts_after(b))
    residual = y.transpose(0, 2, 3, 1) - varying
    misfit = (np.sqrt(mean(abs2(residual))) * (scale * (unit / deviation)).ravel()) ** 2
    # Where nothing varied at all, there was no noise to hide a channel.
    uncertainty = pilots.uncertainty(best.error) * y.any(axis=(1, 2, 3))
    converged = uncertainty <= np.where(best.converged, MOST_UNCERTAINTY, _EXACT)

    gain = scale[:, 0] / training.varying.gain
    a = (centre[:, 0] - gain * shared[..., 0]) * unit[:, 0]
    size, order = np.sqrt(gain) * np.sqrt(unit[:, 0]), training.grouping.order
    if order is not None:
        b, c = (rows[..., np.argsort(order)] for rows in (b, c))
    channels = [size * b, size * c.swapaxes(1, 2), a]
    return [*channels, misfit, uncertainty, best.iterations, converged]


def _beams(y: Array, most: int, samples: int, noise: Array) -> tuple[Array, Array]:
    """Orthonormal beams for the axis 1 of y, the strongest first, and the signal in each."""
    beams, values, _ = np.linalg.svd(y.reshape(*y.shape[:2], -1), full_matrices=False)
    power = np.maximum(values[:, :most] ** 2 / samples - noise, _LEAST_POWER * noise)
    return np.ascontiguousarray(beams[..., :most]), power
