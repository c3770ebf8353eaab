"""The local search for a surface in parts: each in turn takes a setting that gains."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

import numpy as np

from ...._problem.table import Table
from ...._problem.wiring import Wiring
from ...._types import Array
from ..scaling import abs2
from ..states import farthest
from .blocks import transposed
from .climb import Point, Search
from .link import Link, Views


class Parts(Protocol):
    settings: Array

    def link(self) -> Link:
        """What a change of the settings sees."""

    def ports(self, part: int) -> tuple[Array, Array]:
        """A part's elements, and the matrix that makes its ports of them."""

    def choices(self, part: int, own: Array, slopes: Array, bend: float) -> tuple[Array, Array]:
        """Settings worth a look, and the change ``(choices, S or 1, ports, ports)`` of each."""


class States:
    def __init__(self, views: Views, table: Table, settings: Array) -> None:
        self.open, self.groups, self.settings = views.at_ports, views.groups, settings
        self.blocks = table.blocks.reshape(-1, table.tones, *table.blocks.shape[1:])

    def link(self) -> Link:
        a, b, c, echo = self.open
        chosen = list(zip(self.groups, self.blocks[self.settings], strict=True))
        if echo is None:
            return Link(sum((b[..., g] @ block @ c[:, g] for g, block in chosen), a), b, c)
        theta = np.zeros((self.blocks.shape[1], *echo.shape), complex)
        for g, block in chosen:
            theta[:, g, g] = block
        return self.open.loaded(theta)

    def align_at_any_phase(self, d: Array) -> None:
        """Takes the states that maximise |tr(D^H H)| without coupling."""
        a, b, c, _ = self.open
        slopes = (transposed(b[..., g]) @ d.conj() @ transposed(c[:, g]) for g in self.groups)
        points = np.array([(self.blocks * own).sum(axis=(1, 2, 3)) for own in slopes])
        self.settings = farthest(points, complex(np.vdot(d, a)))

    def ports(self, part: int) -> tuple[Array, Array]:
        size = self.blocks.shape[-1]
        return part * size + np.arange(size), np.eye(size)

    def choices(self, part: int, own: Array, slopes: Array, bend: float) -> tuple[Array, Array]:
        return np.arange(len(self.blocks)), self.blocks - self.blocks[self.settings[part]]


class Components:
    """``settings`` holds z0 times their susceptances, from near an open circuit."""

    def __init__(self, views: Views, wiring: Wiring) -> None:
        self.open, self.n = views.open_circuit(), wiring.walk.n
        pairs = [*([e] for e in range(self.n)), *wiring.wires()[0].tolist()]
        self.ends = sorted(pairs, key=lambda ends: ends[0])
        self.settings = np.random.default_rng(0).uniform(-0.1, 0.1, len(pairs))

    def susceptances(self) -> Array:
        b = np.zeros((self.n, self.n))
        for part, value in enumerate(self.settings):
            elements, signs = self.ports(part)
            b[np.ix_(elements, elements)] += value * signs * signs.T
        return b

    def link(self) -> Link:
        return self.open.loaded(-1j * self.susceptances()[None])

    def ports(self, part: int) -> tuple[Array, Array]:
        return np.array(self.ends[part]), np.array([[1.0], [-1.0]])[: len(self.ends[part])]

    def choices(self, part: int, own: Array, slopes: Array, bend: float) -> tuple[Array, Array]:
        """The top of the model, on the circle that a lossless component can reach."""
        m, before = own.item(), self.settings[part]
        half = np.angle(2 * m.real * slopes.sum() + bend) / 2
        change = np.sin(half) / (m.imag * np.sin(half) + m.real * np.cos(half) or 1e-100)
        after = np.clip([before + change], -1e4, 1e4)
        return after, -1j * (after - before).reshape(1, 1, 1, 1)


class _Opened:
    """One part of a link. Changing it by D adds B F C to the channel, with F = inv(I - D M) D."""

    def __init__(self, link: Link, parts: Parts, part: int, g: Array) -> None:
        self.link, self.parts, self.part = link, parts, part
        elements, mix = parts.ports(part)
        self.b, self.c = link.b[..., elements] @ mix, mix.T @ link.c[:, elements]
        self.own = np.zeros((1, mix.shape[1], mix.shape[1]))
        if link.echo is not None:
            self.columns, self.rows = link.echo[..., elements] @ mix, mix.T @ link.echo[:, elements]
            self.own = self.rows[..., elements] @ mix
        self.slopes = transposed(self.b) @ g.conj() @ transposed(self.c)

    def best(self, bend: float, tried: list[float]) -> tuple[float, Array, float, float]:
        """The setting with the largest slope - bend * size, its F, and those two."""
        settings, changes = self.parts.choices(self.part, self.own, self.slopes, bend)
        factors = np.linalg.solve(np.eye(changes.shape[-1]) - changes @ self.own, changes)
        slopes = 2 * (factors * self.slopes).real.sum(axis=(1, 2, 3))
        sizes = abs2(factors).sum(axis=(1, 2, 3)) * ~np.isin(settings, tried)
        k = np.where(sizes > 0, slopes - bend * sizes, -np.inf).argmax()
        return settings[k], factors[k], slopes[k], sizes[k]

    def channel(self, factor: Array) -> Array:
        return self.link.a + self.b @ factor @ self.c

    def accept(self, setting: float, factor: Array) -> Link:
        self.parts.settings[self.part] = setting
        _, b, c, echo = self.link
        if echo is not None:
            left = self.columns @ factor
            b, c, echo = b + self.b @ factor @ self.rows, c + left @ self.c, echo + left @ self.rows
        return Link(self.channel(factor), b, c, echo)


def align(parts: Parts, d: Array) -> None:
    """Makes Re tr(D^H H) large."""
    link = parts.link()
    for part in 2 * list(range(len(parts.settings))):
        opened = _Opened(link, parts, part, d)
        setting, factor, slope, _ = opened.best(0, [])
        link = opened.accept(setting, factor) if slope > 0 else link


def sweep(
    search: Search, parts: Parts, u: Array, tol: float, serve: Callable[[Array, Array, bool], Point]
) -> Point:
    """Until a sweep gains at most ``tol``. ``serve`` finds the amplitudes for a channel."""
    bends, is_slow, value = np.zeros(len(parts.settings)), False, 0.0
    objective, last = search.objective, np.nan
    while True:
        link = parts.link()
        point = serve(link.a, u, is_slow)
        if point.value <= last:  # Where a value is noisy, a sweep may only have seemed to gain.
            return point
        if (is_slow and not objective.beats(point.value, value, tol)) or not search.spend():
            return point
        u, last = point.u, point.value
        value, g, _ = objective.evaluate(link.a, u, None)
        rounding = 1e-13 * objective.size(value)
        for part in range(len(bends)):
            opened, tried = _Opened(link, parts, part, g), list[float]()
            while len(tried) < 3:  # Each trial measures the part's bend anew.
                setting, factor, slope, size = opened.best(bends[part], tried)
                if not size > 1e-200 or (tried and slope - bends[part] * size <= rounding):
                    break
                tried.append(setting)
                other, other_g, _ = objective.evaluate(opened.channel(factor), u, None)
                gain = other - value
                lost = slope - gain if np.isfinite(gain) else 4 * abs(slope)
                if abs(lost) > rounding:
                    bends[part] = lost / size
                if gain > rounding:
                    link, value, g = opened.accept(setting, factor), other, other_g
                    break
        is_slow = not objective.beats(value, point.value, tol)
