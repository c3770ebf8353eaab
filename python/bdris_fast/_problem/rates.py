"""Reads what a rate needs beside the channels: the band, the powers and the antennas."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._inputs.arrays import any_array, as_array, check_not_negative, check_positive, packed
from .._inputs.conversion import broadcast_batches, convert, is_number
from .._inputs.doubts import Doubt
from .._inputs.options import not_negative, true_or_false
from .._types import Array, Shape
from .problem import Problem
from .shapes import read_mimo

_AS_MATRICES = "h_ri[..., None, :], h_it[..., None] and h_rt[..., None, None]"
_BY_SUBCARRIER = {
    "noise_power": "For the subcarriers, divide h_ri and h_rt by "
    "np.sqrt(noise_power)[..., None, None], and pass noise_power=1",
    "tx_power": "tx_power is the mean over the subcarriers, which the solver shares out",
}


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
    noise = _read_power("noise_power", noise_power, check_positive)
    batches = {"noise_power": noise.shape}
    if by_row is not None:
        batches[name] = by_row.shape[:-1]
        problem.weights = by_row[..., None, :] if problem.is_band else by_row
    _join_batches(problem, batches)
    problem.noise_power, problem.is_packed = noise[..., None] if problem.is_band else noise, False


def add_tx_power(problem: Problem, tx_power: Any) -> float | Array:
    """One number in any shape, as a MAT file has it, adds no batch axis."""
    if is_number(tx_power) or any_array("tx_power", tx_power).size == 1:
        return not_negative("tx_power", tx_power)
    power = _read_power("tx_power", tx_power, check_not_negative)
    _join_batches(problem, {"tx_power": power.shape})
    return packed(power[..., None] if problem.is_band else power, 0, np.dtype(np.float64))


def _join_batches(problem: Problem, batches: dict[str, Shape]) -> None:
    """They have no axis of subcarriers."""
    wideband = problem.is_band
    batch, band = problem.batch[: -1 if wideband else None], problem.batch[-1:] * wideband
    try:
        problem.batch = (*broadcast_batches(channels=batch, **batches), *band)
    except ValueError as error:
        note = ". With wideband=True, the powers and the weights have no axis of subcarriers"
        raise ValueError(f"{error}{note if wideband else ''}") from None
    for given, shape in batches.items():
        if band > (1,) and shape[-1:] == band != batch[-1:]:
            raise ValueError(
                f"{given} has {band[0]} entries on its last batch axis. That fits as a sweep of "
                f"{band[0]} bands, but looks like one for each of the {band[0]} subcarriers. For "
                f"the sweep, give {given} one more batch axis of length 1, last. "
                + _BY_SUBCARRIER.get(given, "Subcarriers share them")
            )


def read_user_antennas(given: Any, rows: int) -> Array | None:
    """The rows of each user. None if each has one."""
    if type(given) is int and given == 1:
        return None
    counts = _read_counts("user_antennas", given, rows, "rows", "user")
    return None if len(counts) == rows else counts


def read_tx_antennas(given: Any, columns: int) -> Array | None:
    """The columns of each transmitter. None if there is one."""
    if given is None:
        return None
    counts = _read_counts("tx_antennas", given, columns, "columns", "transmitter")
    return None if len(counts) == 1 else counts


def _read_counts(name: str, given: Any, total: int, axis: str, owner: str) -> Array:
    counts = as_array(name, given)
    if counts.dtype.kind not in "iu" or counts.ndim > 1:
        raise TypeError(f"{name} must be an integer, or one for each {owner}; got {given!r}")
    check_positive(name, counts)
    if counts.ndim == 0:
        if total % int(counts):
            raise ValueError(
                f"{name}={counts} does not divide the {total} {axis} of the channel; give a count "
                f"for each {owner} if they differ"
            )
        counts = np.full(total // int(counts), counts)
    if (found := sum(counts.tolist())) != total:
        raise ValueError(f"{name} adds up to {found}, but the channel has {total} {axis}")
    return counts.astype(np.intp)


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
        if channels[0] is None:
            raise
        r, x = convert(*channels)[0][:2]
        if r.ndim == 0 or r.shape[-1:] != x.shape[-1:] or isinstance(error, Doubt):
            raise
        raise ValueError(
            f"h_ri {r.shape} and h_it {x.shape} look like the vectors of solve_siso, but rates "
            f"need matrices: h_ri (..., {rows}, N), h_it (..., N, Nt) and h_rt (..., {rows}, Nt). "
            f"For one antenna at each end pass {_AS_MATRICES}. As matrices: {error}"
        ) from None


def _read_power(name: str, given: Any, check: Callable[[str, Array], None]) -> Array:
    power = as_array(name, given)
    if power.dtype.kind in "cb":
        raise TypeError(f"{name} must be real, got {power.dtype}")
    try:
        check(name, power)
    except ValueError as error:
        unit = "a linear unit" if name == "tx_power" else "the unit of tx_power"
        raise ValueError(f"{error}, in {unit} and not in dB") from None
    return power
