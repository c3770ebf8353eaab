"""What all results share. Unbatched input gives NumPy scalars where the shape is ``(...)``."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._surface.scattering import Scattering
from .._types import Array


class Result:
    theta: Scattering
    power: Array
    upper_bound: Array

    def __repr__(self) -> str:
        text = f"{type(self).__name__}({self.theta!r}"
        if self.power.size:
            mean = "mean " if self.power.ndim else ""
            with np.errstate(over="ignore"):
                text += f", {mean}power={self.power.mean():.4g}"
                text += f", {mean}upper_bound={self.upper_bound.mean():.4g}"
        return text + ")"

    def __setstate__(self, state: dict[str, Any]) -> None:
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        vars(self).update(state)
