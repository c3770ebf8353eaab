"""What all results share. Unbatched input gives NumPy scalars where the shape is ``(...)``."""

from __future__ import annotations

from typing import Any, ClassVar, TypeVar

import numpy as np

from .._surface.grouping import Grouping
from .._surface.modes import Modes
from .._surface.scattering import Scattering, from_form
from .._types import Array

Kind = TypeVar("Kind", bound="Result")


class Result:
    __match_args__: ClassVar[tuple[str, ...]]  # The names of a dataclass's fields.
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


def wrap(kind: type[Kind], answer: dict[str, Array], grouping: Grouping, backend: str) -> Kind:
    """Each member but ``theta``, the first, is the backend's array of the same name."""
    result = object.__new__(kind)  # A frozen dataclass's __init__ would cost a tenth of a call.
    members = vars(result)
    members["theta"] = from_form(Modes(answer["modes"], grouping, backend))
    for name in kind.__match_args__[1:]:
        members[name] = answer[name][()]
    return result
