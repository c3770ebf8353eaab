"""The impedance matrix of elements that couple, and the change of variables that removes it.

With R = Re Z and X + Im Z = R^(1/2) X' R^(1/2), the inverse of jX + Z is
R^(-1/2) (I - Theta) R^(-1/2) / 2, where Theta belongs to the reactance X' at a reference of 1.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._types import Array
from .grouping import Grouping

_FARTHEST = 1e9  # Of an impedance from z0, as a ratio. Theta's rounding grows with it.


class Frame:
    """For symmetric impedances ``z (N, N)`` whose real part is positive definite."""

    def __init__(self, z: Array) -> None:
        self.z = z
        self.resistances, vectors = np.linalg.eigh(z.real)
        # Anything lower is rounding, and whoever made z refuses it.
        roots = np.sqrt(np.maximum(self.resistances, 1e-16 * np.abs(z).max()))
        self.root, self.inverse_root = vectors * roots @ vectors.T, vectors / roots @ vectors.T


class Elements:
    """What a solver needs of a ``Coupling``."""

    def __init__(self, frame: Frame, z0: float) -> None:
        self._frame, self._z0 = frame, z0
        self._last: tuple[object, Impedances] | None = None  # A loop of calls repeats its groups.


class Impedances(NamedTuple):
    """In units of z0 and in the order of a walk. The native backend reads it by name."""

    # Re z, Im z, the root of Re z and its inverse, and those two for its blocks within the groups.
    matrices: Array
    z0: float
    sensitivity: float  # An error in the load's currents moves the waves by at most this factor.

    @staticmethod
    def of(elements: Elements, walk: Grouping) -> Impedances:
        frame, z0, last = elements._frame, elements._z0, elements._last
        if walk.n != len(frame.z):
            raise ValueError(
                f"the channels have {walk.n} elements, but the coupling has {len(frame.z)}"
            )
        key = walk.runs.tobytes(), None if walk.order is None else walk.order.tobytes()
        if last is not None and last[0] == key:
            return last[1]
        largest = float(np.abs(frame.z).sum(axis=1).max())
        if not 1 / _FARTHEST < largest / z0 < _FARTHEST:
            raise ValueError(
                f"the coupling's impedances are about {largest:.3g} ohm, too far from its z0 of "
                f"{z0:.3g} for a Theta to describe the load; both must be in ohms"
            )
        labels, groups = walk.labels(), frame
        if labels.any():
            groups = Frame(frame.z * (labels[:, None] == labels))
        root = math.sqrt(z0)
        roots = [m for f in (frame, groups) for m in (f.root / root, f.inverse_root * root)]
        matrices = np.stack([frame.z.real / z0, frame.z.imag / z0, *roots])
        if walk.order is not None:
            matrices = matrices.take(walk.order, 1).take(walk.order, 2)
        made = Impedances(matrices, z0, (1 + largest / z0) / math.sqrt(frame.resistances[0] / z0))
        elements._last = key, made
        return made
