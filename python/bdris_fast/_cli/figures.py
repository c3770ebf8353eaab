"""Redraw Figures 2 to 8 of Nerini, Shen and Clerckx (2023), and write their numbers."""

from __future__ import annotations

import argparse
from pathlib import Path

from .. import sweep
from .._extras import require
from .._files.atomic import check_free, replacing
from .._study.figures import experiments
from .common import count_from, progress
from .shell import printable


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--out",
        type=Path,
        default=Path("figures"),
        metavar="DIR",
        help="the folder to write to (default: figures)",
    )
    add("--force", action="store_true", help="overwrite the figures and results.csv if they exist")
    add(
        "--trials",
        type=count_from(2),
        default=300,
        metavar="N",
        help="how many channels to draw for each point (default: 300)",
    )
    add(
        "--seed",
        type=count_from(0),
        default=0,
        metavar="S",
        help="the seed of the random channels (default: 0)",
    )


def run(options: argparse.Namespace) -> None:
    require("the figures command", "matplotlib", "tqdm", "scipy")
    from .._study.figures import complexity, plots

    folder: Path = options.out
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        reason = "it is a file" if folder.is_file() else error.strerror
        raise OSError(f"cannot use {folder} as the output folder: {reason}") from None
    _check_folder(folder, options.force)

    points = experiments.all_points()
    with progress(len(points) * options.trials, "trials", delay=0) as advance:
        estimates = sweep(
            experiments.simulate, points, trials=options.trials, seed=options.seed, progress=advance
        )
    results = dict(zip(points, estimates, strict=True))
    with progress(len(complexity.GROUPS) * len(complexity.SIZES), "timings", delay=0) as advance:
        timings = complexity.measure(options.seed, advance)

    figures = {
        e.figure: plots.power_figure(name, results) for name, e in experiments.EXPERIMENTS.items()
    }
    figures[8] = plots.complexity_figure(timings)
    _check_folder(folder, options.force)
    with replacing(folder / "results.csv") as file:
        file.write(experiments.csv_text(results).encode())
    for number, figure in figures.items():
        with replacing(folder / f"fig{number}.png") as file:
            figure.savefig(file, format="png", dpi=110)
    print(printable(f"Wrote fig2.png to fig8.png and results.csv in {folder}"))


def _check_folder(folder: Path, force: bool) -> None:
    for name in ("results.csv", *(f"fig{number}.png" for number in range(2, 9))):
        check_free(folder / name, force)
