"""The three solvers: check the input, make one backend call, wrap the result."""

from __future__ import annotations

import math
from typing import Any

from numpy.typing import ArrayLike

from ._backend import select
from ._grouping import read_grouping
from ._inputs.arrays import SINGLE, explain_not_finite
from ._inputs.options import not_negative, one_of, whole_number
from ._inputs.shapes import read_mimo, read_siso
from ._machine import threads_for
from ._results import MimoResult, MultiuserResult, SisoResult
from ._scattering import from_modes

SISO_METHODS = ("givens", "eig")
MIMO_METHODS = ("ascent", "alternating")


def solve_siso(
    h_ri: ArrayLike,
    h_it: ArrayLike,
    h_rt: ArrayLike | None = None,
    *,
    group_size: int | None = None,
    groups: ArrayLike | None = None,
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
        tx_power: the transmitted power, in the unit that the result should have.
        method: ``"givens"`` (plane rotations) or ``"eig"`` (the paper's Algorithm 1).
        backend: ``"native"``, ``"numpy"``, or ``"auto"`` for native if it is installed.
        threads: at most this many. None is every core, capped by ``BDRIS_NUM_THREADS``, else by
            ``OMP_NUM_THREADS``.
    """
    single_elements = group_size is not None and whole_number("group_size", group_size) == 1
    r, x, direct, batch, n, dtype = read_siso(h_ri, h_it, h_rt, single_elements)
    grouping = read_grouping(n, group_size, groups)
    arrays = select(backend).solve_siso(
        grouping,
        batch,
        r,
        x,
        direct,
        not_negative("tx_power", tx_power),
        one_of("method", method, SISO_METHODS),
        threads_for(threads, math.prod(batch) * (5 * n + 20)),
    )
    if arrays is None:
        explain_not_finite(dtype, h_ri=h_ri, h_it=h_it, h_rt=h_rt)
    modes, channel, power, bound = arrays
    return SisoResult(from_modes(modes, grouping, backend), channel[()], power[()], bound[()])


def solve_mimo(
    h_ri: ArrayLike,
    h_it: ArrayLike,
    h_rt: ArrayLike | None = None,
    *,
    group_size: int | None = None,
    groups: ArrayLike | None = None,
    tx_power: float = 1.0,
    method: str = "ascent",
    tol: float | None = None,
    max_iter: int = 1000,
    backend: str = "auto",
    threads: int | None = None,
) -> MimoResult:
    """The Theta and unit beamformers that maximise the power of a single stream.

    With ``"ascent"``, a fully connected surface is solved to the global optimum. For the others,
    ``upper_bound`` says how much could at most be missing. Options not listed are those of
    ``solve_siso``.

    Args:
        h_ri: ``(..., Nr, N)``, surface to receiver.
        h_it: ``(..., N, Nt)``, transmitter to surface.
        h_rt: ``(..., Nr, Nt)``, the direct link, if there is one.
        method: ``"ascent"``, or ``"alternating"`` (the paper's Algorithm 2).
        tol: the fractional gain in power at which iteration stops. None is 1e-4 for
            ``"alternating"``, and for ``"ascent"`` 1e-10 (1e-8 in single precision).
        max_iter: the most iterations for one link, over all its starts.
    """
    options = (group_size, groups, tx_power, method, tol, max_iter, backend, threads)
    theta, precoder, combiner, channel, _, *rest = _solve(h_ri, h_it, h_rt, None, "Nr", *options)
    return MimoResult(theta, precoder, combiner, channel, *rest)


def solve_multiuser(
    h_ri: ArrayLike,
    h_it: ArrayLike,
    h_rt: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    group_size: int | None = None,
    groups: ArrayLike | None = None,
    tx_power: float = 1.0,
    method: str = "ascent",
    tol: float | None = None,
    max_iter: int = 1000,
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
    options = (group_size, groups, tx_power, method, tol, max_iter, backend, threads)
    theta, precoder, _, *rest = _solve(h_ri, h_it, h_rt, weights, "K", *options)
    return MultiuserResult(theta, precoder, *rest)


def _solve(
    h_ri: ArrayLike,
    h_it: ArrayLike,
    h_rt: ArrayLike | None,
    weights: ArrayLike | None,
    rows: str,
    group_size: int | None,
    groups: ArrayLike | None,
    tx_power: float,
    method: str,
    tol: float | None,
    max_iter: int,
    backend: str,
    threads: int | None,
) -> list[Any]:
    link = read_mimo(h_ri, h_it, h_rt, weights, rows=rows)
    grouping = read_grouping(link.n, group_size, groups)
    one_of("method", method, MIMO_METHODS)
    if tol is None:
        tol = 1e-4 if method == "alternating" else 1e-8 if link.dtype == SINGLE else 1e-10
    nanoseconds = math.prod(link.batch) * (10 * link.n * (link.n_rx + link.n_tx) + 5000)
    arrays = select(backend).solve_mimo(
        grouping,
        link.batch,
        link.n_rx,
        link.n_tx,
        link.h_ri,
        link.h_it,
        link.h_rt,
        link.weights,
        not_negative("tx_power", tx_power),
        method,
        not_negative("tol", tol),
        min(whole_number("max_iter", max_iter), 2**62),
        threads_for(threads, nanoseconds),
    )
    if arrays is None:
        explain_not_finite(link.dtype, h_ri=h_ri, h_it=h_it, h_rt=h_rt)
    return [from_modes(arrays[0], grouping, backend), *(array[()] for array in arrays[1:])]
