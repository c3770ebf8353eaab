"""Tuples of arrays that have the links on their first axis."""

from __future__ import annotations

from typing import Any, TypeVar, cast

from .._types import Array

Batch = TypeVar("Batch", bound=tuple[Any, ...])


def take(batch: Batch, links: Array) -> Batch:
    """A copy of those links."""
    parts = (take(x, links) if isinstance(x, tuple) else x[links] for x in batch)
    return cast(Batch, getattr(batch, "_make", tuple)(parts))


def put(batch: Batch, links: Array, values: Batch) -> None:
    for whole, part in zip(batch, values, strict=True):
        if isinstance(whole, tuple):
            put(whole, links, part)
        else:
            whole[links] = part


def mean(x: Array) -> Array:
    """For each link."""
    return x.reshape(len(x), -1).mean(axis=1)
