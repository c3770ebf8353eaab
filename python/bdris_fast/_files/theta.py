"""The forms in which a result file holds Theta."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .._problem.grouping import Grouping
from .._theta.scattering import Scattering, modes_by_element
from .._types import Array, Shape

FORMS = ("blocks", "compact", "none")


def entries(grouping: Grouping) -> dict[str, int]:
    """At most this many complex numbers for each surface, in each form."""
    sizes = grouping.sizes()
    width = int(sizes[0]) if len(grouping.runs) == 1 else grouping.n
    modes = max(run.modes for run in grouping)
    compact = modes * ((grouping.n + 1) // 2 + len(sizes))
    return {"blocks": grouping.n * width, "compact": compact, "none": 0}


def store(
    theta: Scattering,
    form: str,
    grouping: Grouping,
    place: Callable[[str, Shape, Any], Array],
    threads: int | None,
) -> None:
    """``place`` gives the array to fill, for a variable's name, shape per link and dtype."""
    if form == "compact":
        for name, values in zip(("theta_v", "theta_d"), modes_by_element(theta), strict=True):
            most = max(values.shape[-1], *(run.modes for run in grouping))
            out = place(name, (*values.shape[1:-1], most), values.dtype)
            out[...] = 1j if name == "theta_d" else 0  # Links without an echo need fewer modes.
            out[..., : values.shape[-1]] = values
    elif form == "blocks" and len(grouping.runs) == 1:
        size, groups = grouping.runs[0]
        theta.blocks(
            place("theta_blocks", (*theta.shape[1:-2], groups, size, size), theta.dtype),
            threads=threads,
        )
    elif form == "blocks":
        theta.dense(place("theta", theta.shape[1:], theta.dtype), threads=threads)
