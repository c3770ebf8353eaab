"""What a file holds, as a tree that is the same for every format. Numbers are read on demand."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np

from .._inputs.machine import memory_bytes, too_large
from .._inputs.text import FileError as FileError
from .._types import Array, Shape

MAX_DEPTH = 32
MOST_ITEMS = 1_000_000  # In a cell or struct array, and in a stack of such arrays.
MOST_FIELDS = 100_000  # In a file, a struct or a group.
PICKLED = "a pickled object array, which is unsafe to load"


@dataclass
class Node:
    """Something that is no channel, such as text. ``name`` is what selects it in its file."""

    name: str
    kind: str
    shape: Shape | None = None


@dataclass(kw_only=True)
class Numbers(Node):
    shape: Shape = field()
    dtype: np.dtype[Any]
    read: Callable[[], Array]

    def load(self) -> Array:
        if (size := math.prod(self.shape) * self.dtype.itemsize) > memory_bytes():
            raise too_large(f"reading {self.name}", size, "store fewer links in one variable")
        return self.read()


@dataclass(kw_only=True)
class Struct(Node):
    """A struct, an HDF5 group, or the file itself."""

    read: Callable[[], Mapping[str, Node]]

    @cached_property
    def fields(self) -> Mapping[str, Node]:
        return self.read()


@dataclass(kw_only=True)
class Cells(Node):
    """A cell array or a struct array, whose items come with the first index running fastest."""

    shape: Shape = field()
    read: Callable[[], Sequence[Node]]

    @cached_property
    def items(self) -> Sequence[Node]:
        return self.read()


class Fields(Mapping[str, Node]):
    """Fields that are opened one by one, when first used."""

    def __init__(self, keys: Mapping[str, object], open_one: Callable[[str], Node]) -> None:
        self._keys, self._open = keys, open_one
        self._opened: dict[str, Node] = {}  # A functools.cache for each struct is far larger.

    def __getitem__(self, key: str) -> Node:
        if key not in self._keys:
            raise KeyError(key)
        if key not in self._opened:
            self._opened[key] = self._open(key)
        return self._opened[key]

    def __contains__(self, key: object) -> bool:
        return key in self._keys

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)


class Items(Sequence[Node]):
    """Items that are opened one by one, when first used."""

    def __init__(self, count: int, open_one: Callable[[int], Node]) -> None:
        self._places, self._open = range(count), open_one
        self._opened: dict[int, Node] = {}

    def __getitem__(self, index: Any) -> Any:
        if not isinstance(place := self._places[index], int):
            return [self[k] for k in place]
        if place not in self._opened:
            self._opened[place] = self._open(place)
        return self._opened[place]

    def __len__(self) -> int:
        return len(self._places)


@cache  # NumPy works it out anew for each of a million cells.
def _name_of(dtype: np.dtype[Any]) -> str:
    return dtype.name


def numbers(name: str, shape: Shape, dtype: np.dtype[Any], read: Callable[[], Array]) -> Numbers:
    return Numbers(name, _name_of(dtype), shape=shape, dtype=dtype, read=read)


def too_deep(name: str) -> Node:
    return Node(name, f"nested more than {MAX_DEPTH} deep, and not read")


def too_long(name: str, shape: Shape) -> Node:
    return Node(name, f"an array of more than {MOST_ITEMS:,} items, and not read", shape)


def check_fields(name: str, count: int) -> None:
    if count > MOST_FIELDS:
        raise FileError(
            f"{name or 'it'} has more than {MOST_FIELDS:,} variables or fields, which is the "
            "limit; stack them in one array"
        )


def field_name(parent: str, name: str) -> str:
    return f"{parent}.{name}" if parent else name


def densify(shape: Shape, rows: Array, starts: Array, values: Array) -> Array:
    """A matrix from MATLAB's compressed columns."""
    dense, count = np.zeros(shape, values.dtype), int(starts[-1])
    columns = np.repeat(np.arange(shape[1]), np.diff(starts).astype(np.intp))
    dense[rows[:count].astype(np.intp), columns] = values[:count]
    return dense


def stacked(node: Node, most: int | None = None) -> Numbers:
    """The node as one array. Cells add their own axes, those longer than 1, after the others.

    With ``most``, only about that many items are looked at, and the numbers cannot be read.
    """
    if isinstance(node, Numbers):
        return node
    if not isinstance(node, Cells):
        raise FileError(f"{node.name} is {what(node)}. {node.name} must be an array of numbers")
    if not node.items:
        raise FileError(f"{node.name} is empty")
    items: list[Numbers] = []
    count, expected = 0, _count(node)
    for item in node.items:
        count += _count(item)
        if most is None and max(count, expected) > MOST_ITEMS:
            raise FileError(
                f"{node.name} has {max(count, expected):,} items, and the limit is {MOST_ITEMS:,}; "
                "store one array"
            )
        if most is not None and items and count > most:
            break
        if not isinstance(item, (Numbers, Cells)):
            raise FileError(f"{node.name} does not stack, since {item.name} is {what(item)}")
        items.append(stacked(item, most))
        if items[-1].shape != items[0].shape:
            raise FileError(
                f"{node.name} does not stack, since {items[0].name} has shape {items[0].shape} "
                f"and {item.name} {items[-1].shape}"
            )
    inner, dtype = items[0].shape, np.result_type(*{item.dtype for item in items})
    shape = inner + tuple(length for length in node.shape if length != 1)

    def read() -> Array:
        whole = np.empty((*inner, len(items)), dtype, order="F")
        for k, item in enumerate(items):
            whole[..., k] = item.read()
        return whole.reshape(shape, order="F")

    kind = f"{dtype.name}, stacked from a {' x '.join(map(str, node.shape))} {node.kind}"
    return Numbers(node.name, kind, shape=shape, dtype=dtype, read=read)


def _count(node: Node) -> int:
    """Of the innermost items, if all are like the first."""
    return len(node.items) * _count(node.items[0]) if isinstance(node, Cells) and node.items else 1


def what(node: Node) -> str:
    if isinstance(node, Struct):
        return f"a {node.kind} with the fields {', '.join(node.fields) or '(none)'}"
    return f"a {node.kind}" if isinstance(node, Cells) else node.kind


def over(node: Cells, name: str, items: Sequence[Node]) -> Cells:
    """What was taken from each item of ``node``, in its shape."""
    return Cells(name, node.kind, shape=node.shape, read=lambda: items)
