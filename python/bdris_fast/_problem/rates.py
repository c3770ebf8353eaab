"""Reads what a rate needs beside the channels: the band, the noise and the users."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._inputs.arrays import as_array, check_not_negative, check_positive
from .._inputs.conversion import broadcast_batches, convert
from .._inputs.doubts import Doubt
from .._inputs.options import true_or_false
from .._types import Array
from .problem import Problem
from .shapes import read_mimo

_AS_MATRICES = "h_ri[..., None, :], h_it[..., None] and h_rt[..., None, None]"
_NOISE_BY_SUBCARRIER = (
    "For the subcarriers, divide h_ri and h_rt by np.sqrt(noise_power)[..., None, None], and pass "
    "noise_power=1"
)


def read_links(channels: tuple[Any, Any, Any], wideband: Any, rows: str) -> Problem:
    """``rows`` is what messages call the receiving axis."""
    wideband = true_or_false("wideband", wideband)
    problem = _read_matrices(channels, rows)
    if wideband and problem.batch[-1:] in ((), (0,)):
        raise ValueError(
            f"wideband=True needs subcarriers on the last batch axis: h_ri (..., S, {rows}, N) "
            f"and h_it (..., S, N, Nt) with S >= 1, got {problem.h_ri.shape} and "
            f"{problem.h_it.shape}"
        )
    problem.is_band = bool(wideband)
    return problem


def add_noise(
    problem: Problem, noise_power: Any, by_row: Array | None = None, name: str = "weights"
) -> None:
    """And the weights or the SINRs ``(..., rows)``, which messages call ``name``."""
    wideband = problem.is_band
    batch, band = problem.batch[: -1 if wideband else None], problem.batch[-1:] * wideband
    noise = _read_noise(noise_power)
    batches = {"channels": batch, "noise_power": noise.shape}
    if by_row is not None:
        batches[name] = by_row.shape[:-1]
        problem.weights = by_row[..., None, :] if wideband else by_row
    try:
        problem.batch = (*broadcast_batches(**batches), *band)
    except ValueError as error:
        note = ". With wideband=True, noise_power and weights have no axis of subcarriers"
        raise ValueError(f"{error}{note if wideband else ''}") from None
    for given, shape in batches.items():
        if band > (1,) and shape[-1:] == band != batch[-1:]:
            raise ValueError(
                f"{given} has {band[0]} entries on its last batch axis. That fits as a sweep of "
                f"{band[0]} bands, but looks like one for each of the {band[0]} subcarriers. For "
                f"the sweep, give {given} one more batch axis of length 1, last. "
                + (_NOISE_BY_SUBCARRIER if given == "noise_power" else "Subcarriers share them")
            )
    problem.noise_power, problem.is_packed = noise[..., None] if wideband else noise, False


def read_antennas(user_antennas: Any, rows: int) -> Array | None:
    """The rows of each user. None if each has one."""
    if type(user_antennas) is int and user_antennas == 1:
        return None
    counts = as_array("user_antennas", user_antennas)
    if counts.dtype.kind not in "iu" or counts.ndim > 1:
        raise TypeError(
            f"user_antennas must be an integer, or one for each user; got {user_antennas!r}"
        )
    check_positive("user_antennas", counts)
    if counts.ndim == 0:
        if rows % int(counts):
            raise ValueError(
                f"user_antennas={counts} does not divide the {rows} rows of h_ri; give a count "
                "for each user if they differ"
            )
        counts = np.full(rows // int(counts), counts)
    if (total := sum(counts.tolist())) != rows:
        raise ValueError(f"user_antennas adds up to {total}, but h_ri has {rows} rows")
    return None if len(counts) == rows else counts.astype(np.intp)


def read_sinr(sinr: Any, users: int) -> Array:
    targets = as_array("sinr", sinr)
    if targets.dtype.kind in "cb":
        raise TypeError(f"sinr must be real, got {targets.dtype}")
    if targets.shape[-1:] not in ((), (1,), (users,)):
        raise ValueError(
            f"sinr must be one number or have shape (..., {users}), one for each user, got "
            f"{targets.shape}; for a batch of targets that all users share, pass sinr[..., None]"
        )
    try:
        check_not_negative("sinr", targets)
    except ValueError as error:
        raise ValueError(f"{error}, as a ratio and not in dB") from None
    if ((targets > 0) & (targets < np.float64(1e-60))).any():
        raise ValueError("sinr has a target below 1e-60; for a user who needs nothing, pass 0")
    return np.broadcast_to(targets, (*targets.shape[:-1], users))


def _read_matrices(channels: tuple[Any, Any, Any], rows: str) -> Problem:
    try:
        return read_mimo(*channels, rows=rows)
    except ValueError as error:
        r, x = convert(*channels)[0][:2]
        if r.ndim == 0 or r.shape[-1:] != x.shape[-1:] or isinstance(error, Doubt):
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
