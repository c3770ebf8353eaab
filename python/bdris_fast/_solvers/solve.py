"""From a solver's options to the call of a backend, for every objective and surface."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from .._backends import memory
from .._backends.choice import select
from .._backends.numpy.scaling import product
from .._inputs.arrays import SINGLE, explain_not_finite
from .._inputs.machine import threads_for
from .._inputs.options import not_negative, whole_number
from .._problem.components import Components
from .._problem.problem import Options, Problem
from .._problem.surface import Surface, read_surface
from .._problem.table import Table
from .._theta.form import ascending, restored
from .._types import Array
from . import defaults
from .result import Solved, form_of

Arguments: TypeAlias = Mapping[str, Any]  # A solver's, as the caller gave them.

_SURFACE = ("group_size", "groups", "wiring", "states", "reciprocal", "coupling", "component")
_SNR_TOO_HIGH = (
    "tx_power / noise_power gives these channels an SNR above 900 dB; both must be in one "
    "linear unit, such as watts"
)


def most_modes(tones: int, n_rx: int, n_tx: int) -> int:
    """The real directions that the channels of a band can span in a group."""
    return 2 * tones * (n_rx + n_tx)


def solve(problem: Problem, objective: str, given: Arguments) -> Solved:
    """The backend's arrays, and the surface with the modes that they hold."""
    surface = read_surface(
        problem.n,
        *[given[name] for name in _SURFACE],
        streams=None if objective == "power" else min(problem.n_rx, problem.n_tx),
        tones=problem.tones if problem.is_band else None,
        scope=problem.scope,
    )
    if isinstance(surface.restriction, Components):
        return _tune(problem, surface, objective, given), surface
    return _solve_on(problem, surface, objective, given)


def _tune(problem: Problem, surface: Surface, objective: str, given: Arguments) -> dict[str, Array]:
    """Real components never fall below the ideal design, rounded to them.

    Optima are not unique, so that is the very design that the caller would get.
    """
    walk, components, coupling = surface
    assert isinstance(components, Components)
    wiring, usable = components.wiring, components.usable()
    components = components._replace(admittances=components.table[usable].ravel())
    if not (problem.is_siso and coupling is None and components.is_diagonal):  # Else it is exact.
        ideal = Surface(walk, None if components.is_full else wiring, coupling)
        design = _solve_on(problem, ideal, objective, {**given, "restarts": 0})
        form, order = form_of(*design, given["backend"]), np.empty(components.width, np.intp)
        order[ascending(wiring.pairs())] = ascending(form.pairs())
        problem.rounded = components.nearest(form.branches(1).take(order, axis=-1))
    searched = components.as_states() if components.is_diagonal else components
    answer, _ = _solve_on(problem, Surface(walk, searched, coupling), objective, given)
    return answer | {"settings": usable[answer["settings"]]}


def _solve_on(problem: Problem, surface: Surface, objective: str, given: Arguments) -> Solved:
    tx_power = not_negative("tx_power", given.get("tx_power", 1.0))
    options = Options(surface, objective, given.get("method", "ascent"), tx_power)
    route = options.route(problem)
    if route == "search":
        options.surface = surface.with_modes(most_modes(problem.tones, problem.n_rx, problem.n_tx))
    _set_limits(problem, options, route, given)
    nanoseconds = math.prod(problem.surfaces) * _nanoseconds(problem, options, route)
    options.threads = threads_for(given.get("threads", 1), nanoseconds)
    may_be_large = nanoseconds > memory.SMALL or surface.may_be_large or bool(problem.function)
    channels = given["h_ri"], given["h_it"], given["h_rt"]
    answer = call_backend(problem, options, given["backend"], channels, may_be_large)
    if problem.is_band:
        for name in answer.keys() - {"modes", "settings", "channel", "precoder"}:
            answer[name] = answer[name].squeeze(len(problem.batch) - 1)
    if isinstance(surface.restriction, Table) and route != "closed form":
        # The bound was proven for states that amplify by at most 1.
        power = -2 if objective == "min-power" else 2
        answer["bound"] = times(answer["bound"], surface.restriction.gain**power)
    return answer, options.surface


def call_backend(
    problem: Problem, options: Options, name: str, channels: tuple[Any, ...], may_be_large: bool
) -> dict[str, Array]:
    backend = select(name)
    if may_be_large:
        options = memory.fit(problem, options, backend)
    if not problem.is_packed:
        problem.pack()
    answer = backend.solve(problem, options)
    if answer is None:
        h_ri, h_it, h_rt = channels
        explain_not_finite(problem.dtype, _SNR_TOO_HIGH, h_ri=h_ri, h_it=h_it, h_rt=h_rt)
    return answer


def _set_limits(problem: Problem, options: Options, route: str, given: Arguments) -> None:
    tol, max_iter = given.get("tol"), given["max_iter"]
    restarts = whole_number("restarts", given["restarts"], 0)
    if max_iter is None:  # Each restart adds the same allowance.
        each = defaults.MAX_ITER if route == "ascent" else defaults.RATE_MAX_ITER
        max_iter = each * (1 + restarts)
    if tol is not None:
        options.tol = not_negative("tol", tol)
    elif options.objective != "power" or problem.rounded is not None:
        options.tol = defaults.RATE_TOL
    elif route == "ascent" and options.method == "alternating":
        options.tol = defaults.ALTERNATING_TOL
    else:
        is_single = problem.dtype == SINGLE and not problem.is_siso
        options.tol = defaults.ASCENT_TOL_SINGLE if is_single else defaults.ASCENT_TOL
    options.max_iter = min(whole_number("max_iter", max_iter), 2**62)
    options.restarts = min(restarts, 2**62)


def _nanoseconds(problem: Problem, options: Options, route: str) -> int:
    """About how long one link takes."""
    n, antennas, surface = problem.n, problem.n_rx + problem.n_tx, options.surface
    if route == "closed form":
        return 5 * n + 20 + surface.nanoseconds
    if route == "ascent":
        once = n * antennas * (2 + min(antennas, n + 8, 200)) + 5000 + 4 * surface.nanoseconds
    else:
        is_plain = surface.restriction is None and surface.coupling is None
        once = (20_000 + 50 * n * surface.walk.most_modes) * (1 if is_plain else 4)
    return once * (1 + options.restarts)


def times(values: Array, factor: Any) -> Array:
    with np.errstate(under="ignore", over="ignore"):
        result = product(values, factor) if values.dtype.kind == "c" else values * factor
    return restored(np.asarray(result, values.dtype))
