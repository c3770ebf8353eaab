"""Solve the channels in an .npz or .mat file."""

from __future__ import annotations

import argparse
import dataclasses
import math
from pathlib import Path
from typing import Any

import numpy as np

from .. import solve_mimo, solve_multiuser, solve_siso
from .._files.arrange import Arrangement, arrange
from .._files.read import FileError, is_mat, read_channels
from .._files.write import check_size, check_target, write_result
from .._inputs.arrays import precision
from .._inputs.options import not_negative
from .._solvers.mimo import MIMO_METHODS
from .._solvers.siso import SISO_METHODS
from .._surface.grouping import Grouping, read_grouping
from .._types import Array
from .common import count_from, progress

_CHUNK_ENTRIES = 2**21


def integers(text: str) -> list[int]:
    return [int(item) for item in text.split(",")]


def numbers(text: str) -> list[float]:
    return [float(item) for item in text.split(",")]


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, help="holds h_ri, h_it and optionally h_rt, in any case")
    add("-o", "--out", type=Path, required=True, help="the result, .npz or .mat")
    add("--force", action="store_true", help="overwrite the result if it exists")
    wiring = parser.add_mutually_exclusive_group().add_argument
    wiring("--group-size", type=count_from(1), metavar="N", help="default: fully connected")
    wiring("--groups", type=integers, metavar="A,B,...", help="a label for each element")
    link = parser.add_mutually_exclusive_group().add_argument
    link("--link", choices=("siso", "mimo"), help="how to read shapes that could be either")
    link("--multiuser", action="store_const", dest="link", const="multiuser", help="rows are users")
    add("--weights", type=numbers, metavar="A,B,...", help="of the users; default: all 1")
    add("--tx-power", type=float, default=1.0, metavar="W", help="default: 1")
    add("--method", choices=SISO_METHODS + MIMO_METHODS, help="default: givens or ascent")
    add(
        "--layout",
        choices=("batch-first", "batch-last", "sionna"),
        help="the axis order; default: batch-first in .npz and batch-last in .mat",
    )
    add("--threads", type=count_from(1), metavar="N", help="default: every core")


def run(options: argparse.Namespace) -> None:
    not_negative("--tx-power", options.tx_power)
    if options.weights is not None and options.link != "multiuser":
        raise ValueError("--weights needs --multiuser")
    if options.out.exists() and options.file.exists() and options.out.samefile(options.file):
        raise FileError(f"{options.out} is the input; choose another name for the result")
    check_target(options.out, options.force)
    layout = options.layout or ("batch-last" if is_mat(options.file) else "batch-first")
    arrays = read_channels(options.file)
    problem = arrange(arrays, layout, options.link, options.group_size == 1)
    n_rx, n, n_tx = problem.sizes
    grouping = read_grouping(n, options.group_size, options.groups)

    count, entry = math.prod(problem.batch), precision(*problem.channels).itemsize
    theta_entries = n * (int(grouping.runs[0, 0]) if len(grouping.runs) == 1 else n)
    others = sum(a.nbytes for a in arrays.values()) + count * entry * (n_rx + 2) * (n_tx + 2)
    check_size(options.out, count * theta_entries * entry, others)
    results = _solve_in_chunks(problem, grouping, options)
    check_target(options.out, options.force)
    write_result(
        options.out,
        results,
        len(problem.batch),
        grouping.labels(),
        link=problem.link,
        tx_power=options.tx_power,
    )
    _summarise(problem, grouping, results)
    print(f"Wrote {options.out}")


def _solve_in_chunks(
    problem: Arrangement, grouping: Grouping, options: argparse.Namespace
) -> dict[str, Array]:
    solvers: dict[str, Any] = {"siso": solve_siso, "mimo": solve_mimo, "multiuser": solve_multiuser}
    names = ("group_size", "groups", "weights", "tx_power", "method", "threads")
    settings = {name: vars(options)[name] for name in names if vars(options)[name] is not None}
    n_rx, n, n_tx = problem.sizes
    count, step = math.prod(problem.batch), max(1, _CHUNK_ENTRIES // (n * (n_rx + n_tx)))
    as_blocks = len(grouping.runs) == 1
    results: dict[str, Array] = {}

    def place(name: str, shape: tuple[int, ...], dtype: Any) -> Array:
        if name not in results:
            results[name] = np.empty((count, *shape), dtype)
        return results[name]

    with progress(count, "links") as advance:
        for first in range(0, count, step):
            part = slice(first, min(first + step, count))
            picks = np.unravel_index(np.arange(part.start, part.stop), (1, *problem.batch))
            channels = [h[None][picks] for h in problem.channels]
            if problem.link == "siso":
                channels = [
                    channels[0][:, 0],
                    channels[1][..., 0],
                    *(a[:, 0, 0] for a in channels[2:]),
                ]
                settings.update({"group_size": 1} if n == 1 and options.groups is None else {})
            result = solvers[problem.link](*channels, **settings)
            for field in dataclasses.fields(result)[1:]:
                values = getattr(result, field.name)
                place(field.name, values.shape[1:], values.dtype)[part] = values
            theta, (size, groups) = result.theta, grouping.runs[0]
            if as_blocks:
                out = place("theta_blocks", (groups, size, size), theta.dtype)[part]
                theta.blocks(out, threads=options.threads)
            else:
                theta.dense(place("theta", (n, n), theta.dtype)[part], threads=options.threads)
            advance(part.stop - part.start)
    return {name: a.reshape(problem.batch + a.shape[1:]) for name, a in results.items()}


def _summarise(problem: Arrangement, grouping: Grouping, results: dict[str, Array]) -> None:
    n_rx, n, n_tx = problem.sizes
    kind = {"siso": "SISO", "mimo": f"{n_rx} x {n_tx} MIMO", "multiuser": f"{n_rx}-user"}
    power, bound = (results[name].astype(np.float64).ravel() for name in ("power", "upper_bound"))
    print(
        f"Solved {power.size} {kind[problem.link]} link{'s' * (power.size != 1)}: {n} elements, "
        f"{grouping.describe()}, {'with a' if len(problem.channels) == 3 else 'no'} direct link"
    )
    measurable = (power > 0) & np.isfinite(bound)
    worst = (bound[measurable] / power[measurable]).max(initial=1)
    print(f"Mean power {power.mean():.4g} W; worst bound / power {worst:.6f}")
    if (power == 0).any():
        print(f"{np.count_nonzero(power == 0)} links have zero power")
    if "converged" in results and not results["converged"].all():
        print(f"{np.count_nonzero(~results['converged'])} links ran out of iterations")
