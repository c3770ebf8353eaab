"""What the stored forms of trees and of states share: each surface's settings."""

from __future__ import annotations

import math
from typing import Any, Generic, TypeVar

import numpy as np

from .._backends.choice import select
from .._backends.machine import threads_for
from .._inputs.arrays import packed
from .._problem.forest import Forest
from .._problem.grouping import Grouping, Run
from .._problem.table import Table
from .._types import Array, Shape
from .form import place_rows, restored

Restriction = TypeVar("Restriction", Forest, Table)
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

    def take(self: Self, key: tuple[Any, ...]) -> Self:
        settings = self.settings[(*key, slice(None))]
        return type(self)(settings, self.restriction, self.dtype, self.backend)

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
        raise NotImplementedError
