"""Input that has one reading by the rules, but more likely means another."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Sequence

from .._types import Array, Shape
from .arrays import all_real
from .axes import CHANNELS, MATRICES, Names, Reading, show_shapes
from .conventions import MISO, VECTORS, by_place
from .hints import call_of
from .ranking import likelier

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
    """For ``solve_siso``. A ranking takes longer than a solve, so most input stops here."""
    r, x = arrays[0].shape, arrays[1].shape
    if r[-1] == 1:
        is_odd = len(r) > 1 and (len(r) == 2 or r[-2] >= 2 * _LONG)
    else:
        is_odd = r[-1] == 2 and (len(r) > 2 or r[0] >= _LONG) and all_real(arrays[:2])
    direct_is_column = len(r) == 2 and r[0] >= _LONG and arrays[-1].shape == (r[0], 1)
    if is_odd or direct_is_column or (1 in r and 1 in x and _are_crossed(r, x)):
        _check(arrays, VECTORS, "siso")


def _are_crossed(r: Shape, x: Shape) -> bool:
    """A long row and column before more axes. But ``h_ri[:, None]`` asks for all pairs."""
    lengths = list(zip(r[::-1], x[::-1], strict=False))
    return any(
        (1, size) in lengths[place if len(r) == len(x) == 3 else 0 :]
        for place, (size, other) in enumerate(lengths)
        if other == 1 and size >= (_LONG if size > r[-1] else 2 * _LONG)
    )


def check_matrices(arrays: Sequence[Array]) -> None:
    """The rows of a shared ``h_ri`` may be one user in each trial of ``h_it``."""
    if arrays[0].shape[:-1] == arrays[1].shape[:-2] and arrays[0].shape[-2] > 1:
        _check(arrays, MATRICES, None)


def _check(arrays: Sequence[Array], cores: Sequence[Names], link: str | None) -> None:
    shapes = [array.shape for array in arrays]
    read = by_place(shapes, cores)
    if not read or any(0 in shape for shape in shapes):
        return
    if other := likelier(read, arrays, False, link):
        text = two_readings(show_shapes(arrays), read, call_of(read), other, call_of(other))
        is_miso = not link and other.is_same(by_place(other.shapes, MISO))
        warn(text + is_miso * ", and it takes these arrays as they are")


def two_readings(given: str, read: Reading, as_read: str, other: Reading, as_other: str) -> str:
    """``as_read`` and ``as_other`` are the words that state each."""
    is_miso = other.sizes[0] == 1 and not other.is_siso
    return (
        f"{given} were read as {read.describe()}, but look like {other.describe()}. State the "
        f"first with {as_read}, or the second with {as_other}"
    ) + is_miso * ". The second is the problem of solve_miso"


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
