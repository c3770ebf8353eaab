"""Coordinate ascent for a surface in parts: each in turn takes a setting that gains."""

from __future__ import annotations

import numpy as np

from ...._types import Array
from ..scaling import abs2
from .blocks import transposed
from .climb import Point
from .ideal import Ideal
from .link import Link
from .parts import Parts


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


def sweep(ideal: Ideal, parts: Parts, u: Array, tol: float) -> Point:
    if not ideal.search.needs_rounds():
        return _sweep(ideal, parts, u, tol)
    first = ideal.serve_on(parts.link().a, u)
    ideal.objective.evaluate(first.channel, first.u)
    return ideal.search.in_rounds(first, tol, lambda p, own: _sweep(ideal, parts, p.u, own))


def _sweep(ideal: Ideal, parts: Parts, u: Array, tol: float) -> Point:
    """Until a sweep gains at most ``tol``. The amplitudes climb between sweeps."""
    objective, bends, history = ideal.objective, np.zeros(len(parts.settings)), list[float]()
    while True:
        link = parts.link()
        point = ideal.serve_on(link.a, u)
        history.append(point.value)
        is_slow = len(history) > 1 and not objective.beats(point.value, history[-2], tol)
        if is_slow or ideal.search.must_end_round() or not ideal.search.spend():
            return point._replace(history=tuple(history))
        value, g, _ = objective.evaluate(link.a, u := point.u)
        rounding = 1e-13 * objective.size(value)
        for part in range(len(bends)):
            opened, tried = _Opened(link, parts, part, g), list[float]()
            while len(tried) < 3:  # Each trial measures the part's bend anew.
                setting, factor, slope, size = opened.best(bends[part], tried)
                if not size > 1e-200 or (tried and slope - bends[part] * size <= rounding):
                    break
                tried.append(setting)
                other, other_g, _ = objective.evaluate(opened.channel(factor), u)
                gain = other - value
                lost = slope - gain if np.isfinite(gain) else 4 * abs(slope)
                if abs(lost) > rounding:
                    bends[part] = lost / size
                if gain > rounding:
                    link, value, g = opened.accept(setting, factor), other, other_g
                    break
