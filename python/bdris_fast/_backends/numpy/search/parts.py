"""Surfaces that are set one part at a time: states, and ideal or real components."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ...._problem.components import Components
from ...._problem.table import Table
from ...._problem.wiring import Wiring
from ...._types import Array
from ..states import farthest
from .blocks import transposed
from .link import Link, Views

_LARGEST = 1e4  # Of an admittance times z0. The rounding of a sweep grows with its square.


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
        self.open, self.groups, self.settings = views.at_ports, views.groups, settings.copy()
        self.blocks = table.blocks.reshape(-1, table.tones, *table.blocks.shape[1:])

    def link(self) -> Link:
        a, b, c, echo = self.open
        chosen = list(zip(self.groups, self.blocks[self.settings], strict=True))
        if echo is None:
            return Link(sum((b[..., g] @ block @ c[:, g] for g, block in chosen), a), b, c)
        theta = np.zeros((self.blocks.shape[1], *echo.shape[-2:]), complex)
        for g, block in chosen:
            theta[:, g, g] = block
        return self.open.loaded(theta)

    def aligned(self, d: Array) -> Array:
        """The states that maximise |tr(D^H H)| without coupling."""
        a, b, c, _ = self.open
        slopes = (transposed(b[..., g]) @ d.conj() @ transposed(c[:, g]) for g in self.groups)
        points = np.array([(self.blocks * own).sum(axis=(1, 2, 3)) for own in slopes])
        return farthest(points, complex(np.vdot(d, a)))

    def stored(self) -> Array:
        return self.settings

    def ports(self, part: int) -> tuple[Array, Array]:
        size = self.blocks.shape[-1]
        return part * size + np.arange(size), np.eye(size)

    def choices(self, part: int, own: Array, slopes: Array, bend: float) -> tuple[Array, Array]:
        return np.arange(len(self.blocks)), self.blocks - self.blocks[self.settings[part]]


class _Circuit:
    """The components of a wiring, element by element. A change is minus that of an admittance."""

    def __init__(self, views: Views, wiring: Wiring) -> None:
        self.open, self.n, places = views.open_circuit(), wiring.walk.n, wiring.entries()[0]
        self.wiring = wiring
        self.order = np.argsort(places[:, 0], kind="stable")  # Each part's entry in the wiring.
        self.ends = [ends[: 1 + (ends[0] != ends[1])] for ends in places[self.order]]

    def ports(self, part: int) -> tuple[Array, Array]:
        return self.ends[part], np.array([[1.0], [-1.0]])[: len(self.ends[part])]

    def matrix(self, values: Array) -> Array:
        """From ``(parts, ...)`` to ``(..., N, N)``."""
        total = np.zeros((*values.shape[1:], self.n, self.n), values.dtype)
        for part, value in enumerate(values):
            elements, signs = self.ports(part)
            total[..., elements[:, None], elements] += np.multiply.outer(value, signs * signs.T)
        return total


class IdealComponents(_Circuit):
    """``settings`` holds z0 times their susceptances."""

    def __init__(self, views: Views, wiring: Wiring, stored: Array) -> None:
        super().__init__(views, wiring)
        self.settings = wiring.to_components(stored)[self.order].clip(-_LARGEST, _LARGEST)

    def stored(self) -> Array:
        return self.wiring.from_components(self.settings[np.argsort(self.order)])

    def link(self) -> Link:
        return self.open.loaded(-1j * self.matrix(self.settings)[None])

    def choices(self, part: int, own: Array, slopes: Array, bend: float) -> tuple[Array, Array]:
        """The maximum of the model, on the circle that a lossless component can reach."""
        m, before = own.mean(), self.settings[part]
        half = np.angle(2 * m.real * slopes.sum() + bend * len(own)) / 2
        change = np.sin(half) / (m.imag * np.sin(half) + m.real * np.cos(half) or 1e-100)
        after = np.clip([before + change], -_LARGEST, _LARGEST)
        return after, -1j * (after - before).reshape(1, 1, 1, 1)


class RealComponents(_Circuit):
    """``settings`` holds their indices into the table."""

    def __init__(self, views: Views, components: Components, stored: Array) -> None:
        super().__init__(views, components.wiring)
        sizes = np.abs(components.table)
        self.table = components.table * (_LARGEST / np.maximum(sizes, _LARGEST))
        self.settings = stored[self.order]

    def stored(self) -> Array:
        return self.settings[np.argsort(self.order)]

    def link(self) -> Link:
        return self.open.loaded(-self.matrix(self.table[self.settings]))

    def choices(self, part: int, own: Array, slopes: Array, bend: float) -> tuple[Array, Array]:
        changes = self.table[self.settings[part]] - self.table
        return np.arange(len(changes)), changes[..., None, None]
