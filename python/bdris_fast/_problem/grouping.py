"""Which elements are connected, and where each group's record lies in the stored form.

A group of n elements has m = min(n, most_modes) modes, and the block
``j I + sum_k (d_k - j) v_k v_k^T``. Its record holds the d_k as pairs of reals, then the v_k. A
single element has v = 1, which is not stored. A group of more than four elements may leave a mode
unused, with v = 0 and d = j. Groups are stored by size, then by label.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._inputs.arrays import as_array
from .._inputs.options import whole_number
from .._types import Array

FEW_MODES = 4  # What one stream needs.


class Run(NamedTuple):
    """``groups`` groups of ``size`` elements each."""

    size: int
    groups: int
    modes: int
    places: slice  # In the elements, once they are sorted by group.
    columns: slice  # In the stored form.

    def records(self, stored: Array) -> Array:
        """A view (..., groups, record length)."""
        length = (self.columns.stop - self.columns.start) // self.groups
        return stored[..., self.columns].reshape(*stored.shape[:-1], self.groups, length)


class Grouping:
    """``runs`` holds (size, count); ``order`` the elements by group, or None for 0, 1, 2, ..."""

    __slots__ = ("_spans", "most_modes", "n", "order", "runs", "width")

    def __init__(self, runs: Any, order: Array | None = None, most_modes: int = FEW_MODES) -> None:
        self.runs: Array = np.array(runs, dtype=np.intp, order="C")
        self.order = None if order is None else np.ascontiguousarray(order, dtype=np.intp)
        self.most_modes = most_modes
        self.n = self.width = 0
        self._spans: list[Run] = []
        for size, count in self.runs.tolist():
            n, modes = self.n + size * count, min(size, most_modes)
            width = self.width + count * (2 if size == 1 else modes * (2 + size))
            self._spans.append(Run(size, count, modes, slice(self.n, n), slice(self.width, width)))
            self.n, self.width = n, width

    def __iter__(self) -> Iterator[Run]:
        return iter(self._spans)

    def with_modes(self, most_modes: int) -> Grouping:
        return Grouping(self.runs, self.order, most_modes)

    def sizes(self) -> Array:
        return np.repeat(self.runs[:, 0], self.runs[:, 1])

    def ranks(self) -> Array:
        """Of each place within its group."""
        return np.concatenate([np.tile(np.arange(run.size), run.groups) for run in self])

    def elements(self, run: Run) -> Array:
        """The elements (groups, size) of each group of a run."""
        order = np.arange(self.n) if self.order is None else self.order
        return order[run.places].reshape(run.groups, run.size)

    def labels(self) -> Array:
        sizes = self.sizes()
        labels = np.repeat(np.arange(len(sizes)), sizes)
        return labels if self.order is None else labels[np.argsort(self.order)]

    def describe(self) -> str:
        (size, count), *others = self.runs.tolist()
        if others:
            return f"{self.runs[:, 1].sum()} groups of {size} to {others[-1][0]}"
        return "diagonal" if size == 1 else "fully connected" if count == 1 else f"groups of {size}"


def read_grouping(n: int, group_size: Any, groups: Any) -> Grouping:
    if groups is None:
        return _consecutive(n, n if group_size is None else whole_number("group_size", group_size))
    if group_size is not None:
        raise ValueError(f"give groups or group_size, not both; got group_size={group_size!r}")
    labels = as_array("groups", groups)
    if labels.shape != (n,):
        hint = "; pass groups.ravel()" if labels.size == n else ""
        hint = "; for groups of one size use group_size" if labels.ndim == 0 else hint
        raise ValueError(
            f"groups must have shape ({n},), one label for each element, got {labels.shape}{hint}"
        )
    if labels.dtype.kind not in "iu":
        raise TypeError(f"groups must hold integer labels, got dtype {labels.dtype}")
    _, group_of, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    order = np.lexsort((group_of, sizes[group_of]))
    runs = np.stack(np.unique(sizes, return_counts=True), axis=1)
    return Grouping(runs, None if (order == np.arange(n)).all() else order)


@lru_cache(maxsize=256)
def _consecutive(n: int, size: int) -> Grouping:
    if n % size:
        divisors = [str(d) for d in range(1, min(n, 4096) + 1) if n % d == 0][:12]
        raise ValueError(
            f"group_size={size} does not divide N = {n}; use a divisor ({', '.join(divisors)}), "
            "None for fully connected, or groups= for unequal groups"
        )
    return Grouping([(size, n // size)])
