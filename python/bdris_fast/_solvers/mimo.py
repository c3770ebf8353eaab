"""The power of one stream, from several antennas to one, to several, or to several users."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from numpy.typing import ArrayLike

from .._inputs.options import one_of
from .._inputs.tracing import is_traced, untraced
from .._problem.coupling import Elements
from .._problem.problem import Problem
from .._problem.rates import add_weights, complete
from .._problem.shapes import read_mimo, read_miso
from .._theta.scattering import Scattering
from .._types import Array
from .result import Result, Solved, wrap
from .solve import Arguments, solve, times
from .start import Start

MIMO_METHODS = ("ascent", "alternating")


@dataclass(frozen=True, eq=False, repr=False)
class MimoResult(Result):
    """The result of ``solve_mimo``. Each draw and subcarrier has its own beams and channel.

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
        method: ``"ascent"``, or ``"alternating"`` (Algorithm 2 of Nerini, Shen and Clerckx).
            Restarts, and what ``solve_siso`` searches locally, use only the first.
        tol: the fractional gain in power at which iteration stops. None is 1e-4 for
            ``"alternating"``, and for ``"ascent"`` 1e-10 (1e-8 in single precision). With
            ``component``, and for a mean, it is 1e-7.
        max_iter: the most iterations for one link, over all its starts. None is 1,000 for each
            start, or 100,000 for such a search.

    Example:
        >>> import bdris_fast as bd
        >>> h_ri, h_it, h_rt = bd.channels.draw(0, 100, 64, n_rx=2, n_tx=4)
        >>> result = bd.solve_mimo(h_ri, h_it, h_rt)
        >>> print(result.precoder.shape, f"{(result.power / result.upper_bound).min():.4f}")
        (100, 4) 1.0000
    """
    given = locals()
    if is_traced():
        return untraced(solve_mimo, given)
    problem = complete(read_mimo(h_ri, h_it, h_rt), given)
    return wrap(MimoResult, *_solve(problem, given), backend)


def solve_miso(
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

    Example:
        >>> import bdris_fast as bd
        >>> h_ri, h_it, h_rt = bd.channels.draw(0, 100, 64, n_rx=1, n_tx=8)
        >>> result = bd.solve_miso(h_ri[:, 0], h_it, h_rt[:, 0], group_size=4)
        >>> print(result.precoder.shape, f"{bd.units.watts_to_dbm(result.power.mean()):.1f} dBm")
        (100, 8) -37.7 dBm
    """
    given = locals()
    if is_traced():
        return untraced(solve_miso, given)
    problem = complete(read_miso(h_ri, h_it, h_rt), given)
    answer, surface = _solve(problem, given)
    answer["channel"] = answer["channel"][..., 0, :]
    answer["precoder"] = times(answer["precoder"], answer["combiner"])
    return wrap(MisoResult, answer, surface, backend)


def solve_multiuser(
    h_ri: ArrayLike | None = None,
    h_it: ArrayLike | None = None,
    h_rt: ArrayLike | None = None,
    *,
    h_ii: ArrayLike | None = None,
    weights: ArrayLike | None = None,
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

    Example:
        >>> import bdris_fast as bd
        >>> h_ri, h_it, h_rt = bd.channels.draw(0, 100, 64, n_rx=3, n_tx=4)
        >>> result = bd.solve_multiuser(h_ri, h_it, h_rt, weights=[1, 1, 2])
        >>> print(bd.units.watts_to_dbm(result.user_power.mean(axis=0)).round(1))
        [-49.8 -49.6 -38.4]
    """
    given = locals()
    if is_traced():
        return untraced(solve_multiuser, given)
    problem = complete(read_mimo(h_ri, h_it, h_rt, rows="K"), given)
    if weights is not None:
        add_weights(problem, weights)
    return wrap(MultiuserResult, *_solve(problem, given), backend)


def _solve(problem: Problem, given: Arguments) -> Solved:
    one_of("method", given["method"], MIMO_METHODS)
    return solve(problem, "power", given)
