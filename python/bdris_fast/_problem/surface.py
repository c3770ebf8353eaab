"""The options that say what surface a solver designs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._inputs.options import true_or_false
from .._inputs.scoped import Scope
from .._types import Array
from .components import Z0, Components, check_count, read_admittances
from .coupling import Elements, Impedances
from .grouping import Grouping, read_grouping
from .scope import check_uncoupled, check_within, takes_groups
from .table import Table, read_table
from .wiring import Wiring, full_wiring, read_wiring


class Unitary(NamedTuple):
    """Blocks that need not be symmetric. The native backend reads ``walk`` by name."""

    grouping: Grouping

    @property
    def kind(self) -> str:
        return "unitary"

    @property
    def walk(self) -> Grouping:
        return self.grouping

    @property
    def width(self) -> int:
        """The real numbers that hold one surface."""
        return sum(run.groups * run.modes * (2 * run.modes + run.size) for run in self.grouping)

    def describe(self) -> str:
        return f"{self.grouping.describe()}, not reciprocal"

    def parts(self, records: Array) -> Iterator[tuple[Array, Array]]:
        """For each run, views of W ``(..., groups, m, m, 2)`` and V ``(..., groups, m, size)``."""
        end = 0
        for size, groups, m, _, _ in self.grouping:
            begin, end = end, end + groups * m * (2 * m + size)
            shape = (*records.shape[:-1], groups)
            own = records[..., begin:end].reshape(*shape, m * (2 * m + size))
            w, v = np.split(own, [2 * m * m], axis=-1)
            yield w.reshape(*shape, m, m, 2), v.reshape(*shape, m, size)


Restriction: TypeAlias = Wiring | Components | Table | Unitary


class Surface(NamedTuple):
    """The native backend reads these by name."""

    walk: Grouping  # The groups, in the order that a backend takes their elements.
    restriction: Restriction | None = None  # None for every symmetric unitary block.
    coupling: Impedances | None = None

    @property
    def kind(self) -> str:
        return "ideal" if self.restriction is None else self.restriction.kind

    @property
    def nanoseconds(self) -> int:
        """About what the restriction adds to one SISO link."""
        if self.restriction is None:
            return 0
        if isinstance(self.restriction, Table) and self.restriction.ring is None:
            return 30 * self.walk.n * len(self.restriction.blocks)
        return 30 * self.walk.n

    @property
    def closed_form_nanoseconds(self) -> int:
        return 5 * self.walk.n + 20 + self.nanoseconds

    @property
    def may_be_large(self) -> bool:
        """Whether its size can be far more than that of the channels."""
        if isinstance(self.restriction, Wiring):
            return len(self.restriction.chords) > 0
        return self.restriction is not None

    def with_modes(self, most_modes: int) -> Surface:
        walk = self.walk.with_modes(most_modes)
        is_unitary = isinstance(self.restriction, Unitary)
        return Surface(walk, Unitary(walk) if is_unitary else self.restriction, self.coupling)


def read_surface(
    n: int,
    group_size: Any = None,
    groups: Any = None,
    wiring: Any = "full",
    states: Any = None,
    reciprocal: Any = True,
    coupling: Any = None,
    component: Any = None,
    *,
    streams: int | None = None,
    tones: int | None = None,
    scope: Scope | None = None,
) -> Surface:
    """``streams`` is how many a rate can have, and None for a power. ``tones`` is for a band."""
    is_full = isinstance(wiring, str) and wiring == "full"
    reciprocal = true_or_false("reciprocal", reciprocal)
    if states is not None and not is_full:
        raise ValueError("give wiring or states, not both: each state is a whole circuit")
    if states is not None and component is not None:
        raise ValueError("give component or states, not both: each state is a whole circuit")
    if not reciprocal and states is not None:
        raise ValueError(
            "give reciprocal=False or states, not both: the table says which blocks there are, "
            "and they need not be symmetric"
        )
    if not reciprocal and not (is_full and component is None):
        raise ValueError(
            f"give reciprocal=False or {'component' if is_full else 'wiring'}, not both: a circuit "
            "of capacitors and inductors is reciprocal"
        )

    if scope is not None:  # What the caller left open is as the channels have it.
        if states is component is None and is_full and reciprocal:
            states = scope.states
        has_no_groups = group_size is groups is None and isinstance(wiring, str)
        if takes_groups(scope, n, states) and has_no_groups:
            groups = scope.labels

    restriction: Restriction | None = None
    if states is not None:
        restriction = read_table(n, group_size, groups, states, tones)
    elif not is_full:
        restriction = read_wiring(n, group_size, groups, wiring, streams or 1)
    walk = read_grouping(n, group_size, groups) if restriction is None else restriction.walk
    # For a power the symmetric optimum is already the best, and single elements are symmetric.
    if not reciprocal and streams is not None and walk.runs[-1, 0] > 1:
        restriction = Unitary(walk)
    if scope is not None:
        blocks = restriction.blocks if isinstance(restriction, Table) else None
        check_within(scope, walk, blocks, not isinstance(restriction, Unitary))
    if coupling is not None:
        check_uncoupled(scope)
    if coupling is not None and not isinstance(coupling, Elements):
        raise TypeError(
            f"coupling must be a hardware.Coupling, got {type(coupling).__name__}; for an "
            "impedance matrix pass hardware.Coupling(z_ii)"
        )
    impedances = None if coupling is None else Impedances.of(coupling, walk)
    if component is not None:
        table = read_admittances(component, Z0 if impedances is None else impedances.z0, tones)
        wires = restriction if isinstance(restriction, Wiring) else None
        check_count(walk, wires)
        restriction = Components(wires or full_wiring(walk), table.ravel(), table.shape[1], is_full)
    return Surface(walk, restriction, impedances)
