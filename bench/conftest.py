"""Times a contender with pytest-benchmark, and prints the ratio tables at the end."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from typing import Any

import cases
import pytest
import report
from threadpoolctl import threadpool_limits

from bdris_fast import _backend

_RESULTS: dict[tuple[str, str], report.Result] = {}


@pytest.fixture
def measure(benchmark: Any) -> Callable[[str, str, cases.Contender], None]:
    def run(case: str, name: str, contender: cases.Contender) -> None:
        with threadpool_limits(1):
            start = time.perf_counter()
            contender.call()
            once = time.perf_counter() - start
            error = contender.check(contender.call())
            rounds = min(max(3, int(1 / once)), 20_000)
            benchmark.pedantic(contender.call, rounds=rounds, warmup_rounds=int(once < 0.1) * 2)
        if benchmark.stats:
            seconds = benchmark.stats.stats.median / contender.surfaces
            _RESULTS[case, name] = report.Result(seconds, error)

    return run


@pytest.fixture
def use_isa(monkeypatch: pytest.MonkeyPatch) -> Iterator[Callable[[str], None]]:
    def use(isa: str) -> None:
        monkeypatch.setenv("BDRIS_ISA", isa)
        _backend.load_native.cache_clear()

    yield use
    _backend.load_native.cache_clear()


def pytest_terminal_summary(terminalreporter: Any) -> None:
    if _RESULTS:
        terminalreporter.write_line(report.tables(_RESULTS))
