"""Rearranges channels into the layout that the solvers take."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._types import Array
from ..channels import Channels
from .arrays import as_array, check_finite, without_zero
from .axes import Misfit, read_conjugate, show_shapes, stated
from .conventions import is_sionna_pair
from .conversion import broadcast_batches, convert, is_number
from .options import whole_number
from .scoped import scope_of, scoped

_PHYSICAL = "normalize_delays=False, normalize=False, out_type='numpy'"


def arrange(
    h_ri: ArrayLike,
    h_it: ArrayLike,
    h_rt: ArrayLike | None = None,
    *,
    axes: str,
    conjugate: Iterable[str] = (),
) -> Channels:
    """Channels with their axes in any order, as the matrices that the solvers take.

    Args:
        h_ri: surface to receiver.
        h_it: transmitter to surface.
        h_rt: the direct link, if there is one.
        axes: the axes of each channel as stored, such as ``"n rx trial, n tx trial, tx rx
            trial"``. ``n`` is the elements, ``rx`` the receive antennas or users, ``tx`` the
            transmit antennas, ``complex`` real and imaginary parts, and ``1`` an axis of length 1
            to drop. Any other word is a batch axis, matched by name and ordered as it first
            appears. An axis left out has length 1.
        conjugate: the channels to conjugate. The model ``h_d^H + h_r^H Theta G`` needs
            ``("h_ri", "h_rt")``.

    Returns:
        ``(..., Nr, N)``, ``(..., N, Nt)`` and ``(..., Nr, Nt)`` or None, over one batch, for
        every solver but ``solve_miso``. They are views of the input where they can be.
    """
    conjugated = read_conjugate(conjugate)
    arrays, dtype = convert(h_ri, h_it, h_rt)
    if is_number(h_rt):
        arrays[2] = arrays[2].astype(dtype)
    arrays = without_zero(arrays)
    no_direct = h_rt is not None and len(arrays) == 2
    try:
        reading = stated(axes, [array.shape for array in arrays], no_direct)
        b, c, a = as_channels(reading.matrices(arrays, conjugated))
    except Misfit as error:
        raise ValueError(f"{error}. The shapes are {show_shapes(arrays)}") from None
    return Channels(scoped(b, scope_of(h_ri), -1), scoped(c, scope_of(h_it), -2), a)


def as_channels(matrices: list[Array]) -> Channels:
    return Channels(matrices[0], matrices[1], matrices[2] if len(matrices) == 3 else None)


def in_sector(h: ArrayLike, sector: ArrayLike, axis: int = -1, sectors: int = 2) -> Array:
    """The channel to M cells, each with an element for each of L sectors, as one to all elements.

    A terminal in sector 1 sees elements 0, L, ..., one in sector 2 sees 1, L + 1, ..., and the
    rest of its channel is zero. A group of c cells is then ``group_size=L * c``.

    Args:
        h: the channel, with M entries along ``axis``.
        sector: 1 to L. An array broadcasts against the other axes of ``h``, so ``(K,)`` gives one
            sector to each user of ``h (..., K, M)``.
        axis: the axis of the cells: -1 for ``h_ri``, and -2 for a MIMO ``h_it``.
        sectors: L. With 2, the elements of a cell stand back to back.
    """
    sectors = whole_number("sectors", sectors)
    cells, sides = as_array("h", h), as_array("sector", sector)
    axis = whole_number("axis", axis, -max(cells.ndim, 1))
    if axis >= cells.ndim or cells.ndim == 0:
        raise ValueError(f"axis={axis} is not an axis of h, which has shape {cells.shape}")
    axis -= cells.ndim if axis >= 0 else 0
    wrong = sides[~np.isin(sides, range(1, sectors + 1)) | (sides.dtype.kind in "bc")]
    if wrong.size:
        raise ValueError(
            f"sector must be 1 {'or' if sectors == 2 else 'to'} {sectors}, got {wrong[0]}; for a "
            "surface with more, pass sectors"
        )
    cells = np.moveaxis(cells, axis, -1)
    batch = broadcast_batches(h=cells.shape[:-1], sector=sides.shape)
    elements = np.zeros((*batch, sectors * cells.shape[-1]), cells.dtype)
    for side in range(sectors):
        np.copyto(elements[..., side::sectors], cells, where=(sides == side + 1)[..., None])
    return np.moveaxis(elements, -1, axis)


def from_sionna(h: Any, frequencies: ArrayLike | None = None) -> Array:
    """Sionna's frequency response as a view ``([batch,] rx, tx, time, frequency, rx_ant, tx_ant)``.

    Args:
        h: the ray tracer's ``Paths``, or an array ``([batch,] rx, rx_ant, tx, tx_ant, time,
            frequency)``. An array from ``paths.cfr`` must be made with ``normalize_delays=False,
            normalize=False``: the defaults remove each link's carrier phase.
        frequencies: for ``Paths`` only, the offsets from the carrier in hertz.
    """
    if hasattr(h, "cfr"):
        h = h.cfr(_offsets(frequencies), normalize_delays=False, normalize=False, out_type="numpy")
    elif frequencies is not None:
        raise TypeError("frequencies goes with Sionna RT's Paths; an array holds its own")
    is_pair = isinstance(h, tuple) and len(h) == 2
    if is_pair or is_sionna_pair(response := as_array("h", h)):
        raise TypeError(
            "h is a pair, such as (real, imaginary). Pass the Paths and the frequencies, or one "
            f"complex frequency response, as from paths.cfr(frequencies, {_PHYSICAL}) or "
            "cir_to_ofdm_channel"
        )
    if response.ndim not in (6, 7):
        raise ValueError(
            "h must have Sionna's 6 or 7 axes ([batch,] rx, rx_ant, tx, tx_ant, time, frequency), "
            f"got shape {response.shape}"
        )
    return np.moveaxis(response, (-5, -3), (-2, -1))


def _offsets(frequencies: ArrayLike | None) -> Array:
    if frequencies is None:
        raise TypeError("Paths needs frequencies, the offsets from the carrier; [0] is the carrier")
    offsets = np.atleast_1d(as_array("frequencies", frequencies))
    if offsets.ndim != 1 or offsets.size == 0 or offsets.dtype.kind not in "fiu":
        raise ValueError(
            f"frequencies must be a vector of real numbers, got {offsets.dtype} {offsets.shape}"
        )
    check_finite("frequencies", offsets)
    return np.ascontiguousarray(offsets, np.float32)  # The ray tracer's precision.
