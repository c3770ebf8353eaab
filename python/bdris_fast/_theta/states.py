"""The stored form of a discrete surface: for each group, an index into the table.

If the table has subcarriers, so has the batch, and an index is the state times their number plus
the subcarrier.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._problem.grouping import Grouping, Run
from .._problem.table import ROUNDING, Table
from .._types import Array
from .circuit import ModeValues, function_of_blocks
from .form import all_branches, restored
from .settings import Settings


class States(Settings[Table]):
    """A ``Form``."""

    @classmethod
    def from_state(cls, state: dict[str, Any], grouping: Grouping, backend: str) -> States:
        table = Table(grouping, restored(state["table"]), tones=state.get("tones", 1))
        return cls(state["states"], table, np.dtype(state["dtype"]), backend)

    def state(self) -> dict[str, Any]:
        arrays = {"states": self.settings, "table": self.restriction.blocks}
        return {
            "form": "states",
            "dtype": self.dtype.name,
            "tones": self.restriction.tones,
            **arrays,
        }

    def describe(self) -> str:
        return self.restriction.describe()

    def chosen(self) -> Array:
        return without_subcarriers(self.settings, self.restriction.tones)

    def transposed(self) -> States:
        table = self.restriction._replace(blocks=restored(self.restriction.blocks.swapaxes(1, 2)))
        return States(self.settings, table, self.dtype, self.backend)

    def rows(self, run: Run, which: slice, threads: Any) -> Array:
        return self.restriction.blocks[self.settings, which]

    def circuit(self, run: Run, function: ModeValues, threads: Any) -> Array:
        used, places = np.unique(self.settings, return_inverse=True)
        blocks = self.restriction.blocks[used]
        losses = 1 - np.linalg.svd(blocks, compute_uv=False)[:, -1] ** 2
        skews = np.abs(blocks - blocks.swapaxes(1, 2)).max(axis=(1, 2))
        for errors, fault in (
            (losses, "is lossy (it absorbs up to {:.3g} of the power)"),
            (skews, "is not reciprocal (it differs from its transpose by {:.3g})"),
        ):
            if errors.max(initial=0) > 2 * ROUNDING:
                raise ValueError(
                    f"state {used[errors.argmax()] // self.restriction.tones} "
                    f"{fault.format(errors.max())}, so no circuit of reactances makes it; "
                    "theta.state says which states to set"
                )
        return function_of_blocks(function, blocks)[places.reshape(self.settings.shape)]

    def branches(self, threads: Any) -> Array:
        return all_branches(self, threads)


def without_subcarriers(settings: Array, count: int) -> Array:
    """The states, with the length 1 on the batch axis of a table's ``count`` subcarriers."""
    if count == 1:
        return settings
    states, tones = np.divmod(settings, count)
    for axis in range(settings.ndim - 1):  # Indexing may have moved that axis, or mixed it.
        first = (slice(None),) * axis + (slice(1),)
        is_last = states.size == 0 and axis == settings.ndim - 2
        if is_last or ((tones != tones[first]).any() and (states == states[first]).all()):
            states, tones = states[first], tones[first]
    return restored(states)
