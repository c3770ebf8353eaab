"""The stored form (V, d): a few modes for each group, laid out as ``grouping`` describes."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._backends.choice import select
from .._inputs.arrays import DOUBLE, SINGLE, packed
from .._inputs.machine import threads_for
from .._problem.grouping import Grouping, Run
from .._types import Array, Shape
from .circuit import ModeValues
from .form import all_branches, all_pairs, restored


class Modes:
    """A ``Form``. ``records`` is real, C-contiguous and of shape ``(..., grouping.width)``."""

    __slots__ = ("backend", "dtype", "grouping", "records")

    def __init__(self, records: Array, grouping: Grouping, backend: str) -> None:
        self.records, self.grouping, self.backend = records, grouping, backend
        self.dtype: np.dtype[Any] = DOUBLE if records.itemsize == 8 else SINGLE

    @classmethod
    def from_state(cls, state: dict[str, Any], grouping: Grouping, backend: str) -> Modes:
        return cls(restored(state["modes"]), grouping, backend)

    def state(self) -> dict[str, Any]:
        return {"form": "modes", "modes": self.records}

    @property
    def batch(self) -> Shape:
        return self.records.shape[:-1]

    @property
    def stored(self) -> Array:
        return self.records

    def holding(self, stored: Array) -> Modes:
        records = np.ascontiguousarray(stored)
        records.flags.writeable = False
        return Modes(records, self.grouping, self.backend)

    def take(self, key: tuple[Any, ...]) -> Modes:
        return self.holding(self.records[(*key, slice(None))])

    def expand(self, out: Array, as_blocks: bool, threads: Any) -> None:
        threads = threads_for(threads, out.size)
        select(self.backend).expand(self.grouping, self.records, out, as_blocks, threads)

    def apply(self, x: Array, out: Array, threads: Any) -> bool:
        return select(self.backend).apply(
            self.grouping,
            packed(self.records, 1, np.dtype(out.dtype.char.lower())),
            packed(x, 1, out.dtype),
            out,
            threads_for(threads, 3 * out.size),
        )

    def by_element(self) -> tuple[Array, Array]:
        """Real V ``(..., N, m)`` and d ``(..., G, m)``: a block is ``j I + V diag(d - j) V^T``."""
        grouping, first = self.grouping, 0
        most = max(run.modes for run in grouping)
        v = np.zeros((*self.batch, grouping.n, most), self.records.dtype)
        d = np.full((*self.batch, len(grouping.sizes()), most), 1j, self.dtype)
        for run in grouping:
            records, m = run.records(self.records), run.modes
            own = d[..., first : first + run.groups, :m]
            own.real, own.imag = records[..., : 2 * m : 2], records[..., 1 : 2 * m : 2]
            shape = (*self.batch, run.groups, m, run.size)
            vectors = records[..., 2 * m :].reshape(shape).swapaxes(-1, -2) if m > 1 else 1
            v[..., grouping.elements(run), :m] = vectors
            first += run.groups
        return v, d

    def describe(self) -> str:
        return self.grouping.describe()

    def transposed(self) -> Modes:
        return self

    def circuit(self, run: Run, function: ModeValues, threads: Any) -> Array:
        """``I + V diag(f(d) - 1) V^T``: the imaginary part of Theta with j f(d) for d."""
        records = run.records(self.records).astype(np.float64, order="C")
        d = records[..., : 2 * run.modes]
        d[..., 1::2] = function(np.arctan2(d[..., 1::2], d[..., ::2]))
        d[..., ::2] = 0
        group = Grouping([(run.size, 1)], None, self.grouping.most_modes)
        out = np.empty((*self.batch, run.groups, 1, run.size, run.size), DOUBLE)
        Modes(records, group, self.backend).expand(out, True, threads)
        return out[..., 0, :, :].imag

    def pairs(self) -> Array:
        return all_pairs(self.grouping)

    def branches(self, threads: Any) -> Array:
        return all_branches(self, threads)
