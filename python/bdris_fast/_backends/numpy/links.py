"""A flat batch of MIMO links, and the amplitude f(g, w) that the best Theta gives them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._types import Array
from .scaling import ZERO_EXPONENT, abs2, exponents, phase, power_of, shifted, unit


class Point(NamedTuple):
    g: Array  # The conjugate of the combiner.
    w: Array
    amplitude: Array

    def take(self, which: Array) -> Point:
        return Point(self.g[which], self.w[which], self.amplitude[which])

    def keep_higher(self, which: Array, other: Point) -> None:
        """Takes over ``other``, the points of links ``which``, where it is higher."""
        higher = other.amplitude > self.amplitude[which]
        for mine, theirs in zip(self, other, strict=True):
            mine[which[higher]] = theirs[higher]


def adjoint(m: Array) -> Array:
    return np.ascontiguousarray(m.conj().swapaxes(-1, -2))


def times(m: Array, z: Array) -> Array:
    return (m @ np.ascontiguousarray(z)[..., None])[..., 0]


def inner(a: Array, b: Array) -> Array:
    return (a.conj() * b).sum(axis=-1)


def top_eigenpair(h: Array) -> tuple[Array, Array]:
    values, vectors = np.linalg.eigh(h)
    return np.maximum(values[:, -1], 0), vectors[:, :, -1].copy()


class Side(NamedTuple):
    """One end of the links: B at the receiver, and C^H at the transmitter."""

    h: Array
    traces: Array  # The squared norm of each group's columns.
    sizes: Array

    def take(self, which: Array) -> Side:
        return Side(self.h[which], self.traces[which], self.sizes)

    def at_elements(self, z: Array) -> Array:
        return times(self.h.swapaxes(-1, -2), z.conj())

    def strengths(self, z: Array) -> Array:
        """|g B_g|^2 or |C_g w|^2, raised by a rounding error so that ratios are safe."""
        exact = group_sums(abs2(self.at_elements(z)), self.sizes)
        return np.maximum(exact, 1e-20 * self.traces + 1e-150)

    def weighted(self, ratios: Array) -> Array:
        return (self.h * np.repeat(ratios, self.sizes, axis=-1)[:, None, :]) @ adjoint(self.h)

    def total(self) -> Array:
        return self.h @ adjoint(self.h)

    def gradient(self, z: Array, direct: Array, ratios: Array) -> tuple[Array, Array]:
        """The gradient of f in z, and the mean eigenvalue of its sum_g l_g P_g."""
        mean = (ratios * self.traces).sum(axis=-1, keepdims=True) / z.shape[-1]
        pull = np.repeat(ratios, self.sizes, axis=-1) * self.at_elements(z).conj()
        return direct * phase(inner(direct, z))[:, None] + times(self.h, pull), mean


class Links(NamedTuple):
    a: Array
    rx: Side
    tx: Side

    def take(self, which: Array) -> Links:
        return Links(self.a[which], self.rx.take(which), self.tx.take(which))

    def live(self) -> Array:
        """False for a group that is zero at either end."""
        return (self.rx.traces > 0) & (self.tx.traces > 0)

    def evaluate(self, g: Array, w: Array) -> Point:
        paths = self.live() * np.sqrt(self.rx.strengths(g) * self.tx.strengths(w))
        return Point(g, w, np.sqrt(abs2(inner(g, times(self.a, w)))) + paths.sum(axis=-1))

    def ratios(self, g: Array, w: Array) -> tuple[Array, Array]:
        """l_g = |C_g w| / |g B_g| and 1 / l_g."""
        ratios = np.sqrt(self.tx.strengths(w) / self.rx.strengths(g))
        return self.live() * ratios, self.live() / ratios


def group_sums(values: Array, sizes: Array) -> Array:
    return np.add.reduceat(values, np.cumsum(sizes) - sizes, axis=-1)


def group_peaks(values: Array, sizes: Array) -> Array:
    return np.maximum.reduceat(values, np.cumsum(sizes) - sizes, axis=-1)


def scaled_links(a: Array, b: Array, c: Array, sizes: Array) -> tuple[Links, Array]:
    """Links whose largest term is near 1, and the power of two that they were divided by."""
    b_own = group_peaks(exponents(b).max(axis=-2), sizes)
    c_own = group_peaks(exponents(c).max(axis=-1), sizes)
    b_all, c_all = b_own.max(axis=-1, keepdims=True), c_own.max(axis=-1, keepdims=True)
    # Where the strong groups of B meet weak groups of C, each group is balanced by itself.
    apart = (b_own + c_own).max(axis=-1, keepdims=True) < b_all + c_all - 100
    b_size, c_size = np.where(apart, b_own, b_all), np.where(apart, c_own, c_all)
    exponent = np.maximum(exponents(a).max(axis=(-1, -2)), (b_size + c_size).max(axis=-1))
    exponent[exponent < ZERO_EXPONENT // 2] = 0
    half = (b_size + c_size - exponent[:, None]) // 2
    b = shifted(b, np.repeat(half - b_size, sizes, axis=-1)[:, None, :])
    c = shifted(c, np.repeat(b_size - half - exponent[:, None], sizes, axis=-1)[:, :, None])
    rx, tx = (Side(h, group_sums(abs2(h).sum(axis=-2), sizes), sizes) for h in (b, adjoint(c)))
    return Links(shifted(a, -exponent[:, None, None]), rx, tx), exponent


def reduced(links: Links, has_direct: bool) -> tuple[Links, Array | None]:
    """The same links with no more antennas than channels reach them, by a QR at each end.

    A precoder of the result, times the matrix that comes with it, is one of ``links``.
    """
    a, rx, tx = links
    n, basis = rx.h.shape[2], None
    if _has_spare_antennas(tx, a.shape[1] * has_direct):
        basis, r = np.linalg.qr(np.concatenate([tx.h, adjoint(a)], 2) if has_direct else tx.h)
        a, tx = adjoint(r[..., n:]) if has_direct else a[..., :n], tx._replace(h=r[..., :n].copy())
    if _has_spare_antennas(rx, a.shape[2] * has_direct):
        r = np.linalg.qr(np.concatenate([rx.h, a], 2) if has_direct else rx.h)[1]
        a, rx = r[..., n:] if has_direct else a[:, :n], rx._replace(h=r[..., :n].copy())
    return Links(np.ascontiguousarray(a), rx, tx), basis


def _has_spare_antennas(side: Side, direct_channels: int) -> bool:
    return bool(side.h.shape[1] > max(side.h.shape[2] + direct_channels, 4))


def random_beams(rng: np.random.Generator, links: int, *antennas: int) -> list[Array]:
    """The same unit beam for each link, at each end."""
    beams = (unit(rng.standard_normal(2 * count).view(complex)[None]) for count in antennas)
    return [np.repeat(beam, links, axis=0) for beam in beams]


class History:
    """Each link's amplitude after the steps of the climb that ended highest."""

    def __init__(self, links: int, is_kept: bool) -> None:
        self._best: list[list[float]] = [[] for _ in range(links * is_kept)]
        self._last: dict[int, list[float]] = {}

    def add(self, which: Array, amplitudes: Array) -> None:
        for link, amplitude in zip(which, amplitudes, strict=True) if self._best else ():
            self._last.setdefault(link, []).append(amplitude)

    def end_climbs(self) -> None:
        for link, last in self._last.items():
            if not self._best[link] or last[-1] > self._best[link][-1] * (1 + 1e-9):
                self._best[link] = last
        self._last = {}

    def in_watts(self, exponents: Array, gains: Array) -> dict[str, Any]:
        """The entry of an answer, if it is kept."""
        self.end_climbs()
        each = zip(self._best, exponents, gains, strict=False)
        return (
            {"history": [power_of(np.array(own), *units) for own, *units in each]}
            if self._best
            else {}
        )
