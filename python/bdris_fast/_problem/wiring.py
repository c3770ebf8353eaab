"""Which elements a sparse wiring connects."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np

from .._inputs.arrays import as_array
from .._inputs.machine import memory_bytes, too_large
from .._types import Array
from .grouping import Grouping, read_grouping
from .walks import breadth_first, most_connected_first

WIRINGS = ("full", "tridiagonal", "arrowhead")
NO_CHORDS = np.zeros((0, 2), np.intp)
_NAMES = "'full', 'tridiagonal', 'arrowhead', 'band', 'stem', 'band:Q', 'stem:Q'"


class Wiring(NamedTuple):
    """A tree that spans each group, and the other wires. The native backend reads it by name."""

    grouping: Grouping
    walk: Grouping  # The same groups, each with its elements parents first.
    steps: Array  # In the walk, from each element back to its parent. A root has 0.
    chords: Array = NO_CHORDS  # (M, 2), a later and an earlier place, sorted by the later.

    @property
    def kind(self) -> str:
        return "wiring"

    @property
    def width(self) -> int:
        """The real numbers that hold one surface."""
        return 2 * self.walk.n + len(self.chords)

    @property
    def most_states(self) -> int:
        """How many states the wiring can take exactly, of which a stream needs two."""
        counts = np.bincount(self.chords[:, 0], minlength=self.walk.n) + (self.steps > 0)
        return int(counts[counts < self.walk.ranks()].min(initial=self.walk.n)) + 1

    @property
    def front(self) -> int:
        """At least as many as the wires that an element has when those after it are eliminated."""
        n, places = self.walk.n, self.entries()[0]
        last = np.arange(n)  # The latest element that each has a wire to.
        np.maximum.at(last, places[:, 1], places[:, 0])
        waiting = np.arange(n) - np.searchsorted(np.sort(last), np.arange(n))
        return int(min(waiting.max(), len(self.chords) + 1)) + 1

    def describe(self) -> str:
        groups = len(self.grouping.sizes())
        if len(self.chords):
            return f"a circuit of {self.width - groups:,} components"
        return "one tree" if groups == 1 else f"a forest of {groups} trees"

    def entries(self) -> tuple[Array, Array]:
        """The two places of b's diagonal entries and then of its wires, and the slot of each."""
        own, later = np.arange(self.walk.n), np.flatnonzero(self.steps)
        parents = np.stack([later, later - self.steps[later]], 1)
        places = np.concatenate([np.stack([own, own], 1), parents, self.chords])
        return places, np.concatenate([2 * own, 2 * later + 1, np.arange(2 * len(own), self.width)])

    def pairs(self) -> Array:
        """The elements i <= j of each entry's component."""
        return np.sort(self.elements()[self.entries()[0]], axis=1)

    def to_components(self, settings: Array) -> Array:
        """The susceptance of each entry's component, from the stored form."""
        places, slots = self.entries()
        return self._summed(places, settings[..., slots])

    def from_components(self, values: Array) -> Array:
        places, slots = self.entries()
        settings = np.zeros((*values.shape[:-1], self.width))
        settings[..., slots] = self._summed(places, values.copy())
        return settings

    def _summed(self, places: Array, values: Array) -> Array:
        """Adds each wire to the diagonal at its ends, and negates it. That is its own inverse."""
        n = self.walk.n
        for ends in places[n:].T:
            np.add.at(values[..., :n].T, ends, values[..., n:].T)
        values[..., n:] *= -1
        return values

    def elements(self) -> Array:
        """The element at each place of the walk."""
        return np.arange(self.walk.n) if self.walk.order is None else self.walk.order


def read_wiring(n: int, group_size: Any, groups: Any, wiring: Any, streams: int) -> Wiring:
    """For any ``wiring`` but "full"."""
    if isinstance(wiring, str) or wiring is None:
        is_stem, width = _read_name(wiring, streams)
        return _named(read_grouping(n, group_size, groups), is_stem, width)
    if group_size is not None or groups is not None:
        raise ValueError("pairs in wiring make their own groups; leave out group_size and groups")
    pairs = _read_pairs(n, wiring)
    neighbours: list[list[int]] = [[] for _ in range(n)]
    for i, j in pairs.tolist():
        neighbours[i].append(j)
        neighbours[j].append(i)
    found, parents, roots = breadth_first(neighbours)
    grouping = read_grouping(n, None, roots)
    has_cycles = len(pairs) > n - len(grouping.sizes())
    if has_cycles:
        found, parents = most_connected_first(neighbours)
    order = found[np.argsort(grouping.labels()[found], kind="stable")]
    places = np.argsort(order)
    steps = (np.arange(n) - places[parents[order]]).astype(np.intp)
    if not has_cycles:
        return Wiring(grouping, Grouping(grouping.runs, order), steps)
    ends, rows = np.unique(np.sort(places[pairs], axis=1)[:, ::-1], axis=0, return_index=True)
    if len(ends) < len(pairs):
        row = np.setdiff1d(np.arange(len(pairs)), rows)[0]
        raise ValueError(
            f"wiring[{row}] is {tuple(pairs[row].tolist())}, but an earlier row joins the same "
            "elements; list each pair once"
        )
    chords = ends[ends[:, 0] - ends[:, 1] != steps[ends[:, 0]]]
    return Wiring(grouping, Grouping(grouping.runs, order), steps, chords.astype(np.intp, "C"))


def full_wiring(grouping: Grouping) -> Wiring:
    return _named(grouping, False, int(grouping.runs[-1, 0]))


def _read_name(name: Any, streams: int) -> tuple[bool, int]:
    """Whether it is a stem, and its Q."""
    if name in WIRINGS:
        return name == "arrowhead", 1
    match = re.fullmatch(r"(band|stem)(?::([0-9]{1,18}))?", name or "")
    if match is None:
        raise ValueError(f"wiring must be one of {_NAMES} with a whole number Q; got {name!r}")
    width = int(match[2] or 2 * streams - 1)
    if width == 0:
        raise ValueError(f"wiring={name!r} connects nothing; a diagonal surface is group_size=1")
    return match[1] == "stem", width


def _named(grouping: Grouping, is_stem: bool, width: int) -> Wiring:
    ranks = grouping.ranks()
    steps = (ranks if is_stem else np.minimum(ranks, 1)).astype(np.intp)
    if width == 1:
        return Wiring(grouping, grouping, steps)
    counts = np.maximum(np.minimum(ranks, min(width, grouping.n)) - 1, 0)
    if (size := 64 * int(counts.sum())) > memory_bytes():
        raise too_large(
            f"a wiring of {counts.sum():,} pairs", size, "use smaller groups, or a smaller Q"
        )
    later = np.repeat(np.arange(grouping.n), counts)
    numbers = np.arange(1, len(later) + 1) - np.repeat(np.cumsum(counts) - counts, counts)
    earlier = later - steps[later] + (numbers if is_stem else -numbers)
    return Wiring(grouping, grouping, steps, np.stack([later, earlier], axis=1).astype(np.intp))


def _read_pairs(n: int, wiring: Any) -> Array:
    pairs = as_array("wiring", wiring)
    if pairs.shape in ((0,), (0, 2)):
        return np.zeros((0, 2), int)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        hint = "; its transpose would fit" if pairs.ndim == 2 and len(pairs) == 2 else ""
        if pairs.shape == (n, n):
            hint = "; for an adjacency matrix pass np.argwhere(np.triu(wiring, 1))"
        raise ValueError(
            f"wiring must be {_NAMES}, or connected pairs of shape (E, 2); "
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
