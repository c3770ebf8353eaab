"""What ``solve_custom`` is to maximise, and under which limits."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._inputs.arrays import as_array
from .._inputs.options import true_or_false, whole_number
from .._types import Array, Shape
from .function import Function


class Program:
    """For one call of a solver. The native backend reads the members by name."""

    def __init__(self, given: Mapping[str, Any], shape: Shape) -> None:
        """``shape`` is that of h. Without a w, ``streams`` is 0."""
        self.streams = 0 if given["streams"] is None else whole_number("streams", given["streams"])
        self.full_power = true_or_false("full_power", given["full_power"])
        is_given = {name: given[name] is not None for name in ("tx_antennas", "precoder_mask")}
        for name, is_set in {**is_given, "full_power=False": not self.full_power}.items():
            if is_set and not self.streams:
                raise ValueError(f"{name} is about the precoder, so it needs streams")
        self.mask = _read_mask(given["precoder_mask"], (shape[-1], self.streams))
        shapes = [shape, (*shape[:-2], shape[-1], self.streams)][: 2 if self.streams else 1]
        named = {"objective": given["objective"], **_named(given["constraints"])}
        self._all = [Function(name, function, shapes) for name, function in named.items()]

    @property
    def functions(self) -> list[Function]:
        """The objective, and then each constraint that has values."""
        return [function for function in self._all if function.count]

    @property
    def constraints(self) -> int:
        """How many values they have."""
        return sum(function.count for function in self._all[1:])


def _named(constraints: Any) -> dict[str, Any]:
    if isinstance(constraints, (list, tuple)):
        return {f"constraints[{k}]": one for k, one in enumerate(constraints)}
    return {} if constraints is None else {"constraints": constraints}


def _read_mask(given: Any, shape: Shape) -> Array | None:
    if given is None:
        return None
    mask = as_array("precoder_mask", given)
    if mask.shape != shape:
        raise ValueError(f"precoder_mask must have shape (Nt, streams) = {shape}, got {mask.shape}")
    if not np.isin(mask, (0, 1)).all():
        raise ValueError("precoder_mask must hold only true and false, or 1 and 0")
    if not mask.any():
        raise ValueError("precoder_mask is false everywhere, so nothing could be sent")
    return np.ascontiguousarray(mask != 0)
