"""The variable of ``--start``: a dense Theta or its blocks, as a result file holds them."""

from __future__ import annotations

import math

import numpy as np

from .._problem.grouping import Grouping
from .._types import Array, Shape


class Start:
    """For one link or each of ``batch``, with or without the axis of a ``band``."""

    def __init__(
        self, given: Array, is_batch_last: bool, grouping: Grouping, batch: Shape, band: Shape
    ) -> None:
        n, blocks = grouping.n, np.atleast_2d(given)
        if is_batch_last:
            blocks = np.moveaxis(blocks, (0, 1), (-2, -1))
            blocks = (
                np.moveaxis(blocks, 0, -3) if blocks.shape[-1] < n and given.ndim > 2 else blocks
            )
        size = blocks.shape[-1]
        core = (n, n) if size in (0, n) else (n // size, size, size)
        axes = _long(blocks.shape[: -len(core)])
        fits = blocks.shape[-len(core) :] == core and math.prod(core[:-1]) == n
        if not fits or axes not in ((), _long(batch), _long(batch + band[-1:])):
            raise ValueError(
                f"--start has the shape {given.shape}, but must hold a Theta of {n} x {n} or its "
                f"blocks, once or for each link of the batch {batch}"
            )
        links = math.prod(batch) if axes else 1
        own = (
            (*[1] * (len(band) - 1), *band[-1:])
            if len(axes) > len(_long(batch))
            else (1,) * len(band)
        )
        self._blocks = blocks.reshape(links, *own, n // size, size, size)
        (run, *others), self._elements = grouping, np.arange(n).reshape(-1, size)
        if not others and run.size == size:  # Else the blocks follow each other.
            self._elements = grouping.elements(run)

    def dense(self, part: slice) -> Array:
        blocks, n = (
            self._blocks if len(self._blocks) == 1 else self._blocks[part],
            self._elements.size,
        )
        theta = np.zeros((*blocks.shape[:-3], n, n), blocks.dtype)
        theta[..., self._elements[:, :, None], self._elements[:, None, :]] = blocks
        return theta


def _long(shape: Shape) -> Shape:
    """MATLAB keeps no axes of length 1 at the end."""
    return tuple(length for length in shape if length != 1)
