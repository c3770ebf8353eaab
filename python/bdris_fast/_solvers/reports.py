"""How a search goes: ``progress=`` while it runs, and ``history=`` afterwards."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._theta.form import restored
from .._types import Array


class Progress:
    """Turns the number of finished links into that of the new ones, as a bar wants it."""

    def __init__(self, advance: Callable[[int], object]) -> None:
        self._advance, self._told = advance, 0

    @classmethod
    def of(cls, advance: Any) -> Progress | None:
        if advance is not None and not callable(advance):
            raise TypeError(
                "progress must be a function that takes a number of links, such as "
                f"tqdm(total=links).update; got {advance!r}"
            )
        return None if advance is None else cls(advance)

    def __call__(self, finished: int) -> None:
        new, self._told = finished - self._told, finished
        if new:
            self._advance(new)


def history_of(each: Any, values: Array) -> Array:
    """Each link's ends with its reported value, which is all that a closed form has."""
    table = padded(each or [()] * values.size, values.dtype)
    last = np.maximum((~np.isnan(table)).sum(axis=1) - 1, 0)
    table[np.arange(values.size), last] = values.ravel()
    return restored(table.reshape(*values.shape, table.shape[1]))


def padded(rows: Sequence[Any], dtype: np.dtype[Any]) -> Array:
    table = np.full((len(rows), max([1, *map(len, rows)])), np.nan, dtype)
    with np.errstate(over="ignore", under="ignore"):
        for row, own in zip(table, rows, strict=True):
            row[: len(own)] = own
    return table
