"""Reads the patterns, and holds their blocks for the products that a fit needs."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._inputs.arrays import DOUBLE, as_array, check_finite
from .._inputs.machine import memory_bytes, too_large
from .._problem.grouping import Grouping, read_grouping
from .._problem.walks import breadth_first
from .._theta.scattering import Scattering, states_of
from .._types import Array

_COPIES = 5  # The blocks and their transposes, whole and with some patterns left out.
_RANGE = 1e100  # Beyond it, squares would overflow.


class Blocks(NamedTuple):
    """T block diagonal matrices. For each run of the grouping, ``(groups, size, T, size)``.

    The entry ``[g, m, t, n]`` lies in row m and column n.
    """

    grouping: Grouping
    runs: list[Array]

    @property
    def length(self) -> int:
        """T."""
        return int(self.runs[0].shape[2])

    def powers(self) -> Array:
        """For each group, the squared norm of its blocks by the mean."""
        parts = [run.reshape(len(run), -1).view(float) for run in self.runs]
        return np.concatenate([np.einsum("gi,gi->g", own, own) for own in parts]) / self.length

    def transposed(self) -> Blocks:
        return Blocks(self.grouping, [np.ascontiguousarray(r.swapaxes(1, 3)) for r in self.runs])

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

    def between(self, b: Array, c: Array) -> Array:
        """``b[i] @ matrices[t] @ c[j]`` for rows ``(L, antennas, N)``, as ``(L, i, j, T)``."""
        return c[:, None] @ self.after(b).swapaxes(2, 3)

    def combined(self, weights: Array) -> Array:
        """The dense sums ``(L, N, N)`` of the matrices, with ``weights (L, T)``."""
        out = np.zeros((len(weights), self.grouping.n, self.grouping.n), DOUBLE)
        for run, blocks in zip(self.grouping, self.runs, strict=True):
            places = np.arange(self.grouping.n)[run.places].reshape(run.groups, run.size)
            sums = weights[:, None, None, None] @ blocks
            out[:, places[..., None], places[:, None]] = sums[..., 0, :]
        return out


@dataclass(frozen=True, eq=False)
class Training:
    """Patterns, with the elements sorted by group: each is ``mean + gain * varying[t]``.

    The direct link explains whatever they share, so with one their mean is taken out. What varies
    has a squared norm of 1 by the mean.
    """

    varying: Blocks
    transposed: Blocks
    mean: Blocks
    gain: float
    direct: bool
    states: Array | None  # (Q, Ng, Ng), if the surface takes no other blocks.

    @property
    def grouping(self) -> Grouping:
        return self.varying.grouping

    @property
    def freedom(self) -> int:
        """The patterns that are left once the direct link has had one."""
        return self.varying.length - self.direct

    @cached_property
    def diagonal_svd(self) -> tuple[Array, Array, Array]:
        """Of the varying coefficients ``(N, T)`` of a diagonal surface, once for all links."""
        return np.linalg.svd(self.varying.runs[0].reshape(self.grouping.n, -1), False)

    def split(self, is_out: Array) -> tuple[Training, Blocks]:
        """The patterns that stay and those that are left out, both less the mean of the first."""
        runs = self.varying.runs
        runs = [run - self.direct * run[:, :, ~is_out].mean(axis=2, keepdims=True) for run in runs]
        stay, out = (
            Blocks(self.grouping, [run.compress(own, axis=2) for run in runs])
            for own in (~is_out, is_out)
        )
        return replace(self, varying=stay, transposed=stay.transposed()), out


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
    entries = len(given) * sum(run.groups * run.size**2 for run in grouping)
    if (size := _COPIES * entries * DOUBLE.itemsize) > memory_bytes():
        raise too_large("holding the patterns", size, "use fewer, or smaller groups")

    elements = [grouping.elements(run) for run in grouping]
    if not is_stored:
        runs = [given[:, own[..., None], own[:, None]] for own in elements]
    elif len(elements) == 1:
        runs = [given.blocks()]
    else:  # One product gives a column of every block.
        driven = np.zeros((grouping.n, elements[-1].shape[1]))
        for own in elements:
            driven[own, np.arange(own.shape[1])] = 1
        columns = given @ driven
        runs = [columns[:, own, : own.shape[1]] for own in elements]
    runs = [run.transpose(1, 2, 0, 3).astype(DOUBLE, order="C") for run in runs]
    return Blocks(grouping, runs), states_of(given) if is_stored else None


def _labels(patterns: Array) -> Array:
    """Elements share a group if a chain of entries that are not always zero joins them."""
    check_finite("patterns", patterns)
    if (largest := float(np.abs(patterns).max())) and not 1 / _RANGE < largest < _RANGE:
        raise ValueError(f"the entries of patterns reach {largest:.3g}; a surface's are about 1")
    joined = np.logical_or.reduce(patterns != 0)
    return breadth_first([np.flatnonzero(row).tolist() for row in joined | joined.T])[2]


def prepare(blocks: Blocks, states: Array | None, direct: bool) -> Training:
    """Overwrites the blocks."""
    means = [direct * run.mean(axis=2, keepdims=True) for run in blocks.runs]
    for run, mean in zip(blocks.runs, means, strict=True):
        run -= mean
    gain = math.sqrt(blocks.powers().sum())
    for run in blocks.runs:
        run *= 1 / (gain or 1)
    return Training(
        blocks, blocks.transposed(), Blocks(blocks.grouping, means), gain, direct, states
    )
