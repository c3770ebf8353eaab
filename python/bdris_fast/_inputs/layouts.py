"""Rearranges channels into the layout that the solvers take."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._types import Array
from .arrays import as_array
from .options import whole_number
from .shapes import broadcast_batches


def in_sector(h: ArrayLike, sector: ArrayLike, axis: int = -1) -> Array:
    """The channel to M back-to-back cells as one to their 2M elements.

    A terminal in sector 1 sees elements 0, 2, ..., one in sector 2 sees 1, 3, ..., and the rest
    of its channel is zero. A group of c cells is then ``group_size=2 * c``.

    Args:
        h: the channel, with M entries along ``axis``.
        sector: 1 or 2. An array broadcasts against the other axes of ``h``, so ``(K,)`` gives one
            sector to each user of ``h (..., K, M)``.
        axis: the axis of the cells: -1 for ``h_ri``, and -2 for a MIMO ``h_it``.
    """
    cells, sides = as_array("h", h), as_array("sector", sector)
    axis = whole_number("axis", axis, -max(cells.ndim, 1))
    if axis >= cells.ndim or cells.ndim == 0:
        raise ValueError(f"axis={axis} is not an axis of h, which has shape {cells.shape}")
    axis -= cells.ndim if axis >= 0 else 0
    wrong = sides[(sides != 1) & (sides != 2) | (sides.dtype.kind in "bc")]
    if wrong.size:
        raise ValueError(f"sector must be 1 or 2, got {wrong[0]}")
    cells = np.moveaxis(cells, axis, -1)
    batch = broadcast_batches(h=cells.shape[:-1], sector=sides.shape)
    elements = np.zeros((*batch, 2 * cells.shape[-1]), cells.dtype)
    for side in (1, 2):
        np.copyto(elements[..., side - 1 :: 2], cells, where=(sides == side)[..., None])
    return np.moveaxis(elements, -1, axis)


def from_sionna(h: ArrayLike) -> Array:
    """Sionna's frequency response as a view ``([batch,] rx, tx, time, frequency, rx_ant, tx_ant)``.

    ``h`` has the axes ``([batch,] rx, rx_ant, tx, tx_ant, time, frequency)``: seven from a
    link-level channel model, six from the ray tracer.
    """
    if isinstance(h, tuple) and len(h) == 2:
        raise TypeError(
            "h is a pair; pass one complex frequency response, as from paths.cfr(..., "
            "out_type='numpy') or cir_to_ofdm_channel"
        )
    response = as_array("h", h)
    if response.ndim not in (6, 7):
        raise ValueError(
            "h must have Sionna's 6 or 7 axes ([batch,] rx, rx_ant, tx, tx_ant, time, frequency), "
            f"got shape {response.shape}"
        )
    return np.moveaxis(response, (-5, -3), (-2, -1))
