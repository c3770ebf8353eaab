"""What the stored forms other than modes share: a restriction, and each surface's settings."""

from __future__ import annotations

import math
from typing import Any, Generic, TypeVar

import numpy as np

from .._backends.choice import select
from .._inputs.arrays import DOUBLE, packed
from .._inputs.machine import threads_for
from .._problem.components import Components
from .._problem.grouping import Grouping, Run
from .._problem.surface import Unitary
from .._problem.table import Table
from .._problem.wiring import Wiring
from .._types import Array, Shape
from .form import all_pairs, place_rows, restored

Restriction = TypeVar("Restriction", Wiring, Components, Table, Unitary)
Self = TypeVar("Self", bound="Settings[Any]")


class Settings(Generic[Restriction]):
    """Most of a ``Form``. The last axis of ``settings`` holds one surface."""

    def __init__(
        self, settings: Array, restriction: Restriction, dtype: np.dtype[Any], backend: str
    ) -> None:
        self.settings, self.dtype, self.backend = restored(settings), dtype, backend
        self.restriction: Restriction = restriction
        self.grouping: Grouping = restriction.grouping

    @property
    def batch(self) -> Shape:
        return self.settings.shape[:-1]

    @property
    def stored(self) -> Array:
        return self.settings

    def holding(self: Self, stored: Array) -> Self:
        return type(self)(stored, self.restriction, self.dtype, self.backend)

    def take(self: Self, key: tuple[Any, ...]) -> Self:
        return self.holding(self.settings[(*key, slice(None))])

    def apply(self, x: Array, out: Array, threads: Any) -> bool:
        threads, x = threads_for(threads, 10 * out.size), packed(x, 1, out.dtype)
        return select(self.backend).apply_restricted(
            self.restriction, self.settings, x, out, threads
        )

    def expand(self, out: Array, as_blocks: bool, threads: Any) -> None:
        threads_for(threads, 0)
        if not as_blocks:
            out[...] = 0
        step = max(1, 2**20 // max(1, math.prod(self.batch) * self.grouping.n))
        for run in self.grouping:
            for first in range(0, run.size, step):
                which = slice(first, first + step)
                rows = self.rows(run, which, threads)
                place_rows(out, as_blocks, self.grouping.elements(run), which, rows)

    def rows(self, run: Run, which: slice, threads: Any) -> Array:
        """Some rows ``(..., groups, rows, size)`` of each block of a run, in complex128."""
        elements = self.grouping.elements(run)
        driven = elements[:, which].T  # One product gives a row of every block.
        x: Array = np.zeros((len(driven), self.grouping.n), DOUBLE)
        np.put_along_axis(x, driven, 1, axis=1)
        out = np.empty((*self.batch, *x.shape), DOUBLE)
        self.transposed().take((..., None)).apply(x, out, threads)
        return out[..., elements].swapaxes(-2, -3)

    def transposed(self: Self) -> Self:
        raise NotImplementedError

    def pairs(self) -> Array:
        return all_pairs(self.grouping)
