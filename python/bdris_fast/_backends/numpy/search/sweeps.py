"""The local search for a surface in parts: each in turn takes a setting that gains."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...._types import Array
from ..scaling import abs2
from .blocks import transposed
from .climb import Point, Search
from .link import Link
from .parts import Parts

WIDER = 1000  # The tolerance for components, whose sweep gains far less than a step of the climb.
_HEATS = np.linspace(0.6, 0, 12, endpoint=False)
_LOOKS = 16  # The gradients in one sweep of the annealing.


class _Opened:
    """One part of a link. Changing it by D adds B F C to the channel, with F = inv(I - D M) D."""

    def __init__(self, link: Link, parts: Parts, part: int, g: Array) -> None:
        self.link, self.width, self.part = link, parts, part
        elements, mix = parts.ports(part)
        self.b, self.c = link.b[..., elements] @ mix, mix.T @ link.c[:, elements]
        self.own = np.zeros((1, mix.shape[1], mix.shape[1]))
        if link.echo is not None:
            self.columns, self.rows = link.echo[..., elements] @ mix, mix.T @ link.echo[:, elements]
            self.own = self.rows[..., elements] @ mix
        self.slopes = transposed(self.b) @ g.conj() @ transposed(self.c)

    def best(self, bend: float, tried: list[float]) -> tuple[float, Array, float, float]:
        """The setting with the largest slope - bend * size, its F, and those two."""
        settings, changes = self.width.choices(self.part, self.own, self.slopes, bend)
        if changes.shape[-1] == 1:
            factors: Array = changes / (1 - changes * self.own)
        else:
            factors = np.linalg.solve(np.eye(changes.shape[-1]) - changes @ self.own, changes)
        slopes = 2 * (factors * self.slopes).real.sum(axis=(1, 2, 3))
        sizes = abs2(factors).sum(axis=(1, 2, 3))
        for setting in tried:
            sizes[settings == setting] = 0
        k = np.where(sizes > 0, slopes - bend * sizes, -np.inf).argmax()
        return settings[k], factors[k], slopes[k], sizes[k]

    def channel(self, factor: Array) -> Array:
        return self.link.a + self.b @ factor @ self.c

    def accept(self, setting: float, factor: Array) -> Link:
        self.width.settings[self.part] = setting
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


def anneal(search: Search, parts: Parts, g: Array, u: Array) -> None:
    """Follows the gradient, or ``g`` until there is one, and favours far settings less and less."""
    link, count = parts.link(), len(parts.settings)
    for heat in _HEATS:
        if not search.spend():
            return
        for part in range(count):
            if part % (1 + count // _LOOKS) == 0:
                value, own, _ = search.objective.evaluate(link.a, u, None)
                g = own if np.isfinite(value) and own.any() else g
            opened = _Opened(link, parts, part, g)
            layers = len(opened.own)
            bend = -2 * heat * abs(opened.slopes.sum()) * opened.own.real.sum() / layers**2
            setting, factor, slope, size = opened.best(bend, [])
            link = opened.accept(setting, factor) if size > 0 and slope > bend * size else link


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
