"""The stored form of a forest: b = z0 B, with ``Theta = inv(I + jb) @ (I - jb)``.

For each element of the walk it holds b's diagonal entry, then the entry to the element's parent.
They are float64 in either precision, since single precision could not hold their cancellations.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._inputs.arrays import DOUBLE
from .._problem.forest import Forest
from .._problem.grouping import Grouping, Run
from .._types import Array
from .circuit import ModeValues, function_of_blocks, mode_susceptances
from .form import restored
from .settings import Settings


class Tree(Settings[Forest]):
    """A ``Form``."""

    @classmethod
    def from_state(cls, state: dict[str, Any], grouping: Grouping, backend: str) -> Tree:
        forest = Forest(grouping, Grouping(grouping.runs, state["walk"]), restored(state["steps"]))
        return cls(state["nodes"], forest, np.dtype(state["dtype"]), backend)

    def state(self) -> dict[str, Any]:
        forest = {"walk": self.restriction.walk.order, "steps": self.restriction.steps}
        return {"form": "tree", "nodes": self.settings, "dtype": self.dtype.name, **forest}

    def describe(self) -> str:
        return self.restriction.describe()

    def transposed(self) -> Tree:
        return self

    def rows(self, run: Run, which: slice, threads: Any) -> Array:
        elements = self.grouping.elements(run)
        driven = elements[:, which].T  # One product gives a row of every block.
        x = np.zeros((len(driven), self.grouping.n), DOUBLE)
        np.put_along_axis(x, driven, 1, axis=1)
        out = np.empty((*self.batch, *x.shape), DOUBLE)
        self.take((..., None)).apply(x, out, threads)
        return out[..., elements].swapaxes(-2, -3)

    def circuit(self, run: Run, function: ModeValues, threads: Any) -> Array:
        if function is not mode_susceptances:
            return function_of_blocks(function, self.rows(run, slice(None), threads))
        elements = self.grouping.elements(run)
        ranks = np.empty(self.grouping.n, int)
        ranks[elements] = np.arange(run.size)
        child, parent = ranks[self.restriction.pairs()[run.places]].T
        group = np.repeat(np.arange(run.groups), run.size)
        own, edge = (self.settings[..., k::2][..., run.places] for k in (0, 1))
        blocks = np.zeros((*self.batch, run.groups, run.size, run.size))
        blocks[..., group, child, parent] = blocks[..., group, parent, child] = -edge
        blocks[..., group, child, child] = -own
        return blocks

    def branches(self, threads: Any) -> tuple[Array, Array]:
        steps, pairs = self.restriction.steps, self.restriction.pairs()
        own, edge = self.settings[..., ::2], self.settings[..., 1::2]
        to_ground = own + edge
        np.add.at(to_ground.T, np.arange(len(steps)) - steps, edge.T)
        wires = np.sort(pairs[steps > 0], axis=1)
        values = np.concatenate([to_ground, -edge[..., steps > 0]], axis=-1)
        return np.concatenate([pairs[:, [0, 0]], wires]), values
