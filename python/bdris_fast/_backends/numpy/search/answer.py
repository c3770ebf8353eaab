"""A surface that can be built, with its true channel and value."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...._types import Array
from .block_search import BlockSearch
from .blocks import transposed


class Answer(NamedTuple):
    value: float
    stored: Array
    channel: Array
    u: Array


def judged(
    ideal: BlockSearch, stored: Array, scatter: Callable[[Array], Array], u: Array
) -> Answer:
    """``scatter`` multiplies vectors, which are the rows of its argument, by that Theta."""
    link = ideal.views.at_ports
    if link.echo is None:
        h = link.a + link.b @ transposed(scatter(transposed(link.c)))
    else:
        h = link.loaded(transposed(scatter(np.eye(len(link.echo))))).a
    return Answer(ideal.objective.evaluate(h, u, None)[0], stored, h, u)
