"""Random scattering matrices that a surface can take while pilots are sent."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import DOUBLE
from .._inputs.machine import memory_bytes, too_large
from .._inputs.options import generator, whole_number
from .._problem.grouping import FEW_MODES, Grouping, read_grouping
from .._problem.table import read_table
from .._theta.form import restored
from .._theta.modes import Modes
from .._theta.scattering import Scattering, from_form
from .._theta.states import States
from .._types import Array


def patterns(
    rng: np.random.Generator | int,
    count: int,
    n: int,
    *,
    group_size: int | None = None,
    groups: ArrayLike | None = None,
    states: ArrayLike | None = None,
) -> Scattering:
    """Independent random settings ``(count, n, n)`` of a surface, in complex128.

    A block is ``U @ U.T`` for a random unitary U, so it is lossless and reciprocal. With ``states``
    each group takes one of them at random, and ``.state`` says which.

    Args:
        rng: a NumPy Generator, or a seed for one.
        count: ``estimate`` needs ``((Nr + Nt) N - G) / (Nr Nt) + 1`` for G groups. Take twice that.
        group_size, groups, states: as for the solvers. Without them the surface is fully connected.
    """
    rng, count, n = generator(rng), whole_number("count", count), whole_number("n", n)
    if states is None:
        grouping = read_grouping(n, group_size, groups)
        grouping = grouping.with_modes(max(FEW_MODES, int(grouping.runs[-1, 0])))
        _check_memory(count, 32 * grouping.width)
        return from_form(Modes(_random_modes(rng, count, grouping), grouping, "auto"))
    if np.ndim(states) == 4:
        raise ValueError(
            f"states of shape {np.shape(states)} are for several subcarriers; pass states[:, s] "
            "for subcarrier s. The same seed draws the same states for each"
        )
    table = read_table(n, group_size, groups, states, None)
    _check_memory(count, 8 * n)
    shape = (count, len(table.grouping.sizes()))
    chosen = rng.integers(len(table.blocks), size=shape).astype(np.intp, copy=False)
    return from_form(States(chosen, table, DOUBLE, "auto"))


def _random_modes(rng: np.random.Generator, count: int, grouping: Grouping) -> Array:
    """Uniform phases d on a uniform real basis V, so that U is ``V diag(d) ** 0.5``."""
    records = np.empty((count, grouping.width))
    for run in grouping:
        own, shape = run.records(records), (count, run.groups, run.size)
        own[..., : 2 * run.size] = np.exp(2j * np.pi * rng.random(shape)).view(float)
        if run.size > 1:
            bases = np.linalg.qr(rng.standard_normal((*shape, run.size)))[0]
            own[..., 2 * run.size :] = bases.reshape(count, run.groups, -1)
    return restored(records)


def _check_memory(count: int, each: int) -> None:
    if count * each > memory_bytes():
        raise too_large(f"drawing {count:,} patterns", count * each, "use fewer, or smaller groups")
