"""One antenna at each end."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from types import NoneType
from typing import Any

from numpy.typing import ArrayLike

from .._backends import memory
from .._backends.choice import select
from .._backends.machine import threads_for
from .._inputs.arrays import explain_not_finite
from .._inputs.options import not_negative, one_of, whole_number
from .._problem.forest import Forest
from .._problem.grouping import Grouping, read_grouping
from .._problem.problem import Options
from .._problem.shapes import read_siso
from .._problem.surface import nanoseconds_of, read_surface
from .._problem.table import Table
from .._theta.scattering import Scattering
from .._types import Array
from .result import Result, wrap

SISO_METHODS = ("givens", "eig")


@dataclass(frozen=True, eq=False, repr=False)
class SisoResult(Result):
    """The result of ``solve_siso``.

    Attributes:
        theta: the scattering matrices ``(..., N, N)``.
        channel: ``(...)``, ``h_rt + h_ri @ theta @ h_it``.
        power: ``(...)``, ``tx_power * abs(channel) ** 2``.
        upper_bound: ``(...)``, the most that any Theta of this architecture delivers.
    """

    __module__ = "bdris_fast"
    theta: Scattering
    channel: Array
    power: Array
    upper_bound: Array


def solve_siso(
    h_ri: ArrayLike,
    h_it: ArrayLike,
    h_rt: ArrayLike | None = None,
    *,
    group_size: int | None = None,
    groups: ArrayLike | None = None,
    wiring: str | ArrayLike = "full",
    states: ArrayLike | None = None,
    tx_power: float = 1.0,
    method: str = "givens",
    backend: str = "auto",
    threads: int | None = None,
) -> SisoResult:
    """The Theta that maximises ``tx_power * abs(h_rt + h_ri @ Theta @ h_it) ** 2``.

    The answer is globally optimal and costs O(N) a surface. Batch axes ``...`` broadcast. It is
    in single precision if all the channels are, and otherwise in double.

    Args:
        h_ri: ``(..., N)``, surface to receiver. A row ``(..., 1, N)`` goes with a column.
        h_it: ``(..., N)``, transmitter to surface, or a column ``(..., N, 1)``.
        h_rt: ``(...)``, the direct link, if there is one.
        group_size: None for fully connected, 1 for diagonal, or any divisor of N.
        groups: ``(N,)``, instead of ``group_size``: elements with equal integers are connected.
        wiring: within each group, ``"full"``, ``"tridiagonal"`` (a chain in ascending order) or
            ``"arrowhead"`` (a star round the first). Or in place of the groups, pairs ``(E, 2)``
            of connected elements that form a forest. A tree delivers the same power to 1e-6.
        states: instead of ``wiring``, what a group can be set to: reflection coefficients ``(Q,)``,
            or scattering blocks ``(Q, Ng, Ng)``. ``theta.state`` holds the best choice.
        tx_power: the transmitted power, in the unit that the result should have.
        method: ``"givens"`` (plane rotations) or ``"eig"`` (the paper's Algorithm 1). Trees and
            states need neither.
        backend: ``"native"``, ``"numpy"``, or ``"auto"`` for native if it is installed.
        threads: at most this many. None is every core, capped by ``BDRIS_NUM_THREADS``, else by
            ``OMP_NUM_THREADS``.
    """
    single_elements = group_size is not None and whole_number("group_size", group_size) == 1
    problem = read_siso(h_ri, h_it, h_rt, single_elements)
    links = math.prod(problem.batch)
    # A loop of small calls repeats its options, so the usual kinds are read only once.
    usual = type(tx_power) is float and type(method) is type(wiring) is str and groups is None
    if usual and wiring == "full" and states is None and type(group_size) in (int, NoneType):
        threads = threads_for(threads, links * (5 * problem.n + 20))
        options = _remembered(problem.n, group_size, tx_power, method, threads)
    else:
        surface = read_surface(problem.n, group_size, groups, wiring, states)
        threads = threads_for(threads, links * (5 * problem.n + 20 + nanoseconds_of(surface[1])))
        options = _options(*surface, tx_power, method, threads)
    chosen = select(backend)
    if links * problem.n > memory.SMALL or states is not None:
        options = memory.fit_siso(problem, options, chosen)
    if not problem.is_packed:
        problem.pack(antenna_axes=0)
    answer = chosen.solve_siso(problem, options)
    if answer is None:
        explain_not_finite(problem.dtype, h_ri=h_ri, h_it=h_it, h_rt=h_rt)
    return wrap(SisoResult, answer, options, backend)


def _options(
    grouping: Grouping, restriction: Forest | Table | None, tx_power: Any, method: Any, threads: int
) -> Options:
    tx_power, method = not_negative("tx_power", tx_power), one_of("method", method, SISO_METHODS)
    return Options(grouping, tx_power, method, threads, restriction=restriction)


@lru_cache(maxsize=64)
def _remembered(n: int, group_size: Any, tx_power: float, method: str, threads: int) -> Options:
    return _options(read_grouping(n, group_size, None), None, tx_power, method, threads)
