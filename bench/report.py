"""Turns the measured times into Markdown tables of ratios."""

from __future__ import annotations

import re
from typing import NamedTuple

import bdris_fast as bd
import cases
import coupling_cases
import estimation_cases
import hardware_cases
import network_cases
import peak_memory
import rate_cases


class Result(NamedTuple):
    seconds: float  # The best time, per surface.
    error: float  # For a peer, its rate over ours.


RESTARTS = 63  # What so many find counts as known, beside the values stored with the links.
Results = dict[tuple[str, str], Result]
_IN_UNITS = (*rate_cases.RATES, *rate_cases.SWEPT, *estimation_cases.ESTIMATES)
_LARGE = [f"{case.name}, one link" for case in (*rate_cases.LARGE, cases.LARGE)]
_WITH_PEERS = ", with peers"
_PEERS = ("Pymanopt", "SciPy")


def tables(results: Results) -> str:
    info = bd.build_info()
    parts = [f"\nbdris-fast {info['version']}, {info['compiler']}, {info['isa']}"]
    makers = [_speed, _arrays, _rates, _peers, _warm, _large, _calls, _hardware, _coupling]
    parts += [make(results) for make in (*makers, _networks, _variants, _growth, _targets)]
    return "\n\n".join(part for part in parts if part)


def table(heading: list[str], rows: list[list[str]]) -> str:
    if not rows:
        return ""
    widths = [max(map(len, column)) for column in zip(heading, *rows, strict=True)]
    lines = [heading, ["-" * width for width in widths], *rows]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def _ratio(results: Results, case: str, top: str, bottom: str) -> float | None:
    if (case, top) not in results or (case, bottom) not in results:
        return None
    return results[case, top].seconds / results[case, bottom].seconds


def _times(ratio: float | None) -> str:
    if ratio is None:
        return ""
    return f"{ratio:,.0f}x" if ratio >= 10 else f"{ratio:.2f}x"


def _rows(results: Results, names: list[str], *pairs: tuple[str, str]) -> list[list[str]]:
    return [
        [
            name,
            f"{ours.seconds * 1e6:,.{2 if ours.seconds < 1e-4 else 0}f}",
            *(_times(_ratio(results, name, *pair)) for pair in pairs),
            f"{ours.error:.0e}",
        ]
        for name in names
        if (ours := results.get((name, "ours")))
    ]


def _speed(results: Results) -> str:
    names = [case.name for case in (*cases.SISO, *cases.MIMO)]
    return table(
        ["case", "us each", "baseline / ours", "ours / floor", "complex64 speed-up", "error"],
        _rows(results, names, ("baseline", "ours"), ("ours", "floor"), ("ours", "complex64")),
    )


def _arrays(results: Results) -> str:
    rows = _rows(results, [case.name for case in cases.ARRAYS], ("baseline", "ours"))
    return table(["Nr x Nt, surface", "us each", "baseline / ours", "error"], rows)


def _rates(results: Results) -> str:
    rows = _rows(results, [case.name for case in _IN_UNITS], ("ours", "unit"))
    return table(["objective, Nr x Nt, surface", "us each", "ours / unit", "error"], rows)


def _peers(results: Results) -> str:
    rows = [
        [
            case.removesuffix(_WITH_PEERS),
            name,
            f"{result.seconds * 1e3:,.1f}",
            _times(_ratio(results, case, name, "ours")),
            f"{result.error:.4f}",
        ]
        for (case, name), result in sorted(results.items())
        if name in _PEERS
    ]
    return table(
        ["objective, Nr x Nt, surface", "peer", "ms each", "peer / ours", "its rate / ours"], rows
    )


def _warm(results: Results) -> str:
    rows = [
        [case, _times(_ratio(results, case, name, "cold"))]
        for case, name in results
        if name == "warm"
    ]
    return table(["objective, Nr x Nt, surface", "warm / cold"], rows)


