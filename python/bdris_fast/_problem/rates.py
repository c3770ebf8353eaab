"""Reads what a rate needs beside the channels: the band, the noise and the users' weights."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._inputs.arrays import as_array, check_positive
from .._inputs.conversion import broadcast_batches, convert
from .._inputs.shape_warnings import warn
from .._types import Array
from .problem import Problem
from .shapes import read_mimo, read_weights

_AS_MATRICES = "h_ri[..., None, :], h_it[..., None] and h_rt[..., None, None]"


def read_rates(
    channels: tuple[Any, Any, Any], noise_power: Any, weights: Any, wideband: Any, rows: str
) -> Problem:
    """``rows`` is what messages call the receiving axis."""
    if not isinstance(wideband, (bool, np.bool_)):
        raise TypeError(f"wideband must be True or False, got {wideband!r}")
    problem = _read_matrices(channels, rows)
    batch, band = problem.batch[: -1 if wideband else None], problem.batch[-1:] * bool(wideband)
    if wideband and band in ((), (0,)):
        raise ValueError(
            f"wideband=True needs subcarriers on the last batch axis: h_ri (..., S, {rows}, N) "
            f"and h_it (..., S, N, Nt) with S >= 1, got {problem.h_ri.shape} and "
            f"{problem.h_it.shape}"
        )
    noise = _read_noise(noise_power)
    batches = {"channels": batch, "noise_power": noise.shape}
    if weights is not None:
        weights = read_weights(weights, problem.n_rx)
        batches["weights"] = weights.shape[:-1]
        problem.weights = weights[..., None, :] if wideband else weights
    try:
        problem.batch = (*broadcast_batches(**batches), *band)
    except ValueError as error:
        note = ". With wideband=True, noise_power and weights have no axis of subcarriers"
        raise ValueError(f"{error}{note if wideband else ''}") from None
    for name, shape in batches.items():
        if band > (1,) and shape[-1:] == band != batch[-1:]:
            warn(
                f"{name} has {band[0]} entries on its last batch axis, as many as the {band[0]} "
                "subcarriers, but it cannot vary over a band. Each entry was solved as a band of "
                f"its own; to state that, give {name} one more batch axis of length 1, last"
            )
    problem.noise_power, problem.is_band = noise[..., None] if wideband else noise, bool(wideband)
    return problem


def _read_matrices(channels: tuple[Any, Any, Any], rows: str) -> Problem:
    try:
        return read_mimo(*channels, rows=rows)
    except ValueError as error:
        r, x = convert(*channels)[0][:2]
        if r.ndim == 0 or r.shape[-1:] != x.shape[-1:]:
            raise
        raise ValueError(
            f"h_ri {r.shape} and h_it {x.shape} look like the vectors of solve_siso, but rates "
            f"need matrices: h_ri (..., {rows}, N), h_it (..., N, Nt) and h_rt (..., {rows}, Nt). "
            f"For one antenna at each end pass {_AS_MATRICES}. As matrices: {error}"
        ) from None


def _read_noise(noise_power: Any) -> Array:
    noise = as_array("noise_power", noise_power)
    if noise.dtype.kind in "cb":
        raise TypeError(f"noise_power must be real, got {noise.dtype}")
    try:
        check_positive("noise_power", noise)
    except ValueError as error:
        raise ValueError(f"{error}, in the unit of tx_power and not in dB") from None
    return noise
