"""Surfaces in series, as one surface whose elements hear each other."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import as_array, check_finite, precision
from .conversion import broadcast_batches
from .machine import memory_bytes, too_large
from .scoped import IN_SERIES, Scope, scope_of, scoped


def in_series(
    h_ri: ArrayLike, between: Iterable[ArrayLike], h_it: ArrayLike, h_rt: ArrayLike | None = None
) -> dict[str, Any]:
    """The channels of surfaces that a wave passes one after another, for any solver.

    With two surfaces, H is ``h_rt + h_ri @ Theta_2 @ between[0] @ Theta_1 @ h_it``.

    Args:
        h_ri: ``(..., Nr, N[-1])``, from the last surface to the receiver, or a vector.
        between: a list, in which entry k is ``(..., N[k + 1], N[k])``, from surface k to the next.
        h_it: ``(..., N[0], Nt)``, from the transmitter to the first surface, or a vector.
        h_rt: the direct link, if there is one.

    Returns:
        ``h_ri``, ``h_it``, ``h_rt`` and ``h_ii`` by name, as in ``solve_capacity(**link, ...)``.
        The elements go surface after surface. Each surface is one group, unless a solver is given
        smaller ones inside them.
    """
    last, first = as_array("h_ri", h_ri), as_array("h_it", h_it)
    hops = {f"between[{k}]": as_array(f"between[{k}]", hop) for k, hop in enumerate(between)}
    given = scope_of([h_ri, h_it, between])
    if given is not None and np.ptp(given.labels):
        raise ValueError(
            f"these channels {given.origin}, so they are not those of one surface in a series. If "
            "you know that they are, pass them through np.asarray"
        )
    sizes = _sizes(last, hops)
    axis = -2 if first.shape[-2:-1] == (sizes[0],) else -1
    if first.shape[axis:][:1] != (sizes[0],):
        raise ValueError(
            f"h_it must have shape (..., {sizes[0]}, Nt), for the elements of the first surface, "
            f"got {first.shape}. between goes from the transmitter to the receiver"
        )
    batch = broadcast_batches(none=(), **{name: hop.shape[:-2] for name, hop in hops.items()})
    n, dtype = sum(sizes), precision(last, first, *hops.values())
    if (size := int(np.prod(batch)) * n * n * dtype.itemsize) > memory_bytes():
        raise too_large(f"an h_ii of shape {(*batch, n, n)}", size, "split the batch")
    h_ii, edges = np.zeros((*batch, n, n), dtype), np.cumsum([0, *sizes])
    for k, hop in enumerate(hops.values()):
        h_ii[..., edges[k + 1] : edges[k + 2], edges[k] : edges[k + 1]] = hop
    scope = Scope(np.repeat(np.arange(len(sizes)), sizes), IN_SERIES)
    link: dict[str, Any] = {}
    for name, h, own, ends in (
        ("h_ri", last, -1, (n - sizes[-1], 0)),
        ("h_it", first, axis, (0, n - sizes[0])),
    ):
        widths = [ends if k == own else (0, 0) for k in range(-h.ndim, 0)]
        link[name] = scoped(np.pad(h.astype(dtype), widths), scope, own)
    return link | {"h_rt": h_rt, "h_ii": h_ii}


def _sizes(last: Any, hops: dict[str, Any]) -> list[int]:
    """Of the surfaces, each of which must be as large as the next channel takes it to be."""
    if last.ndim == 0:
        raise ValueError("h_ri must have shape (..., Nr, N), got a scalar")
    sizes, taker = [last.shape[-1]], f"h_ri {last.shape}"
    for name, hop in reversed(hops.items()):
        if hop.ndim < 2:
            raise ValueError(
                f"{name} must be a matrix, got shape {hop.shape}; between is a list, so for two "
                "surfaces pass [between]"
            )
        if hop.shape[-2] != sizes[0]:
            raise ValueError(
                f"{name} {hop.shape} must have a row for each of the {sizes[0]} elements that "
                f"{taker} leaves from"
            )
        check_finite(name, hop)
        sizes, taker = [hop.shape[-1], *sizes], f"{name} {hop.shape}"
    return sizes
