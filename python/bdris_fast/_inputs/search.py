"""Finds the readings that shapes allow, when nothing says in which order the axes come."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import permutations, product

from .._types import Shape
from .axes import RESERVED, UNIT, Names, Reading, try_fit

_MOST_AXES = 6  # Longer than 1, in one channel. More allow too many readings to be of use.


def readings(shapes: Sequence[Shape], real: bool) -> list[Reading]:
    """The plainest readings, those with the most elements first."""
    found = plainest(_all(shapes))
    for place in (-1, 0) if real else ():
        found = plainest(with_parts(shapes, place)) + found
    return distinct(found)


def with_parts(shapes: Sequence[Shape], place: int) -> list[Reading]:
    """The readings in which the first (0) or last (-1) axis holds real and imaginary parts."""
    if not all(shape and shape[place] == 2 for shape in shapes):
        return []
    inner = list(_all([shape[:-1] if place else shape[1:] for shape in shapes]))
    axes = [[(*a, "complex") if place else ("complex", *a) for a in r.axes] for r in inner]
    return [reading for names in axes if (reading := try_fit(shapes, names))]


def unshared(reading: Reading) -> int:
    """How many batch axes some channel lacks."""
    held = [set(reading.long_axes(k)) - set(RESERVED) for k in range(len(reading.axes))]
    return len(set.union(*held) - set.intersection(*held))


def plainest(found: Iterable[Reading]) -> list[Reading]:
    found = list(found)
    fewest = min(map(unshared, found), default=0)
    kept = [reading for reading in found if unshared(reading) == fewest]
    return sorted(kept, key=lambda r: (-r.sizes[1], r.sizes[0] * r.sizes[2]))


def distinct(found: Iterable[Reading]) -> list[Reading]:
    return list({reading.text(): reading for reading in found}.values())


def pairs_everything(reading: Reading) -> bool:
    """Whether no channel holds the whole batch, so that links are paired with each other."""
    batch = {name for name in reading.batch_names if reading.lengths[name] != 1}
    return not any(batch <= set(reading.long_axes(k)) for k in (0, 1))


def _all(shapes: Sequence[Shape]) -> Iterator[Reading]:
    long = [[axis for axis, length in enumerate(shape) if length != 1] for shape in shapes]
    if max(map(len, long)) > _MOST_AXES:
        return
    r, x = shapes[:2]
    for n_r, n_x in product(long[0], long[1]):
        if r[n_r] != x[n_x]:
            continue
        for rx, tx in product([None, *long[0]], [None, *long[1]]):
            if rx == n_r or tx == n_x:
                continue
            pair = [_named(r, {n_r: "n", rx: "rx"}), _named(x, {n_x: "n", tx: "tx"})]
            if len(shapes) == 2:
                options = [pair]
            else:
                ends = [name for name, axis in (("rx", rx), ("tx", tx)) if axis is not None]
                places = permutations(long[2], len(ends))
                directs = (_named(shapes[2], dict(zip(p, ends, strict=True))) for p in places)
                options = [[*pair, a] for a in directs if set(a) <= {UNIT, *pair[0], *pair[1]}]
            for axes in options:
                if (reading := try_fit(shapes, axes)) and not pairs_everything(reading):
                    yield reading


def _named(shape: Shape, core: dict[int | None, str]) -> Names:
    """The other axes are batch axes, named so that those of one length match in their order."""
    names: list[str] = []
    for axis, length in enumerate(shape):
        earlier = sum(name.startswith(f"b{length}_") for name in names)
        names.append(core.get(axis, UNIT if length == 1 else f"b{length}_{earlier}"))
    return tuple(names)
