"""Lists what a file holds, with one line for a field that many structs have."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

from .nodes import MOST_ITEMS, Cells, FileError, Items, Node, Numbers, Struct, over, stacked

_FEW = 8  # The cells of a stack are also listed one by one, up to this many.
_SOME = 32  # So are cells that do not stack, up to this many.
_MOST_SHOWN = 20
_ROOM = 2000  # The fields and items to open, which branches share.
_LEAST_ROOM = 64  # For each variable.


def inventory(root: Struct, at_a_glance: bool = False, is_whole: bool = False) -> list[Node]:
    """Complex arrays, then real ones, then scalars, then what is no channel.

    ``at_a_glance`` judges many cells by their first few, since opening each takes long in HDF5.
    Unless ``is_whole``, what holds very many fields or cells gets one line.
    """
    variables = list(root.fields.values())
    room = max(MOST_ITEMS if is_whole else _ROOM, _LEAST_ROOM * _branches(variables))
    return sorted(_leaves_of(variables, room, _FEW if at_a_glance else room, False), key=rank)


def rank(node: Node) -> int:
    return 3 - isinstance(node, Numbers) - is_array(node) * (1 + _is_complex(node))


def is_array(node: Node) -> bool:
    return isinstance(node, Numbers) and math.prod(node.shape) > 1


def _is_complex(node: Node) -> bool:
    return isinstance(node, Numbers) and node.dtype.kind == "c"


def holdings(root: Struct) -> str:
    """Arrays with their shapes, then the names of the rest."""
    nodes = inventory(root, at_a_glance=True)
    shown = [f"{n.name} {n.shape}" if is_array(n) else n.name for n in nodes[:_MOST_SHOWN]]
    more = len(nodes) - len(shown)
    rest = f" and {more} more, which bdris-fast inspect lists" if more else ""
    return f"it has {', '.join(shown) or 'nothing'}{rest}"


def _branches(nodes: Sequence[Node]) -> int:
    return sum(isinstance(node, (Struct, Cells)) for node in nodes) or 1


def _leaves_of(nodes: Sequence[Node], room: int, most: int, is_field: bool) -> list[Node]:
    each = room // _branches(nodes)
    return [leaf for node in nodes for leaf in _leaves(node, each, most, is_field)]


def _leaves(node: Node, room: int, most: int, is_field: bool) -> Iterator[Node]:
    """``most`` items judge a stack. ``is_field`` says that this is one field of many structs."""
    if len(keys := _common_fields(node)) > room:
        yield Node(node.name, f"a {node.kind} with {len(keys):,} fields, which --all lists")
        return
    if keys:
        fields = [_field(node, key) for key in keys]
        yield from _leaves_of(fields, room, most, isinstance(node, Cells))
        return
    if not isinstance(node, Cells) or not node.items:
        yield node
        return
    whole, count = None, len(node.items)
    with suppress(FileError):
        whole = stacked(node, min(most, room))
    inner: list[Node] = []
    is_listed = not whole or (1 < count <= _FEW and node.kind == "cell array")
    if is_listed and count <= min(_SOME, room):
        inner = _leaves_of(node.items, room // _FEW if whole else room, most, is_field)
    if is_field and not any(map(_is_complex, inner)):
        inner = [] if count > _FEW or isinstance(node.items[0], Cells) else inner
    elif count > _FEW and not any(isinstance(leaf, Numbers) for leaf in inner):
        inner = []
    if whole or not inner:
        yield whole or _summary(node)
    yield from inner


def _summary(node: Cells) -> Node:
    kinds = {item.kind if type(item) is Node else "" for item in node.items[: _FEW + 1]}
    items = kinds.pop() if len(kinds) == 1 else ""
    return Node(node.name, f"a {node.kind} of {items or 'items that differ'}", node.shape)


def _common_fields(node: Node) -> list[str]:
    """The fields of a struct, or of cells that hold structs of one kind, however deep."""
    keys = _first_fields(node)
    others = node.items[1 : _FEW + 1] if keys and isinstance(node, Cells) else ()
    return keys if all(set(_first_fields(item)) == set(keys) for item in others) else []


def _first_fields(node: Node) -> list[str]:
    while isinstance(node, Cells) and node.items:
        node = node.items[0]
    return list(node.fields) if isinstance(node, Struct) else []


def _field(node: Node, key: str) -> Node:
    name = f"{node.name}.{key}"
    if isinstance(node, Cells):
        items = node.items
        return over(node, name, Items(len(items), lambda k: _field(items[k], key)))
    fields = node.fields if isinstance(node, Struct) else {}
    return fields.get(key) or Node(name, "missing")
