"""Decides what links a file's arrays describe when no axes are stated."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .._inputs import doubts
from .._inputs.axes import CHANNELS, UNIT, Misfit, Reading, try_fit
from .._inputs.conventions import (
    MISO,
    as_matrices,
    as_sionna,
    as_vectors,
    by_place,
    is_sionna_pair,
    sionna_ranks,
)
from .._types import Array, Shape

LAYOUTS = ("batch-first", "batch-last", "sionna")


class Unclear(Misfit):
    """The layout gives no reading, or several. ``readings`` has them."""

    def __init__(self, text: str, *readings: Reading | None) -> None:
        super().__init__(text)
        self.readings = [reading for reading in readings if reading]


def default_layout(is_matlab: bool) -> str:
    return "batch-last" if is_matlab else "batch-first"


def guess(shapes: Sequence[Shape], layout: str, link: str | None, is_matlab: bool) -> Reading:
    """``link`` is "siso", "mimo" or "multiuser" if that is known."""
    if layout == "sionna":
        found = sionna_readings(shapes, is_matlab)[0]
        vectors, matrices = None, found.renamed({"receiver": UNIT} if link == "multiuser" else {})
    else:
        last = layout == "batch-last"
        vectors, matrices = as_vectors(shapes, last), as_matrices(shapes, last)
    if matrices and matrices.is_siso:  # A row with a column.
        return matrices
    if link is None and vectors and matrices:
        raise Unclear("are ambiguous", vectors, matrices)
    chosen = vectors if link == "siso" else matrices if link else vectors or matrices
    if not chosen:
        raise Unclear(f"do not fit the {layout} layout{f' for {link}' if link else ''}")
    return chosen


def sionna_readings(shapes: Sequence[Shape], is_matlab: bool) -> list[Reading]:
    """The arrays as they stand, if that fits; then with lost axes, the most elements first."""
    for name, shape in zip(CHANNELS, shapes, strict=False):
        if not sionna_ranks([shape], is_matlab):
            raise Unclear(
                f"do not fit: {name} must have Sionna's 6 or 7 axes ([batch,] rx, rx_ant, tx, "
                "tx_ant, time, frequency)"
            )
    whole = tuple(map(len, shapes))
    fits = {ranks: as_sionna(shapes, ranks) for ranks in sionna_ranks(shapes, is_matlab)}
    found = sorted(
        ((ranks != whole, -reading.sizes[1], k), reading)
        for k, (ranks, reading) in enumerate(fits.items())
        if reading and (ranks == whole or reading.sizes[1] > 1)  # Else almost any shapes would fit.
    )
    if not found:
        raise Unclear(
            "do not fit Sionna's order with one surface (tx of h_ri, rx of h_it), matching "
            "antenna counts, and batch, time and frequency axes that are equal or 1"
        )
    return [reading for _, reading in found]


def merge_receivers(arrays: Sequence[Array], is_matlab: bool) -> list[Array]:
    """Makes every antenna of every Sionna receiver a user: (rx, rx_ant) becomes (1, users)."""

    def merged(shapes: Sequence[Shape]) -> list[Shape]:
        return [s if k == 1 else (*s[:-6], 1, s[-6] * s[-5], *s[-4:]) for k, s in enumerate(shapes)]

    shapes = [array.shape for array in arrays]
    ranks = [len(shape) for shape in shapes]
    if not (set(ranks) <= {6, 7} and as_sionna(merged(shapes), ranks)):
        shapes = list(sionna_readings(shapes, is_matlab)[0].shapes)
    return [array.reshape(shape) for array, shape in zip(arrays, merged(shapes), strict=True)]


def refuse_pairs(reading: Reading, arrays: Sequence[Array]) -> None:
    """Sionna's (real, imaginary) would be solved as a batch of two real channels."""
    padded = [array.reshape(shape) for array, shape in zip(arrays, reading.shapes, strict=True)]
    if any(map(is_sionna_pair, padded)) or any(map(is_sionna_pair, arrays)):
        raise Unclear("hold Sionna's pair of real and imaginary parts", sionna_parts(arrays))


def sionna_parts(arrays: Sequence[Array]) -> Reading | None:
    shapes = [array.shape for array in arrays]
    paired = [len(shape) > 2 and shape[0] == 2 for shape in shapes]
    paired = [yes and a.dtype.kind != "c" for yes, a in zip(paired, arrays, strict=True)]
    inner = as_sionna([s[yes:] for s, yes in zip(shapes, paired, strict=True)], (6, 6, 6))
    if not inner or not any(paired):
        return None
    axes = [("complex",) * yes + names for yes, names in zip(paired, inner.axes, strict=True)]
    return try_fit(shapes, axes)


def are_two_vectors(reading: Reading, arrays: Sequence[Array]) -> bool:
    r, x = arrays[0].shape, arrays[1].shape
    return r == x and len(r) == 2 and reading.sizes == (1, 1, 1) and math.prod(reading.batch) > 1


def likelier(
    reading: Reading, arrays: Sequence[Array], layout: str, link: str | None, is_matlab: bool
) -> Reading | None:
    """Another reading that the owner of the file more likely means."""
    shapes = [array.shape for array in arrays]
    if layout == "sionna":
        best = max(sionna_readings(shapes, is_matlab), key=lambda other: other.sizes[1])
        return best if best.sizes[1] > reading.sizes[1] else None
    if other := doubts.parts(arrays, -1) or doubts.parts(arrays, 0):
        return other
    if "rx" in reading.axes[0]:
        return doubts.other_than_matrices(reading) if layout == "batch-first" else None
    other = doubts.other_than_vectors(reading, arrays, stored=True)
    if layout == "batch-last" and not other and link is None:
        return _one_user(reading, shapes)
    return other


def _one_user(reading: Reading, shapes: Sequence[Shape]) -> Reading | None:
    """An axis that ``h_it`` has and ``h_ri`` lacks is more likely antennas than trials."""
    if len(reading.long_axes(1)) <= len(reading.long_axes(0)):
        return None
    as_row = (*MISO[:2], (UNIT, "tx"))
    found = (by_place(shapes, cores, last=True) for cores in (MISO, as_row))
    return next((other for other in found if other and other.sizes[2] > 1), None)
