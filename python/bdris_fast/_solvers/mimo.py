"""The power of one stream, from several antennas to one, to several, or to several users."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._backends import memory
from .._backends.choice import AnyBackend, select
from .._backends.machine import threads_for
from .._backends.numpy.scaling import product
from .._inputs.arrays import SINGLE, explain_not_finite
from .._inputs.options import not_negative, one_of, whole_number
from .._problem.forest import Forest
from .._problem.grouping import Grouping
from .._problem.problem import Options, Problem
from .._problem.shapes import read_mimo, read_miso
from .._problem.surface import nanoseconds_of, read_surface
from .._problem.table import Table
from .._theta.form import restored
from .._theta.scattering import Scattering
from .._types import Array
from . import defaults
from .result import Result, wrap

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
    tx_power: float = 1.0,
    method: str = "ascent",
    tol: float | None = None,
    max_iter: int = defaults.MAX_ITER,
    backend: str = "auto",
    threads: int | None = None,
) -> MimoResult:
    """The Theta and unit beamformers that maximise the power of a single stream.

    With ``"ascent"``, a fully connected surface or one tree is solved to the global optimum. With
    groups or ``states``, ``upper_bound`` says how much could at most be missing. Options not
    listed are those of ``solve_siso``.

    Args:
        h_ri: ``(..., Nr, N)``, surface to receiver.
        h_it: ``(..., N, Nt)``, transmitter to surface.
        h_rt: ``(..., Nr, Nt)``, the direct link, if there is one.
        method: ``"ascent"``, or ``"alternating"`` (the paper's Algorithm 2).
        tol: the fractional gain in power at which iteration stops. None is 1e-4 for
            ``"alternating"``, and for ``"ascent"`` 1e-10 (1e-8 in single precision).
        max_iter: the most iterations for one link, over all its starts.
    """
    problem = read_mimo(h_ri, h_it, h_rt)
    surface = read_surface(problem.n, group_size, groups, wiring, states)
    options = _read_options(problem, *surface, tx_power, method, tol, max_iter, threads)
    answer = _solve(problem, options, select(backend), h_ri=h_ri, h_it=h_it, h_rt=h_rt)
    return wrap(MimoResult, answer, options, backend)


def solve_miso(
    h_ri: ArrayLike,
    h_it: ArrayLike,
    h_rt: ArrayLike | None = None,
    *,
    group_size: int | None = None,
    groups: ArrayLike | None = None,
    wiring: str | ArrayLike = "full",
    states: ArrayLike | None = None,
    tx_power: float = 1.0,
    method: str = "ascent",
    tol: float | None = None,
    max_iter: int = defaults.MAX_ITER,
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
    problem = read_miso(h_ri, h_it, h_rt)
    surface = read_surface(problem.n, group_size, groups, wiring, states)
    options = _read_options(problem, *surface, tx_power, method, tol, max_iter, threads)
    answer = _solve(problem, options, select(backend), h_ri=h_ri, h_it=h_it, h_rt=h_rt)
    answer["channel"] = answer["channel"][..., 0, :]
    answer["precoder"] = _times(answer["precoder"], answer["combiner"])
    return wrap(MisoResult, answer, options, backend)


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
    tx_power: float = 1.0,
    method: str = "ascent",
    tol: float | None = None,
    max_iter: int = defaults.MAX_ITER,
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
    problem = read_mimo(h_ri, h_it, h_rt, weights, rows="K")
    surface = read_surface(problem.n, group_size, groups, wiring, states)
    options = _read_options(problem, *surface, tx_power, method, tol, max_iter, threads)
    answer = _solve(problem, options, select(backend), h_ri=h_ri, h_it=h_it, h_rt=h_rt)
    return wrap(MultiuserResult, answer, options, backend)


def _solve(
    problem: Problem, options: Options, chosen: AnyBackend, **given: Any
) -> dict[str, Array]:
    numbers = math.prod(problem.batch) * problem.n * problem.n_rx * problem.n_tx
    if numbers > memory.SMALL or options.restriction is not None:
        options = memory.fit_mimo(problem, options, chosen)
    if not problem.is_packed:
        problem.pack(antenna_axes=1)
    answer = chosen.solve_mimo(problem, options) or explain_not_finite(problem.dtype, **given)
    if isinstance(options.restriction, Table):  # The bound was proven for a gain of 1.
        answer["upper_bound"] = _times(answer["upper_bound"], options.restriction.gain**2)
    return answer


def _times(values: Array, factor: Any) -> Array:
    with np.errstate(under="ignore", over="ignore"):
        result = product(values, factor) if values.dtype.kind == "c" else values * factor
    return restored(np.asarray(result, values.dtype))


def _read_options(
    problem: Problem,
    grouping: Grouping,
    restriction: Forest | Table | None,
    tx_power: float,
    method: str,
    tol: float | None,
    max_iter: int,
    threads: int | None,
) -> Options:
    if one_of("method", method, MIMO_METHODS) == "alternating":
        default_tol = defaults.ALTERNATING_TOL
    else:
        default_tol = defaults.ASCENT_TOL_SINGLE if problem.dtype == SINGLE else defaults.ASCENT_TOL
    antennas = problem.n_rx + problem.n_tx
    nanoseconds = problem.n * antennas * (2 + min(antennas, problem.n + 8, 200)) + 5000
    nanoseconds += 4 * nanoseconds_of(restriction)
    return Options(
        grouping=grouping,
        restriction=restriction,
        tx_power=not_negative("tx_power", tx_power),
        method=method,
        threads=threads_for(threads, math.prod(problem.batch) * nanoseconds),
        tol=default_tol if tol is None else not_negative("tol", tol),
        max_iter=min(whole_number("max_iter", max_iter), 2**62),
    )
