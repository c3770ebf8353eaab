"""The prior of a channel with few paths: a few plane waves over a regular grid of elements."""

from __future__ import annotations

import math

import numpy as np

from .._problem.grouping import Grouping
from .._types import Array, Shape

_FINE = 8  # Directions for each element, on each axis of the grid.
_FLOOR = 1e-8  # The share of the power that may lie outside the paths.
_SHARPNESS = 16  # The power of the array's response that shapes the first spectrum.
_ELSEWHERE = 0.3  # The share of that spectrum that is spread evenly, for other paths.


def layouts(n: int) -> list[Shape]:
    """A line, and the squarest rectangle either way round."""
    rows = max(d for d in range(1, math.isqrt(n) + 1) if n % d == 0)
    planar = {(rows, n // rows), (n // rows, rows)} if rows > 1 else set()
    return [(n,), *sorted(planar)]


class Waves:
    """Plane waves from evenly spaced directions. A spectrum ``(L, directions)`` has their powers.

    Every sum over them is an FFT, on a grid of which the elements fill one corner.
    """

    def __init__(self, grouping: Grouping, layout: Shape, density: int = _FINE) -> None:
        self._grid = tuple(density * length for length in layout)
        order = np.arange(grouping.n) if grouping.order is None else grouping.order
        position = self.position = np.array(np.unravel_index(order, layout))  # (axes, N)
        self._places = np.ravel_multi_index(tuple(position), self._grid)
        offsets = position[:, :, None] - position[:, None]
        self._lags = np.ravel_multi_index(tuple(offsets), self._grid, mode="wrap")
        self._size = math.prod(self._grid)

    def _transform(self, x: Array) -> Array:
        axes = range(-len(self._grid), 0)
        return np.fft.fftn(x.reshape(-1, *self._grid), axes=axes).reshape(x.shape)

    def amplitudes(self, rows: Array) -> Array:
        """The inner products ``(..., directions)`` of the waves with ``rows (..., N)``."""
        padded = np.zeros((*rows.shape[:-1], self._size), complex)
        padded[..., self._places] = rows
        return self._transform(padded)

    def slopes(self, directions: Array) -> Array:
        """The phases ``(axes, directions)`` from one element to the next."""
        places = np.array(np.unravel_index(directions, self._grid))
        return 2 * np.pi * places / np.array(self._grid)[:, None]

    def around(self, paths: Array) -> Array:
        """A spectrum with most of its power near each of the waves ``(L, N)``."""
        near = np.abs(self.amplitudes(paths) / paths.shape[1]) ** _SHARPNESS
        return (1 - _ELSEWHERE) * near / near.sum(axis=1, keepdims=True) + _ELSEWHERE / self._size

    def precision(self, spectrum: Array) -> Array:
        """The inverse ``(L, N, N)`` of the covariance of the elements."""
        covariance = self._transform(spectrum).conj()[:, self._lags]
        return np.linalg.inv(covariance + _FLOOR * np.eye(len(self._places)))

    def learn(self, spectrum: Array, precision: Array, rows: Array, resolved: Array) -> Array:
        """Sparse Bayesian learning: a wave gains where the rows hold more of it than was expected.

        ``rows (L, R, N)`` are the posterior means, scaled to a prior of unit power. ``resolved``
        is the sum over them of the posterior covariance times the precision of the data.
        """
        found = (np.abs(self.amplitudes(rows @ precision.swapaxes(1, 2))) ** 2).sum(axis=1)
        bins = self._lags + self._size * np.arange(len(rows))[:, None, None]
        entries = (precision @ resolved).ravel()
        real, imag = (
            np.bincount(bins.ravel(), x, found.size) for x in (entries.real, entries.imag)
        )
        expected = self._transform((real + 1j * imag).reshape(found.shape)).real
        spectrum = spectrum * found / np.maximum(expected, 1e-30) + 1e-30
        return spectrum / spectrum.sum(axis=1, keepdims=True)
