"""Keeps a surface within what its channels are right for."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._inputs.arrays import as_array
from .._inputs.scoped import IN_SERIES, Scope
from .._types import Array
from .grouping import Grouping, read_grouping
from .table import ROUNDING


def takes_groups(scope: Scope, n: int, states: Any) -> bool:
    """Whether the channels' groups can be the surface's. Smaller states make their own."""
    if len(scope.labels) != n:
        raise _refusal(scope, f"their {len(scope.labels)} elements, and these shapes give {n}")
    size = np.bincount(scope.labels).max()
    return states is None or as_array("states", states).shape[1:][-1:] == (size,)


def check_within(scope: Scope, walk: Grouping, blocks: Array | None, is_reciprocal: bool) -> None:
    """``blocks`` are the surface's states, if it has any."""
    if len(np.unique(walk.labels() * (scope.labels.max() + 1) + scope.labels)) > len(walk.sizes()):
        raise _refusal(
            scope,
            f"their own groups ({read_grouping(walk.n, None, scope.labels).describe()}), and this "
            f"surface ({walk.describe()}) joins elements across those. Leave out the groups, or "
            "give smaller ones inside them",
        )
    if scope.states is not None:
        known = {block.tobytes() for block in scope.states}
        if blocks is None or not all(block.tobytes() in known for block in blocks):
            raise _refusal(scope, "their table of states. Leave out the surface's options")
    if blocks is not None:
        is_reciprocal = np.allclose(blocks, blocks.swapaxes(1, 2), 0, ROUNDING)
    if scope.is_symmetric and not is_reciprocal:
        raise _refusal(scope, "symmetric blocks, which cannot tell two single antennas apart")


def check_uncoupled(scope: Scope | None, may_be_in_series: bool = False) -> None:
    if scope is None or (may_be_in_series and scope.origin == IN_SERIES):
        return
    if scope.states is not None or np.ptp(scope.labels):
        raise _refusal(scope, "elements that do not couple, since coupling joins all groups")


def _refusal(scope: Scope, limit: str) -> ValueError:
    return ValueError(
        f"these channels {scope.origin}, so they are right only for {limit}. If you know that they "
        "suit this surface, pass np.asarray(h_ri) and np.asarray(h_it)"
    )
