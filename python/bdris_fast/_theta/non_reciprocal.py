"""The stored form of blocks that need not be symmetric.

A group has as many real orthonormal vectors as it would have modes, and some may be zero. With
those as the rows of V, its block is ``j I + V^T (W - j I) V``. Its record holds the complex W row
by row, and then V, in float64.
"""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np

from .._problem.grouping import Grouping, Run
from .._problem.surface import Unitary
from .circuit import ModeValues
from .settings import Settings


class NonReciprocal(Settings[Unitary]):
    """A ``Form``."""

    @classmethod
    def from_state(cls, state: dict[str, Any], grouping: Grouping, backend: str) -> NonReciprocal:
        return cls(state["records"], Unitary(grouping), np.dtype(state["dtype"]), backend)

    def state(self) -> dict[str, Any]:
        return {"form": "unitary", "records": self.settings, "dtype": self.dtype.name}

    def describe(self) -> str:
        return self.restriction.describe()

    def transposed(self) -> NonReciprocal:
        order = np.arange(self.restriction.width)
        for w, _ in self.restriction.parts(order):
            w[...] = w.swapaxes(1, 2).copy()
        return self.holding(self.settings.take(order, axis=-1))

    def circuit(self, run: Run, function: ModeValues, threads: Any) -> NoReturn:
        self.branches(threads)

    def branches(self, threads: Any) -> NoReturn:
        raise ValueError(
            "this Theta was solved with reciprocal=False, and is not symmetric. No circuit of "
            "capacitors and inductors makes it, so it has no reactances or susceptances"
        )
