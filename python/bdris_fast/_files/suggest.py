"""Which arrays of the files are most likely the channels, and how to read them."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import product
from typing import NamedTuple

from .._inputs.arrays import all_real
from .._inputs.axes import CHANNELS, Misfit, Reading, stated
from .._inputs.ranking import Ranked, oddness
from .._types import Shape
from . import guess
from .load import Request
from .lookup import channel_of
from .names import is_coupling, parts_of, role
from .variables import Variable

MOST_ARRAYS = 24  # The work grows with the cube of this.
_MOST_READINGS = 10_000
_MOST_OFFERS = 5
# In the points of the ranking.
_NO_DIRECT, _VERSION, _REPEAT, _FAR_BEHIND = 3, 4, 5, 10
# For a name that suggests something else. Some call the users' side G.
_MISNAMED = {None: 0, "h_it": 0, "h_ri": 1, "h_rt": 2, "other": 5}


class Offer(NamedTuple):
    oddness: float
    variables: tuple[Variable, ...]
    reading: Reading


class Offers(NamedTuple):
    likeliest: list[Offer]
    left_out: int
    has_more: bool  # The search stopped, so more were left out than were counted.
    untried: int  # Arrays.


def offers(arrays: Sequence[Variable], named: dict[str, Variable], request: Request) -> Offers:
    """``named`` holds the channels that the user chose, and ``request`` how they are stored."""
    is_matlab = any(variable.sources[0].is_matlab for variable in arrays)
    layout = request.layout or guess.default_layout(is_matlab)

    @cache
    def rank(shapes: tuple[Shape, ...], real: bool) -> list[Ranked]:
        if request.axes is None:
            return guess.ranking(shapes, real, layout, request.link, is_matlab)
        with suppress(Misfit):
            reading = stated(request.axes, shapes, request.wanted[2] is None)
            return [Ranked(oddness(reading, is_matlab), reading)] * (real or not reading.has_parts)
        return []

    fullest = _fullest_versions(arrays)
    candidates = [
        [(0.0, named[channel])] if channel in named else _candidates(arrays, fullest, channel)
        for channel in CHANNELS
    ]
    if request.wanted[2] is None:
        candidates[2] = []
    untried = max(max(map(len, candidates)) - MOST_ARRAYS, 0)

    @cache
    def least(shapes: tuple[Shape, ...], real: bool) -> float:
        return min((item.oddness for item in rank(shapes, real)), default=0)

    # The pairs with the likeliest readings go first, in case the search has to stop.
    choices = list(_choices(candidates, arrays, "h_rt" not in named))
    choices.sort(key=lambda choice: choice[0] + least(*_form(choice[1][:2])))
    found, count = [], 0
    for points, chosen in choices:
        count += len(ranking := rank(*_form(chosen)))
        points += 2 * _VERSION * (len(chosen) - len({fullest.get(v.name, v.name) for v in chosen}))
        found += [Offer(points + more, chosen, r) for more, r in ranking[:_MOST_OFFERS]]
        if count >= _MOST_READINGS:
            break
    likeliest = _likeliest(found)
    return Offers(likeliest, count - len(likeliest), count >= _MOST_READINGS, untried)


def _form(chosen: Sequence[Variable]) -> tuple[tuple[Shape, ...], bool]:
    """All that a ranking depends on: the shapes, and whether every array is real."""
    return tuple(variable.shape for variable in chosen), all_real(chosen)


def _fullest_versions(arrays: Sequence[Variable]) -> dict[str, str]:
    """``H``, ``H_all``, ``H_all{2}`` and ``LOS.H`` are versions of one array, if the shapes agree.

    For each name, this gives the version that is largest, and then has the plainest name.
    """
    by_parts = {parts_of(variable.name): variable for variable in arrays}

    def origin(v: Variable) -> Variable:
        parts, lengths = parts_of(v.name), {1, *v.shape}
        for other in filter(None, (by_parts.get(parts - {part}) for part in sorted(parts))):
            is_alike = lengths <= {1, *other.shape} or lengths >= {*other.shape}
            if is_alike and role(v.label) in (None, role(other.label, True)):
                return origin(other)
        return v

    origins = {variable.name: origin(variable).name for variable in arrays}
    by_size = sorted(arrays, key=lambda v: (math.prod(v.shape), -len(v.name.replace("_all", ""))))
    fullest = {origins[variable.name]: variable.name for variable in by_size}
    return {name: fullest[own] for name, own in origins.items()}


def _candidates(
    arrays: Sequence[Variable], fullest: dict[str, str], channel: str
) -> list[tuple[float, Variable]]:
    """The arrays that may be this channel, with their points, the likeliest first."""
    found, has_complex = [], not all_real(arrays)
    for variable in arrays:
        name, is_real = variable.label, variable.dtype.kind != "c"
        is_named, suggested = channel_of(name) == channel, role(name, not is_real)
        is_direct = channel == "h_rt" and (not is_real or suggested == "h_rt")
        if is_coupling(name) or (math.prod(variable.shape) == 1 and not (is_named or is_direct)):
            continue
        points = (-1.5 if suggested == channel else _MISNAMED[suggested]) - 5 * is_named
        if is_real and has_complex:  # Real vectors are mostly curves and settings.
            points += 1 + 3 * (max(variable.shape, default=1) == math.prod(variable.shape))
        points += _VERSION * (fullest[variable.name] != variable.name)
        # A larger array is less likely to be there for something else, unless square like Theta.
        found.append((points - 0.5 * math.log2(math.prod(set(variable.shape))), variable))
    return sorted(found, key=lambda item: item[0])


def _choices(
    candidates: Sequence[list[tuple[float, Variable]]], arrays: Sequence[Variable], may_lack: bool
) -> Iterator[tuple[float, tuple[Variable, ...]]]:
    """Two or three different arrays. ``may_lack`` allows for no direct link."""
    places = {variable.name: place for place, variable in enumerate(arrays)}
    rows, columns, directs = (found[:MOST_ARRAYS] for found in candidates)
    for (first, r), (second, x) in product(rows, columns):
        if r.overlaps(x):
            continue
        # The same link backwards fits as well, so the order in the file decides a tie.
        points = first + second + 0.01 * (places.get(r.name, 0) > places.get(x.name, 0))
        if may_lack:
            yield points + _NO_DIRECT, (r, x)
        for third, direct in directs:
            if not (direct.overlaps(r) or direct.overlaps(x)):
                yield points + third, (r, x, direct)


def _likeliest(found: list[Offer]) -> list[Offer]:
    if not found:
        return []
    best = heapq.nsmallest(2 * _MOST_OFFERS, found, key=lambda offer: offer.oddness)
    for k, offer in enumerate(best):
        if any(_is_backwards(offer, earlier) for earlier in best[:k]):
            best[k] = offer._replace(oddness=offer.oddness + _REPEAT)
    best.sort(key=lambda offer: offer.oddness)
    best = [offer for offer in best if offer.oddness - best[0].oddness < _FAR_BEHIND]
    # Of the likeliest arrays, the reading that solve takes by itself comes first.
    own = [offer for offer in found if offer.variables is best[0].variables]
    best = _in_front(own[:1], best)
    # To drop a direct link loses power unnoticed, so an array that fits as one comes first.
    if len(best[0].variables) == 2:
        fuller = [offer for offer in found if _adds_direct(offer, best[0])]
        best = _in_front(heapq.nsmallest(1, fuller, key=lambda offer: offer.oddness), best)
    return best[:_MOST_OFFERS]


def _in_front(first: list[Offer], offers: list[Offer]) -> list[Offer]:
    return first + [offer for offer in offers if not any(offer is other for other in first)]


def _is_backwards(offer: Offer, other: Offer) -> bool:
    """A SISO link with its ends exchanged is the same problem."""
    r, x, *direct = (variable.name for variable in offer.variables)
    is_alike = offer.reading.is_siso and offer.reading.describe() == other.reading.describe()
    return is_alike and [x, r, *direct] == [variable.name for variable in other.variables]


def _adds_direct(offer: Offer, pair: Offer) -> bool:
    if [v.name for v in offer.variables[:-1]] != [v.name for v in pair.variables]:
        return False
    same_axes = offer.reading.key[:2] == pair.reading.key
    return same_axes and offer.reading.describe() == pair.reading.describe()
