"""Reads the patterns, and holds their blocks for the products that a fit needs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from .._inputs.arrays import DOUBLE, as_array, check_finite
from .._inputs.machine import memory_bytes, too_large
from .._problem.grouping import Grouping, read_grouping
from .._problem.table import ROUNDING
from .._problem.walks import breadth_first
from .._theta.modes import Modes
from .._theta.scattering import Scattering, from_form, states_of
from .._types import Array

_COPIES = 3  # The blocks, their transposes, and a copy while they are read.
_LARGE = 32  # From groups of this size on, products with the modes are the quicker.
_CHUNK = 2**20  # The entries of the modes that are summed at once.
_RANGE = 1e100  # Beyond it, squares would overflow.


@dataclass(frozen=True, eq=False)
class Dense:
    """T block diagonal matrices. For each run of the grouping, ``(groups, size, T, size)``.

    The entry ``[g, m, t, n]`` lies in row m and column n.
    """

    grouping: Grouping
    runs: list[Array]

    @property
    def length(self) -> int:
        """T."""
        return int(self.runs[0].shape[2])

    @cached_property
    def is_symmetric(self) -> bool:
        return all(np.allclose(run, run.swapaxes(1, 3), 0, ROUNDING) for run in self.runs)

    @cached_property
    def transposed(self) -> Dense:
        return Dense(self.grouping, [np.ascontiguousarray(r.swapaxes(1, 3)) for r in self.runs])

    def after(self, rows: Array) -> Array:
        """Each of the rows ``(L, R, N)`` times each matrix: ``(L, R, T, N)``."""
        links, count, n = rows.shape
        out = np.empty((links, count, self.length, n), DOUBLE)
        for run, blocks in zip(self.grouping, self.runs, strict=True):
            own = rows[..., run.places].reshape(links, count, run.groups, run.size).swapaxes(1, 2)
            flat = blocks.reshape(run.groups, run.size, -1)
            products = own * flat if run.size == 1 else np.ascontiguousarray(own) @ flat
            shape = (links, count, self.length, run.groups, run.size)
            view = out[..., run.places].reshape(shape).transpose(0, 3, 1, 2, 4)
            view[...] = products.reshape(view.shape)
        return out

    def combined(self, weights: Array) -> Array:
        """The dense sums ``(L, N, N)`` of the matrices, with ``weights (L, T)``."""
        out = np.zeros((len(weights), self.grouping.n, self.grouping.n), DOUBLE)
        for run, blocks in zip(self.grouping, self.runs, strict=True):
            places = np.arange(self.grouping.n)[run.places].reshape(run.groups, run.size)
            sums = weights[:, None, None, None] @ blocks
            out[:, places[..., None], places[:, None]] = sums[..., 0, :]
        return out


class Stored:
    """The same in the modes that the caller holds, which are not copied."""

    is_symmetric = True

    def __init__(self, form: Modes) -> None:
        self.grouping, self.length = form.grouping, len(form.records)
        in_order = Grouping(self.grouping.runs, None, self.grouping.most_modes)
        self._form = Modes(form.records.astype(float, copy=False), in_order, form.backend)

    @property
    def transposed(self) -> Stored:
        return self

    def after(self, rows: Array) -> Array:
        links, count, n = rows.shape
        out = np.empty((self.length, links, count, n), DOUBLE)
        self._form.take((..., None, None)).apply(rows, out, 1)
        return np.ascontiguousarray(out.transpose(1, 2, 0, 3))

    def combined(self, weights: Array) -> Array:
        n, step = self.grouping.n, max(1, _CHUNK // self.grouping.width)
        out = np.zeros((len(weights), n, n), DOUBLE)
        for first in range(0, self.length, step):
            some = slice(first, first + step)
            blocks = _dense(from_form(self._form.take((some,))), self._form.grouping)
            out += blocks.combined(weights[:, some])
        return out


Blocks: TypeAlias = Dense | Stored


def read_patterns(patterns: Any) -> tuple[Blocks, Array | None]:
    """Their blocks, and the table of states that they come from."""
    is_stored = isinstance(patterns, Scattering)
    given: Any = patterns if is_stored else as_array("patterns", patterns)
    if given.ndim != 3 or given.shape[1] != given.shape[2] or 0 in given.shape:
        hint = "; all links of a call share them" if given.ndim > 3 else ""
        if given.ndim == 2 and not is_stored:
            hint = "; for reflection coefficients (count, N) pass patterns[..., None] * np.eye(N)"
        if given.ndim == 3 and given.shape[0] == given.shape[1] != given.shape[2]:
            hint = "; if the patterns are on the last axis, pass np.moveaxis(patterns, -1, 0)"
        raise ValueError(f"patterns must have shape (count, N, N), got {given.shape}{hint}")
    grouping = read_grouping(given.shape[1], None, given.groups if is_stored else _labels(given))
    form = given._form if is_stored else None
    if isinstance(form, Modes) and grouping.runs[-1, 0] >= _LARGE:
        return Stored(form), None
    return _dense(given, grouping), states_of(given) if is_stored else None


def _dense(given: Scattering | Array, grouping: Grouping) -> Dense:
    entries = len(given) * sum(run.groups * run.size**2 for run in grouping)
    if (size := _COPIES * entries * DOUBLE.itemsize) > memory_bytes():
        raise too_large("holding the patterns", size, "use fewer, or smaller groups")

    elements = [grouping.elements(run) for run in grouping]
    if not isinstance(given, Scattering):
        runs = [given[:, own[..., None], own[:, None]] for own in elements]
    elif len(elements) == 1:
        runs = [given.blocks()]
    else:  # One product gives a column of every block.
        driven = np.zeros((grouping.n, elements[-1].shape[1]))
        for own in elements:
            driven[own, np.arange(own.shape[1])] = 1
        columns = given @ driven
        runs = [columns[:, own, : own.shape[1]] for own in elements]
    return Dense(grouping, [run.transpose(1, 2, 0, 3).astype(DOUBLE, order="C") for run in runs])


def _labels(patterns: Array) -> Array:
    """Elements share a group if a chain of entries that are not always zero joins them."""
    check_finite("patterns", patterns)
    if (largest := float(np.abs(patterns).max())) and not 1 / _RANGE < largest < _RANGE:
        raise ValueError(f"the entries of patterns reach {largest:.3g}; a surface's are about 1")
    joined = np.logical_or.reduce(patterns != 0)
    return breadth_first([np.flatnonzero(row).tolist() for row in joined | joined.T])[2]
