"""A design for real components, which never falls below the ideal design rounded to them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._problem.components import Components
from .._problem.problem import Problem
from .._problem.surface import Surface
from .._theta.form import ascending
from .._types import Array
from .result import form_of

Solved = tuple[dict[str, Array], Surface]


def tune(
    problem: Problem,
    surface: Surface,
    backend: str,
    solve_ideal: Callable[[Surface], Solved],
    search: Callable[[Surface], Solved],
) -> Solved:
    """Optima are not unique, so the ideal design is the very one that the caller would get."""
    walk, components, coupling = surface
    assert isinstance(components, Components)
    wiring, usable = components.wiring, components.usable()
    components = components._replace(admittances=components.table[usable].ravel())
    ideal = Surface(walk, None if components.is_full else wiring, coupling)
    form = form_of(*solve_ideal(ideal), backend)
    order = np.empty(components.parts, np.intp)
    order[ascending(wiring.pairs())] = ascending(form.pairs())
    problem.rounded = components.nearest(form.branches(1).take(order, axis=-1))

    searched = components.as_states() if components.is_diagonal else components
    answer, _ = search(Surface(walk, searched, coupling))
    answer["settings"] = usable[answer["settings"]]
    return answer, surface
