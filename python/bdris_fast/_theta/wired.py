"""The stored form of a sparse wiring: b = z0 B, with ``Theta = inv(I + jb) @ (I - jb)``.

For each element of the walk it holds b's diagonal entry, then the entry to the element's parent.
The entry of each chord follows. They are float64 in either precision, since single precision could
not hold their cancellations.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._problem.grouping import Grouping, Run
from .._problem.wiring import NO_CHORDS, Wiring
from .._types import Array
from .circuit import ModeValues, function_of_blocks, mode_susceptances
from .form import restored
from .settings import Settings


class Wired(Settings[Wiring]):
    """A ``Form``."""

    @classmethod
    def from_state(cls, state: dict[str, Any], grouping: Grouping, backend: str) -> Wired:
        wiring = wiring_from_state(state, grouping)
        return cls(state["nodes"], wiring, np.dtype(state["dtype"]), backend)

    def state(self) -> dict[str, Any]:
        wiring = wiring_state(self.restriction)
        return {"form": "tree", "nodes": self.settings, "dtype": self.dtype.name, **wiring}

    def describe(self) -> str:
        return self.restriction.describe()

    def transposed(self) -> Wired:
        return self

    def circuit(self, run: Run, function: ModeValues, threads: Any) -> Array:
        if function is not mode_susceptances:
            return function_of_blocks(function, self.rows(run, slice(None), threads))
        ranks = np.empty(self.grouping.n, int)
        ranks[self.grouping.elements(run)] = np.arange(run.size)
        places, slots = self.restriction.entries()
        inside = (run.places.start <= places[:, 0]) & (places[:, 0] < run.places.stop)
        group = (places[inside, 0] - run.places.start) // run.size
        i, j = ranks[self.restriction.elements()[places[inside]]].T
        blocks = np.zeros((*self.batch, run.groups, run.size, run.size))
        blocks[..., group, i, j] = blocks[..., group, j, i] = -self.settings[..., slots[inside]]
        return blocks

    def susceptance(self, z0: float) -> Array:
        """The dense B in siemens."""
        (places, slots), n = self.restriction.entries(), self.grouping.n
        (i, j), b = self.restriction.elements()[places].T, np.zeros((*self.batch, n, n))
        b[..., i, j] = b[..., j, i] = self.settings[..., slots] / z0
        return b

    def pairs(self) -> Array:
        return self.restriction.pairs()

    def branches(self, threads: Any) -> Array:
        return self.restriction.to_components(self.settings)


def wiring_state(wiring: Wiring) -> dict[str, Any]:
    """Its entries in a pickle."""
    return {"walk": wiring.walk.order, "steps": wiring.steps, "chords": wiring.chords}


def wiring_from_state(state: dict[str, Any], grouping: Grouping) -> Wiring:
    wires = restored(state["steps"]), restored(state.get("chords", NO_CHORDS))
    return Wiring(grouping, Grouping(grouping.runs, state["walk"]), *wires)
