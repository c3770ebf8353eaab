"""Fits each link from one start after another, until its channels are found."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from .._backends.numpy.scaling import abs2
from .._types import Array
from ._batches import mean, put, take
from ._fit import End, Fit, Pilots, fit
from ._linear import is_linear, linear_fit
from ._paths import Waves, layouts
from ._sight import strongest_path
from ._training import Training

_FOUND = 4  # An error of this many times the noise needs no further start.
_CLEARER = 2  # A line of sight must leave so much less unexplained than none, or than another.
_LEAST_SCATTERED = 1e-13  # Of a row's power. Less would be lost to rounding beside 1.
_LEFT_OUT = 6  # One pattern in so many judges a fit of paths.
_MARGIN = 2  # By which that fit must win, since so few patterns judge it roughly.
_FAINT = 0.1  # The rows beside the strongest path, at its start.
_SEEDS = (1, 2)  # Of the random starts that follow the first.


def best_fit(training: Training, pilots: Pilots) -> Fit:
    if is_linear(training, pilots):
        return linear_fit(training, pilots)
    best = _fit_random(training, pilots, 0)

    def attempt(is_wanted: Array, start: Callable[..., Fit], *given: Any) -> None:
        if len(links := np.flatnonzero(is_wanted)):
            new = start(training, *take((pilots, *given), links))
            best.iterations[links] += new.iterations
            new.iterations[:] = best.iterations[links]
            is_better = new.error < best.error[links]
            put(best, links[is_better], take(new, is_better))

    def is_open() -> Array:
        return best.error > _FOUND * pilots.least_noise.ravel()

    grids = layouts(training.grouping.n) if training.varying.length >= _LEFT_OUT else []
    paths = {grid: strongest_path(training.varying, grid, pilots.seen[:, 0, 0]) for grid in grids}
    missed = np.ones(len(best.error))
    for path in paths.values():
        is_clear = _CLEARER * path.missed < missed
        missed = np.where(is_clear, path.missed, missed)
        attempt(is_clear, _fit_sight, path.waves, path.residual)
        attempt(is_clear & is_open(), _fit_sight, path.waves[:, ::-1], path.residual)
    for grid, order in product(grids, (1, -1)):
        start = partial(_fit_paths, waves=Waves(training.grouping, grid))
        attempt(is_open(), start, paths[grid].waves[:, ::order], best.error)
    for seed in _SEEDS:
        attempt(is_open(), partial(_fit_random, seed=seed))
    return best


def _fit_random(training: Training, pilots: Pilots, seed: int) -> Fit:
    return fit(training, pilots, *_random_ends(training, pilots, seed))


def _random_ends(training: Training, pilots: Pilots, seed: int) -> tuple[End, End]:
    """Every link gets the same numbers."""
    rng = np.random.default_rng(seed)

    def draw(power: Array) -> End:
        rows = rng.standard_normal((power.shape[1], 2 * training.grouping.n)).view(complex)
        return End.scattered(rows * np.sqrt(power[..., None] / 2), power)

    return draw(pilots.b_power), draw(pilots.c_power)


def _ends_along(training: Training, pilots: Pilots, path: Array) -> list[End]:
    """With the waves ``(L, 2, N)`` of a path in the strongest beams, and little in the others."""
    ends = list(_random_ends(training, pilots, 0))
    for end, wave in zip(ends, path.swapaxes(0, 1), strict=True):
        end.rows[...] *= _FAINT
        end.rows[:, 0] = wave * np.sqrt(end.power[:, :1])
    return ends


def _fit_sight(training: Training, pilots: Pilots, path: Array, residual: Array) -> Fit:
    """Rician channels. What the path leaves above the noise is scattered, half at each end."""
    noise, signal = pilots.least_noise.ravel(), pilots.b_power[:, 0] * pilots.c_power[:, 0]
    excess = np.maximum(mean(abs2(residual)) - noise, noise / np.sqrt(training.freedom))
    scattered = np.clip(excess / (2 * signal), _LEAST_SCATTERED, 1)
    sight = path * np.sqrt(1 - scattered)[:, None, None]
    b, c = _ends_along(training, pilots, path)
    return fit(training, pilots, b._replace(sight=sight[:, 0]), c._replace(sight=sight[:, 1]))


def _fit_paths(training: Training, pilots: Pilots, path: Array, record: Array, waves: Waves) -> Fit:
    """Enough paths explain any observations, so patterns that were left out judge this fit.

    Its error is infinite where it does not clearly beat ``record``.
    """
    ends = enumerate(_ends_along(training, pilots, path))
    b, c = (end._replace(spectrum=waves.around(path[:, k])) for k, end in ends)
    is_out = np.arange(training.varying.length) % _LEFT_OUT == _LEFT_OUT - 1
    most, rest = training.split(is_out)
    known, unknown = (pilots.seen.compress(own, axis=3) for own in (~is_out, is_out))
    centre = training.direct * known.mean(axis=3, keepdims=True)
    found = fit(most, pilots._replace(seen=known - centre), b, c, waves)
    error = mean(abs2(unknown - centre - rest.between(found.b.rows, found.c.rows)))

    wins = _MARGIN * error < record
    if wins.any():
        whole = fit(training, take(pilots, wins), take(found.b, wins), take(found.c, wins), waves)
        whole.iterations[:] += found.iterations[wins]
        put(found, wins, whole)
    b, c = (end._replace(spectrum=end.spectrum[:, :0]) for end in (found.b, found.c))
    return found._replace(b=b, c=c, error=np.where(wins, error, np.inf))
