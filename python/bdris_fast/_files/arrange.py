"""Decides what link a file's arrays describe, and puts their batch axes first."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._inputs.layouts import from_sionna
from .._types import Array, Shape
from .read import FileError


class Arrangement(NamedTuple):
    """Matrices ``(..., Nr, N)``, ``(..., N, Nt)`` and ``(..., Nr, Nt)``, for SISO too."""

    channels: list[Array]  # h_ri, h_it, and h_rt if there is one, all with the same batch axes.
    link: str  # "siso", "mimo" or "multiuser"

    @property
    def batch(self) -> Shape:
        return self.channels[0].shape[:-2]

    @property
    def sizes(self) -> tuple[int, int, int]:
        """Nr, N and Nt."""
        n, n_tx = self.channels[1].shape[-2:]
        return self.channels[0].shape[-2], n, n_tx


def arrange(arrays: dict[str, Array], layout: str, link: str | None, diagonal: bool) -> Arrangement:
    """``layout`` is "batch-first", "batch-last" or "sionna"; ``link`` may be None."""
    given = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
    channels = list(arrays.values())
    if layout == "sionna":
        as_vectors, as_matrices = None, _fitting(_from_sionna(arrays, link == "multiuser"))
    else:
        last = layout == "batch-last"
        as_vectors, as_matrices = _as_vectors(channels, last), _as_matrices(channels, last)
    if as_matrices and _is_single(as_matrices):  # A row with a column.
        as_vectors, as_matrices = (
            as_matrices,
            as_matrices if link in ("mimo", "multiuser") else None,
        )
    readings = {"siso": as_vectors, "mimo": as_matrices, "multiuser": as_matrices}
    if link is None and as_vectors and as_matrices:
        raise FileError(
            f"the shapes {given} are ambiguous: a batch of SISO links, or MIMO; choose with "
            "--link siso or --link mimo"
        )
    link = link or ("siso" if as_vectors else "mimo")
    chosen = readings[link]
    if not chosen:
        raise FileError(f"the shapes {given} do not fit; expected {_EXPECTED[layout]}")
    problem = Arrangement(chosen, link)
    count = math.prod(problem.batch)
    both_flat = layout != "sionna" and channels[0].shape == channels[1].shape
    if (
        both_flat
        and channels[0].ndim == 2
        and problem.sizes == (1, 1, 1)
        and count > 1
        and not diagonal
    ):
        raise FileError(
            f"the shapes {given} are ambiguous: one surface of {count} elements, or {count} of one "
            "element; store h_ri as a row and h_it as a column, or pass --group-size 1"
        )
    return problem


_EXPECTED = {
    "batch-first": "(batch, N) twice and (batch) for SISO, or (batch, Nr, N), (batch, N, Nt) and "
    "(batch, Nr, Nt) for MIMO and several users; for Sionna's order pass --layout sionna",
    "batch-last": "(N, batch) twice and (1, batch) for SISO, or (Nr, N, batch), (N, Nt, batch) "
    "and (Nr, Nt, batch) for MIMO and several users",
    "sionna": "matching antenna counts, and batch, time and frequency axes that are equal or 1",
}


def _is_single(channels: list[Array]) -> bool:
    return channels[0].shape[-2] == channels[1].shape[-1] == 1


def _fitting(channels: list[Array]) -> list[Array] | None:
    """The matrices broadcast to one batch, if they fit together."""
    b, c, *direct = channels
    if min(h.ndim for h in channels) < 2 or b.shape[-1] != c.shape[-2]:
        return None
    if direct and direct[0].shape[-2:] != (b.shape[-2], c.shape[-1]):
        return None
    try:
        batch = np.broadcast_shapes(*(h.shape[:-2] for h in channels))
    except ValueError:
        return None
    return [np.broadcast_to(h, batch + h.shape[-2:]) for h in channels]


def _trimmed(shape: Shape) -> Shape:
    return _trimmed(shape[:-1]) if shape[-1:] == (1,) else shape


def _batch_to_front(arrays: list[Array], core: int) -> list[Array]:
    """MATLAB drops last axes of length 1, and so lines batch axes up from the left."""
    rank = max(core, *(len(_trimmed(a.shape)) for a in arrays))
    padded = [a.reshape((a.shape + (1,) * rank)[:rank]) for a in arrays]
    return [np.moveaxis(a, range(core), range(-core, 0)) for a in padded]


def _as_matrices(channels: list[Array], last: bool) -> list[Array] | None:
    pair = _batch_to_front(channels[:2], 2) if last else channels[:2]
    if _fitting(pair) and _is_single(pair):
        return _with_scalars(pair, channels[2:], last)
    return _fitting(_batch_to_front(channels, 2) if last else channels)


def _as_vectors(channels: list[Array], last: bool) -> list[Array] | None:
    r, x = _batch_to_front(channels[:2], 1) if last else channels[:2]
    if r.ndim == 1 and x.shape == (len(r), 1):  # A vector with a column.
        x = x[:, 0]
    if r.ndim == 0 or x.ndim == 0:
        return None
    return _with_scalars([r[..., None, :], x[..., None]], channels[2:], last)


def _with_scalars(pair: list[Array], direct: list[Array], last: bool) -> list[Array] | None:
    """Adds a SISO direct link: one number for each link, with or without axes of length 1."""
    fitted = _fitting(pair)
    if not fitted or not direct:
        return fitted
    batch, h_rt = fitted[0].shape[:-2], direct[0]
    lengths = tuple(length for length in h_rt.shape if length != 1)
    if not lengths or (not batch and len(lengths) == 1):
        shape = lengths
    elif lengths == tuple(length for length in batch if length != 1):
        shape = batch
    elif (
        not last
        and h_rt.ndim in (len(batch), len(batch) + 2)
        and h_rt.shape[len(batch) :] in ((), (1, 1))
    ):
        shape = h_rt.shape[: len(batch)]
    else:
        return None
    return _fitting([*pair, h_rt.reshape(*shape, 1, 1)])


def _from_sionna(arrays: dict[str, Array], as_users: bool) -> list[Array]:
    views = {}
    for name, array in arrays.items():
        try:
            views[name] = from_sionna(array)
        except ValueError as error:
            raise FileError(f"{name}{str(error).removeprefix('h')}") from None
    surfaces = max(views["h_ri"].shape[-5], views["h_it"].shape[-6])
    if surfaces > 1:
        raise FileError(
            f"the file has {surfaces} surfaces (tx of h_ri, rx of h_it); solve one at a time"
        )
    if not as_users:
        return list(views.values())
    # Every antenna of every receiver is a user.
    moved = [np.moveaxis(view, -6, -3) for view in views.values()]
    return [h.reshape(*h.shape[:-3], -1, h.shape[-1]) for h in moved]
