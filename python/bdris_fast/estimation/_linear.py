"""A diagonal surface with one antenna at an end, where only the products ``b[n] c[n]`` matter."""

from __future__ import annotations

import numpy as np

from ._batches import mean
from ._fit import End, Fit, Pilots
from ._training import Training


def is_linear(training: Training, pilots: Pilots) -> bool:
    return training.grouping.sizes().max() == 1 and 1 in pilots.seen.shape[1:3]


def linear_fit(training: Training, pilots: Pilots) -> Fit:
    """One regression finds the products, also from the N + 1 patterns that leave no residual."""
    (links, n_rx, _, count), n = pilots.seen.shape, training.grouping.n
    left, values, right = training.diagonal_svd
    power = (pilots.b_power * pilots.c_power)[..., None]
    spread = pilots.noise + power * values**2
    modes = pilots.seen.reshape(links, -1, count) @ right.conj().T
    products = (modes * (power * values / spread)) @ left.conj().T
    error = pilots.noise.ravel() * (1 + mean(power / spread))

    ends = [End.scattered(rows, power) for rows in (products, np.ones((links, 1, n)))]
    b, c = ends if n_rx > 1 else ends[::-1]
    return Fit(b, c, error, np.ones(links, int), np.ones(links, bool))
