"""Planar arrays, and the positions of a link's antennas in metres."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._inputs.arrays import check_finite, real_array
from .._inputs.machine import memory_bytes, too_large
from .._inputs.options import positive, real_number, whole_number
from .._types import Array


@dataclass(frozen=True, eq=False, repr=False)
class AntennaArray:
    """Antennas or surface elements, as ``planar_array`` returns them.

    ``len`` counts them, and ``np.asarray`` gives their ``positions``.

    Attributes:
        layout: ``(N, 2)``, each element's place across and up the array, in wavelengths.
        centre: ``(3,)``, in metres.
        axes: ``(3, 3)``, whose rows are the directions of broadside, across and up.
    """

    __module__ = "bdris_fast.channels"
    layout: Array
    centre: Array
    axes: Array

    @property
    def positions(self) -> Array:
        """``(N, 3)``, the x, y and z of each element from the centre, in wavelengths."""
        return self.layout @ self.axes[1:]

    def place(
        self,
        centre: ArrayLike,
        *,
        facing: ArrayLike | None = None,
        azimuth: float = 0.0,
        elevation: float = 0.0,
        roll: float = 0.0,
    ) -> AntennaArray:
        """The same array at another place. Angles are in radians, and replace any earlier ones.

        Args:
            centre: ``(x, y, z)`` in metres, with z upwards.
            facing: a point ``(x, y, z)`` for broadside to point at, in place of the next two.
            azimuth: of broadside, from the x axis towards the y axis.
            elevation: of broadside, above the horizon.
            roll: about broadside, by the right-hand rule.
        """
        point = _points("centre", centre, most_axes=1)
        azimuth, elevation = radians("azimuth", azimuth), radians("elevation", elevation)
        if facing is not None:
            x, y, z = _points("facing", facing, most_axes=1) - point
            if azimuth or elevation:
                raise ValueError("give either facing, or azimuth and elevation")
            if x == y == z == 0:
                raise ValueError("facing must be a point other than the array's own centre")
            azimuth, elevation = math.atan2(y, x), math.atan2(z, math.hypot(x, y))
        broadside = direction(azimuth, elevation)
        across = direction(azimuth + math.pi / 2, 0.0)
        roll = radians("roll", roll)
        across = math.cos(roll) * across + math.sin(roll) * np.cross(broadside, across)
        axes = np.array([broadside, across, np.cross(broadside, across)])
        return replace(self, centre=point, axes=axes)

    def __len__(self) -> int:
        return len(self.layout)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.asarray(self.positions, dtype)

    def __repr__(self) -> str:
        centre, broadside = (tuple((v.round(3) + 0).tolist()) for v in (self.centre, self.axes[0]))
        return f"AntennaArray({len(self)} elements at {centre} m, broadside {broadside})"


def planar_array(rows: int, columns: int, spacing: float = 0.5) -> AntennaArray:
    """A rectangle of antennas or surface elements, ``spacing`` wavelengths apart.

    It stands upright at the origin and faces along the x axis, until ``place`` moves it. The
    elements are numbered row by row from the top, and within a row along the y axis.

    Example:
        >>> import bdris_fast as bd
        >>> bd.channels.planar_array(2, 2).layout.tolist()
        [[-0.25, 0.25], [0.25, 0.25], [-0.25, -0.25], [0.25, -0.25]]
        >>> bd.channels.planar_array(8, 8).place((20, 5, 3), facing=(20, 0, 3))
        AntennaArray(64 elements at (20.0, 5.0, 3.0) m, broadside (0.0, -1.0, 0.0))
    """
    rows, columns = whole_number("rows", rows), whole_number("columns", columns)
    if (size := 64 * rows * columns) > memory_bytes():
        raise too_large(f"an array of {rows:,} x {columns:,} elements", size, "use fewer")
    row, column = np.divmod(np.arange(rows * columns), columns)
    steps = np.column_stack([column - (columns - 1) / 2, (rows - 1) / 2 - row])
    return AntennaArray(positive("spacing", spacing) * steps, np.zeros(3), np.eye(3))


def direction(azimuth: Any, elevation: float) -> Array:
    """Unit vectors ``(..., 3)``."""
    flat = math.cos(elevation) * np.exp(1j * azimuth)
    return np.stack(np.broadcast_arrays(flat.real, flat.imag, math.sin(elevation)), axis=-1)


def radians(name: str, value: Any) -> float:
    angle = real_number(name, value)
    if abs(angle) > 2 * math.pi:
        raise ValueError(f"{name} is in radians, but {angle:g} looks like degrees; use np.radians")
    return angle


def in_metres(name: str, nodes: Any, wavelength: float, trials: int) -> Array:
    """``(1 or trials, antennas, 3)``, from an array, positions, or a list that mixes them."""
    if isinstance(nodes, AntennaArray):
        return (nodes.centre + wavelength * nodes.positions)[None]
    if isinstance(nodes, (list, tuple)) and any(isinstance(one, AntennaArray) for one in nodes):
        parts = [in_metres(f"{name}[{k}]", one, wavelength, trials) for k, one in enumerate(nodes)]
        count = trials if any(len(part) != 1 for part in parts) else 1
        return np.concatenate([np.broadcast_to(p, (count, *p.shape[1:])) for p in parts], axis=1)
    points = _points(name, nodes, most_axes=3)
    if points.ndim == 3 and len(points) not in (1, trials):
        raise ValueError(f"{name} has positions for {len(points)} trials, but trials is {trials}")
    return points.reshape((1,) * (3 - points.ndim) + points.shape)


def _points(name: str, value: Any, most_axes: int) -> Array:
    points = real_array(name, value, " positions in metres")
    if points.shape[-1:] != (3,) or points.ndim > most_axes or 0 in points.shape[-2:]:
        others = ", or have the shape (K, 3) or (trials, K, 3)" * (most_axes > 1)
        raise ValueError(f"{name} must be (x, y, z) in metres{others}; got shape {points.shape}")
    check_finite(name, points)
    return points.astype(float)
