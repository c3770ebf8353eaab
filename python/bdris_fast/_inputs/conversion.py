"""Makes arrays of the channels that a caller gives, and joins their batch axes."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._types import Array, Shape
from .arrays import as_array, precision


def broadcast_batches(**batches: Shape) -> Shape:
    shapes = set(batches.values())
    if len(shapes) == 1:
        return shapes.pop()
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        given = ", ".join(f"{name} {shape}" for name, shape in batches.items())
        raise ValueError(
            f"the batch axes do not broadcast: {given}. Counted from the right, each pair of "
            "axes must be equal or hold a 1"
        ) from None


def is_number(value: Any) -> bool:
    """A Python number has no precision of its own."""
    return type(value) in (complex, float, int)


def convert(h_ri: Any, h_it: Any, h_rt: Any) -> tuple[list[Array], np.dtype[Any]]:
    """Two or three arrays, and the precision that they ask for."""
    r, x = as_array("h_ri", h_ri), as_array("h_it", h_it)
    if h_rt is None:
        return [r, x], precision(r, x)
    if is_number(h_rt):
        return [r, x, np.asarray(complex(h_rt))], precision(r, x)
    direct = as_array("h_rt", h_rt)
    return [r, x, direct], precision(r, x, direct)
