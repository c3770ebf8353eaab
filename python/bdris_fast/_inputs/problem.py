"""What a solver asks of a backend. The native one reads these fields by name."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._types import Array, Shape

if TYPE_CHECKING:
    from .._surface.grouping import Grouping


@dataclass(slots=True)
class Problem:
    """A batch of links whose shapes agree.

    Each array is aligned, C-contiguous and in the precision ``dtype``, and its batch axes
    broadcast to ``batch``. SISO channels have no antenna axes.
    """

    h_ri: Array
    h_it: Array
    h_rt: Array | None
    batch: Shape
    n: int
    dtype: np.dtype[Any]
    n_rx: int = 1
    n_tx: int = 1
    weights: Array | None = None  # Always float64.


@dataclass(slots=True)
class Options:
    """How to solve a problem: checked values, with the defaults filled in."""

    grouping: Grouping
    tx_power: float
    method: str
    threads: int
    tol: float = 0.0  # These two stay 0 for a closed form.
    max_iter: int = 0
