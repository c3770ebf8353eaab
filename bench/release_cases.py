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
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import cases
import coupling_cases
import hardware_cases
import rate_cases
from rate_cases import Rate

# How many times as fast as release 0.2.0 each should be. All others must not be slower.
LARGE = {
    Rate("sum rate", 32, 256, 256, 2, n_tx=64): 4,
    Rate("capacity", 4, 64, 4, 4, 128): 1.7,
    Rate("capacity", 4, 256, 4, 1, 272, n_tx=16): 2.5,
    Rate("capacity", 4, 256, 256, 1, 64): 2,
}
TARGETS = {case.name: target for case, target in LARGE.items()} | {
    "coupled, N=64, diagonal": 5,
    "4x256, N=256, groups of 4": 1.7,
    "N=64, fully connected, apply()": 1.4,
}
RATES = [
    case
    for case in rate_cases.RATES
    if case.objective in ("capacity", "sum rate") and not case.surface
]
CASES: dict[str, Callable[[], cases.Contender]] = {
    case.name: partial(make, case)
    for make, table in (
        (rate_cases.ours, [*LARGE, *RATES]),
        (cases.ours, cases.SISO),
        (cases.mimo_ours, [*cases.MIMO, *cases.ARRAYS]),
        (hardware_cases.ours, hardware_cases.BUILT),
        (coupling_cases.ours, coupling_cases.COUPLED),
    )
    for case in table
}

# These sweep large groups, and are timed beside version 0.3.0, which has real components.
SWEEPS = {
    Rate("power", 1, 1024, 1024, 1, surface="chain of varactors"): 50,
    Rate("capacity", 4, 512, 512, 1, surface="band:3"): 25,
    Rate("power", 1, 128, 128, 4, surface="varactor"): 5,
}
SWEEP_CASES = {case.name: partial(rate_cases.ours, case) for case in SWEEPS}
TARGETS |= {case.name: target for case, target in SWEEPS.items()}


def mean_value(answer: Any) -> float:
    """NaN for the closed forms, whose checks hold them to the bound."""
    first = answer[0] if isinstance(answer, list) else answer
    return float(np.mean(getattr(first, "rate", getattr(first, "power", np.nan))))


@lru_cache(maxsize=1)
def checked(name: str) -> tuple[cases.Contender, float]:
    contender = (CASES | SWEEP_CASES)[name]()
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
