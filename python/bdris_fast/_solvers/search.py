"""The call of the search, which serves every objective but the power without coupling."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._backends import memory
from .._backends.choice import select
from .._backends.numpy.scaling import product
from .._inputs.arrays import explain_not_finite
from .._inputs.machine import threads_for
from .._inputs.options import not_negative, whole_number
from .._problem.components import Components
from .._problem.problem import Options, Problem
from .._problem.surface import Surface, read_surface
from .._problem.table import Table
from .._theta.form import restored
from .._types import Array
from . import defaults
from .components import Solved, tune

# What the results call a backend's "value", "bound" and "user_value".
_NAMES = {
    "power": ("power", "upper_bound", "user_power"),
    "min-power": ("tx_power", "lower_bound", "user_rate"),
    "custom": ("value", "", ""),
}
_OF_RATES = ("rate", "upper_bound", "user_rate")
_SNR_TOO_HIGH = (
    "tx_power / noise_power gives these channels an SNR above 900 dB; both must be in one "
    "linear unit, such as watts"
)


def most_modes(tones: int, n_rx: int, n_tx: int) -> int:
    """The real directions that the channels of a band can span in a group."""
    return 2 * tones * (n_rx + n_tx)


def read_surface_for(problem: Problem, *options: object) -> Surface:
    """One that may carry as many streams as the antennas allow."""
    tones = problem.tones if problem.is_band else None
    streams = min(problem.n_rx, problem.n_tx)
    return read_surface(problem.n, *options, streams=streams, tones=tones, scope=problem.scope)


def read_limits(
    tol: Any,
    max_iter: Any,
    restarts: Any,
    default_tol: float = defaults.RATE_TOL,
    iterations_a_start: int = defaults.RATE_MAX_ITER,
) -> tuple[float, int, int]:
    restarts = whole_number("restarts", restarts, 0)
    if max_iter is None:
        max_iter = iterations_a_start * (1 + restarts)
    tol = default_tol if tol is None else not_negative("tol", tol)
    return tol, min(whole_number("max_iter", max_iter), 2**62), min(restarts, 2**62)


def search(
    problem: Problem,
    objective: str,
    surface: Surface,
    tx_power: Any,
    limits: tuple[float, int, int],
    threads: Any,
    backend: Any,
    given: tuple[Any, Any, Any],
    solve_ideal: Callable[[Surface], Solved] | None = None,
) -> Solved:
    """The backend's arrays, and the surface with the modes that they hold.

    Real components are compared with the ideal design, from ``solve_ideal`` or else from here.
    """
    if isinstance(surface.restriction, Components) and problem.rounded is None:

        def again(own: Surface, restarts: int = limits[2]) -> Solved:
            own_limits = (*limits[:2], restarts)
            return search(problem, objective, own, tx_power, own_limits, threads, backend, given)

        return tune(problem, surface, backend, solve_ideal or partial(again, restarts=0), again)

    modes = most_modes(problem.tones, problem.n_rx, problem.n_tx)
    links, nanoseconds = math.prod(problem.surfaces), 20_000 + 50 * problem.n * modes
    is_plain = surface.restriction is None and surface.coupling is None
    nanoseconds *= 1 if is_plain else 4
    threads = min(threads_for(threads, links * nanoseconds), max(links, 1))
    surface, tx_power = surface.with_modes(modes), not_negative("tx_power", tx_power)
    chosen = select(backend)
    options = Options(surface, tx_power, objective, threads, *limits)
    if links * problem.n * modes**2 > memory.SMALL or not is_plain or problem.function:
        options = memory.fit_search(problem, options, chosen)
    problem.pack(antenna_axes=1)
    answer = chosen.search(problem, options)
    if answer is None:
        h_ri, h_it, h_rt = given
        explain_not_finite(problem.dtype, _SNR_TOO_HIGH, h_ri=h_ri, h_it=h_it, h_rt=h_rt)
    if problem.is_band:
        for name in answer.keys() - {"modes", "settings", "channel", "precoder"}:
            answer[name] = answer[name].squeeze(len(problem.batch) - 1)
    names = _NAMES.get(objective, _OF_RATES)
    for own, name in zip(("value", "bound", "user_value"), names, strict=True):
        if own in answer:
            answer[name] = answer.pop(own)
    allow_for_gain(answer, surface)
    return answer, surface


def allow_for_gain(answer: dict[str, Array], surface: Surface) -> None:
    """The bound was proven for states that amplify by at most 1."""
    if isinstance(surface.restriction, Table):
        for name, power in (("upper_bound", 2), ("lower_bound", -2)):
            if name in answer:
                answer[name] = times(answer[name], surface.restriction.gain**power)


def times(values: Array, factor: Any) -> Array:
    with np.errstate(under="ignore", over="ignore"):
        result = product(values, factor) if values.dtype.kind == "c" else values * factor
    return restored(np.asarray(result, values.dtype))
