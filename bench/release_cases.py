"""The cases that are timed beside an earlier release. They use nothing that it lacks.

As a program it serves ``against_release.py``: for each name that it reads, it prints a time and the
mean rate or power.
"""

from __future__ import annotations

import json
import sys
import time
import timeit
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import cases
import coupling_cases
import estimation_cases
import hardware_cases
import rate_cases

# The release has no limits for each antenna.
RATES = [case for case in rate_cases.RATES if case.objective != "capacity by antenna"]
CASES: dict[str, Callable[[], cases.Contender]] = {
    case.name: partial(make, case)
    for make, table in (
        (rate_cases.ours, [*rate_cases.LARGE, *rate_cases.SWEPT, *RATES]),
        (cases.ours, cases.SISO),
        (cases.mimo_ours, [*cases.MIMO, *cases.ARRAYS]),
        (hardware_cases.ours, hardware_cases.BUILT),
        (coupling_cases.ours, coupling_cases.COUPLED),
        (estimation_cases.ours, estimation_cases.ESTIMATES),
    )
    for case in table
} | {name: partial(hardware_cases.one_call, case) for name, case in hardware_cases.ONE_CALL.items()}

# How many times as fast as the release each should be. All others must not be slower.
TARGETS = {
    "power, 1x1, N=1024, chain of varactors": 50,
    "capacity, 4x4, N=512, band:3": 25,
    "power, 1x1, N=128, fully connected, varactor": 5,
    "4x256, N=256, groups of 4": 1.5,
    "coupled, N=256, diagonal": 3,
    "one call, N=64, 2-bit phases": 3,
    "one call, N=64, tridiagonal": 2,
    "estimation, 4x4, N=64, fully connected, 66 patterns": 3,
    "estimation, 1x1, N=256, fully connected, 1024 patterns": 5,
}


def mean_value(answer: Any) -> float:
    """NaN where only the checks judge it, as they hold the closed forms to the bound."""
    first = answer[0] if isinstance(answer, list) else answer
    names = [name for name in ("rate", "power", "value") if hasattr(first, name)]
    return float(np.mean(getattr(first, names[0]))) if names else np.nan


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
            end = time.perf_counter() + 0.05
            while time.perf_counter() < end:
                times.append(timeit.timeit(contender.call, number=1))
            print(json.dumps([min(times) / contender.surfaces, value]), flush=True)
