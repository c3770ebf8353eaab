"""Refuses input that has one reading by the rules, but more likely means another.

The solvers come here only with input that their own comparisons have found odd.
"""

from __future__ import annotations

from collections.abc import Sequence

from .._types import Array
from .arrays import HIGHEST_DB, may_be_decibels
from .axes import Names, Reading, show_shapes
from .conventions import MISO, by_place
from .hints import call_of
from .ranking import likelier

_LOWEST_DB = -250


class Doubt(ValueError):
    """Its message gives both readings, and how to state each."""


def check_reading(arrays: Sequence[Array], cores: Sequence[Names], link: str | None) -> None:
    shapes = [array.shape for array in arrays]
    read = by_place(shapes, cores)
    if not read or any(0 in shape for shape in shapes):
        return
    if other := likelier(read, arrays, False, link):
        text = two_readings(show_shapes(arrays), read, call_of(read), other, call_of(other))
        is_miso = not link and other.is_same(by_place(other.shapes, MISO))
        raise Doubt(text + is_miso * ", and it takes these arrays as they are")


def two_readings(given: str, read: Reading, as_read: str, other: Reading, as_other: str) -> str:
    """``as_read`` and ``as_other`` are the words that state each."""
    is_miso = other.sizes[0] == 1 and not other.is_siso
    return (
        f"{given} fit as {read.describe()}, but look like {other.describe()}. State the "
        f"first with {as_read}, or the second with {as_other}"
    ) + is_miso * ". The second is the problem of solve_miso"


def check_amplitudes(arrays: Sequence[Array], names: Sequence[str], as_complex: str) -> None:
    """``as_complex`` is how the user makes a channel complex, with {} for its name."""
    suspects = {
        name: h
        for name, h in zip(names, arrays, strict=False)
        if may_be_decibels(h) and _LOWEST_DB <= h.min() <= h.max() <= HIGHEST_DB
    }
    if not suspects:
        return
    least = min(array.min() for array in suspects.values())
    most = max(array.max() for array in suspects.values())
    raise Doubt(
        f"all of {' and '.join(suspects)} is real and between {least:.0f} and {most:.0f}. That "
        "fits as amplitudes, but looks like decibels. For amplitudes give "
        f"{' and '.join(map(as_complex.format, suspects))}. For decibels give "
        "10 ** (h / 20) * exp(1j * phase) in place of each h"
    )
