"""Finds the readings that shapes allow, when nothing says in which order the axes come."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations, islice, product

from .._types import Shape
from .axes import UNIT, Names, Reading, fit

# Only many axes of equal lengths reach these limits, and they allow too many readings to be of use.
_MOST_AXES = 6  # Longer than 1, in one channel.
_MOST_READINGS = 2000


def readings(shapes: Sequence[Shape], real: bool) -> list[Reading]:
    """Axes of equal length are one batch axis, and no trial is paired with every other."""
    pairs = _pairs(shapes[0], shapes[1], real)
    found = pairs if len(shapes) == 2 else (r for p in pairs for r in with_direct(p, shapes[2]))
    return list(islice(found, _MOST_READINGS))


def with_direct(pair: Reading, shape: Shape) -> Iterator[Reading]:
    """The ways in which an array of this shape is the direct link of ``pair``."""
    lengths = {**pair.lengths, "complex": 2 if pair.has_parts else 1}
    ends = [name for name in ("rx", "tx", "complex") if lengths[name] > 1]
    long = [axis for axis, length in enumerate(shape) if length != 1]
    for places in product(*([a for a in long if shape[a] == lengths[name]] for name in ends)):
        rest = sorted(set(long) - set(places), key=lambda axis: (shape[axis], axis))
        for batch in combinations(sorted(pair.long_batch, key=lengths.__getitem__), len(rest)):
            names = dict(zip([*places, *rest], [*ends, *batch], strict=True))
            if len(set(places)) == len(ends) and all(shape[a] == lengths[names[a]] for a in rest):
                direct = tuple(names.get(axis, UNIT) for axis in range(len(shape)))
                yield fit((*pair.shapes, shape), (*pair.axes, direct), pair.batch_names)


@lru_cache(maxsize=1024)
def _pairs(r: Shape, x: Shape, real: bool) -> list[Reading]:
    found = []
    for place in (None, -1, 0, 1) if real else (None,):
        for ours, theirs in product(_namings(r, "rx", place), _namings(x, "tx", place)):
            # The larger batch holds the other, or else trials would be paired with each other.
            batches = [{name for name in names if name[0] == "b"} for names in (ours, theirs)]
            is_paired = batches[0] - batches[1] and batches[1] - batches[0]
            if r[ours.index("n")] == x[theirs.index("n")] and not is_paired:
                found.append(fit((r, x), (ours, theirs)))
    return found


def _namings(shape: Shape, antennas: str, place: int | None) -> Iterator[Names]:
    """``place`` is the axis of real and imaginary parts, if there is one."""
    if place is not None and (len(shape) < 2 or shape[place] != 2):
        return
    parts = None if place is None else place % len(shape)
    long = [axis for axis, length in enumerate(shape) if length != 1 and axis != parts]
    for n, end in product(long, [None, *long]) if len(long) <= _MOST_AXES else ():
        if n != end:
            yield _named(shape, {n: "n", end: antennas, parts: "complex"})


def _named(shape: Shape, core: dict[int | None, str]) -> Names:
    """The other axes are batch axes, named so that those of one length match in their order."""
    names: list[str] = []
    for axis, length in enumerate(shape):
        earlier = sum(name.startswith(f"b{length}_") for name in names)
        names.append(core.get(axis, UNIT if length == 1 else f"b{length}_{earlier}"))
    return tuple(names)
