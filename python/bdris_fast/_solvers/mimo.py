"""The power of one stream, from several antennas to one, to several, or to several users."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from .._backends import memory
from .._backends.choice import select
from .._inputs.arrays import SINGLE, explain_not_finite
from .._inputs.machine import threads_for
from .._inputs.options import not_negative, one_of
from .._inputs.tracing import is_traced, untraced
from .._problem.components import Components
from .._problem.coupling import Elements
from .._problem.problem import Options, Problem
from .._problem.shapes import read_mimo, read_miso
from .._problem.surface import Surface, read_surface
from .._theta.scattering import Scattering
from .._types import Array
from . import defaults
from .components import Solved
from .result import Result, wrap
from .search import allow_for_gain, read_limits, search, times

MIMO_METHODS = ("ascent", "alternating")


@dataclass(frozen=True, eq=False, repr=False)
class MimoResult(Result):
    """The result of ``solve_mimo``.

    Attributes:
        theta: the scattering matrices ``(..., N, N)``.
        precoder: ``(..., Nt)``, of unit norm.
        combiner: ``(..., Nr)``, of unit norm.
        channel: ``(..., Nr, Nt)``, ``h_rt + h_ri @ theta @ h_it``.
        power: ``(...)``, ``tx_power * abs(combiner @ channel @ precoder) ** 2``.
        upper_bound: ``(...)``, proven for every Theta of this architecture and all beamformers.
        iterations: ``(...)``, over all starts; 0 for a closed form.
        converged: ``(...)``, false where ``max_iter`` ran out.
    """

    __module__ = "bdris_fast"
    theta: Scattering
    precoder: Array
    combiner: Array
    channel: Array
    power: Array
    upper_bound: Array
    iterations: Array
    converged: Array


@dataclass(frozen=True, eq=False, repr=False)
class MisoResult(Result):
    """The result of ``solve_miso``. Members not listed are those of ``MimoResult``.

    Attributes:
        precoder: ``(..., Nt)``, the conjugate of ``channel`` over its norm.
        channel: ``(..., Nt)``, ``h_rt + h_ri @ theta @ h_it``.
        power: ``(...)``, ``tx_power * abs(channel @ precoder) ** 2``.
    """

    __module__ = "bdris_fast"
    theta: Scattering
    precoder: Array
    channel: Array
    power: Array
    upper_bound: Array
    iterations: Array
    converged: Array


@dataclass(frozen=True, eq=False, repr=False)
class MultiuserResult(Result):
    """The result of ``solve_multiuser``. Members not listed are those of ``MimoResult``.

    Attributes:
        channel: ``(..., K, Nt)``, without the weights.
        user_power: ``(..., K)``, ``tx_power * abs(channel @ precoder) ** 2``.
        power: ``(...)``, the weighted sum of ``user_power``.
    """

    __module__ = "bdris_fast"
    theta: Scattering
    precoder: Array
    channel: Array
    user_power: Array
    power: Array
    upper_bound: Array
    iterations: Array
    converged: Array


def solve_mimo(
    h_ri: ArrayLike,
    h_it: ArrayLike,
    h_rt: ArrayLike | None = None,
    *,
    group_size: int | None = None,
    groups: ArrayLike | None = None,
    wiring: str | ArrayLike = "full",
    states: ArrayLike | None = None,
    component: ArrayLike | None = None,
    reciprocal: bool = True,
    coupling: Elements | None = None,
    restarts: int = 0,
    tx_power: float = 1.0,
    method: str = "ascent",
    tol: float | None = None,
    max_iter: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
) -> MimoResult:
    """The Theta and unit beamformers that maximise the power of a single stream.

    With ``"ascent"``, a fully connected surface or one tree is solved to the global optimum. With
    groups or a table, ``upper_bound`` says how much could at most be missing. Options not
    listed are those of ``solve_siso``.

    Args:
        h_ri: ``(..., Nr, N)``, surface to receiver.
        h_it: ``(..., N, Nt)``, transmitter to surface.
        h_rt: ``(..., Nr, Nt)``, the direct link, if there is one.
        method: ``"ascent"``, or ``"alternating"`` (the paper's Algorithm 2). Restarts,
            ``coupling`` and ``component`` use only the first.
        tol: the fractional gain in power at which iteration stops. None is 1e-4 for
            ``"alternating"``, and for ``"ascent"`` 1e-10 (1e-8 in single precision). With
            ``component`` it is 1e-7.
        max_iter: the most iterations for one link, over all its starts. None is 1,000 for each
            start, or 20,000 with ``coupling`` or ``component``.
    """
    if is_traced():
        return untraced(solve_mimo, locals())
    problem = read_mimo(h_ri, h_it, h_rt)
    hardware = (group_size, groups, wiring, states, reciprocal, coupling, component)
    surface = read_surface(problem.n, *hardware, scope=problem.scope)
    settings = (tx_power, method, restarts, tol, max_iter, threads, backend)
    answer, surface = _solve(problem, surface, (h_ri, h_it, h_rt), *settings)
    return wrap(MimoResult, answer, surface, backend)


def solve_miso(
    h_ri: ArrayLike,
    h_it: ArrayLike,
    h_rt: ArrayLike | None = None,
    *,
    group_size: int | None = None,
    groups: ArrayLike | None = None,
    wiring: str | ArrayLike = "full",
    states: ArrayLike | None = None,
    component: ArrayLike | None = None,
    reciprocal: bool = True,
    coupling: Elements | None = None,
    restarts: int = 0,
    tx_power: float = 1.0,
    method: str = "ascent",
    tol: float | None = None,
    max_iter: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
) -> MisoResult:
    """The Theta and unit precoder that maximise the power at a receiver with one antenna.

    Guarantees and options are those of ``solve_mimo``.

    Args:
        h_ri: ``(..., N)``, surface to receiver.
        h_it: ``(..., N, Nt)``, transmitter to surface.
        h_rt: ``(..., Nt)``, the direct link, if there is one.
    """
    if is_traced():
        return untraced(solve_miso, locals())
    problem = read_miso(h_ri, h_it, h_rt)
    hardware = (group_size, groups, wiring, states, reciprocal, coupling, component)
    surface = read_surface(problem.n, *hardware, scope=problem.scope)
    settings = (tx_power, method, restarts, tol, max_iter, threads, backend)
    answer, surface = _solve(problem, surface, (h_ri, h_it, h_rt), *settings)
    answer["channel"] = answer["channel"][..., 0, :]
    answer["precoder"] = times(answer["precoder"], answer["combiner"])
    return wrap(MisoResult, answer, surface, backend)


def solve_multiuser(
    h_ri: ArrayLike,
    h_it: ArrayLike,
    h_rt: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    group_size: int | None = None,
    groups: ArrayLike | None = None,
    wiring: str | ArrayLike = "full",
    states: ArrayLike | None = None,
    component: ArrayLike | None = None,
    reciprocal: bool = True,
    coupling: Elements | None = None,
    restarts: int = 0,
    tx_power: float = 1.0,
    method: str = "ascent",
    tol: float | None = None,
    max_iter: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
) -> MultiuserResult:
    """The Theta and unit precoder that maximise the weighted sum of K users' received powers.

    One stream is optimal for this aim. Guarantees and options are those of ``solve_mimo``.

    Args:
        h_ri: ``(..., K, N)``, surface to users.
        h_it: ``(..., N, Nt)``, transmitter to surface.
        h_rt: ``(..., K, Nt)``, the direct links, if there are any.
        weights: ``(..., K)``, each 0 or more. None is all ones.
    """
    if is_traced():
        return untraced(solve_multiuser, locals())
    problem = read_mimo(h_ri, h_it, h_rt, weights, rows="K")
    hardware = (group_size, groups, wiring, states, reciprocal, coupling, component)
    surface = read_surface(problem.n, *hardware, scope=problem.scope)
    settings = (tx_power, method, restarts, tol, max_iter, threads, backend)
    answer, surface = _solve(problem, surface, (h_ri, h_it, h_rt), *settings)
    return wrap(MultiuserResult, answer, surface, backend)


def _solve(
    problem: Problem,
    surface: Surface,
    given: tuple[Any, Any, Any],
    tx_power: float,
    method: str,
    restarts: int,
    tol: float | None,
    max_iter: int | None,
    threads: int | None,
    backend: str,
) -> Solved:
    is_alternating = one_of("method", method, MIMO_METHODS) == "alternating"
    own_tol = defaults.ASCENT_TOL_SINGLE if problem.dtype == SINGLE else defaults.ASCENT_TOL
    if isinstance(surface.restriction, Components):

        def solve_ideal(ideal: Surface) -> Solved:
            return _solve(
                problem, ideal, given, tx_power, method, 0, tol, max_iter, threads, backend
            )

        limits = read_limits(tol, max_iter, restarts)
        return search(
            problem, "power", surface, tx_power, limits, threads, backend, given, solve_ideal
        )
    if surface.coupling is not None:
        limits = read_limits(tol, max_iter, restarts, own_tol, defaults.RATE_MAX_ITER)
        return search(problem, "power", surface, tx_power, limits, threads, backend, given)

    own_tol = defaults.ALTERNATING_TOL if is_alternating else own_tol
    limits = read_limits(tol, max_iter, restarts, own_tol, defaults.MAX_ITER)
    links, antennas = math.prod(problem.batch), problem.n_rx + problem.n_tx
    nanoseconds = problem.n * antennas * (2 + min(antennas, problem.n + 8, 200)) + 5000
    threads = threads_for(
        threads, links * (nanoseconds + 4 * surface.nanoseconds) * (1 + limits[2])
    )
    options = Options(surface, not_negative("tx_power", tx_power), method, threads, *limits)
    chosen = select(backend)
    numbers = links * problem.n * problem.n_rx * problem.n_tx
    if numbers > memory.SMALL or surface.may_be_large:
        options = memory.fit_mimo(problem, options, chosen)
    if not problem.is_packed:
        problem.pack(antenna_axes=1)
    answer = chosen.solve_mimo(problem, options)
    if answer is None:
        explain_not_finite(problem.dtype, h_ri=given[0], h_it=given[1], h_rt=given[2])
    allow_for_gain(answer, surface)
    return answer, surface
