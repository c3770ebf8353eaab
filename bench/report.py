"""Turns the measured times into Markdown tables of ratios."""

from __future__ import annotations

import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import bdris_fast as bd
import cases


class Result(NamedTuple):
    seconds: float  # The best time, per surface.
    error: float


Results = dict[tuple[str, str], Result]


def tables(results: Results) -> str:
    info = bd.build_info()
    parts = [f"\nbdris-fast {info['version']}, {info['compiler']}, {info['isa']}"]
    parts += [_targets(results), _variants(results), _growth(results)]
    return "\n\n".join(part for part in parts if part)


def _table(heading: list[str], rows: list[list[str]]) -> str:
    if not rows:
        return ""
    widths = [max(map(len, column)) for column in zip(heading, *rows, strict=True)]
    lines = [heading, ["-" * width for width in widths], *rows]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def _ratio(
    results: Results,
    case: str,
    top: str,
    bottom: str,
    least: float | None = None,
    most: float | None = None,
) -> str:
    if (case, top) not in results or (case, bottom) not in results:
        return ""
    value = results[case, top].seconds / results[case, bottom].seconds
    text = f"{value:,.0f}x" if value >= 10 else f"{value:.2f}x"
    if least or most:
        met = value >= least if least else value <= most
        text += f" ({least or most:,g}{'' if met else ', MISSED'})"
    return text


def _targets(results: Results) -> str:
    rows = [
        [
            case.name,
            f"{results[case.name, 'ours'].seconds * 1e6:.2f}",
            _ratio(results, case.name, "baseline", "ours", least=case.over_baseline),
            _ratio(results, case.name, "ours", "floor", most=getattr(case, "over_floor", None)),
            _ratio(results, case.name, "ours", "complex64"),
            f"{results[case.name, 'ours'].error:.0e}",
        ]
        for case in (*cases.SISO, *cases.MIMO)
        if (case.name, "ours") in results
    ]
    heading = [
        "case",
        "us each",
        "baseline / ours (target)",
        "ours / floor (target)",
        "complex64 speed-up",
        "error",
    ]
    return _table(heading, rows)


def _variants(results: Results) -> str:
    rows = []
    for case, name in results:
        if name == "two threads":
            rows.append(
                [case, "speed-up on two threads", _ratio(results, case, "ours", name, least=1.6)]
            )
        elif name.startswith(("isa", "method", "shuffled")):
            most = 1.5 if name.startswith("shuffled") else None
            rows.append([case, f"time with {name}", _ratio(results, case, name, "ours", most=most)])
    return _table(
        ["case", "against the first table", "ratio (target)"], sorted(rows, key=lambda row: row[1])
    )


def _growth(results: Results) -> str:
    rows = []
    for (case, name), result in results.items():
        if name == "growth":
            n, batch = map(int, re.findall(r"\d+", case.replace(",", "")))
            times = [f"{result.seconds * batch * 1e3:,.2f}", f"{result.seconds / n * 1e9:.1f}"]
            rows.append([case, *times, _peak_memory(n, batch)])
    return _table(["fully connected, apply()", "ms", "ns an element", "peak memory / inputs"], rows)


def _peak_memory(n: int, batch: int) -> str:
    if sys.platform != "linux":
        return "not measured"
    command = [sys.executable, Path(__file__).with_name("peak_memory.py"), str(n), str(batch)]
    return f"{float(subprocess.check_output(command)):.1f}x"
