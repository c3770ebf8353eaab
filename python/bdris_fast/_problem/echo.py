"""``h_ii``, the channel from the elements to the elements. ``design/echo.hpp`` has its method."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._inputs.arrays import DOUBLE, as_array, check_finite, distinct, precision
from .._inputs.conversion import broadcast_batches, is_number
from .._types import Array
from .problem import Problem
from .scope import check_uncoupled

MOST_LOOP_GAIN = 1 - 1e-12


def add_echo(problem: Problem, h_ii: Any, coupling: Any) -> None:
    if coupling is not None:
        raise ValueError(
            "give h_ii or coupling, not both: each says how the elements hear each other, as S "
            "parameters or as impedances"
        )
    if is_number(h_ii) and h_ii == 0:
        return
    echo, n = as_array("h_ii", h_ii), problem.n
    if echo.shape[-2:] != (n, n):
        raise ValueError(
            f"h_ii must have shape (..., {n}, {n}), for the N = {n} elements of h_ri and h_it, got "
            f"{echo.shape}. For surfaces in series, bd.in_series makes all the channels"
        )
    problem.batch = broadcast_batches(channels=problem.batch, h_ii=echo.shape[:-2])
    problem.dtype, problem.is_packed = np.promote_types(problem.dtype, precision(echo)), False
    if distinct(echo, 2).any():
        check_uncoupled(problem.scope, may_be_in_series=True)
        problem.h_ii = echo


def stages_of(echoes: Array, labels: Array) -> Array:
    """A number for each element, for ``echoes (S, N, N)`` and the elements' groups.

    No stage hears a later one, and the groups of one loop are in one stage.
    """
    members = np.eye(labels.max() + 1, dtype=np.float32)[labels]
    hears = members.T @ (echoes != 0).any(axis=0).astype(np.float32) @ members > 0
    reach = hears
    for _ in range(len(hears).bit_length()):
        reach = reach | (np.linalg.matrix_power(reach.astype(np.float32), 2) > 0)
    follows, stages = reach & ~reach.T, np.zeros(len(hears), int)
    for group in np.argsort(follows.sum(axis=1)):
        stages[group] = stages[follows[group]].max(initial=-1) + 1
    return stages[labels]


def norms_of(echoes: Array, stages: Array) -> Array:
    """``(S, stages, stages)``, of the block through which each stage hears each other."""
    members = [np.flatnonzero(stages == k) for k in range(stages.max() + 1)]
    norms = np.zeros((len(echoes), len(members), len(members)))
    for k, j in zip(*np.tril_indices(len(members)), strict=True):
        if (block := echoes[:, members[k][:, None], members[j]]).any():
            norms[:, k, j] = np.linalg.norm(block, 2, axis=(1, 2))
    return norms


def loop_gain(echoes: Array, labels: Array) -> float:
    """The most that a wave can gain as it goes round in one stage."""
    return float(norms_of(echoes, stages_of(echoes, labels)).diagonal(0, 1, 2).max())


def check_stable(problem: Problem, labels: Array) -> None:
    """The backends notice an echo that could grow; only then is the link looked up."""
    assert problem.h_ii is not None
    check_finite("h_ii", problem.h_ii)
    links = problem.h_ii.shape[: max(problem.h_ii.ndim - 2 - problem.shared, 0)]
    for link in np.ndindex(links):
        echoes = problem.h_ii[link].reshape(-1, problem.n, problem.n).astype(DOUBLE)
        gain = loop_gain(echoes, labels)
        if gain >= MOST_LOOP_GAIN**2:
            raise ValueError(
                f"h_ii{list(link) or ''} could oscillate: waves that go round in it, through the "
                f"groups of this surface, can gain a factor of {gain:.6g}, and with loss they gain "
                "less than 1. It holds S parameters, so for impedances use coupling=. Surfaces in "
                "series may have any gain, if no group joins two of them"
            )
