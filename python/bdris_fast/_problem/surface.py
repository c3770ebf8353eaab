"""The options that say what surface a solver of power designs."""

from __future__ import annotations

from typing import Any

from .forest import Forest, read_forest
from .grouping import Grouping, read_grouping
from .table import Table, read_table


def read_surface(
    n: int, group_size: Any, groups: Any, wiring: Any, states: Any
) -> tuple[Grouping, Forest | Table | None]:
    """The groups in the order that a backend takes them, and what restricts their blocks."""
    is_full = isinstance(wiring, str) and wiring == "full"
    if states is None and is_full:
        return read_grouping(n, group_size, groups), None
    if states is None:
        forest = read_forest(n, group_size, groups, wiring)
        return forest.walk, forest
    if not is_full:
        raise ValueError("give wiring or states, not both: each state is a whole circuit")
    table = read_table(n, group_size, groups, states)
    return table.walk, table


def nanoseconds_of(restriction: Forest | Table | None) -> int:
    """About what it adds to one SISO link."""
    if restriction is None:
        return 0
    if isinstance(restriction, Table) and restriction.ring is None:
        return 30 * restriction.walk.n * len(restriction.blocks)
    return 30 * restriction.walk.n
