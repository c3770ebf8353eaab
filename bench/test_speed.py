"""The benchmarks. Each checks its answer; none asserts a time. conftest.py prints the ratios."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
import pytest

import bdris_fast as bd
import cases
import coupling_cases
import estimation_cases
import hardware_cases
import network_cases
import peer_cases
import rate_cases

Measure = Callable[[str, str, cases.Contender], None]
ISAS = bd.build_info()["available_isas"]

SISO = {
    "ours": cases.ours,
    "floor": cases.floor,
    "complex64": partial(cases.ours, dtype=np.complex64),
    "baseline": cases.baseline,
}
MIMO = {
    "ours": cases.mimo_ours,
    "two threads": partial(cases.mimo_ours, threads=2),
    "complex64": partial(cases.mimo_ours, dtype=np.complex64),
    "baseline": cases.mimo_baseline,
}
VARIANTS = {"shuffled groups": {"shuffled": True}, "method eig": {"method": "eig"}}
THREADS = [("ours", 1), ("two threads", 2)]
FOURS, FULLY = cases.SISO[0], cases.SISO[5]


@pytest.mark.parametrize("contender", SISO)
@pytest.mark.parametrize("case", cases.SISO, ids=lambda case: case.name)
def test_siso(measure: Measure, case: cases.Siso, contender: str) -> None:
    measure(case.name, contender, SISO[contender](case))


@pytest.mark.parametrize("contender", MIMO)
@pytest.mark.parametrize("case", cases.MIMO, ids=lambda case: case.name)
def test_mimo(measure: Measure, case: cases.Mimo, contender: str) -> None:
    measure(case.name, contender, MIMO[contender](case))


@pytest.mark.parametrize("contender", ["ours", "baseline"])
@pytest.mark.parametrize("case", cases.ARRAYS, ids=lambda case: case.name)
def test_many_antennas(measure: Measure, case: cases.Mimo, contender: str) -> None:
    measure(case.name, contender, MIMO[contender](case))


@pytest.mark.parametrize("contender", ["ours", "unit"])
@pytest.mark.parametrize("case", [*rate_cases.RATES, *rate_cases.SWEPT], ids=lambda case: case.name)
def test_rates(measure: Measure, case: rate_cases.Rate, contender: str) -> None:
    measure(case.name, contender, getattr(rate_cases, contender)(case))


@pytest.mark.parametrize(
    ("case", "rival"),
    [
        pytest.param(case, rival, id=f"{case.name}-{rival}")
        for case in rate_cases.RATES
        for rival in rate_cases.RIVALS
        if getattr(case, f"over_{rival}")
    ],
)
def test_rates_rivals(measure: Measure, case: rate_cases.Rate, rival: str) -> None:
    measure(case.name, rival, getattr(rate_cases, rival)(case))


@pytest.mark.parametrize("contender", ["ours", *peer_cases.PEERS])
@pytest.mark.parametrize("case", peer_cases.CASES, ids=lambda case: case.name)
def test_peers(measure: Measure, case: rate_cases.Rate, contender: str) -> None:
    own = rate_cases.ours(case) if contender == "ours" else peer_cases.peer(case, contender)
    measure(f"{case.name}, with peers", contender, own)


@pytest.mark.parametrize("contender", ["cold", "warm"])
@pytest.mark.parametrize("case", rate_cases.WARM, ids=lambda case: case.name)
def test_warm_start(measure: Measure, case: rate_cases.Rate, contender: str) -> None:
    measure(case.name, contender, getattr(rate_cases, contender)(case))


@pytest.mark.parametrize(("contender", "threads"), THREADS)
@pytest.mark.parametrize("case", [*rate_cases.LARGE, cases.LARGE], ids=lambda case: case.name)
def test_large_link(
    measure: Measure, case: rate_cases.Rate | cases.Mimo, contender: str, threads: int
) -> None:
    make = cases.mimo_ours if isinstance(case, cases.Mimo) else rate_cases.ours
    measure(f"{case.name}, one link", contender, make(case, threads=threads))


@pytest.mark.parametrize("name", hardware_cases.ONE_CALL)
def test_one_call(measure: Measure, name: str) -> None:
    measure(name, "ours", hardware_cases.one_call(hardware_cases.ONE_CALL[name]))


@pytest.mark.parametrize(("contender", "module"), [("ours", "bdris_fast"), ("floor", "numpy")])
def test_import(measure: Measure, contender: str, module: str) -> None:
    measure("import", contender, cases.importing(module))


@pytest.mark.parametrize(("contender", "threads"), THREADS)
@pytest.mark.parametrize("case", rate_cases.SINGLE_LINKS, ids=lambda case: case.name)
def test_restarts(measure: Measure, case: rate_cases.Rate, contender: str, threads: int) -> None:
    one_link = rate_cases.ours(case, restarts=7, threads=threads)
    measure(f"{case.name}, one link with 7 restarts", contender, one_link)


@pytest.mark.parametrize("case", estimation_cases.ESTIMATES, ids=lambda case: case.name)
def test_estimation(measure: Measure, case: estimation_cases.Pilots) -> None:
    measure(case.name, "ours", estimation_cases.ours(case))


@pytest.mark.parametrize("case", estimation_cases.ESTIMATES, ids=lambda case: case.name)
def test_estimation_unit(measure: Measure, case: estimation_cases.Pilots) -> None:
    measure(case.name, "unit", rate_cases.unit(case))


@pytest.mark.parametrize("contender", ["ours", "continuous"])
@pytest.mark.parametrize("case", hardware_cases.BUILT, ids=lambda case: case.name)
def test_hardware(measure: Measure, case: hardware_cases.Built, contender: str) -> None:
    measure(case.name, contender, getattr(hardware_cases, contender)(case))


@pytest.mark.parametrize("contender", ["ours", "plain"])
@pytest.mark.parametrize("case", network_cases.NETWORKS, ids=lambda case: case.name)
def test_networks(measure: Measure, case: network_cases.Network, contender: str) -> None:
    measure(case.name, contender, getattr(network_cases, contender)(case))


@pytest.mark.parametrize("contender", ["ours", "loop"])
@pytest.mark.parametrize("case", coupling_cases.COUPLED, ids=lambda case: case.name)
def test_coupling(measure: Measure, case: coupling_cases.Coupled, contender: str) -> None:
    measure(case.name, contender, getattr(coupling_cases, contender)(case))


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("case", [FOURS, cases.SISO[1]], ids=lambda case: case.name)
def test_variant(measure: Measure, case: cases.Siso, variant: str) -> None:
    measure(case.name, variant, cases.ours(case, **VARIANTS[variant]))


@pytest.mark.parametrize("isa", ISAS)
@pytest.mark.parametrize("case", [FOURS, FULLY, *cases.MIMO], ids=lambda case: case.name)
def test_instruction_set(
    measure: Measure, use_isa: Callable[[str], None], case: cases.Siso | cases.Mimo, isa: str
) -> None:
    use_isa(isa)
    contender = cases.ours(case) if isinstance(case, cases.Siso) else cases.mimo_ours(case)
    measure(case.name, f"isa {isa}", contender)


@pytest.mark.parametrize(
    ("n", "batch"),
    [
        (100, 100),
        (1000, 100),
        (10_000, 100),
        (100_000, 100),
        (100, 1000),
        (100, 10_000),
        (100, 100_000),
        (10**6, 1),
    ],
)
def test_growth(measure: Measure, n: int, batch: int) -> None:
    case = FULLY._replace(n=n, size=n, batch=batch)
    measure(f"N={n:,}, batch {batch:,}", "growth", cases.ours(case))
