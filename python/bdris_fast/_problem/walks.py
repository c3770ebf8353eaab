"""Orders in which to go through the elements of a wiring, from each one's list of neighbours."""

from __future__ import annotations

import heapq

import numpy as np

from .._types import Array


def breadth_first(neighbours: list[list[int]]) -> tuple[Array, Array, Array]:
    """The elements from each group's lowest on, and each one's parent and root."""
    n = len(neighbours)
    found, parents, roots = [], list(range(n)), [-1] * n
    for root in range(n):
        if roots[root] >= 0:
            continue
        roots[root], tree = root, [root]
        for node in tree:
            for other in neighbours[node]:
                if roots[other] < 0:
                    parents[other], roots[other] = node, root
                    tree.append(other)
        found += tree
    return np.array(found), np.array(parents), np.array(roots)


def most_connected_first(neighbours: list[list[int]]) -> tuple[Array, Array]:
    """The elements, each with the most wires to those before it, and each one's parent.

    For a band or a stem, however it is numbered, every element then has Q such wires.
    """
    n = len(neighbours)
    found, parents, counts, is_found = [], list(range(n)), [0] * n, [False] * n
    for root in sorted(range(n), key=lambda node: -len(neighbours[node])):
        if is_found[root]:
            continue
        waiting = [(rank - 2 * n, node) for rank, node in enumerate(_clique(neighbours, root))]
        while waiting:
            node = heapq.heappop(waiting)[1]
            if is_found[node]:
                continue
            is_found[node] = True
            found.append(node)
            for other in neighbours[node]:
                if not is_found[other]:
                    parents[other] = parents[other] if counts[other] else node
                    counts[other] += 1
                    heapq.heappush(waiting, (-counts[other], other))
    return np.array(found), np.array(parents)


def _clique(neighbours: list[list[int]], root: int) -> list[int]:
    """A large set of elements that are all joined to each other, found greedily."""
    clique, common = [root], set(neighbours[root])
    shared = {node: len(common.intersection(neighbours[node])) for node in common}
    for node in sorted(common, key=lambda node: (-shared[node], node)):
        if node in common:
            clique.append(node)
            common.intersection_update(neighbours[node])
    return clique
