"""Rates: several streams to one receiver or one to each user, narrowband or wideband."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.tracing import is_traced, untraced
from .._problem.coupling import Elements
from .._problem.rates import add_noise, read_links, read_user_antennas
from .._problem.shapes import read_weights
from .._theta.form import restored
from .._theta.scattering import Scattering
from .._types import Array
from .result import Result, wrap
from .solve import solve
from .start import Start


@dataclass(frozen=True, eq=False, repr=False)
class CapacityResult(Result):
    """The result of ``solve_capacity``. ``D`` is any draws, and ``S`` any subcarriers.

    Attributes:
        theta: the scattering matrices ``(..., N, N)``, with axes of length 1 for D and S.
        channel: ``(..., [D,] [S,] Nr, Nt)``, ``h_rt + h_ri @ theta @ h_it``.
        precoder: ``(..., [D,] [S,] Nt, min(Nr, Nt))``, a column for each stream, the strongest
            first. For one transmitter its squared norm is ``tx_power``, in the mean over S.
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
    """The result of ``solve_sum_rate`` and of ``solve_max_min_rate``.

    Members not listed are those of ``CapacityResult``.

    Attributes:
        channel: ``(..., [D,] [S,] K, Nt)``.
        precoder: ``(..., [D,] [S,] Nt, K)``. Column k carries a stream for the user of row k.
        user_rate: ``(..., K)``, ``log2(1 + SINR)``, without the weights.
        rate: ``(...)``, the weighted sum of ``user_rate``, or for the max-min rate its least.
            With draws both are means, so the least is taken in each draw.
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
    h_ri: ArrayLike | None = None,
    h_it: ArrayLike | None = None,
    h_rt: ArrayLike | None = None,
    *,
    h_ii: ArrayLike | None = None,
    noise_power: ArrayLike,
    tx_power: ArrayLike = 1.0,
    tx_antennas: int | ArrayLike | None = None,
    wideband: bool = False,
    ergodic: bool = False,
    group_size: int | None = None,
    groups: ArrayLike | None = None,
    wiring: str | ArrayLike = "full",
    states: ArrayLike | None = None,
    component: ArrayLike | None = None,
    reciprocal: bool = True,
    coupling: Elements | None = None,
    restarts: int = 0,
    start: Start = None,
    history: bool = False,
    progress: Callable[[int], object] | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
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
        tx_antennas: each run of so many columns is one transmitter, which sends at most
            ``tx_power``. Or a count for each. 1 is a limit for each antenna.
        wideband: the last batch axis of the channels is subcarriers, which share one Theta.
            ``tx_power`` and the rates are means over them. Both powers lack that axis.
        wiring: ``"band"`` and ``"stem"`` take ``Q = 2 * min(Nr, Nt) - 1``, which loses nothing on
            one carrier, but does with ``wideband``. With too few pairs the components are searched.
        states: with ``wideband`` also ``(Q, S, Ng, Ng)``, each state on each subcarrier. Theta is
            then ``(..., S, N, N)``.
        component: with ``wideband`` also ``(Q, S)``, with the same effect on Theta.
        tol: the fractional gain in rate at which the search stops. None is 1e-7.
        max_iter: the most iterations for one link, over all its starts. None is 100,000 for each.

    Example:
        >>> import bdris_fast as bd
        >>> h_ri, h_it, h_rt = bd.channels.draw(0, 100, 64, n_rx=4, n_tx=4)
        >>> result = bd.solve_capacity(h_ri, h_it, h_rt, noise_power=1e-10)
        >>> print(f"{result.rate.mean():.1f} bit/s/Hz, of at most {result.upper_bound.mean():.1f}")
        32.7 bit/s/Hz, of at most 32.8
    """
    given = locals()
    if is_traced():
        return untraced(solve_capacity, given)
    problem = read_links(given, "Nr")
    add_noise(problem, noise_power)
    return wrap(CapacityResult, *solve(problem, "capacity", given), backend)


def solve_sum_rate(
    h_ri: ArrayLike | None = None,
    h_it: ArrayLike | None = None,
    h_rt: ArrayLike | None = None,
    *,
    h_ii: ArrayLike | None = None,
    noise_power: ArrayLike,
    weights: ArrayLike | None = None,
    user_antennas: int | ArrayLike = 1,
    tx_power: ArrayLike = 1.0,
    tx_antennas: int | ArrayLike | None = None,
    wideband: bool = False,
    ergodic: bool = False,
    group_size: int | None = None,
    groups: ArrayLike | None = None,
    wiring: str | ArrayLike = "full",
    states: ArrayLike | None = None,
    component: ArrayLike | None = None,
    reciprocal: bool = True,
    coupling: Elements | None = None,
    restarts: int = 0,
    start: Start = None,
    history: bool = False,
    progress: Callable[[int], object] | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
) -> SumRateResult:
    """The Theta and linear precoder that maximise ``sum(weights * log2(1 + SINR))`` over K users.

    A user has a stream for each of its antennas, and those of the others interfere. Options not
    listed are those of ``solve_capacity``.

    Args:
        h_ri: ``(..., K, N)``, surface to users.
        h_it: ``(..., N, Nt)``, transmitter to surface.
        h_rt: ``(..., K, Nt)``, the direct links, if there are any.
        noise_power: ``(...)``, the same for all users.
        weights: ``(..., K)``, each 0 or more, with no axis of subcarriers. None is all ones.
        user_antennas: each run of so many rows is one user, who decodes its own streams jointly.
            Or a count for each user. ``weights`` and ``user_rate`` then have an entry for each
            user, and the precoder has a column for each row.

    Example:
        >>> import bdris_fast as bd
        >>> h_ri, h_it, h_rt = bd.channels.draw(0, 100, 64, n_rx=3, n_tx=4)
        >>> result = bd.solve_sum_rate(h_ri, h_it, h_rt, noise_power=1e-10, weights=[1, 1, 2])
        >>> print(result.user_rate.mean(axis=0).round(1))
        [8.2 8.2 9.4]
    """
    given = locals()
    if is_traced():
        return untraced(solve_sum_rate, given)
    problem = read_links(given, "K")
    antennas = problem.antennas = read_user_antennas(user_antennas, problem.n_rx)
    if weights is not None:
        weights = read_weights(weights, problem.n_rx if antennas is None else len(antennas))
        weights = weights if antennas is None else np.repeat(weights, antennas, axis=-1)
    add_noise(problem, noise_power, weights)
    answer, surface = solve(problem, "sum-rate", given)
    if antennas is not None:  # A user's rate is in its first row.
        answer["user_value"] = restored(answer["user_value"].take(antennas.cumsum() - antennas, -1))
    return wrap(SumRateResult, answer, surface, backend)