def _large(results: Results) -> str:
    rows = _rows(results, _LARGE, ("ours", "two threads"))
    return table(["case", "us each", "speed-up on two threads", "error"], rows)


def _calls(results: Results) -> str:
    rows = _rows(results, [*hardware_cases.ONE_CALL, "import"], ("ours", "floor"))
    return table(["case", "us each", "ours / import numpy", "error"], rows)


def _hardware(results: Results) -> str:
    rows = _rows(results, [case.name for case in hardware_cases.BUILT], ("ours", "continuous"))
    return table(["N=64, solve and apply()", "us each", "ours / continuous", "error"], rows)


def _coupling(results: Results) -> str:
    rows = _rows(results, [case.name for case in coupling_cases.COUPLED], ("loop", "ours"))
    return table(["surface", "us each", "loop / ours", "error"], rows)


def _networks(results: Results) -> str:
    rows = _rows(results, [case.name for case in network_cases.NETWORKS], ("ours", "plain"))
    return table(["capacity, 4x4", "us each", "ours / plain", "error"], rows)


def _variants(results: Results) -> str:
    rows = []
    for case, name in results:
        if name == "two threads" and case not in _LARGE:
            ratio = _ratio(results, case, "ours", name)
            rows.append([case, "speed-up on two threads", _times(ratio)])
        elif name.startswith(("isa", "method", "shuffled")):
            rows.append([case, f"time with {name}", _times(_ratio(results, case, name, "ours"))])
    return table(
        ["case", "against the default call", "ratio"], sorted(rows, key=lambda row: row[1])
    )


def _targets(results: Results) -> str:
    """What the project aims at. This table is for its developers, and is not in the manual."""
    every = (*cases.SISO, *cases.MIMO, *cases.ARRAYS)
    aims = [(case.name, "baseline", "ours", ">=", case.over_baseline) for case in every]
    aims += [(case.name, "ours", "floor", "<=", case.over_floor) for case in cases.SISO]
    aims += [(case.name, "ours", "two threads", ">=", 1.6) for case in cases.MIMO]
    aims += [(case.name, "shuffled groups", "ours", "<=", 1.5) for case in cases.SISO]
    aims += [(case.name, "ours", "unit", "<=", case.in_units) for case in _IN_UNITS]
    for rival in rate_cases.RIVALS:
        aims += [
            (c.name, "ours", rival, "<=", getattr(c, f"over_{rival}")) for c in rate_cases.RATES
        ]
    aims += [(c.name, "ours", "continuous", "<=", c.over_continuous) for c in hardware_cases.BUILT]
    aims += [(c.name, "ours", "plain", "<=", c.over_plain) for c in network_cases.NETWORKS]
    aims += [(name, "ours", "two threads", ">=", 1.6) for name in _LARGE]
    aims += [(case.name, "warm", "cold", "<=", 0.5) for case in rate_cases.WARM]
    aims += [(case, name, "ours", ">=", 500) for case, name in results if name in _PEERS]
    aims += [
        (cases.MIMO[1].name, "ours", "complex64", ">=", 1.4),
        ("import", "ours", "floor", "<=", 1.5),
    ]
    rows = []
    for name, top, bottom, relation, aim in aims:
        if aim and (ratio := _ratio(results, name, top, bottom)):
            met = ratio >= aim if relation == ">=" else ratio <= aim
            verdict = "met" if met else "missed"
            rows.append([name, f"{top} / {bottom}", _times(ratio), f"{relation} {aim:,g}", verdict])
    return table(["case", "ratio", "measured", "target", "state"], rows)


def _growth(results: Results) -> str:
    rows = []
    for (case, name), result in results.items():
        if name == "growth":
            n, batch = map(int, re.findall(r"\d+", case.replace(",", "")))
            times = [f"{result.seconds * batch * 1e3:,.2f}", f"{result.seconds / n * 1e9:.1f}"]
            rows.append([case, *times, peak_memory.measure("siso", n, batch)])
    return table(["fully connected, apply()", "ms", "ns an element", "peak memory / inputs"], rows)
