"""What ``Scattering`` asks of a stored form. It has checked all the arguments by then."""

from __future__ import annotations

import math
from typing import Any, Protocol

import numpy as np

from .._inputs.machine import memory_bytes, too_large
from .._problem.grouping import Grouping, Run
from .._types import Array, Shape
from .circuit import ModeValues, mode_susceptances


class Form(Protocol):
    """An immutable batch of surfaces that share a grouping."""

    grouping: Grouping
    backend: str
    dtype: np.dtype[Any]  # Theta's.

    @property
    def batch(self) -> Shape: ...

    @property
    def stored(self) -> Array:
        """The numbers that differ between the surfaces, with each one's on the last axis."""

    def holding(self, stored: Array) -> Form:
        """Other surfaces of this architecture."""

    def take(self, key: tuple[Any, ...]) -> Form:
        """A NumPy index over the batch axes."""

    def expand(self, out: Array, as_blocks: bool, threads: Any) -> None:
        """Writes Theta, or its blocks."""

    def apply(self, x: Array, out: Array, threads: Any) -> bool:
        """Writes Theta x, in the batch and precision of ``out``. False if x may not be finite."""

    def describe(self) -> str:
        """The architecture, in a few words."""

    def transposed(self) -> Form: ...

    def circuit(self, run: Run, function: ModeValues, threads: Any) -> Array:
        """A run's blocks in float64, with ``function(phase)`` for each eigenvalue."""

    def pairs(self) -> Array:
        """The pairs i <= j that have a component, in any order."""

    def branches(self, threads: Any) -> Array:
        """z0 times the susceptance of each of those."""

    def state(self) -> dict[str, Any]:
        """Its own entries in a pickle, with its name as "form"."""


def restored(array: Array) -> Array:
    """As a form stores it: read-only, C-contiguous and in this machine's byte order."""
    flags = array.flags
    if flags.writeable or not (flags.c_contiguous and flags.aligned and array.dtype.isnative):
        array = np.require(array, array.dtype.newbyteorder("="), ["C", "A"])
        array.flags.writeable = False
    return array


def place_rows(out: Array, as_blocks: bool, elements: Array, which: slice, rows: Array) -> None:
    """Writes some rows of the blocks of the groups ``elements``."""
    with np.errstate(under="ignore"):
        if as_blocks:
            out[..., which, :] = rows
        else:
            out[..., elements[:, which, None], elements[:, None, :]] = rows


def ascending(pairs: Array) -> Array:
    """The order in which users see these pairs."""
    return np.lexsort(pairs.T[::-1])


def all_pairs(grouping: Grouping) -> Array:
    """``pairs`` for groups in which every pair is connected."""
    if (size := 48 * sum(run.groups * run.size**2 for run in grouping)) > memory_bytes():
        raise too_large("listing every pair", size, "use smaller groups, or a sparse wiring")
    pairs = [grouping.elements(run)[:, np.transpose(np.triu_indices(run.size))] for run in grouping]
    return np.concatenate([own.reshape(-1, 2) for own in pairs])


def all_branches(form: Form, threads: Any) -> Array:
    """``branches`` for those."""
    entries = math.prod(form.batch) * sum(run.groups * run.size**2 for run in form.grouping)
    if (size := 48 * entries) > memory_bytes():
        raise too_large("listing every component", size, "split the batch, or use a tree wiring")
    values = []
    for run in form.grouping:
        blocks, (i, j) = form.circuit(run, mode_susceptances, threads), np.triu_indices(run.size)
        blocks = (blocks + blocks.swapaxes(-1, -2)) / 2  # -z0 B
        blocks[..., i[i == j], i[i == j]] = -blocks.sum(axis=-1)
        values.append(blocks[..., i, j].reshape(*form.batch, run.groups * len(i)))
    return np.concatenate(values, axis=-1)
