"""Finds a variable by its name, field and index."""

from __future__ import annotations

import math
import re

import numpy as np

from .nodes import Cells, FileError, Items, Node, Struct, over, what

_INDEX = re.compile(r"\{([^{}]*)\}|\(([^()]*)\)")


def select(node: Node, rest: str) -> Node:
    """What ``rest``, such as ``H{2}.forward``, picks. A field of many structs is that of each."""
    if not rest:
        return node
    if index := _INDEX.match(rest):
        return select(_item(node, index[0]), rest[index.end() :])
    if node.name and rest[0] not in "./":
        raise FileError(f"{rest!r} cannot follow {node.name}; write a .field or an {{index}}")
    if isinstance(node, Cells):
        picked = Items(len(node.items), lambda k: select(node.items[k], rest))
        picked[:1]  # A field that is not there fails now.
        return over(node, node.name + rest, picked)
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


def channel_of(name: str) -> str | None:
    """The channel of this name, whatever its case and underscores."""
    return {"hri": "h_ri", "hit": "h_it", "hrt": "h_rt"}.get(name.replace("_", "").lower())


def match(root: Struct, channel: str) -> Node | None:
    names = [name for name in root.fields if (channel_of(name) or name.lower()) == channel]
    if len(names) > 1:
        raise FileError(f"{' and '.join(names)} both match {channel}")
    return root.fields[names[0]] if names else None


def splits(text: str) -> list[tuple[str, str]]:
    """The ways to read ``text`` as two names with a comma between them, outside any index."""
    commas = re.finditer(r",(?![\d, ]*[})])", text)
    halves = [(text[: comma.start()].strip(), text[comma.end() :].strip()) for comma in commas]
    return [pair for pair in halves if all(pair)]
