"""Rates: several streams to one receiver or one to each user, on one carrier or a band."""

from __future__ import annotations

from dataclasses import dataclass

from numpy.typing import ArrayLike

from .._problem.coupling import Elements
from .._problem.problem import Problem
from .._problem.rates import read_rates
from .._problem.surface import Surface, read_surface
from .._theta.scattering import Scattering
from .._types import Array
from . import defaults
from .result import Result, wrap
from .search import read_limits, search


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
    wiring: str | ArrayLike = "full",
    states: ArrayLike | None = None,
    reciprocal: bool = True,
    coupling: Elements | None = None,
    restarts: int = 0,
    tol: float | None = None,
    max_iter: int | None = defaults.RATE_MAX_ITER,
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
        wiring: ``"band"`` and ``"stem"`` take ``Q = 2 * min(Nr, Nt) - 1``, which loses nothing on
            one carrier. On a wiring with fewer pairs the components are searched.
        states: for a band also ``(Q, S, Ng, Ng)``, each state on each subcarrier. Theta is then
            ``(..., S, N, N)``.
        tol: the fractional gain in rate at which a climb stops. None is 1e-7.
        max_iter: the most iterations for one link, over all its starts.
    """
    channels = (h_ri, h_it, h_rt)
    problem = read_rates(channels, noise_power, None, wideband, "Nr")
    surface = _read_surface(problem, group_size, groups, wiring, states, reciprocal, coupling)
    limits = read_limits(tol, max_iter, restarts, defaults.RATE_TOL, defaults.RATE_MAX_ITER)
    answer = search(problem, "capacity", surface, tx_power, limits, threads, backend, channels)
    return wrap(CapacityResult, *answer, backend)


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
    wiring: str | ArrayLike = "full",
    states: ArrayLike | None = None,
    reciprocal: bool = True,
    coupling: Elements | None = None,
    restarts: int = 0,
    tol: float | None = None,
    max_iter: int | None = defaults.RATE_MAX_ITER,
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
    surface = _read_surface(problem, group_size, groups, wiring, states, reciprocal, coupling)
    limits = read_limits(tol, max_iter, restarts, defaults.RATE_TOL, defaults.RATE_MAX_ITER)
    answer = search(problem, "sum-rate", surface, tx_power, limits, threads, backend, channels)
    return wrap(SumRateResult, *answer, backend)


def _read_surface(problem: Problem, *options: object) -> Surface:
    tones = problem.tones if problem.is_band else None
    return read_surface(problem.n, *options, streams=min(problem.n_rx, problem.n_tx), tones=tones)
