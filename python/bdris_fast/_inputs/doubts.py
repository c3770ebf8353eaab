"""Input that has one reading by the rules, but more likely means another."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Sequence

from .._types import Array
from .arrays import without_zero
from .axes import CHANNELS, MATRICES, UNIT, Reading, show_shapes, try_fit
from .conventions import MISO, VECTORS, by_place
from .hints import all_real, call_of
from .search import plainest, with_parts

# Two axes this long are seldom equal by chance. Shorter ones are, in any small batch.
_LONG = 8
_DECIBELS = (-250, -20)


class ShapeWarning(UserWarning):
    """The channels were read by the rules, but that is more likely a mistake."""

    __module__ = "bdris_fast"


def warn(text: str) -> None:
    """Points at the first caller outside the package."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("bdris_fast."):
        level, frame = level + 1, frame.f_back
    warnings.warn(text, ShapeWarning, stacklevel=level)


def check_vectors(arrays: Sequence[Array]) -> None:
    """For ``solve_siso``. Naming the axes takes longer than a solve, so most input stops here."""
    r, x = arrays[0].shape, arrays[1].shape
    crossed = len(r) > 2 and len(x) > 2 and r != x and 1 in r and 1 in x
    if r[-1] <= 2 or crossed or (len(r) == 2 and arrays[-1].shape == (r[0], 1)):
        reading = by_place([array.shape for array in arrays], VECTORS)
        if reading and (other := other_than_vectors(reading, arrays)):
            warn(two_readings(show_shapes(arrays), reading, other, call_of))


def check_matrices(arrays: Sequence[Array]) -> None:
    """For the solvers of matrices."""
    if arrays[0].shape[:-1] == arrays[1].shape[:-2]:
        reading = by_place([array.shape for array in arrays], MATRICES)
        if reading and (other := other_than_matrices(reading)):
            text = two_readings(show_shapes(arrays), reading, other, call_of)
            warn(f"{text}, and it takes these arrays as they are")


def two_readings(given: str, read: Reading, other: Reading, state: Callable[[Reading], str]) -> str:
    is_miso = other.sizes[0] == 1 and not other.is_siso
    return (
        f"{given} were read as {read.describe()}, but look like {other.describe()}. State the "
        f"first with {state(read)}, or the second with {state(other)}"
    ) + is_miso * ". The second is the problem of solve_miso"


def other_than_matrices(reading: Reading) -> Reading | None:
    """The rows of a shared ``h_ri`` may be one user in each trial of ``h_it``."""
    b, c, *direct = reading.shapes
    if reading.sizes[0] > 1 and b[:-1] == c[:-2] and all(len(a) == len(b) for a in direct):
        return by_place(reading.shapes, MISO)
    return None


def other_than_vectors(
    reading: Reading, arrays: Sequence[Array], stored: bool = False
) -> Reading | None:
    """``stored`` is for a file, where axes are not inserted on purpose to make all pairs."""
    return (
        parts(arrays, -1)
        or single_elements(reading, 2 if stored or arrays[0].ndim == 2 else 2 * _LONG)
        or _crossed(reading, stored)
        or _column_of_direct_links(reading)
    )


def parts(arrays: Sequence[Array], place: int) -> Reading | None:
    """Real arrays that all have an axis of length 2, first or last."""
    r = arrays[0].shape
    arrays = without_zero(list(arrays))
    if not all_real(arrays) or (len(r) < 3 and (place == 0 or max(r) < _LONG)):
        return None
    found = plainest(with_parts([array.shape for array in arrays], place))
    # The elements are most often next to the parts, or last.
    found.sort(
        key=lambda r: [[a for a in names if a != "complex"][-1] != "n" for names in r.axes[:2]]
    )
    return next((other for other in found if other.sizes[1] > 2), None)


def single_elements(reading: Reading, shortest: int = 2) -> Reading | None:
    """Two columns are surfaces of one element, unless a direct link for each confirms it."""
    if reading.sizes[1] != 1:
        return None
    names = reading.axes[0]
    place = names.index("n")
    for name in names[max(place - 1, 0) : place + 2]:
        is_shared = all(name in reading.long_axes(k) for k in (0, 1))
        if is_shared and reading.lengths[name] >= shortest:
            return reading.renamed({"n": UNIT, name: "n"})
    return None


def _crossed(reading: Reading, stored: bool) -> Reading | None:
    """A row and a column, with more axes after them, pair every element with every other."""
    r, x = (set(reading.long_axes(k)) for k in (0, 1))
    order = reading.batch_names
    for ours in sorted(r - x):
        for theirs in sorted(x - r):
            length, row_first = reading.lengths[ours], order.index(theirs) < order.index(ours)
            if length != reading.lengths[theirs] or not (row_first or len(order) > 2):
                continue  # h_ri[:, None] with h_it[None] is how all pairs are asked for.
            if theirs not in reading.axes[0] or ours not in reading.axes[1]:
                continue
            outnumbers = length >= _LONG and length > reading.sizes[1]
            if outnumbers or (row_first and (stored or length >= 2 * _LONG)):
                swaps = [{ours: "n", theirs: UNIT}, {theirs: "n", ours: UNIT}, {}]
                axes = [
                    tuple({"n": "last", **swap}.get(name, name) for name in names)
                    for names, swap in zip(reading.axes, swaps, strict=False)
                ]
                if len(axes) == 2 or not {ours, theirs} & set(reading.long_axes(2)):
                    return try_fit(reading.shapes, axes)
    return None


def _column_of_direct_links(reading: Reading) -> Reading | None:
    """``h_rt (B, 1)`` beside ``(B, N)`` gives every link the direct link of every other."""
    r, x, *direct = reading.shapes
    if len(r) == 2 and r[0] >= _LONG and direct == [(r[0], 1)] and reading.batch == (r[0], r[0]):
        return by_place((r, x, *direct), (("n",), ("n",), (UNIT,)))
    return None


def decibels(arrays: Sequence[Array], names: Sequence[str] = CHANNELS) -> str | None:
    """Gains in dB are all real and well below 0, which amplitudes never are."""
    low, high = _DECIBELS
    suspects = {}
    for k in (0, 1):  # The first number clears almost any array.
        h = arrays[k]
        starts_low = h.dtype.kind in "fi" and h.size > 1 and h.item(0) <= high
        if starts_low and low <= h.min() <= h.max() <= high:
            suspects[names[k]] = h
    if not suspects:
        return None
    least = min(array.min() for array in suspects.values())
    most = max(array.max() for array in suspects.values())
    return (
        f"all of {' and '.join(suspects)} is real and between {least:.0f} and {most:.0f}. That was "
        "read as amplitudes, but looks like decibels. Give 10 ** (h / 20) times exp(1j * phase), "
        "or make the values complex if they are amplitudes"
    )
