"""What all results share. Unbatched input gives NumPy scalars where the shape is ``(...)``."""

from __future__ import annotations

from typing import Any, ClassVar, TypeVar

import numpy as np

from .._problem.forest import Forest
from .._problem.problem import Options
from .._theta.form import Form
from .._theta.modes import Modes
from .._theta.scattering import Scattering, from_form
from .._theta.states import States
from .._theta.tree import Tree
from .._types import Array

Kind = TypeVar("Kind", bound="Result")


class Result:
    __match_args__: ClassVar[tuple[str, ...]]  # The names of a dataclass's fields.
    theta: Scattering
    upper_bound: Array

    def __repr__(self) -> str:
        name = self.__match_args__[0]
        design = repr(self.theta) if name == "theta" else f"{name} {getattr(self, name).shape}"
        text = f"{type(self).__name__}({design}"
        name = "rate" if hasattr(self, "rate") else "power"
        if self.upper_bound.size:
            mean = "mean " if self.upper_bound.ndim else ""
            with np.errstate(over="ignore"):
                text += f", {mean}{name}={getattr(self, name).mean():.4g}"
                text += f", {mean}upper_bound={self.upper_bound.mean():.4g}"
        return text + ")"

    def __setstate__(self, state: dict[str, Any]) -> None:
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        vars(self).update(state)


def wrap(kind: type[Kind], answer: dict[str, Array], options: Options, backend: str) -> Kind:
    """Each member but ``theta``, the first, is the backend's array of the same name."""
    result = object.__new__(kind)  # A frozen dataclass's __init__ would cost a tenth of a call.
    members = vars(result)
    form: Form
    if options.restriction is None:
        form = Modes(answer["modes"], options.grouping, backend)
    elif isinstance(options.restriction, Forest):
        form = Tree(answer["settings"], options.restriction, answer["channel"].dtype, backend)
    else:
        form = States(answer["settings"], options.restriction, answer["channel"].dtype, backend)
    members["theta"] = from_form(form)
    for name in kind.__match_args__[1:]:
        members[name] = answer[name][()]
    return result
