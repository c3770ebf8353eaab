"""The stored form of real components: for each, an index into their table.

Those to ground come first, in the order of the walk, and then the wiring's wires.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._problem.components import Components
from .._problem.grouping import Grouping, Run
from .._problem.table import ROUNDING
from .._types import Array
from .circuit import ModeValues, function_of_blocks, mode_susceptances
from .form import ascending, restored
from .settings import Settings
from .states import without_subcarriers
from .wired import Wired, wiring_from_state, wiring_state


class Tuned(Settings[Components]):
    """A ``Form``."""

    @classmethod
    def from_state(cls, state: dict[str, Any], grouping: Grouping, backend: str) -> Tuned:
        wiring = wiring_from_state(state, grouping)
        components = Components(wiring, restored(state["admittances"]), state["tones"])
        return cls(state["states"], components, np.dtype(state["dtype"]), backend)

    def state(self) -> dict[str, Any]:
        wiring, admittances, tones, _ = self.restriction
        own = {"states": self.settings, "admittances": admittances, "tones": tones}
        return {"form": "components", "dtype": self.dtype.name, **own, **wiring_state(wiring)}

    def describe(self) -> str:
        return self.restriction.describe()

    def chosen(self) -> Array:
        states = without_subcarriers(self.settings, self.restriction.tones)
        return restored(states[..., ascending(self.pairs())])

    def transposed(self) -> Tuned:
        return self

    def pairs(self) -> Array:
        return self.restriction.wiring.pairs()

    def branches(self, threads: Any) -> Array:
        y = self.restriction.admittances[self.settings]
        losses = y.real / np.maximum(np.abs(y), 1)
        if losses.max(initial=0) > ROUNDING:
            raise ValueError(
                f"setting {self.settings.flat[losses.argmax()] // self.restriction.tones} of the "
                "component is lossy, so no circuit of reactances makes this Theta. It has that "
                "loss already, and theta.state says how to set the component on each of theta.pairs"
            )
        return y.imag

    def circuit(self, run: Run, function: ModeValues, threads: Any) -> Array:
        values, wiring = self.branches(threads), self.restriction.wiring
        if function is not mode_susceptances:
            return function_of_blocks(function, self.rows(run, slice(None), threads))
        lossless = Wired(wiring.from_components(values), wiring, self.dtype, self.backend)
        return lossless.circuit(run, function, threads)
