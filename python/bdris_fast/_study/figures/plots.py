"""Draws the figures, without pyplot and so without a screen."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from . import complexity
from .experiments import EXPERIMENTS, FADINGS, FULLY, SIZES, Point, Results

_FADING_NAMES = {"rayleigh": "Rayleigh", "rician3db": "Rician, 3 dB"}
_MARKERS = "osD^v"


def power_figure(name: str, results: Results) -> Figure:
    setup = EXPERIMENTS[name]
    # Where both vary, each antenna count gets a column of panels and each fading a row.
    grid = len(setup.antennas) > 1 and len(setup.groups) > 1
    figure = Figure(figsize=(12, 7.5) if grid else (10, 4.4), layout="constrained")
    layout = (2, len(setup.antennas)) if grid else (1, 2)
    panels = iter(np.ravel(figure.subplots(*layout, sharey=True)))
    for fading in FADINGS:
        for antennas in [[pair] for pair in setup.antennas] if grid else [setup.antennas]:
            axes = next(panels)
            _draw_panel(axes, name, fading, antennas, results, grid)
            detail = f", {_antenna_label(name, *antennas[0])}" if grid else ""
            axes.set_title(_FADING_NAMES[fading] + detail)
    for axes in figure.axes:
        axes.set_ylim(bottom=0)
    trials = next(iter(results.values()))["power", FULLY].trials
    figure.suptitle(f"Fig. {setup.figure}: {setup.title} ({trials} trials)")
    return figure


def _draw_panel(
    axes: Axes,
    name: str,
    fading: str,
    antennas: list[tuple[int, int]],
    results: Results,
    grid: bool,
) -> None:
    setup = EXPERIMENTS[name]

    def curve(pair: tuple[int, int], quantity: str, group: int, **style: Any) -> None:
        found = {cells: results[Point(name, fading, *pair, cells * setup.cell)] for cells in SIZES}
        means = {
            cells: e[quantity, group].mean for cells, e in found.items() if (quantity, group) in e
        }
        if len(means) < len(SIZES) and quantity == "upper":  # A chord would cross the others.
            style.update(ls="none", marker="_", ms=16)
        axes.plot(list(means), [1e6 * mean for mean in means.values()], **style)

    for index, (pair, group) in enumerate((p, g) for p in antennas for g in setup.groups):
        label = (
            _antenna_label(name, *pair) if len(antennas) > 1 else _group_label(group, setup.cell)
        )
        color, marker = f"C{index}", _MARKERS[index]
        line = "-" if grid else "none"
        curve(
            pair, "power", group, color=color, marker=marker, ms=5, mfc="none", ls=line, label=label
        )
        curve(pair, "lower" if grid else "upper", group, color=color, ls=":" if grid else "-", lw=1)
    if grid:
        curve(antennas[0], "upper", FULLY, color="k", ls="--", lw=1, label="upper bound")
        axes.plot([], [], "k:", lw=1, label="lower bounds")
    else:
        axes.plot([], [], "k-", lw=1, label="upper bounds")
    total = "sum " if name.startswith("multiuser") else ""
    axes.set_xlabel(
        "Number of elements $N$" if setup.cell == 1 else "Number of cells (2 elements each)"
    )
    axes.set_ylabel(f"Mean received {total}power (µW)")
    axes.set_xticks(list(SIZES))
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", fontsize="small")


def _antenna_label(name: str, n_rx: int, n_tx: int) -> str:
    if name.startswith("multiuser"):
        return f"{n_rx} users, $N_t$ = {n_tx}"
    return rf"$N_r \times N_t = {n_rx} \times {n_tx}$"


def _group_label(group: int, cell: int = 1) -> str:
    if group == FULLY:
        return "fully connected"
    if cell == 1:
        return "diagonal" if group == 1 else f"groups of {group}"
    return "single cells" if group == 1 else f"groups of {group} cells"


def complexity_figure(timings: complexity.Timings) -> Figure:
    figure = Figure(figsize=(11, 5.6), layout="constrained")
    counts, times = figure.subplots(1, 2)
    n = np.array(SIZES, dtype=float)
    colors: dict[str, str] = {}

    def curve(axes: Axes, method: str, group: int, x: Any, y: Any, marker: str) -> None:
        color = colors.setdefault(method, f"C{len(colors)}")
        label, line = f"{method}, {_group_label(group)}", "-" if group == FULLY else "--"
        axes.semilogy(x, y, color=color, ls=line, marker=marker, ms=4, label=label)

    for group in complexity.GROUPS:
        for method, operations in complexity.operation_counts(n, group).items():
            curve(counts, method, group, n, operations, "")
    for (method, group), seconds in timings.seconds.items():
        curve(times, method, group, list(seconds), list(seconds.values()), "o")
    counts.set(title="The paper's counts", ylabel="Operations (quasi-Newton: per iteration)")
    times.set(ylabel="Time per surface (s)")
    times.set_title(
        "Measured: SciPy's BFGS, Algorithm 1 in NumPy, and bdris-fast\n"
        f"(BFGS ended at {timings.search_quality:.2%} of the bound or more)",
        fontsize="medium",
    )
    for axes in (counts, times):
        axes.set(xlabel="Number of elements $N$", xticks=list(SIZES))
        axes.grid(alpha=0.3)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2, fontsize="small")
    figure.suptitle("Fig. 8: cost of finding the scattering matrix")
    return figure
