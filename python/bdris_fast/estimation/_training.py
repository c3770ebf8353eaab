"""The patterns as a fit sees them: without what they share, and scaled."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._backends.numpy.scaling import abs2
from .._inputs.arrays import DOUBLE
from .._inputs.machine import memory_bytes, too_large
from .._problem.grouping import Grouping
from .._types import Array
from ._blocks import Blocks

_PROBES = 4  # They give the power of so small a block exactly, and that of a larger one closely.


class Varying(NamedTuple):
    """Some of the patterns, less a weighted sum of all, over a gain."""

    blocks: Blocks
    kept: Array | slice
    shares: Array  # Of each pattern in that sum.
    gain: float

    @property
    def grouping(self) -> Grouping:
        return self.blocks.grouping

    @property
    def length(self) -> int:
        """T."""
        return len(self.shares[self.kept])

    def parts_after(self, rows: Array) -> tuple[Array, Array]:
        """Each of the rows ``(L, R, N)`` times each matrix ``(L, R, T, N)``, and times the sum."""
        products = self.blocks.after(rows).view(float)
        shared = self.shares[None] @ products
        own = np.ascontiguousarray(products[:, :, self.kept])
        own -= shared
        own *= 1 / self.gain
        return own.view(complex), shared.view(complex)

    def after(self, rows: Array) -> Array:
        return self.parts_after(rows)[0]

    def between(self, b: Array, c: Array) -> Array:
        """``b[i] @ matrices[t] @ c[j]`` for rows ``(L, antennas, N)``, as ``(L, i, j, T)``."""
        return c[:, None] @ self.after(b).swapaxes(2, 3)

    def combined(self, weights: Array) -> Array:
        """The dense sums ``(L, N, N)`` of the matrices, with ``weights (L, T)``."""
        each = -weights.sum(axis=1, keepdims=True) * self.shares
        each[:, self.kept] += weights
        return self.blocks.combined(each / self.gain)

    def entries(self) -> Array:
        """Those of each matrix's blocks, in a row with some zeros."""
        ranks = self.grouping.ranks()
        if (
            size := 3 * (ranks.max() + 1) * self.length * ranks.size * DOUBLE.itemsize
        ) > memory_bytes():
            raise too_large("comparing the patterns", size, "use fewer, or smaller groups")
        units = (ranks == np.arange(ranks.max() + 1)[:, None]).astype(DOUBLE)
        return self.after(units[None])[0].swapaxes(0, 1).reshape(self.length, -1)


@dataclass(frozen=True, eq=False)
class Training:
    """Patterns, with the elements sorted by group.

    The direct link explains whatever they share, so with one their mean is taken out. What varies
    has a squared norm of 1 by the mean.
    """

    varying: Varying
    powers: Array  # (2, groups), the squared norms of the blocks that vary, and of the mean.
    direct: bool
    states: Array | None  # (Q, Ng, Ng), if the surface takes no other blocks.

    @property
    def grouping(self) -> Grouping:
        return self.varying.grouping

    @property
    def transposed(self) -> Varying:
        return self.varying._replace(blocks=self.varying.blocks.transposed)

    @property
    def freedom(self) -> int:
        """The patterns that are left once the direct link has had one."""
        return self.varying.length - self.direct

    @cached_property
    def diagonal_svd(self) -> tuple[Array, Array, Array]:
        """Of the varying coefficients ``(N, T)`` of a diagonal surface, once for all links."""
        return np.linalg.svd(self.varying.entries().T, False)

    def split(self, is_out: Array) -> tuple[Training, Varying]:
        """The patterns that stay and those that are left out, both less the mean of the first."""
        stay = self.varying._replace(kept=~is_out, shares=self.direct * ~is_out / (~is_out).sum())
        return replace(self, varying=stay), stay._replace(kept=is_out)


def prepare(blocks: Blocks, states: Array | None, direct: bool) -> Training:
    grouping = blocks.grouping
    varying = Varying(blocks, slice(None), np.full(blocks.length, direct / blocks.length), 1)
    count = min(_PROBES, int(grouping.runs[-1, 0]))
    turns = np.arange(count)[:, None] * grouping.ranks() / count
    probes = np.exp(2j * np.pi * (turns + np.random.default_rng(0).random(grouping.n)))
    by_element = [abs2(part[0]).mean(axis=(0, 1)) for part in varying.parts_after(probes[None])]
    powers = np.add.reduceat(by_element, np.flatnonzero(grouping.ranks() == 0), axis=1)
    return Training(varying._replace(gain=math.sqrt(powers[0].sum()) or 1), powers, direct, states)
