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
from ._fit import MOST_UNCERTAINTY, End, Fit, Pilots, fit
from ._linear import is_linear, linear_fit
from ._paths import Waves, layouts
from ._sight import matched_filters, strongest_path
from ._training import Training

_FOUND = 4  # An error of this many times the noise needs no further start.
_ONE_BEAM = 0.7  # In line of sight, an end's strongest beam has at least this share of its power.
_CLEARER = 2  # A line of sight must leave so much less unexplained than none, or than another.
_CHANCE = 1e-4  # That some path explains as much of observations that hold none.
_LEAST_SCATTERED = 1e-13  # Of a row's power. Less would be lost to rounding beside 1.
_LEFT_OUT = 6  # One pattern in so many judges a fit of paths.
_MARGIN = 2  # By which that fit must win, since so few patterns judge it roughly.
_UNLUCKY = 2.33  # Standard deviations by which that judgement is too good, one time in a hundred.
_FAINT = 0.1  # The rows beside the strongest path, at its start.
_SEEDS = (1, 2)  # Of the random starts that follow the first.


def best_fit(training: Training, pilots: Pilots) -> Fit:
    if is_linear(training, pilots):
        return linear_fit(training, pilots)
    best = _fit_random(training, pilots, 0)
    # A line of sight has one beam at each end. Its own start pays even after a good fit.
    shares = [power[:, 0] / power.sum(axis=1) for power in (pilots.b_power, pilots.c_power)]
    links = np.flatnonzero(_is_open(pilots, best) | (np.minimum(*shares) > _ONE_BEAM))
    if len(links):
        put(best, links, _further_starts(training, take(pilots, links), take(best, links)))
    return best


def _is_open(pilots: Pilots, best: Fit) -> Array:
    return best.error > _FOUND * pilots.least_noise.ravel()


def _further_starts(training: Training, pilots: Pilots, best: Fit) -> Fit:
    def attempt(is_wanted: Array, start: Callable[..., Fit], *given: Any) -> None:
        if len(links := np.flatnonzero(is_wanted)):
            new = start(training, *take((pilots, *given), links))
            best.iterations[links] += new.iterations
            new.iterations[:] = best.iterations[links]
            is_better = new.error < best.error[links]
            put(best, links[is_better], take(new, is_better))

    grids = layouts(training.grouping.n) if training.varying.length >= _LEFT_OUT else []
    seen, filters = pilots.seen[:, 0, 0], matched_filters(training.varying, pilots, best)
    paths = {grid: strongest_path(training.varying, grid, seen, filters) for grid in grids}
    # One of about N^2 paths leaves the share x of T random numbers with the chance N^2 x^(T - 2).
    by_chance = (_CHANCE / training.grouping.n**2) ** (1 / max(training.freedom - 2, 1))
    missed = np.ones(len(best.error))
    for path in paths.values():
        is_clear = (_CLEARER * path.missed < missed) & (path.missed < by_chance)
        missed = np.where(is_clear, path.missed, missed)
        attempt(is_clear, _fit_sight, path.waves, path.residual)
        attempt(is_clear & _is_open(pilots, best), _fit_sight, path.waves[:, ::-1], path.residual)
    for grid, order in product(grids, (1, -1)):
        start = partial(_fit_paths, waves=Waves(training.grouping, grid))
        attempt(_is_open(pilots, best), start, paths[grid].waves[:, ::order], best.error)
    for seed in _SEEDS:
        attempt(_is_open(pilots, best), partial(_fit_random, seed=seed))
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
    is_sure = pilots.uncertainty(error) <= MOST_UNCERTAINTY * _least_share(pilots, is_out.sum())
    return Fit(b, c, np.where(wins, error, np.inf), found.iterations, found.converged & is_sure)


def _least_share(pilots: Pilots, patterns: int) -> Array:
    """Of the true error, which so few patterns show: Wilson and Hilferty's chi-square quantile."""
    beams = [
        power.sum(axis=1) ** 2 / (power**2).sum(axis=1)
        for power in (pilots.b_power, pilots.c_power)
    ]
    variance = 1 / (9 * patterns * beams[0] * beams[1])
    return (1 - variance - _UNLUCKY * np.sqrt(variance)) ** 3
