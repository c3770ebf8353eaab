"""The cases that are timed beside an earlier release. They use nothing that it lacks.

As a program it serves ``against_release.py``: for each name that it reads, it prints a time and the
mean rate or power.
"""

from __future__ import annotations

import json
import sys
import timeit
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import bdris_fast as bd
import cases
import coupling_cases
import hardware_cases
from bdris_fast._study.soak import rounds

NOISE_POWER = 1e-10


class Rate(NamedTuple):
    objective: str
    n_rx: int
    n_tx: int
    n: int
    size: int
    batch: int
    subcarriers: int | None = None

    @property
    def name(self) -> str:
        band = f", {self.subcarriers} subcarriers" if self.subcarriers else ""
        surface = cases.surface_name(self.n, self.size)
        return f"{self.objective}, {self.n_rx}x{self.n_tx}{band}, {surface}"


def rate(case: Rate) -> cases.Contender:
    band = {"taps": 16, "subcarriers": case.subcarriers} if case.subcarriers else {}
    b, c, a = bd.channels.draw(0, case.batch, case.n, n_rx=case.n_rx, n_tx=case.n_tx, **band)
    is_capacity = case.objective == "capacity"

    def check(result: Any) -> float:
        received = (a + b @ (result.theta @ c)) @ result.precoder / np.sqrt(NOISE_POWER)
        received = received if band else received[:, None]
        found = rounds.capacity(received) if is_capacity else rounds.user_rates(received).sum(-1)
        error = float(np.abs(found / result.rate - 1).max())
        assert result.converged.all()
        assert error < 1e-12
        return error

    solve = bd.solve_capacity if is_capacity else bd.solve_sum_rate
    options = {"noise_power": NOISE_POWER, "wideband": bool(band), "group_size": case.size}
    return cases.Contender(partial(solve, b, c, a, threads=1, **options), check, case.batch)


# How many times as fast as release 0.2.0 each should be. All others must not be slower.
LARGE = {
    Rate("sum rate", 32, 64, 256, 256, 2): 4,
    Rate("capacity", 4, 4, 64, 4, 4, 128): 1.7,
    Rate("capacity", 4, 16, 256, 4, 1, 272): 2.5,
    Rate("capacity", 4, 4, 256, 256, 1, 64): 2,
}
TARGETS = {case.name: target for case, target in LARGE.items()} | {
    "coupled, N=64, diagonal": 5,
    "4x256, N=256, groups of 4": 1.7,
    "N=64, fully connected, apply()": 1.4,
}
RATES = [
    Rate("capacity", 4, 4, 64, 64, 128),
    Rate("capacity", 4, 4, 64, 4, 128),
    Rate("capacity", 4, 4, 1024, 1024, 32),
    Rate("sum rate", 4, 4, 64, 64, 128),
    Rate("sum rate", 4, 4, 64, 4, 64),
    Rate("capacity", 1, 1, 64, 4, 32, 64),
    Rate("capacity", 1, 1, 64, 64, 8, 64),
]
CASES: dict[str, Callable[[], cases.Contender]] = {
    case.name: partial(make, case)
    for make, table in (
        (rate, [*LARGE, *RATES]),
        (cases.ours, cases.SISO),
        (cases.mimo_ours, [*cases.MIMO, *cases.ARRAYS]),
        (hardware_cases.ours, hardware_cases.BUILT),
        (coupling_cases.ours, coupling_cases.COUPLED),
    )
    for case in table
}


def mean_value(answer: Any) -> float:
    """NaN for the closed forms, whose checks hold them to the bound."""
    first = answer[0] if isinstance(answer, list) else answer
    return float(np.mean(getattr(first, "rate", getattr(first, "power", np.nan))))


@lru_cache(maxsize=1)
def checked(name: str) -> tuple[cases.Contender, float]:
    contender = CASES[name]()
    answer = contender.call()
    contender.check(answer)
    return contender, mean_value(answer)


if __name__ == "__main__":
    with threadpool_limits(1):
        for line in sys.stdin:
            contender, value = checked(line.strip())
            times: list[float] = []
            while sum(times) < 0.05:
                times.append(timeit.timeit(contender.call, number=1))
            print(json.dumps([min(times) / contender.surfaces, value]), flush=True)
