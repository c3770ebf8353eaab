"""One antenna at each end."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from numpy.typing import ArrayLike

from .._backends import memory
from .._inputs.arrays import Frozen, frozen, thawed
from .._inputs.machine import threads_for
from .._inputs.options import not_negative, one_of
from .._inputs.tracing import is_traced, untraced
from .._problem.coupling import Elements
from .._problem.problem import Options
from .._problem.rates import complete
from .._problem.shapes import read_siso
from .._problem.surface import read_surface
from .._problem.wiring import WIRINGS
from .._theta.scattering import Scattering, is_load
from .._types import Array
from .result import Result, all_converged, meets_bound, wrap
from .solve import call_backend, solve
from .start import Start

SISO_METHODS = ("givens", "eig")
_SMALL_TREE = 4096  # Larger ones would hold memory, and gain nothing by being remembered.


@dataclass(frozen=True, eq=False, repr=False)
class SisoResult(Result):
    """The result of ``solve_siso``.

    Attributes:
        theta: the scattering matrices ``(..., N, N)``, with axes of length 1 for any D draws and S
            subcarriers.
        channel: ``(..., [D,] [S])``, ``h_rt + h_ri @ theta @ h_it``.
        power: ``(...)``, ``tx_power * abs(channel) ** 2``.
        upper_bound: ``(...)``, the most that any Theta of this architecture delivers.
        converged: ``(...)``, false where ``max_iter`` ran out. A closed form has converged.
    """

    __module__ = "bdris_fast"
    theta: Scattering
    channel: Array
    power: Array
    upper_bound: Array
    converged: Array

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "converged" not in state:  # Before format 6.
            vars(self)["converged"] = all_converged(self.power.shape)[()]
            if isinstance(self.theta, Scattering) and is_load(self.theta):  # It was searched.
                vars(self)["converged"] = meets_bound(self.power, self.upper_bound)


def solve_siso(
    h_ri: ArrayLike | None = None,
    h_it: ArrayLike | None = None,
    h_rt: ArrayLike | None = None,
    *,
    h_ii: ArrayLike | None = None,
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
    tx_power: ArrayLike = 1.0,
    method: str = "givens",
    max_iter: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
) -> SisoResult:
    """The Theta that maximises ``tx_power * abs(h_rt + h_ri @ Theta @ h_it) ** 2``.

    For one channel, without ``h_ii``, coupling or real components, the answer is globally optimal,
    and costs O(N) a surface. Batch axes ``...`` broadcast. It is in single precision if all the
    channels are, and otherwise in double.

    Args:
        h_ri: ``(..., N)``, surface to receiver. A row ``(..., 1, N)`` goes with a column.
        h_it: ``(..., N)``, transmitter to surface, or a column ``(..., N, 1)``.
        h_rt: ``(...)``, the direct link, if there is one. Alone, it is a link with no surface:
            ``theta`` is then None, and the options that describe a surface are not read.
        h_ii: ``(..., N, N)``, from the elements to the elements: mutual coupling as S parameters,
            or the hops of ``in_series``. ``inv(I - Theta @ h_ii) @ Theta`` then stands for Theta.
            It excludes ``coupling``, and is refused if the waves could grow without end.
        wideband: the last batch axis of the channels is subcarriers, which share one Theta. The
            power is their mean. ``tx_power`` and the result's values lack that axis.
        ergodic: the same for draws, on the last batch axis before any subcarriers. Each draw has
            its own precoder and the whole ``tx_power``, and the objective is their mean.
        group_size: 1 for a diagonal (single-connected) surface, or any divisor of N for a
            group-connected one. None is fully connected, or for estimated channels the groups of
            their patterns.
        groups: ``(N,)``, instead of ``group_size``: elements with equal integers are connected.
        wiring: within each group, ``"full"``; ``"band:Q"``, each element joined to the next Q; or
            ``"stem:Q"``, the first Q joined to all. ``"tridiagonal"`` and ``"arrowhead"`` are those
            for Q = 1, and for a power so are ``"band"`` and ``"stem"``. Or in place of the groups,
            any pairs ``(E, 2)`` of connected elements. Each delivers its groups' power to 1e-6.
        states: instead of ``wiring``, the codebook of a group: reflection coefficients ``(Q,)``,
            or scattering blocks ``(Q, Ng, Ng)``. ``theta.state`` holds the best choice.
        component: the admittances ``(Q,)`` in siemens that each component of the wiring can be
            set to, those to ground too, such as ``hardware.varactor(2.4e9)``. z0 is 50 ohms.
            ``theta.state`` holds a setting for each of ``theta.pairs``. A diagonal surface gets its
            optimum, and others are searched locally. It excludes ``states``.
        reciprocal: False allows blocks that are not symmetric, which can raise only a rate or a
            mean. It excludes ``wiring``, ``states`` and ``component``.
        coupling: a ``hardware.Coupling``. The channels are then its impedances, and Theta is the
            load's, at the coupling's z0. Several groups, or a table, are searched locally.
        restarts: more starts for a local search, from a fixed seed. More never give less.
        start: a result, a ``Scattering`` or a dense Theta ``(..., N, N)`` that this surface can
            take. A result brings its precoder. It replaces the default starts, and the answer is
            never worse than it.
        history: True adds ``.history (..., steps)``, the objective after each iteration of the
            start that won, padded with NaN.
        progress: called now and then with the number of links that have finished since.
        tx_power: ``(...)``, the transmitted power, in the unit that the result should have.
        method: ``"givens"`` (plane rotations) or ``"eig"`` (Algorithm 1 of Nerini, Shen and
            Clerckx). Wirings, tables and coupling need neither.
        max_iter: the most iterations of a local search for one link, over all its starts. None is
            100,000 for each start.
        backend: ``"native"``, ``"numpy"``, or ``"auto"`` for native if it is installed.
        threads: at most this many. None is every core, capped by ``BDRIS_NUM_THREADS``, else by
            ``OMP_NUM_THREADS``, as they were at import.

    Example:
        >>> import bdris_fast as bd
        >>> h_ri, h_it, h_rt = bd.channels.draw(0, 100, 64)
        >>> result = bd.solve_siso(h_ri, h_it, h_rt, group_size=4, tx_power=10)
        >>> print(result.theta.shape, f"{bd.units.watts_to_dbm(result.power.mean()):.1f} dBm")
        (100, 64, 64) -30.2 dBm
    """
    if is_traced():
        return untraced(solve_siso, locals())
    problem = read_siso(h_ri, h_it, h_rt)
    # A loop of small calls repeats its options, so the usual kinds are read only once.
    table = None if states is None else frozen(states)
    if (
        (groups is None and component is None and coupling is None and h_ii is None)
        and (start is None and progress is None and max_iter is None)
        and wideband is ergodic is history is False
        and reciprocal is problem.has_surface is True
        and problem.scope is None
        and (states is None or table)
        and type(method) is type(wiring) is str
        and (wiring == "full" or (wiring in WIRINGS and problem.n <= _SMALL_TREE))
        and (group_size is None or type(group_size) is int)
        and type(tx_power) is float
        and type(restarts) is int
        and restarts >= 0
    ):
        options, each = _remembered(problem.n, group_size, wiring, table, tx_power, method)
        time = math.prod(problem.batch) * each
        if (count := threads_for(threads, time)) > 1:
            options = replace(options, threads=count)
        answer = call_backend(problem, options, backend, (h_ri, h_it, h_rt), time > memory.SMALL)
        return wrap(SisoResult, answer, options.surface, backend)
    one_of("method", method, SISO_METHODS)
    given = locals()
    return wrap(SisoResult, *solve(complete(problem, given), "power", given), backend)


@lru_cache(maxsize=64)
def _remembered(
    n: int, group_size: int | None, wiring: str, table: Frozen | None, tx_power: float, method: str
) -> tuple[Options, int]:
    """With about the nanoseconds of one link."""
    tx_power, method = not_negative("tx_power", tx_power), one_of("method", method, SISO_METHODS)
    surface = read_surface(n, group_size, None, wiring, thawed(table) if table else None)
    return Options(surface, "power", method, tx_power), surface.closed_form_nanoseconds
