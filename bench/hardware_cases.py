"""The benchmark's cases for trees and states, each beside the continuous surface of its groups."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np

import bdris_fast as bd
from cases import Array, Contender

N = 64


class Built(NamedTuple):
    name: str
    size: int
    options: dict[str, Any]
    least: float  # The mean share of the continuous power that it must deliver.
    batch: int = 8192
    over_continuous: float | None = None  # The target.


_TWO_BITS = bd.hardware.phase_states(2)
BUILT = [
    Built("tridiagonal", N, {"wiring": "tridiagonal"}, 1 - 1e-10, over_continuous=4),
    Built("arrowhead", N, {"wiring": "arrowhead"}, 1 - 1e-10),
    Built("2-bit phases", 1, {"states": _TWO_BITS}, 0.8, over_continuous=15),
    Built("4 lossy states", 1, {"states": _TWO_BITS * [1, 0.9, 0.8, 0.9]}, 0.6, 1024),
    Built(
        "64 blocks of 2",
        2,
        {"states": bd.hardware.reactance_states([-90, -20, 20, 90], 2)},
        0.7,
        128,
    ),
]
ONE_CALL = {
    f"one call, N={N}, {case.name}": case
    for case in (Built("fully connected", N, {}, 1), BUILT[0], BUILT[2])
}


def ours(case: Built) -> Contender:
    r, x, direct = bd.channels.draw(0, case.batch, N)
    norms = [np.linalg.norm(h.reshape(case.batch, -1, case.size), axis=2) for h in (r, x)]
    bound = (np.abs(direct) + (norms[0] * norms[1]).sum(axis=1)) ** 2

    def call() -> tuple[Array, Array]:
        result = bd.solve_siso(r, x, direct, group_size=case.size, threads=1, **case.options)
        return result.theta.apply(x, threads=1), result.power

    def check(output: tuple[Array, Array]) -> float:
        power = np.abs(direct + (r * output[0]).sum(axis=1)) ** 2
        error = float(np.abs(power / output[1] - 1).max())
        assert error < 1e-12
        assert case.least < np.mean(power / bound) < 1 + 1e-12
        return error

    return Contender(call, check, case.batch)


def one_call(case: Built) -> Contender:
    """For one link, as a simulator makes it in each slot."""
    r, x, direct = (h[0] for h in bd.channels.draw(0, 1, N))

    def check(result: bd.SisoResult) -> float:
        error = abs(abs(direct + r @ result.theta.dense() @ x) ** 2 / result.power - 1)
        assert error < 1e-12
        return float(error)

    return Contender(partial(bd.solve_siso, r, x, direct, **case.options), check, 1)


def continuous(case: Built) -> Contender:
    return ours(case._replace(options={}, least=1 - 1e-12, batch=8192))
