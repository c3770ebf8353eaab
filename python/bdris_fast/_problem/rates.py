"""Reads what goes with the channels: the draws and subcarriers, the powers and the antennas."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._inputs.arrays import (
    any_array,
    as_array,
    check_not_negative,
    check_positive,
    packed,
    real_array,
)
from .._inputs.conversion import broadcast_batches, convert, is_number
from .._inputs.doubts import Doubt
from .._inputs.options import not_negative, true_or_false
from .._types import Array, Shape
from .echo import add_echo
from .problem import Problem
from .shapes import read_mimo, read_weights

_AS_MATRICES = "h_ri[..., None, :], h_it[..., None] and h_rt[..., None, None]"
_SHARED = {"ergodic": "draws", "wideband": "subcarriers"}
_FOR_EACH = {
    "noise_power": "For the {}, divide h_ri and h_rt by np.sqrt(noise_power)[..., None, None], "
    "and pass noise_power=1",
    "tx_power": "Each draw has tx_power, which is the mean over the subcarriers",
}


def read_links(given: Mapping[str, Any], rows: str) -> Problem:
    """From a solver's arguments. ``rows`` is what messages call the receiving axis."""
    channels = given["h_ri"], given["h_it"], given["h_rt"]
    return complete(_read_matrices(channels, rows), given)


def complete(problem: Problem, given: Mapping[str, Any]) -> Problem:
    """Adds ``h_ii`` to the other channels, and says which batch axes share a Theta."""
    if given["h_ii"] is not None and problem.has_surface:
        add_echo(problem, given["h_ii"], given["coupling"])
    if given["ergodic"] is given["wideband"] is False:
        return problem
    names = [name for name in _SHARED if true_or_false(name, given[name])]
    problem.shared, problem.is_band = len(names), "wideband" in names
    if len(problem.batch) < len(names) or problem.tones == 0:
        axes = " and then ".join(_SHARED[name] for name in names)
        raise ValueError(
            f"{_flags(problem)} needs {axes} on the last batch ax{'ie'[len(names) - 1]}s, one or "
            f"more, but h_ri {problem.h_ri.shape} and h_it {problem.h_it.shape} have the batch "
            f"{problem.batch}"
        )
    return problem


def add_noise(
    problem: Problem, noise_power: Any, by_row: Array | None = None, name: str = "weights"
) -> None:
    """And the weights or the SINRs ``(..., rows)``, which messages call ``name``."""
    noise = _read_power("noise_power", noise_power, check_positive)
    batches = {"noise_power": noise.shape}
    _join_batches(problem, batches if by_row is None else batches | {name: by_row.shape[:-1]})
    problem.noise_power, problem.is_packed = _over_shared(problem, noise), False
    if by_row is not None:
        problem.weights = _over_shared(problem, by_row, 1)


def add_weights(problem: Problem, weights: Any) -> None:
    by_row = read_weights(weights, problem.n_rx)
    _join_batches(problem, {"weights": by_row.shape[:-1]})
    problem.weights, problem.is_packed = _over_shared(problem, by_row, 1), False


def add_tx_power(problem: Problem, tx_power: Any) -> float | Array:
    """One number in any shape, as a MAT file has it, adds no batch axis."""
    if is_number(tx_power) or any_array("tx_power", tx_power).size == 1:
        return not_negative("tx_power", tx_power)
    power = _read_power("tx_power", tx_power, check_not_negative)
    _join_batches(problem, {"tx_power": power.shape})
    return packed(_over_shared(problem, power), 0, np.dtype(np.float64))


def _over_shared(problem: Problem, values: Array, core_axes: int = 0) -> Array:
    return values[(..., *[None] * problem.shared, *[slice(None)] * core_axes)]


def _names(problem: Problem) -> list[str]:
    return ["ergodic"] * (problem.shared > problem.is_band) + ["wideband"] * problem.is_band


def _flags(problem: Problem) -> str:
    return " with ".join(f"{name}=True" for name in _names(problem))


def _join_batches(problem: Problem, batches: dict[str, Shape]) -> None:
    """They have no axis of draws or subcarriers."""
    split = len(problem.batch) - problem.shared
    batch, shared = problem.batch[:split], problem.batch[split:]
    try:
        problem.batch = (*broadcast_batches(channels=batch, **batches), *shared)
    except ValueError as error:
        axes = " or ".join(_SHARED[name] for name in _names(problem))
        note = f". With {_flags(problem)}, the powers and the weights have no axis of {axes}"
        raise ValueError(f"{error}{note if shared else ''}") from None
    for count, name in zip(shared, _names(problem), strict=True) if shared else ():
        for given, shape in batches.items():
            if count > 1 and shape[-1:] == (count,) != batch[-1:]:
                raise ValueError(
                    f"{given} has {count} entries on its last batch axis. That fits as a sweep of "
                    f"{count} values, but looks like one for each of the {count} {_SHARED[name]}. "
                    f"For the sweep, give {given} one more batch axis of length 1, last. "
                    + _FOR_EACH.get(given, "The {} share them").format(_SHARED[name])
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
    targets = real_array("sinr", sinr)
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
    power = real_array(name, given)
    try:
        check(name, power)
    except ValueError as error:
        unit = "a linear unit" if name == "tx_power" else "the unit of tx_power"
        raise ValueError(f"{error}, in {unit} and not in dB") from None
    return power
