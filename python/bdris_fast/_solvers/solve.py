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
from .._inputs.options import not_negative, true_or_false, whole_number
from .._problem.components import Components
from .._problem.echo import check_stable
from .._problem.problem import Options, Problem
from .._problem.rates import add_tx_power, read_tx_antennas
from .._problem.surface import Surface, read_surface
from .._problem.table import Table
from .._theta.form import ascending, restored
from .._types import Array
from . import defaults
from .listing import listing_of
from .reports import Progress, history_of
from .result import Solved, form_of
from .start import read_start

Arguments: TypeAlias = Mapping[str, Any]  # A solver's, as the caller gave them.

_STARTS = 100  # A lone link calls for other threads only once it needs many starts.
_SURFACE = ("group_size", "groups", "wiring", "states", "reciprocal", "coupling", "component")
_NO_SURFACE = dict.fromkeys(_SURFACE) | {"wiring": "full", "reciprocal": True}
_KEEP_SHARED_AXES = {"modes", "settings", "channel", "precoder", "combiner", "history"}
_SNR_TOO_HIGH = (
    "tx_power / noise_power gives these channels an SNR above 900 dB; both must be in one "
    "linear unit, such as watts"
)


def solve(problem: Problem, objective: str, given: Arguments) -> Solved:
    """The backend's arrays, and the surface with the modes that they hold, if there is one."""
    problem.tx_antennas = read_tx_antennas(given.get("tx_antennas"), problem.n_tx)
    tx_power = add_tx_power(problem, given.get("tx_power", 1.0))
    if not problem.has_surface:
        if given["coupling"] is not None:
            raise ValueError(
                "coupling is that of a surface, and makes the channels impedances. For no surface "
                "leave it out, and pass h_rt / (2 * z0)"
            )
        given = {**given, **_NO_SURFACE}
    surface = read_surface(
        problem.n,
        *[given[name] for name in _SURFACE],
        streams=streams_of(objective, problem.tones, problem.n_rx, problem.n_tx),
        tones=problem.subcarriers if problem.is_band else None,
        scope=problem.scope,
    )
    history, progress = true_or_false("history", given["history"]), Progress.of(given["progress"])
    given = {**given, "history": history, "progress": progress, "tx_power": tx_power}
    if given["start"] is not None:
        columns = problem.n_rx * (objective == "sum-rate")
        columns = problem.program.streams if problem.program else columns
        with_modes = read_start(given["start"], problem, surface, columns, given["backend"])
        if _has_closed_form(problem, surface) and surface.kind != "components":
            problem.start = None  # The closed form is the optimum.
        else:
            surface = with_modes
    if isinstance(surface.restriction, Components):
        answer = _tune(problem, surface, objective, given)
    else:
        answer, surface = _solve_on(problem, surface, objective, given)
    if history:
        answer["history"] = history_of(answer.get("history"), answer["value"])
    if progress:
        progress(math.prod(problem.surfaces))
    return answer, surface if problem.has_surface else None


def streams_of(objective: str, tones: int, n_rx: int, n_tx: int) -> int | None:
    """On each subcarrier. None for the one stream of a power, which any symmetric block serves."""
    return min(n_rx, n_tx) if objective != "power" else 1 if tones > 1 else None


def _has_closed_form(problem: Problem, surface: Surface) -> bool:
    return problem.is_siso and surface.coupling is None and problem.is_one_linear_channel


def _tune(problem: Problem, surface: Surface, objective: str, given: Arguments) -> dict[str, Array]:
    """Real components never fall below the ideal design, rounded to them.

    Optima are not unique, so that is the very design that the caller would get.
    """
    walk, components, coupling = surface
    assert isinstance(components, Components)
    wiring, usable = components.wiring, components.usable()
    if problem.start is not None:
        usable = np.union1d(usable, problem.start)
        problem.start = np.searchsorted(usable, problem.start)
    components = components._replace(admittances=components.table[usable].ravel())
    listing = listing_of(components, coupling is not None or problem.h_ii is not None)
    if listing and _has_closed_form(problem, surface):  # The closed form is the optimum.
        problem.start, walk = None, wiring.walk
    elif problem.start is None:
        ideal = Surface(walk, None if components.is_full else wiring, coupling)
        design = _solve_on(
            problem, ideal, objective, {**given, "restarts": 0, "history": False, "progress": None}
        )
        form, order = form_of(*design, given["backend"]), np.empty(components.width, np.intp)
        order[ascending(wiring.pairs())] = ascending(form.pairs())
        problem.rounded = components.nearest(form.branches(1).take(order, axis=-1))
    if listing:
        problem.start, problem.rounded = map(listing.states, (problem.start, problem.rounded))
    searched = Surface(walk, listing.table if listing else components, coupling)
    answer, _ = _solve_on(problem, searched, objective, given)
    settings = listing.settings(answer["settings"]) if listing else answer["settings"]
    return answer | {"settings": usable[settings]}


def _solve_on(
    problem: Problem, surface: Surface, objective: str, given: Arguments
) -> tuple[dict[str, Array], Surface]:
    options = Options(surface, objective, given.get("method", "ascent"), given["tx_power"])
    route = options.route(problem)
    options.history, options.progress = given["history"], given["progress"]
    if route == "search" and problem.start is None:
        options.surface = surface.with_modes(problem.most_modes)
    _set_limits(problem, options, route, given)
    nanoseconds = math.prod(problem.surfaces) * _nanoseconds(problem, options, route)
    options.threads = threads_for(given.get("threads", 1), nanoseconds)
    may_be_large = nanoseconds > memory.SMALL or surface.may_be_large or bool(problem.program)
    channels = given["h_ri"], given["h_it"], given["h_rt"]
    answer = call_backend(problem, options, given["backend"], channels, may_be_large)
    for name in answer.keys() - _KEEP_SHARED_AXES if problem.shared else ():
        answer[name] = answer[name].squeeze(tuple(range(len(problem.batch))[-problem.shared :]))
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
        if problem.h_ii is not None:
            check_stable(problem, options.grouping.labels())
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
    elif (
        options.objective != "power"
        or problem.tones > 1
        or problem.rounded is not None
        or options.surface.kind == "components"
    ):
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
        return surface.closed_form_nanoseconds
    if route == "ascent":
        once = n * antennas * (2 + min(antennas, n + 8, 200)) + 5000 + 4 * surface.nanoseconds
    else:
        is_plain = surface.restriction is None and surface.coupling is None and problem.h_ii is None
        once = (20_000 + 50 * n * problem.most_modes) * (1 if is_plain else 4)
        once *= _STARTS if math.prod(problem.surfaces) == 1 else 1
    return once * (1 + options.restarts)


def times(values: Array, factor: Any) -> Array:
    with np.errstate(under="ignore", over="ignore"):
        result = product(values, factor) if values.dtype.kind == "c" else values * factor
    return restored(np.asarray(result, values.dtype))
