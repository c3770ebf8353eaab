"""Which elements a tree wiring connects."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._inputs.arrays import as_array
from .._inputs.options import one_of
from .._types import Array
from .grouping import Grouping, read_grouping

WIRINGS = ("full", "tridiagonal", "arrowhead")


class Forest(NamedTuple):
    """One tree for each group. The native backend reads ``walk`` and ``steps`` by name."""

    grouping: Grouping
    walk: Grouping  # The same groups, each with its elements parents first.
    steps: Array  # In the walk, from each element back to its parent. A root has 0.

    def describe(self) -> str:
        trees = len(self.grouping.sizes())
        return "one tree" if trees == 1 else f"a forest of {trees} trees"

    def pairs(self) -> Array:
        """Each element of the walk with its parent, or a root with itself."""
        places = np.arange(self.walk.n)
        elements = places if self.walk.order is None else self.walk.order
        return np.stack([elements, elements[places - self.steps]], axis=1)


def read_forest(n: int, group_size: Any, groups: Any, wiring: Any) -> Forest:
    """For any ``wiring`` but "full"."""
    if isinstance(wiring, str) or wiring is None:
        one_of("wiring", wiring, WIRINGS)
        grouping = read_grouping(n, group_size, groups)
        ranks = np.concatenate([np.tile(np.arange(run.size), run.groups) for run in grouping])
        steps = ranks if wiring == "arrowhead" else np.minimum(ranks, 1)
        return Forest(grouping, grouping, steps.astype(np.intp))
    if group_size is not None or groups is not None:
        raise ValueError("pairs in wiring make their own groups; leave out group_size and groups")
    found, parents, roots = _search(n, _read_pairs(n, wiring))
    grouping = read_grouping(n, None, roots)
    order = found[np.argsort(grouping.labels()[found], kind="stable")]
    steps = np.arange(n) - np.argsort(order)[parents[order]]
    return Forest(grouping, Grouping(grouping.runs, order), steps.astype(np.intp))


def _read_pairs(n: int, wiring: Any) -> Array:
    pairs = as_array("wiring", wiring)
    if pairs.shape in ((0,), (0, 2)):
        return np.zeros((0, 2), int)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        hint = "; its transpose would fit" if pairs.ndim == 2 and len(pairs) == 2 else ""
        if pairs.shape == (n, n):
            hint = "; for an adjacency matrix pass np.argwhere(np.triu(wiring, 1))"
        raise ValueError(
            f"wiring must be {', '.join(map(repr, WIRINGS))}, or connected pairs of shape (E, 2); "
            f"got shape {pairs.shape}{hint}"
        )
    if pairs.dtype.kind not in "iu":
        raise TypeError(f"wiring must hold the integer indices of elements, got {pairs.dtype}")
    faults = {
        f"the elements are 0 to {n - 1}": ((pairs < 0) | (pairs >= n)).any(axis=1),
        "that is a cycle of one element. Every port has a component to ground without it": (
            pairs[:, 0] == pairs[:, 1]
        ),
    }
    for reason, is_bad in faults.items():
        if is_bad.any():
            row = int(is_bad.argmax())
            raise ValueError(f"wiring[{row}] is {tuple(pairs[row].tolist())}, but {reason}")
    return pairs


def _search(n: int, pairs: Array) -> tuple[Array, Array, Array]:
    """The elements breadth first from each tree's lowest, and each one's parent and root."""
    neighbours: list[list[int]] = [[] for _ in range(n)]
    for i, j in pairs.tolist():
        neighbours[i].append(j)
        neighbours[j].append(i)
    found, parents, roots = [], list(range(n)), [-1] * n
    for root in range(n):
        if roots[root] >= 0:
            continue
        roots[root], tree = root, [root]
        for node in tree:
            for other in neighbours[node]:
                if other == parents[node]:
                    continue
                if roots[other] >= 0:
                    raise ValueError(_cycle(parents, node, other))
                parents[other], roots[other] = node, root
                tree.append(other)
        found += tree
    return np.array(found), np.array(parents), np.array(roots)


def _cycle(parents: list[int], *ends: int) -> str:
    up, down = paths = [[end] for end in ends]
    for path in paths:
        while parents[path[-1]] != path[-1]:
            path.append(parents[path[-1]])
    while up[-2:-1] == down[-2:-1] != []:
        up.pop()
        down.pop()
    cycle = [str(element) for element in up[::-1] + down]
    text = " - ".join(cycle if len(cycle) <= 20 else [*cycle[:9], "...", *cycle[-9:]])
    advice = "list each pair once" if len(cycle) == 3 else "remove one of its pairs"
    return f"wiring must be a forest, but has the cycle {text}; {advice}"
