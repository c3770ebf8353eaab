"""Fits each link from one start after another, until its channels are found."""

from __future__ import annotations

import numpy as np

from .._backends.numpy.scaling import abs2
from .._types import Array, Shape
from ._batches import mean, put, take
from ._fit import End, Fit, Pilots, fit
from ._linear import is_linear, linear_fit
from ._paths import Waves, layouts, strongest_path
from ._training import Training

_FOUND = 4  # An error of this many times the noise needs no further start.
_LEFT_OUT = 6  # One pattern in so many judges a fit of paths.
_MARGIN = 2  # By which that fit must win, since so few patterns judge it roughly.
_FAINT = 0.1  # The rows beside the strongest path, at its start.
_SEEDS = (1, 2)  # Of the random starts that follow the first.


def best_fit(training: Training, pilots: Pilots) -> Fit:
    if is_linear(training, pilots):
        return linear_fit(training, pilots)
    best = fit(training, pilots, *_random_ends(training, pilots, 0))
    grids = layouts(training.grouping.n) if training.varying.length >= _LEFT_OUT else []
    paths = [(layout, swap) for layout in grids for swap in (False, True)]
    starts: list[tuple[Shape, bool] | int] = [*paths, *_SEEDS]
    for start in starts:
        links = np.flatnonzero(best.error > _FOUND * pilots.least_noise.ravel())
        if len(links) == 0:
            break
        own = take(pilots, links)
        if isinstance(start, int):
            new = fit(training, own, *_random_ends(training, own, start))
        else:
            new = _fit_paths(training, own, best.error[links], *start)
        best.iterations[links] += new.iterations
        new.iterations[:] = best.iterations[links]
        is_better = new.error < best.error[links]
        put(best, links[is_better], take(new, is_better))
    return best


def _random_ends(training: Training, pilots: Pilots, seed: int) -> tuple[End, End]:
    """Every link gets the same numbers."""
    rng = np.random.default_rng(seed)

    def draw(power: Array) -> End:
        rows = rng.standard_normal((power.shape[1], 2 * training.grouping.n)).view(complex)
        return End(rows * np.sqrt(power[..., None] / 2), power, power[:, :0])

    return draw(pilots.b_power), draw(pilots.c_power)


def _fit_paths(training: Training, pilots: Pilots, record: Array, layout: Shape, swap: bool) -> Fit:
    """Enough paths explain any observations, so patterns that were left out judge this fit.

    Its error is infinite where it does not clearly beat ``record``.
    """
    waves = Waves(training.grouping, layout)
    matched = training.varying.combined(pilots.seen[:, 0, 0].conj())
    paths = strongest_path(training.grouping, layout, matched)

    def along(end: End, path: Array) -> End:
        rows = _FAINT * end.rows
        rows[:, 0] = path * np.sqrt(end.power[:, :1])
        return End(rows, end.power, waves.around(path))

    b, c = map(along, _random_ends(training, pilots, 0), paths[::-1] if swap else paths)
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
