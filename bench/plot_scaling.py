"""Plots time against N. Usage: python bench/plot_scaling.py [docs/images/scaling.png]"""

from __future__ import annotations

import sys

from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

import cases


def main(path: str) -> None:
    figure = Figure(figsize=(7, 4.4), layout="constrained")
    axes = figure.subplots()
    for color, (name, size) in enumerate({"fully connected": None, "groups of 4": 4}.items()):
        for who, make, top, line in [
            ("bdris-fast", cases.ours, 20, "-"),
            ("baseline", cases.baseline, 16 if size else 10, "--"),
        ]:
            sizes = [4**k for k in range(1, top // 2 + 1)]
            setups = [
                cases.Siso("", n, size or n, "apply", max(1, 2**18 // n), max(1, 2**12 // n))
                for n in sizes
            ]
            times = [cases.seconds_each(make(setup)) for setup in setups]
            axes.loglog(sizes, times, line, color=f"C{color}", marker="o", label=f"{who}, {name}")
    axes.set(
        xlabel="Number of elements $N$",
        ylabel="Time per surface (s)",
        title="Solve and apply, one thread, complex128",
    )
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(sys.argv[1] if len(sys.argv) > 1 else "scaling.png")
