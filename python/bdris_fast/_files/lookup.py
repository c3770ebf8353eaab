"""Finds a variable by its name, field and index, and says what a file holds when that fails."""

from __future__ import annotations

import math
import re

import numpy as np

from .nodes import Cells, FileError, Node, Numbers, Struct, inventory, over, what

_INDEX = re.compile(r"\{([^{}]*)\}|\(([^()]*)\)")
_MOST_SHOWN = 20


def select(node: Node, rest: str) -> Node:
    """What ``rest``, such as ``H{2}.forward``, picks. A field of many structs is that of each."""
    if not rest:
        return node
    if index := _INDEX.match(rest):
        return select(_item(node, index[0]), rest[index.end() :])
    if node.name and rest[0] not in "./":
        raise FileError(f"{rest!r} cannot follow {node.name}; write a .field or an {{index}}")
    if isinstance(node, Cells):
        return over(node, node.name + rest, [select(item, rest) for item in node.items])
    path = rest[1:] if node.name else rest.removeprefix("/")
    key = first_key(node, path) if isinstance(node, Struct) else None
    if not isinstance(node, Struct) or key is None:
        wanted = re.split(r"[./{(]", path)[0]
        if node.name:
            raise FileError(f"{node.name} has no field {wanted!r}: it is {what(node)}")
        raise FileError(f"there is no variable {wanted or path!r}")
    return select(node.fields[key], path[len(key) :])


def first_key(node: Struct, path: str) -> str | None:
    """The longest field that ``path`` begins with. Outside MATLAB a name may hold any sign."""
    ends = [sign.start() for sign in re.finditer(r"[./{(]", path)] + [len(path)]
    return next((path[:end] for end in reversed(ends) if path[:end] in node.fields), None)


def _item(node: Node, index: str) -> Node:
    if isinstance(node, Struct) and node.name and index == "(1)":
        return node
    if not isinstance(node, Cells):
        raise FileError(f"{node.name or 'the file'} has no item {index}: it is {what(node)}")
    texts = [text.strip() for text in index[1:-1].split(",")]
    limits = node.shape if len(texts) > 1 else (math.prod(node.shape),)
    places = [int(text) - 1 if text.isdecimal() and len(text) < 20 else -1 for text in texts]
    inside = (0 <= place < limit for place, limit in zip(places, limits, strict=False))
    if len(places) != len(limits) or not all(inside):
        raise FileError(
            f"{node.name} has no item {index}: it is a {' x '.join(map(str, node.shape))} "
            f"{node.kind}, and indices count from 1"
        )
    return node.items[int(np.ravel_multi_index(places, limits, order="F"))]


def match(root: Struct, channel: str) -> Node | None:
    """The variable with a channel's name, whatever its case and underscores."""
    wanted = channel.replace("_", "")
    names = [name for name in root.fields if name.replace("_", "").lower() == wanted]
    if len(names) > 1:
        raise FileError(f"{' and '.join(names)} both match {channel}")
    return root.fields[names[0]] if names else None


def is_array(node: Node) -> bool:
    return isinstance(node, Numbers) and math.prod(node.shape) > 1


def holdings(root: Struct) -> str:
    """Arrays with their shapes, then the names of the rest."""
    nodes = inventory(root)
    shown = [f"{n.name} {n.shape}" if is_array(n) else n.name for n in nodes[:_MOST_SHOWN]]
    more = len(nodes) - len(shown)
    rest = f" and {more} more, which bdris-fast inspect lists" if more else ""
    return f"it has {', '.join(shown) or 'nothing'}{rest}"
