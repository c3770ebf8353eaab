"""What a solver asks of a backend. The native one reads these fields by name."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._inputs.arrays import DOUBLE, packed
from .._inputs.scoped import Scope
from .._types import Array, Shape
from .grouping import Grouping
from .program import Program
from .surface import Surface


def most_modes(tones: int, n_rx: int, n_tx: int) -> int:
    """The real directions that the channels of a band can span in a group."""
    return 2 * tones * (n_rx + n_tx)


@dataclass(slots=True)
class Problem:
    """A batch of links whose shapes agree.

    The batch axes of each array broadcast to ``batch``. SISO channels have no antenna axes. A
    backend gets it packed: each array aligned, C-contiguous and in the precision ``dtype``.
    """

    h_ri: Array
    h_it: Array
    h_rt: Array | None
    batch: Shape
    n: int
    dtype: np.dtype[Any]
    is_packed: bool = False
    is_siso: bool = False
    n_rx: int = 1
    n_tx: int = 1
    weights: Array | None = None  # Or target SINRs, for each row. Packed as float64, like the next.
    noise_power: Array | None = None
    shared: int = 0  # So many last batch axes share a Theta. The two above have length 1 there.
    is_band: bool = False  # The last of them is subcarriers. Any other is draws.
    h_ii: Array | None = None  # Not all zeros. Packed as complex128.
    antennas: Array | None = None  # The rows of each user of a sum rate. None is one for each.
    tx_antennas: Array | None = None  # The columns of each transmitter. None is one for all.
    program: Program | None = None
    has_surface: bool = True  # If not, the channels are those of one element that nothing reaches.
    scope: Scope | None = None  # If the channels are right only for some surfaces.
    rounded: Array | None = None  # For real components, the settings nearest to the ideal design.
    start: Array | None = None  # The caller's, in the stored form and in the batch of Theta.
    start_precoder: Array | None = None  # Its entries, on the last axis.

    @property
    def tones(self) -> int:
        """The subcarriers of all draws."""
        return math.prod(self.batch[len(self.batch) - self.shared :])

    @property
    def subcarriers(self) -> int:
        return self.batch[-1] if self.is_band else 1

    @property
    def draws(self) -> int:
        return self.tones // self.subcarriers

    @property
    def is_one_linear_channel(self) -> bool:
        """Whether a Theta serves one channel, and h_ii adds nothing to it."""
        return self.h_ii is None and (not self.shared or self.tones == 1)

    @property
    def most_modes(self) -> int:
        return most_modes(self.tones, self.n_rx, self.n_tx)

    @property
    def surfaces(self) -> Shape:
        """The batch of Theta."""
        return self.batch[: -self.shared] + (1,) * self.shared if self.shared else self.batch

    def pack(self) -> None:
        """Copies what is not packed, so the size should be checked first."""
        antenna_axes = int(not self.is_siso)
        self.h_ri = packed(self.h_ri, 1 + antenna_axes, self.dtype)
        self.h_it = packed(self.h_it, 1 + antenna_axes, self.dtype)
        if self.h_rt is not None:
            self.h_rt = packed(self.h_rt, 2 * antenna_axes, self.dtype)
        if self.h_ii is not None:
            self.h_ii = packed(self.h_ii, 2, DOUBLE)
        if self.weights is not None:
            self.weights = packed(self.weights, 1, np.dtype(np.float64))
        if self.noise_power is not None:
            self.noise_power = packed(self.noise_power, 0, np.dtype(np.float64))
        self.is_packed = True


@dataclass(slots=True)
class Options:
    """How to solve a problem: checked values, with the defaults filled in. Calls may share it."""

    surface: Surface
    objective: str
    method: str  # For a power.
    tx_power: float | Array  # Packed, if the links have their own. Its axes are as noise_power's.
    threads: int = 1
    tol: float = 0.0  # A closed form needs none of these.
    max_iter: int = 0
    restarts: int = 0
    history: bool = False
    progress: Callable[[int], None] | None = None  # Is told how many links are finished.

    def route(self, problem: Problem) -> str:
        """The kind of solver. The native search leaves a power on ideal blocks to its ascent."""
        is_plain = self.surface.coupling is None and problem.rounded is None
        is_plain = is_plain and problem.is_one_linear_channel
        if self.objective != "power" or not is_plain or self.surface.kind == "components":
            return "search"
        return "closed form" if problem.is_siso else "ascent" if problem.start is None else "search"

    def parts(self, problem: Problem) -> int:
        """The objective is a mean over so many. A power shares nothing between subcarriers."""
        return problem.tones if self.objective in ("power", "min-power") else problem.draws

    @property
    def grouping(self) -> Grouping:
        return self.surface.walk

    @property
    def balances(self) -> bool:
        """Whether every user must be served."""
        return self.objective in ("max-min-rate", "min-power")

    @property
    def has_users(self) -> bool:
        return self.balances or self.objective == "sum-rate"
