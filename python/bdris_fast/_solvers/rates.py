"""Rates: several streams to one receiver or one to each user, on one carrier or a band."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from .._backends import memory
from .._backends.choice import select
from .._backends.machine import threads_for
from .._inputs.arrays import explain_not_finite
from .._inputs.options import not_negative, whole_number
from .._problem.grouping import read_grouping
from .._problem.problem import Options, Problem
from .._problem.rates import read_rates
from .._theta.scattering import Scattering
from .._types import Array
from . import defaults
from .result import Kind, Result, wrap

_SNR_TOO_HIGH = (
    "tx_power / noise_power gives these channels an SNR above 900 dB; both must be in one "
    "linear unit, such as watts"
)


@dataclass(frozen=True, eq=False, repr=False)
class CapacityResult(Result):
    """The result of ``solve_capacity``. For a band, ``S`` is the subcarriers.

    Attributes:
        theta: the scattering matrices ``(..., N, N)``, or ``(..., 1, N, N)`` for a band.
        channel: ``(..., [S,] Nr, Nt)``, ``h_rt + h_ri @ theta @ h_it``.
        precoder: ``(..., [S,] Nt, min(Nr, Nt))``, a column for each stream, the strongest first.
            Its squared norm is ``tx_power``, in the mean over a band.
        rate: ``(...)``, in bit/s/Hz, which this Theta and precoder deliver.
        upper_bound: ``(...)``, proven for every Theta of this architecture and every precoder.
        iterations: ``(...)``, over all starts.
        converged: ``(...)``, false where ``max_iter`` ran out.
    """

    __module__ = "bdris_fast"
    theta: Scattering
    channel: Array
    precoder: Array
    rate: Array
    upper_bound: Array
    iterations: Array
    converged: Array


@dataclass(frozen=True, eq=False, repr=False)
class SumRateResult(Result):
    """The result of ``solve_sum_rate``. Members not listed are those of ``CapacityResult``.

    Attributes:
        channel: ``(..., [S,] K, Nt)``.
        precoder: ``(..., [S,] Nt, K)``. Column k carries the stream of user k.
        user_rate: ``(..., K)``, ``log2(1 + SINR)``, without the weights.
        rate: ``(...)``, the weighted sum of ``user_rate``.
    """

    __module__ = "bdris_fast"
    theta: Scattering
    channel: Array
    precoder: Array
    user_rate: Array
    rate: Array
    upper_bound: Array
    iterations: Array
    converged: Array


def solve_capacity(
    h_ri: ArrayLike,
    h_it: ArrayLike,
    h_rt: ArrayLike | None = None,
    *,
    noise_power: ArrayLike,
    tx_power: float = 1.0,
    wideband: bool = False,
    group_size: int | None = None,
    groups: ArrayLike | None = None,
    restarts: int = 0,
    tol: float | None = None,
    max_iter: int = defaults.RATE_MAX_ITER,
    backend: str = "auto",
    threads: int | None = None,
) -> CapacityResult:
    """The Theta and precoder W that maximise ``log2 det(I + H W W^H H^H / noise_power)``.

    The search is local. ``upper_bound`` says how much could at most be missing. Options not
    listed are those of ``solve_siso``.

    Args:
        h_ri: ``(..., Nr, N)``, surface to receiver.
        h_it: ``(..., N, Nt)``, transmitter to surface.
        h_rt: ``(..., Nr, Nt)``, the direct link, if there is one.
        noise_power: ``(...)``, positive, at each receiving antenna, in the unit of ``tx_power``.
        wideband: the last batch axis of the channels is subcarriers, which share one Theta.
            ``tx_power`` and the rates are means over them. ``noise_power`` lacks that axis.
        restarts: more starts, from a fixed seed. More never give less.
        tol: the fractional gain in rate at which a climb stops. None is 1e-7.
        max_iter: the most iterations for one link, over all its starts.
    """
    channels = (h_ri, h_it, h_rt)
    problem = read_rates(channels, noise_power, None, wideband, "Nr")
    search = (tx_power, group_size, groups, restarts, tol, max_iter, threads)
    options = _read_options(problem, "capacity", *search)
    return _solve(CapacityResult, problem, options, backend, channels)


def solve_sum_rate(
    h_ri: ArrayLike,
    h_it: ArrayLike,
    h_rt: ArrayLike | None = None,
    *,
    noise_power: ArrayLike,
    weights: ArrayLike | None = None,
    tx_power: float = 1.0,
    wideband: bool = False,
    group_size: int | None = None,
    groups: ArrayLike | None = None,
    restarts: int = 0,
    tol: float | None = None,
    max_iter: int = defaults.RATE_MAX_ITER,
    backend: str = "auto",
    threads: int | None = None,
) -> SumRateResult:
    """The Theta and linear precoder that maximise ``sum(weights * log2(1 + SINR))`` over K users.

    Each user has one antenna and one stream, and the other streams interfere. Options not listed
    are those of ``solve_capacity``.

    Args:
        h_ri: ``(..., K, N)``, surface to users.
        h_it: ``(..., N, Nt)``, transmitter to surface.
        h_rt: ``(..., K, Nt)``, the direct links, if there are any.
        noise_power: ``(...)``, the same for all users.
        weights: ``(..., K)``, each 0 or more, with no axis of subcarriers. None is all ones.
    """
    channels = (h_ri, h_it, h_rt)
    problem = read_rates(channels, noise_power, weights, wideband, "K")
    search = (tx_power, group_size, groups, restarts, tol, max_iter, threads)
    options = _read_options(problem, "sum-rate", *search)
    return _solve(SumRateResult, problem, options, backend, channels)


def _read_options(
    problem: Problem,
    objective: str,
    tx_power: float,
    group_size: int | None,
    groups: ArrayLike | None,
    restarts: int,
    tol: float | None,
    max_iter: int,
    threads: int | None,
) -> Options:
    modes = most_modes(problem.tones, problem.n_rx, problem.n_tx)
    nanoseconds = 20_000 + 50 * problem.n * modes
    links = math.prod(problem.surfaces)
    return Options(
        grouping=read_grouping(problem.n, group_size, groups).with_modes(modes),
        tx_power=not_negative("tx_power", tx_power),
        method=objective,
        threads=min(threads_for(threads, links * nanoseconds), max(links, 1)),
        tol=defaults.RATE_TOL if tol is None else not_negative("tol", tol),
        max_iter=min(whole_number("max_iter", max_iter), 2**62),
        restarts=min(whole_number("restarts", restarts, 0), 2**62),
    )


def most_modes(tones: int, n_rx: int, n_tx: int) -> int:
    """The real directions that the channels of a band can span in a group."""
    return 2 * tones * (n_rx + n_tx)


def _solve(
    kind: type[Kind], problem: Problem, options: Options, backend: str, given: tuple[Any, ...]
) -> Kind:
    chosen = select(backend)
    options = memory.fit_rates(problem, options, chosen)
    problem.pack(antenna_axes=1)
    answer = chosen.solve_rates(problem, options)
    if answer is None:
        h_ri, h_it, h_rt = given
        explain_not_finite(problem.dtype, _SNR_TOO_HIGH, h_ri=h_ri, h_it=h_it, h_rt=h_rt)
    if problem.is_band:
        for name in answer.keys() - {"modes", "channel", "precoder"}:
            answer[name] = answer[name].squeeze(len(problem.batch) - 1)
    return wrap(kind, answer, options, backend)
