"""Decides what links a file's arrays describe when no axes are stated."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from .._inputs.axes import CHANNELS, UNIT, Misfit, Reading
from .._inputs.conventions import (
    as_matrices,
    as_sionna,
    as_sionna_parts,
    as_vectors,
    is_sionna_pair,
    sionna_ranks,
)
from .._inputs.ranking import Ranked, ranked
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
        parts = as_sionna_parts([a.shape for a in arrays], [a.dtype.kind != "c" for a in arrays])
        raise Unclear("hold Sionna's pair of real and imaginary parts", parts)


def ranking(
    shapes: Sequence[Shape], real: bool, layout: str, link: str | None, is_matlab: bool
) -> list[Ranked]:
    """Every reading of a file's arrays, that of the layout among them."""
    read = None
    with suppress(Unclear):
        read = guess(shapes, layout, link, is_matlab)
    return ranked(shapes, real, layout == "batch-last", link, read)
