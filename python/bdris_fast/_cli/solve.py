"""Solve the channels in an .npz, .npy, .mat or HDF5 file."""

from __future__ import annotations

import argparse
import dataclasses
import math
import sys
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import ShapeWarning, solve_mimo, solve_multiuser, solve_siso
from .._files import theta
from .._files.guess import LAYOUTS
from .._files.load import Loaded, Request, load
from .._files.nodes import FileError
from .._files.voice import COMMAND
from .._files.write import check_size, check_target, write_result
from .._inputs.arrays import precision
from .._inputs.axes import read_conjugate
from .._inputs.options import not_negative
from .._solvers.mimo import MIMO_METHODS
from .._solvers.siso import SISO_METHODS
from .._surface.grouping import Grouping, read_grouping
from .._types import Array, Shape
from .common import count_from, progress

_CHUNK_ENTRIES = 2**21


def integers(text: str) -> list[int]:
    return [int(item) for item in text.split(",")]


def numbers(text: str) -> list[float]:
    return [float(item) for item in text.split(",")]


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, help="holds the channels; bdris-fast inspect lists it")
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
    add("--theta", choices=theta.FORMS, default="blocks", help="how to store it; default: blocks")
    add("--threads", type=count_from(1), metavar="N", help="default: every core")
    # Released abbreviations, which --theta and --h-ri would make ambiguous.
    add("--th", type=count_from(1), dest="threads", help=argparse.SUPPRESS)
    add("--h", action="help", help=argparse.SUPPRESS)

    stored = parser.add_argument_group("how the channels are stored")
    add = stored.add_argument
    name: dict[str, Any] = {"metavar": "NAME", "default": ...}
    add("--h-ri", **name, help="Hr, channel.forward, H{2} or other.mat:Hr; default: h_ri")
    add("--h-it", **name, help="transmitter to surface; default: h_it")
    direct = stored.add_mutually_exclusive_group().add_argument
    direct("--h-rt", **name, help="the direct link; default: h_rt, if the file has it")
    direct("--no-direct", action="store_true", help="there is no direct link")
    order = stored.add_mutually_exclusive_group().add_argument
    order("--axes", metavar="TEXT", help='such as "n rx trial, n tx trial, tx rx trial"')
    order("--layout", choices=LAYOUTS, help="default: batch-last in .mat, else batch-first")
    add("--conjugate", default="", metavar="h_ri,h_rt", help="the channels to conjugate")


def run(options: argparse.Namespace) -> None:
    not_negative("--tx-power", options.tx_power)
    if options.weights is not None and options.link != "multiuser":
        raise ValueError("--weights needs --multiuser")
    _check_not_input(options.out, [options.file])
    check_target(options.out, options.force)
    problem = load(_request(options), partial(print, "warning:", file=sys.stderr))
    _check_not_input(options.out, problem.paths)
    link = options.link or ("siso" if problem.reading.is_siso else "mimo")
    (n_rx, n, n_tx), batch = problem.reading.sizes, problem.reading.batch
    grouping = read_grouping(n, options.group_size, options.groups)

    itemsize = precision(*problem.channels).itemsize
    per_entry = math.prod(batch) * itemsize
    sizes = {form: count * per_entry for form, count in theta.entries(grouping).items()}
    inputs = sum(map(math.prod, problem.reading.shapes)) * itemsize
    check_size(options.out, sizes, options.theta, inputs + per_entry * (n_rx + 2) * (n_tx + 2))
    results = _solve_in_chunks(problem, link, grouping, options)
    check_target(options.out, options.force)
    write_result(
        options.out, results, len(batch), grouping.labels(), link=link, tx_power=options.tx_power
    )
    _summarise(problem, link, grouping, results)
    print(f"Wrote {options.out}")


def _request(options: argparse.Namespace) -> Request:
    return Request(
        options.file,
        (options.h_ri, options.h_it, None if options.no_direct else options.h_rt),
        COMMAND,
        axes=options.axes,
        conjugate=read_conjugate(options.conjugate),
        layout=options.layout,
        link=options.link,
        single_elements=options.group_size == 1,
    )


def _check_not_input(out: Path, inputs: list[Path]) -> None:
    if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
        raise FileError(f"{out} is the input; choose another name for the result")


def _solve_in_chunks(
    problem: Loaded, link: str, grouping: Grouping, options: argparse.Namespace
) -> dict[str, Array]:
    solvers: dict[str, Any] = {"siso": solve_siso, "mimo": solve_mimo, "multiuser": solve_multiuser}
    names = ("group_size", "groups", "weights", "tx_power", "method", "threads")
    settings = {name: vars(options)[name] for name in names if vars(options)[name] is not None}
    (n_rx, n, n_tx), batch = problem.reading.sizes, problem.reading.batch
    count, step = math.prod(batch), max(1, _CHUNK_ENTRIES // (n * (n_rx + n_tx)))
    results: dict[str, Array] = {}

    def place(part: slice, name: str, shape: Shape, dtype: Any) -> Array:
        if name not in results:
            results[name] = np.empty((count, *shape), dtype)
        return results[name][part]

    with progress(count, "links") as advance, warnings.catch_warnings():
        warnings.simplefilter("ignore", ShapeWarning)  # Any doubt was voiced for the whole file.
        for first in range(0, count, step):
            part = slice(first, min(first + step, count))
            picks = np.unravel_index(np.arange(part.start, part.stop), (1, *batch))
            channels = [h[None][picks] for h in problem.channels]
            if link == "siso":
                b, c, *direct = channels
                channels = [b[:, 0], c[..., 0], *(a[:, 0, 0] for a in direct)]
                settings.update({"group_size": 1} if n == 1 and options.groups is None else {})
            result = solvers[link](*channels, **settings)
            for field in dataclasses.fields(result)[1:]:
                values = getattr(result, field.name)
                place(part, field.name, values.shape[1:], values.dtype)[...] = values
            theta.store(
                result.theta, options.theta, grouping, partial(place, part), options.threads
            )
            advance(part.stop - part.start)
    return {name: a.reshape(batch + a.shape[1:]) for name, a in results.items()}


def _summarise(problem: Loaded, link: str, grouping: Grouping, results: dict[str, Array]) -> None:
    n_rx, n, n_tx = problem.reading.sizes
    kind = {"siso": "SISO", "mimo": f"{n_rx} x {n_tx} MIMO", "multiuser": f"{n_rx}-user"}
    power, bound = (results[name].astype(np.float64).ravel() for name in ("power", "upper_bound"))
    print(
        f"Solved {power.size} {kind[link]} link{'s' * (power.size != 1)}: {n} elements, "
        f"{grouping.describe()}, {'with a' if len(problem.channels) == 3 else 'no'} direct link"
    )
    measurable = (power > 0) & np.isfinite(bound)
    worst = (bound[measurable] / power[measurable]).max(initial=1)
    print(f"Mean power {power.mean():.4g} W; worst bound / power {worst:.6f}")
    if (power == 0).any():
        print(f"{np.count_nonzero(power == 0)} links have zero power")
    if "converged" in results and not results["converged"].all():
        print(f"{np.count_nonzero(~results['converged'])} links ran out of iterations")
