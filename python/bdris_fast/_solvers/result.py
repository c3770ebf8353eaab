"""What all results share. Unbatched input gives NumPy scalars where the shape is ``(...)``."""

from __future__ import annotations

from functools import cache, lru_cache
from typing import Any, ClassVar, TypeAlias, TypeVar

import numpy as np

from .._problem.components import Components
from .._problem.surface import Surface, Unitary
from .._problem.wiring import Wiring
from .._theta.form import Form, restored
from .._theta.modes import Modes
from .._theta.non_reciprocal import NonReciprocal
from .._theta.scattering import Scattering, from_form
from .._theta.states import States
from .._theta.tuned import Tuned
from .._theta.wired import Wired
from .._types import Array, Shape
from .convergence import RAISE_MAX_ITER, report

Kind = TypeVar("Kind", bound="Result")
Solved: TypeAlias = tuple[dict[str, Array], Surface | None]

# What a backend calls these members.
_SOURCES = {
    **dict.fromkeys(("power", "rate", "tx_power"), "value"),
    **dict.fromkeys(("upper_bound", "lower_bound"), "bound"),
    **dict.fromkeys(("user_power", "user_rate"), "user_value"),
}
_SHOWN = ("power", "rate", "tx_power", "value", "upper_bound", "lower_bound")
_FLAGS = ("feasible", "converged")


class Result:
    __match_args__: ClassVar[tuple[str, ...]]  # The names of a dataclass's fields.
    theta: Scattering
    history: Array | None = None  # If the solver was asked for it.

    def __repr__(self) -> str:
        name = self.__match_args__[0]
        first = getattr(self, name)
        design = repr(first) if name == "theta" else f"{name} {first.shape}"
        text = f"{type(self).__name__}({'no surface' if first is None else design}"
        for name in _SHOWN:
            values = getattr(self, name, None)  # A tensor's values stay on its device.
            if isinstance(values, (np.ndarray, np.generic)) and values.size:
                with np.errstate(over="ignore"):
                    text += f", {'mean ' if values.ndim else ''}{name}={values.mean():.4g}"
        return f"{text}{self._flags()})"

    def _flags(self) -> str:
        text = ""
        for name in _FLAGS:
            flags = getattr(self, name, None)
            if isinstance(flags, (np.ndarray, np.generic)):
                is_mixed = 0 < (count := np.count_nonzero(flags)) < flags.size
                text += f", {name}={f'{count:,} of {flags.size:,}' if is_mixed else flags.all()}"
            elif flags is not None:
                text += f", {name} {tuple(flags.shape)}"
        return text

    def __setstate__(self, state: dict[str, Any]) -> None:
        for value in state.values():
            for array in value if isinstance(value, tuple) else [value]:
                if isinstance(array, np.ndarray):
                    array.flags.writeable = False
        vars(self).update(state)


def meets_bound(power: Array, bound: Array) -> Array:
    """``converged`` for a search that was stored without it, where only the bound can tell."""
    return restored(np.asarray(np.asarray(power) >= np.asarray(bound) * (1 - 1e-5)))[()]


@lru_cache(maxsize=64)
def all_converged(batch: Shape) -> Array:
    """For a closed form. It is read-only, so results can share it."""
    return np.broadcast_to(True, batch)


def wrap(
    kind: type[Kind],
    answer: dict[str, Array],
    surface: Surface | None,
    backend: str,
    advice: str = RAISE_MAX_ITER,
) -> Kind:
    """Each member but ``theta``, the first, is one of the backend's arrays."""
    if "converged" in answer:
        report(answer["converged"], advice)
    else:
        answer["converged"] = all_converged(answer["value"].shape)
    result = object.__new__(kind)  # A frozen dataclass's __init__ would cost a tenth of a call.
    members = result.__dict__
    members["theta"] = surface and from_form(
        form_of(answer, surface, backend), surface.coupling and surface.coupling.z0
    )
    for name, source in _sources_of(kind.__match_args__):
        members[name] = answer[source][()]
    if "history" in answer:
        members["history"] = answer["history"]
    return result


@cache
def _sources_of(names: tuple[str, ...]) -> list[tuple[str, str]]:
    return [(name, _SOURCES.get(name, name)) for name in names[1:]]


def form_of(answer: dict[str, Array], surface: Surface, backend: str) -> Form:
    restriction = surface.restriction
    if restriction is None:
        return Modes(answer["modes"], surface.walk, backend)
    settings, dtype = answer["settings"], answer["channel"].dtype
    if isinstance(restriction, Wiring):
        # A closed form needs no chords.
        if len(restriction.chords) and (unused := restriction.width - settings.shape[-1]):
            settings = np.concatenate([settings, np.zeros((*settings.shape[:-1], unused))], -1)
        return Wired(settings, restriction, dtype, backend)
    if isinstance(restriction, Unitary):
        return NonReciprocal(settings, restriction, dtype, backend)
    if restriction.tones > 1:
        settings = settings * restriction.tones + np.arange(restriction.tones)[:, None]
    if isinstance(restriction, Components):
        return Tuned(settings, restriction, dtype, backend)
    return States(settings, restriction, dtype, backend)
