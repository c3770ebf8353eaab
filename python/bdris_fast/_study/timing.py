"""A quick stopwatch for the demo and Figure 8."""

from __future__ import annotations

import time
import timeit
from collections.abc import Callable


def best_seconds(call: Callable[[], object], budget: float = 0.03) -> float:
    """The shortest of three or more calls, repeated for about ``budget`` seconds."""
    deadline = time.perf_counter() + budget
    best = min(timeit.repeat(call, number=1, repeat=3))
    while time.perf_counter() < deadline:
        best = min(best, timeit.timeit(call, number=1))
    return best
