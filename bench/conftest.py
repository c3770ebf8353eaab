"""Times a contender with pytest-benchmark, and prints the ratio tables at the end."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from typing import Any

import pytest
from threadpoolctl import threadpool_limits

import cases
import report
from bdris_fast._backends import choice

_RESULTS: dict[tuple[str, str], report.Result] = {}


@pytest.fixture
def measure(benchmark: Any) -> Callable[[str, str, cases.Contender], None]:
    def run(case: str, name: str, contender: cases.Contender) -> None:
        with threadpool_limits(1):
            start = time.perf_counter()
            answer = contender.call()
            once = time.perf_counter() - start
            error = contender.check(answer)
            del answer
            rounds = min(max(1, int(0.2 / once)), 20_000)
            benchmark.pedantic(contender.call, rounds=rounds, warmup_rounds=int(once < 0.1))
        if benchmark.stats:
            result = report.Result(benchmark.stats.stats.min / contender.surfaces, error)
            _RESULTS[case, name] = min(result, _RESULTS.get((case, name), result))

    return run


@pytest.fixture
def use_isa(monkeypatch: pytest.MonkeyPatch) -> Iterator[Callable[[str], None]]:
    def use(isa: str) -> None:
        monkeypatch.setenv("BDRIS_ISA", isa)
        choice.load_native.cache_clear()

    yield use
    choice.load_native.cache_clear()


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--passes", type=int, default=5, help="how often to go through every case")


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    metafunc.fixturenames.append("turn")
    metafunc.parametrize("turn", range(metafunc.config.getoption("passes")))


def pytest_collection_modifyitems(items: list[Any]) -> None:
    """Pass after pass, so that a slow spell of the machine cannot hit one contender alone."""
    items.sort(key=lambda item: item.callspec.params["turn"])


def pytest_terminal_summary(terminalreporter: Any) -> None:
    if _RESULTS:
        terminalreporter.write_line(report.tables(_RESULTS))
