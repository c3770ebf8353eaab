"""Fits B and C to y[t] = B Theta[t] C from one start, by turns. docs/estimation.md has the method.

Each end is held as rows ``(L, antennas, N)`` for L links, so C is transposed. Arrays over pairs of
antennas have the end that is to be fitted next on the first of their two axes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._backends.numpy.scaling import abs2
from .._types import Array
from ._batches import mean, put, take
from ._paths import Waves
from ._training import Training, Varying

MOST_UNCERTAINTY = 0.15  # Below it a Theta delivers about 0.8 of the optimum or more.
_TOL = 3e-3  # The mean square change that ends a fit, as a share of the noise.
_MAX_ITER = 1000
_PROGRESS = 0.95  # An error this far below the least so far.
_PATIENCE = 30  # Iterations without progress.
_FALL = 0.5  # Of the unexplained share, for each end. A faster fall leaves paths no time to form.
_LEAST_NOISE = 1e-11  # Of the signal. With less, a Gram matrix that lacks rank has no inverse.
TINY = 1e-200


class Pilots(NamedTuple):
    """What was seen, in units where it is about 1."""

    seen: Array  # (L, Nr, Nt, T), without its mean if there is a direct link.
    noise: Array  # (L, 1, 1)
    b_power: Array  # (L, Nr), the prior variance of each row's entries, the strongest first.
    c_power: Array  # (L, Nt)

    @property
    def least_noise(self) -> Array:
        return np.maximum(self.noise, _LEAST_NOISE)

    def uncertainty(self, error: Array) -> Array:
        """The share of the signal that a fit with this error ``(L,)`` misses."""
        signal = self.b_power.mean(axis=1) * self.c_power.mean(axis=1)
        return np.clip((error - self.noise.ravel()) / signal, 0, 1)


class End(NamedTuple):
    rows: Array
    power: Array
    sight: Array  # (L, N), the line of sight in the first row, over the root of the row's power.
    spectrum: Array  # (L, directions) of the paths' prior, or (L, 0).

    @staticmethod
    def scattered(rows: Array, power: Array) -> End:
        return End(rows, power, np.zeros_like(rows[:, 0], complex), power[:, :0])


class Messages(NamedTuple):
    """What the fit of one end tells the fit of the other."""

    residual: Array  # (L, own, other, T), over ``variance``.
    variance: Array  # (L, own, other), of all that the fit took as noise.
    leverage: Array  # The same shape: the share of each observation that the fit followed.
    unexplained: Array  # (L, 1, 1), the share of the signal that counts as noise for now.

    @property
    def error(self) -> Array:
        """The square error that each observation would have if it were left out."""
        return self.variance / (1 - self.leverage)


class Fit(NamedTuple):
    b: End
    c: End
    error: Array  # (L,), the expected square error of an entry for an unseen pattern, noise too.
    iterations: Array
    converged: Array


def fit(training: Training, pilots: Pilots, b: End, c: End, waves: Waves | None = None) -> Fit:
    """Each link stops by itself, so its answer does not depend on the rest of the batch."""
    count, zeros = len(b.rows), np.zeros(pilots.seen.shape[:3])
    links, record, waited = np.arange(count), np.full(count, np.inf), np.zeros(count, int)
    done = take(Fit(b, c, record, waited, np.zeros(count, bool)), links)
    told = Messages(np.zeros_like(pilots.seen), zeros + 1, zeros, np.ones((count, 1, 1)))
    fitted = told.residual.swapaxes(1, 2)  # As the fit of C gives it.
    for iteration in range(1, _MAX_ITER + 1):
        seen, noise, before = pilots.seen, pilots.least_noise, fitted
        b, half, _ = _fit_end(training, training.transposed, seen, noise, b, c, told, waves)
        seen = seen.swapaxes(1, 2)
        c, told, fitted = _fit_end(training, training.varying, seen, noise, c, b, half, waves)
        error = mean(np.maximum(half.error.swapaxes(1, 2), told.error))

        is_record = error < _PROGRESS * record
        record, waited = np.where(is_record, error, record), np.where(is_record, 0, waited + 1)
        change = mean(abs2(fitted - before))
        converged = (change < _TOL * pilots.noise.ravel() + _LEAST_NOISE**2) & ~is_record
        ends = converged | (waited > _PATIENCE) | (iteration == _MAX_ITER)
        if ends.any():
            now = Fit(b, c, error, np.full(len(links), iteration), converged)
            put(done, links[ends], take(now, ends))
            if ends.all():
                break
            go = ~ends
            pilots, b, c, told = take(pilots, go), take(b, go), take(c, go), take(told, go)
            links, fitted, record, waited = links[go], fitted[go], record[go], waited[go]
    return done


def _fit_end(
    training: Training,
    blocks: Varying,
    seen: Array,
    noise: Array,
    own: End,
    other: End,
    told: Messages,
    waves: Waves | None,
) -> tuple[End, Messages, Array]:
    """Bayesian regression of one end on the other. Also returns the fitted observations."""
    links, antennas, n = own.rows.shape
    signal = own.power[:, :, None] * other.power[:, None]
    doubt = _doubt(training, told.variance, told.leverage)
    variance = noise + told.unexplained * signal + doubt

    # The other end was fitted to these same observations, and to these rows. Onsager's two terms
    # take that out, which would otherwise confirm any start.
    seen = seen + doubt[..., None] * told.residual
    echo = training.freedom * (doubt / (doubt + told.variance)).sum(axis=2, keepdims=True)
    echo /= abs2(own.rows).sum(axis=2, keepdims=True) + TINY

    regressors = blocks.after(other.rows)
    conjugates = regressors.conj()
    grams = (conjugates.swapaxes(2, 3) @ regressors).reshape(links, -1, n * n)
    data = ((1 / variance) @ grams.view(float)).view(complex).reshape(links, antennas, n, n)
    weighted = (seen / variance[..., None]).reshape(links, antennas, -1)
    pull = weighted @ conjugates.reshape(links, -1, n) - echo * own.rows
    prior = _precision(own) if waves is None else waves.precision(own.spectrum)[:, None]
    # The product of an inverse and the pull would lose the digits that a weak noise leaves.
    sides = np.concatenate([np.broadcast_to(np.eye(n), data.shape), pull[..., None]], axis=3)
    solved = np.linalg.solve(data + prior / own.power[..., None, None], sides)
    covariance, rows = np.ascontiguousarray(solved[..., :n]), solved[..., n].copy()

    spectrum = own.spectrum
    if waves is not None:
        units, resolved = rows / np.sqrt(own.power[..., None]), (covariance @ data).sum(axis=1)
        spectrum = waves.learn(spectrum, prior[:, 0], units, resolved)
    traces = covariance.reshape(links, antennas, -1).view(float) @ grams.view(float).swapaxes(1, 2)
    leverage = np.clip(traces / (training.freedom * variance), 0, 1 - 1e-12)
    fitted = (rows @ regressors.reshape(links, -1, n).swapaxes(1, 2)).reshape(seen.shape)
    residual = (seen - fitted) / variance[..., None]

    # The unexplained share goes half of the way to where the residual has the expected size.
    excess = abs2(residual).sum(axis=3) / training.freedom * variance / (1 - leverage) - 1
    weights = signal / (variance + _doubt(training, variance, leverage))
    step = (mean(weights * excess) / (mean(weights**2) + TINY))[:, None, None] / 2
    unexplained = np.clip(told.unexplained + step, _FALL * told.unexplained, 1)
    turned = [np.ascontiguousarray(x.swapaxes(1, 2)) for x in (residual, variance, leverage)]
    return End(rows, own.power, own.sight, spectrum), Messages._make([*turned, unexplained]), fitted


def _precision(end: End) -> Array:
    """The inverse ``(L, antennas, N, N)`` of each row's prior covariance, at unit power."""
    links, antennas, n = end.rows.shape
    if not end.sight.any():
        return np.eye(n)
    share = mean(abs2(end.sight))[:, None, None]
    along = end.sight[..., None] * end.sight[:, None].conj()
    precision = np.tile(np.eye(n, dtype=complex), (links, antennas, 1, 1))
    precision[:, 0] = (np.eye(n) - along / (1 + (n - 1) * share)) / (1 - share)
    return precision


def _doubt(training: Training, variance: Array, leverage: Array) -> Array:
    """The variance that an end's errors would add to an observation that was left out.

    One unknown of each group is its scale, which the other end can undo, so that is no error.
    """
    unknowns = mean(leverage) * leverage[0].size * training.freedom
    share = 1 - len(training.grouping.sizes()) / (unknowns + TINY)
    return np.maximum(share, 0)[:, None, None] * variance * leverage / (1 - leverage)
