"""The one order of readings, likeliest first, which ``inspect``, hints and refusals all follow.

A reading gets points for each way in which it is odd, about one for each halving of its likelihood.
``bench/inspect_quality.py`` measures how often the true reading comes out in front.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

from .._types import Array, Shape
from .arrays import all_real, without_zero
from .axes import CORE, MATRICES, Reading
from .conventions import as_sionna, as_sionna_parts
from .search import readings

_DOUBT = 3  # Readings within this many points are about as likely as each other.


class Ranked(NamedTuple):
    oddness: float
    reading: Reading


def ranked(
    shapes: Sequence[Shape],
    real: bool,
    last: bool = False,
    link: str | None = None,
    read: Reading | None = None,
) -> list[Ranked]:
    """``last`` says that batches usually come last, and ``link`` is the kind asked for, if any.

    ``read`` is the reading by the rules. It comes first unless another is clearly likelier.
    """
    found = _scored(tuple(shapes), real, last)
    if link == "siso":
        found = [item for item in found if item.reading.is_siso]
    elif link:
        found = [Ranked(points + _DOUBT * r.is_siso, r) for points, r in found]
    found = sorted(found, key=_points)
    if not read:
        return found
    same = [item.oddness for item in found if read.is_same(item.reading)]
    own = Ranked(same[0] if same else oddness(read, last), read)
    found = [item for item in found if not read.is_same(item.reading)]
    if found and own.oddness - found[0].oddness > _trust(read, found[0].reading):
        return sorted([own, *found], key=_points)
    return [own, *found]


def likelier(
    read: Reading, arrays: Sequence[Array], last: bool, link: str | None
) -> Reading | None:
    """A reading that is clearly likelier, if there is any."""
    kept = without_zero(list(arrays))
    if not all_real(kept) and _is_plain(read):
        return None
    read = replace(read, axes=read.axes[: len(kept)], shapes=read.shapes[: len(kept)])
    first = ranked([array.shape for array in kept], all_real(kept), last, link, read)[0].reading
    return None if first is read else first


def likeliest(ranking: Sequence[Ranked], most: int) -> list[Reading]:
    """The first reading, and those that are about as likely."""
    return [r for points, r in ranking[:most] if points - ranking[0].oddness < _DOUBT]


def _points(item: Ranked) -> float:
    return item.oddness


def _is_plain(read: Reading) -> bool:
    """Whether only real and imaginary parts could be likelier than the reading by the rules."""
    if "rx" not in read.axes[0]:  # Any two arrays of one shape fit as vectors.
        return read.axes[0][-1] == "n" and read.sizes[1] > 1 and len(read.long_batch) <= 1
    # Shapes seldom fit as matrices by chance, except in these ways.
    return read.sizes[1] > 1 and not _rows_are_trials(read)


def _rows_are_trials(read: Reading) -> bool:
    b, c = read.shapes[:2]
    return read.sizes[0] > 1 and b[:-1] == c[:-2] and read.axes[1][0] != "n"


def _trust(read: Reading, rival: Reading) -> float:
    """The lead that a rival needs over the reading by the rules."""
    if "rx" not in read.axes[0]:
        return math.inf if _is_plain(read) and not rival.has_parts else _DOUBT
    shared = set(read.long_axes(0)) & set(read.long_axes(1))
    is_outer_product = read.sizes[1] == 1 and rival.sizes[1] not in map(read.lengths.get, shared)
    return 0 if rival.has_parts or _rows_are_trials(read) or is_outer_product else math.inf


@lru_cache(maxsize=1024)
def _scored(shapes: tuple[Shape, ...], real: bool, last: bool) -> list[Ranked]:
    found = {r.key: Ranked(oddness(r, last), r) for r in readings(shapes, real)}
    if set(ranks := [len(shape) for shape in shapes]) <= {6, 7}:
        pair = as_sionna_parts(shapes, [real] * len(shapes)) if set(ranks) == {7} else None
        if (sionna := pair or as_sionna(shapes, ranks)) and sionna.sizes[1] > 1:
            # So many axes do not fit Sionna's order by chance.
            least = min((item.oddness - 2 * _DOUBT for item in found.values()), default=0)
            found[sionna.key] = Ranked(min(least, 0), sionna)
    return list(found.values())


def oddness(reading: Reading, last: bool) -> float:
    order = _of_order(reading, last) + _of_transposes(reading)
    return _of_sizes(reading) + _of_batch(reading) + order


def _of_sizes(reading: Reading) -> float:
    """Surfaces have tens or hundreds of elements, often in a square, and terminals far fewer."""
    n_rx, n, n_tx = reading.sizes
    points = 12 * (n == 1) + _doublings(16, n) + min(_doublings(n, 256), 1.5)
    points += 0.7 * (n % 16 != 0 and n & (n - 1) != 0 and math.isqrt(n) ** 2 != n)
    if not reading.is_siso:
        points += 1.5 * _doublings(4 * max(n_rx, n_tx), n)
        points += 0.5 * (_doublings(n_rx, 4) + _doublings(n_tx, 16)) + 1.2 * (n_rx > n_tx)
    long = [(name, size) for name, size in reading.lengths.items() if size > 1]
    for (one, size), (other, same) in combinations(long, 2):
        if size == same:  # Long axes are seldom equal by chance, but the two ends often are.
            points += 0.3 if {one, other} == {"rx", "tx"} else math.log2(size)
    return points - 2 * reading.has_parts


def _doublings(size: int, limit: int) -> float:
    return max(math.log2(size / limit), 0)


def _of_batch(reading: Reading) -> float:
    """One long axis of trials is usual. Users move, so ``h_it`` is the channel that may lack it."""
    batch = reading.long_batch
    points = 5.0 * len(batch[1:]) + any(reading.lengths[name] <= 8 for name in batch)
    for k, weight in enumerate((9, 1.5, 5)[: len(reading.axes)]):
        lacks = len(set(batch) - set(reading.long_axes(k)))
        # An axis of length 1 stands for a single antenna, or for the trials that a channel lacks.
        has_spare = k < 2 and reading.shapes[k].count(1) > lacks + (reading.sizes[2 * k] == 1)
        points += weight * lacks + 2.5 * has_spare
    return points


def _of_order(reading: Reading, last: bool) -> float:
    """Trials are at one end of every channel, and the axes of a matrix are next to each other."""
    points, are_last = 0.0, set()
    places: dict[str, set[int]] = {}
    for k, names in enumerate(reading.axes):
        core = [place for place, name in enumerate(names) if name in CORE]
        if core and set(names[core[0] : core[-1]]) - {*CORE, "complex"}:
            points += 7
        for name in set(reading.long_axes(k)) - set(CORE):
            place = names.index(name)
            if core and name != "complex":
                are_last.add(place > core[0])
            if k < 2 or name == "complex":  # It keeps its place, counted from one of the ends.
                ends = {place, place - len(names)}
                points += 6 * places.setdefault(name, ends).isdisjoint(ends)
    # Parts that come first were stacked by NumPy, whatever the format.
    usual = last and reading.axes[0][0] != "complex"
    return points + 1.5 * ((not usual) in are_last) + 0.5 * (len(are_last) == 2)


def _of_transposes(reading: Reading) -> float:
    """Users are rows or columns, and alike in ``h_ri`` and ``h_rt``. Antennas are columns."""
    columns, turned, *direct = (
        tuple(name for name in reading.long_axes(k) if name in core) == core[::-1]
        for k, core in enumerate(MATRICES[: len(reading.axes)])
    )
    is_unlike = min(reading.sizes[::2]) > 1 and direct == [not columns]
    return 0.5 * columns + 1.5 * turned + 1.5 * is_unlike
