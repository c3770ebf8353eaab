"""What a file holds, as a tree that is the same for every format. Numbers are read on demand."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._backends.machine import memory_bytes, too_large
from .._types import Array, Shape

MAX_DEPTH = 32
_FEW = 8  # The cells of a stack are also listed one by one, up to this many.


class FileError(ValueError):
    """What is wrong with a file, in words for its owner."""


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

    read: Callable[[], dict[str, Node]]

    @cached_property
    def fields(self) -> dict[str, Node]:
        return self.read()


@dataclass(kw_only=True)
class Cells(Node):
    """A cell array or a struct array, whose items come with the first index running fastest."""

    shape: Shape = field()
    read: Callable[[], Sequence[Node]]

    @cached_property
    def items(self) -> Sequence[Node]:
        return self.read()


def numbers(name: str, shape: Shape, dtype: np.dtype[Any], read: Callable[[], Array]) -> Numbers:
    return Numbers(name, dtype.name, shape=shape, dtype=dtype, read=read)


def too_deep(name: str) -> Node:
    return Node(name, f"nested more than {MAX_DEPTH} deep, and not read")


def field_name(parent: str, name: str) -> str:
    return f"{parent}.{name}" if parent else name


def densify(shape: Shape, rows: Array, starts: Array, values: Array) -> Array:
    """A matrix from MATLAB's compressed columns."""
    dense, count = np.zeros(shape, values.dtype), int(starts[-1])
    columns = np.repeat(np.arange(shape[1]), np.diff(starts).astype(np.intp))
    dense[rows[:count].astype(np.intp), columns] = values[:count]
    return dense


def stacked(node: Node) -> Numbers:
    """The node as one array. Cells add their own axes, those longer than 1, after the others."""
    if isinstance(node, Numbers):
        return node
    if not isinstance(node, Cells):
        raise FileError(f"{node.name} is {what(node)}. {node.name} must be an array of numbers")
    if not node.items:
        raise FileError(f"{node.name} is empty")
    items: list[Numbers] = []
    for item in node.items:
        if not isinstance(item, (Numbers, Cells)):
            raise FileError(f"{node.name} does not stack, since {item.name} is {what(item)}")
        items.append(stacked(item))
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


def what(node: Node) -> str:
    if isinstance(node, Struct):
        return f"a {node.kind} with the fields {', '.join(node.fields) or '(none)'}"
    return f"a {node.kind}" if isinstance(node, Cells) else node.kind


def inventory(root: Struct) -> list[Node]:
    """Every array and every other leaf: arrays, then scalars, then what is no channel."""

    def rank(node: Node) -> int:
        size = math.prod(node.shape) if isinstance(node, Numbers) else 0
        return 0 if size > 1 else 1 if size else 2

    return sorted((leaf for node in root.fields.values() for leaf in _leaves(node)), key=rank)


def _leaves(node: Node) -> Iterator[Node]:
    if isinstance(node, Struct) and node.fields:
        children = list(node.fields.values())
    elif isinstance(node, Cells) and len(node.items) > _FEW and _are_no_channels(node.items):
        children = []
        yield Node(node.name, f"a {node.kind} of {node.items[0].kind}", node.shape)
    elif isinstance(node, Cells) and node.items:
        children = _across(node) or list(node.items)
        try:
            yield stacked(node)
            children = children if 1 < len(children) <= _FEW and node.kind == "cell array" else []
        except FileError:
            pass
    else:
        children = []
        yield node
    for child in children:
        yield from _leaves(child)


def _are_no_channels(items: Sequence[Node]) -> bool:
    return all(type(item) is Node and item.kind == items[0].kind for item in items)


def _across(node: Cells) -> list[Node]:
    """Each field over all the items, if they are structs with the same fields."""
    structs = [item.fields for item in node.items if isinstance(item, Struct)]
    if len(structs) < len(node.items) or any(s.keys() != structs[0].keys() for s in structs):
        return []
    return [over(node, f"{node.name}.{name}", [s[name] for s in structs]) for name in structs[0]]


def over(node: Cells, name: str, items: Sequence[Node]) -> Cells:
    """What was taken from each item of ``node``, in its shape."""
    return Cells(name, node.kind, shape=node.shape, read=lambda: items)
