"""Forests, for a flat batch with its elements in the order of the walk.

Nodes of one depth go together, so a tree takes as many NumPy calls as it is deep.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..._problem.wiring import Wiring
from ..._types import Array
from .links import group_peaks, group_sums
from .scaling import abs2, product

_ASIDE = 1e-4  # How far to aim beside y where a divisor vanishes. It costs half its square.
_EPSILON = 2.0**-52


class Trees:
    def __init__(self, forest: Wiring) -> None:
        self.sizes, self.parents = forest.walk.sizes(), np.arange(forest.walk.n) - forest.steps
        depths = [0] * forest.walk.n
        for k, step in enumerate(forest.steps.tolist()):
            depths[k] = depths[k - step] + (step > 0)
        self.depths = np.array(depths)
        self.by_depth, self.ends = np.argsort(self.depths), np.cumsum(np.bincount(self.depths))

    def _levels(self, direction: int) -> Iterator[tuple[Array, Array]]:
        """The nodes of each depth from 1, and their parents: downwards, or with -1 upwards."""
        for ends in pairwise(self.ends[::direction]):
            nodes = self.by_depth[min(ends) : max(ends)]
            yield nodes, self.parents[nodes]

    def scatter(self, nodes: Array, x: Array) -> Array:
        """Theta x, by elimination from the leaves. ``nodes`` broadcasts against the batch of x."""
        pivots, edges = (1 + 1j * nodes[..., ::2]).T.copy(), nodes[..., 1::2].T
        z = x.T.copy()
        for k, parents in self._levels(-1):
            ratios = edges[k] / pivots[k]
            np.add.at(pivots, parents, ratios * edges[k])
            np.add.at(z, parents, -1j * product(ratios, z[k]))
        z, ratios = z / pivots, -1j * edges / pivots
        for k, parents in self._levels(1):
            z[k] += product(ratios[k], z[parents])
        return np.ascontiguousarray(2 * z.T - x)

    def design(self, x: Array, y: Array) -> Array:
        """The nodes that map each group's unit x to its unit y. Both may be zero instead."""
        nodes, risks = self._attempt(x, y, y)
        for seed in range(3):
            links = np.flatnonzero((risks >= _ASIDE**2).any(axis=1))
            if links.size == 0:
                break
            # Turning by 90 degrees along each edge keeps the divisors large where v is only this.
            rng = np.random.default_rng(seed)
            offsets = 1 + rng.uniform(-0.35, 0.35, 2 * len(self.depths)).view(complex)
            offsets *= np.exp(1j * (np.pi / 2 * (self.depths % 4) + rng.uniform(0, 2 * np.pi)))
            aim = y[links] + _ASIDE * offsets / self._spread(np.sqrt(self.sizes))
            aim /= self._spread(np.sqrt(group_sums(abs2(aim), self.sizes)))
            other, other_risks = self._attempt(x[links], y[links], aim)
            wins = (risks[links] >= _ASIDE**2) & (other_risks < risks[links])
            nodes[links] = np.where(np.repeat(wins, 2 * self.sizes, axis=1), other, nodes[links])
            risks[links] = np.where(wins, other_risks, risks[links])
        return nodes

    def _spread(self, of_groups: Array) -> Array:
        return np.repeat(of_groups, self.sizes, axis=-1)

    def _attempt(self, x: Array, y: Array, aim: Array) -> tuple[Array, Array]:
        """Solves b v = i. Also each group's loss, plus what rounding b could lose elsewhere."""
        v, currents = x + aim, -1j * (x - aim)
        flows = (abs2(aim) - abs2(x)).T.copy()
        for k, parents in self._levels(-1):
            np.add.at(flows, parents, flows[k])
        above = v[:, self.parents]
        cross = v.real * above.imag - v.imag * above.real  # 0 at a root.
        edges = flows.T * cross / (cross**2 + 1e-60)
        currents -= edges * above
        np.subtract.at(currents.T, self.parents, (edges * v).T)
        own = (v.real * currents.real + v.imag * currents.imag) / (abs2(v) + 1e-60)
        nodes = np.stack([own, edges], axis=-1).reshape(len(x), 2 * x.shape[1])

        stress = np.abs(own) * abs2(v) + np.abs(edges) * (abs2(v) + abs2(above))
        losses = abs2(self.scatter(nodes, x) - y) / 2 + _EPSILON * stress
        peaks = group_peaks(np.abs(own) + np.abs(edges), self.sizes)
        return nodes, group_sums(losses, self.sizes) + _EPSILON * peaks / self.sizes
