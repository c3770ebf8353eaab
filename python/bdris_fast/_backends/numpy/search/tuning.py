"""The starts for real components, whose best settings are seldom near the ideal values."""

from __future__ import annotations

import numpy as np

from ...._problem.components import Components
from ...._types import Array
from .. import circuits
from . import sweeps
from .answer import Answer, judged
from .block_search import BlockSearch
from .climb import Point
from .parts import RealComponents


def answers(
    ideal: BlockSearch, components: Components, top: Point, start: int, rounded: Array | None
) -> list[Answer]:
    """Any ``rounded`` settings come first, as they are."""
    parts, rng = RealComponents(ideal.views, components), np.random.default_rng(start)
    g, found = ideal.objective.evaluate(top.channel, top.u, None)[1], []
    if rounded is not None:
        answer = _judged(ideal, components, rounded, top.u)
        served = ideal.serve_on(answer.channel, top.u, True)
        found.append(answer._replace(value=served.value, u=served.u))
    for number in range(min(1 + 96 // components.width, 16)):  # Few components get several tries.
        if start + number == 0:
            parts.start_evenly(is_joined=False)
        else:
            parts.start_at_random(rng)
        if number < 4:  # Annealing leads to few of the tops.
            sweeps.anneal(ideal.search, parts, g, top.u)
        found.append(_climbed(ideal, components, parts, top.u))
    loss = top.value - max(one.value for one in found)
    if rounded is not None and top.value - found[0].value < 2 * loss:
        parts.settings = rounded[parts.order]
        found.append(_climbed(ideal, components, parts, top.u))
    if start == 0 and loss > ideal.objective.size(top.value) / 2:
        parts.start_evenly(is_joined=True)  # A path through open components has no gradient.
        found.append(_climbed(ideal, components, parts, top.u))
    return found


def _climbed(ideal: BlockSearch, components: Components, parts: RealComponents, u: Array) -> Answer:
    end = sweeps.sweep(ideal.search, parts, u, sweeps.WIDER * ideal.tol, ideal.serve_on)
    return _judged(ideal, components, parts.settings[np.argsort(parts.order)], end.u)


def _judged(ideal: BlockSearch, components: Components, settings: Array, u: Array) -> Answer:
    """By the stored form, since the sweeps limit near-short circuits."""
    places = settings * components.tones + np.arange(components.tones)[:, None, None]
    return judged(ideal, settings, lambda x: circuits.scatter(components, places, x), u)
