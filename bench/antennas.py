"""Growth with the antennas: a table and a plot. Usage: python bench/antennas.py [antennas.png]"""

from __future__ import annotations

import sys

from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

import cases
import peak_memory
import report


def growth() -> str:
    links = [
        cases.Mimo(4, n_tx, 64, size, max(2, 3000 // n_tx), 0)
        for size in (64, 4)
        for n_tx in (100, 1000, 10_000, 100_000)
    ]
    links.append(cases.Mimo(4, 64, 10_000, 1, 1, 0))
    contenders = [cases.mimo_ours(case) for case in links]
    passes = [[cases.seconds_each(each) for each in contenders] for _ in range(3)]
    rows = [
        [case.name, f"{min(times) * 1e3:,.2f}", peak_memory.measure("mimo", *case[:4])]
        for case, *times in zip(links, *passes, strict=True)
    ]
    return report.table(["Nr x Nt, surface", "ms each", "peak memory / inputs"], rows)


def plot(path: str) -> None:
    figure = Figure(figsize=(7, 4.4), layout="constrained")
    axes = figure.subplots()
    counts = [4, 5, *(2**k for k in range(3, 13))]
    for color, (name, size) in enumerate({"fully connected": 64, "groups of 4": 4}.items()):
        links = [cases.Mimo(4, n, 64, size, max(4, 256 // n), max(4, 256 // n)) for n in counts]
        for who, make, line in [
            ("bdris-fast", cases.mimo_ours, "-"),
            ("Algorithm 2 in NumPy", cases.mimo_baseline, "--"),
        ]:
            times = [cases.seconds_each(make(case)) for case in links]
            axes.loglog(counts, times, line, color=f"C{color}", marker="o", label=f"{who}, {name}")
    axes.set(
        xlabel="Transmit antennas $N_t$",
        ylabel="Time per link (s)",
        title="$N_r$ = 4, $N$ = 64, one thread, complex128",
    )
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    with threadpool_limits(1):
        print(growth(), flush=True)
        plot(sys.argv[1] if len(sys.argv) > 1 else "antennas.png")
