"""Which arrays of a file could be the channels, judged by their shapes and never by their names."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import permutations
from typing import NamedTuple

from .._inputs.axes import CHANNELS, Reading
from .._inputs.search import distinct, readings, unshared
from . import guess
from .lookup import is_array, match
from .nodes import FileError, Node, Numbers, stacked
from .read import Source

_MOST_ARRAYS = 8


class Suggestion(NamedTuple):
    nodes: tuple[Numbers, ...]
    reading: Reading


def suggestions(source: Source, nodes: Sequence[Node]) -> list[Suggestion] | None:
    """None if there are too many arrays to try."""
    with suppress(FileError):
        named = [match(source.root, channel) for channel in CHANNELS]
        if named[0] and named[1]:
            chosen = tuple(stacked(node) for node in named if node)
            found = list(_for(chosen, source, with_layouts=True))
            if found:
                return _or_with_direct(found, chosen, source, nodes)
    arrays = [node for node in nodes if isinstance(node, Numbers) and is_array(node)]
    if sum(node.dtype.kind == "c" for node in arrays) > 1:
        arrays = [node for node in arrays if node.dtype.kind == "c"]
    # A stack stands for its cells, unless it is alone: then they may be the channels.
    whole = [a for a in arrays if not any(a.name.startswith(f"{b.name}{{") for b in arrays)]
    arrays = whole if len(whole) > 1 else [a for a in arrays if a not in whole]
    if len(arrays) > _MOST_ARRAYS:
        return None
    directs = arrays + _complex_scalars(nodes)
    pairs = list(permutations(arrays, 2))
    triples = [(*pair, a) for pair in pairs for a in directs if not any(a is b for b in pair)]
    return _plainest(triples, source) or _plainest(pairs, source)


def _complex_scalars(nodes: Sequence[Node]) -> list[Numbers]:
    scalars = [n for n in nodes if isinstance(n, Numbers) and set(n.shape) <= {1}]
    return [node for node in scalars if node.dtype.kind == "c"][:_MOST_ARRAYS]


def _or_with_direct(
    found: list[Suggestion], chosen: tuple[Numbers, ...], source: Source, nodes: Sequence[Node]
) -> list[Suggestion]:
    """Two channels have their own names, but the direct link may have another."""
    if len(chosen) == 3:
        return found
    names = [node.name for node in chosen]
    others = [n for n in nodes if isinstance(n, Numbers) and n.name not in names]
    real = all(node.dtype.kind != "c" for node in chosen)
    directs = [n for n in others if n.dtype.kind == "c" or (real and is_array(n))][:_MOST_ARRAYS]
    return _plainest([(*chosen, a) for a in directs], source) + found


def _plainest(choices: Sequence[tuple[Numbers, ...]], source: Source) -> list[Suggestion]:
    found = [suggestion for chosen in choices for suggestion in _for(chosen, source)]
    fewest = min((unshared(s.reading) for s in found), default=0)
    kept = [s for s in found if unshared(s.reading) == fewest]
    return sorted(kept, key=lambda s: -s.reading.sizes[1])


def _for(
    chosen: tuple[Numbers, ...], source: Source, with_layouts: bool = False
) -> Iterator[Suggestion]:
    shapes = [node.shape for node in chosen]
    found = readings(shapes, all(node.dtype.kind != "c" for node in chosen))
    found = [r for r in found if "complex" in r.axes[0] and r.sizes[1] > 2] or found
    if with_layouts and not found:
        with suppress(guess.Unclear):
            layout = guess.default_layout(source.is_matlab)
            found = [guess.guess(shapes, layout, None, source.is_matlab)]
    if min(map(len, shapes)) >= 6:
        with suppress(guess.Unclear):
            found = [r for r in guess.sionna_readings(shapes, False) if r.sizes[1] > 1] or found
    return (Suggestion(chosen, reading) for reading in distinct(found))
