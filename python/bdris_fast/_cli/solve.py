"""Solve the channels in an .npz, .npy, .mat or HDF5 file."""

from __future__ import annotations

import argparse
import math
import re
import sys
from functools import partial
from pathlib import Path

import numpy as np

from .._files import theta
from .._files.load import load
from .._files.nodes import FileError
from .._files.write import check_size, check_target, write_result
from .._inputs.arrays import precision
from .._inputs.options import not_negative, positive
from .._problem.wiring import WIRINGS
from .._solvers.mimo import MIMO_METHODS
from .._solvers.siso import SISO_METHODS
from .._types import Array
from . import channel_options
from .common import count_from
from .job import Job

OBJECTIVES = ("power", "capacity", "sum-rate")


def integers(text: str) -> list[int]:
    return [int(item) for item in text.split(",")]


def numbers(text: str) -> list[float]:
    return [float(item) for item in text.split(",")]


def wiring(text: str) -> str | list[list[int]]:
    if text in WIRINGS:
        return text
    if not re.fullmatch(r"\d{1,18}-\d{1,18}(,\d{1,18}-\d{1,18})*", text.replace(" ", "")):
        raise argparse.ArgumentTypeError(
            f"must be {', '.join(WIRINGS)}, or pairs of elements such as 0-1,1-2; got {text!r}"
        )
    return [[int(end) for end in pair.split("-")] for pair in text.split(",")]


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, help="holds h_ri, h_it and perhaps h_rt; see bdris-fast inspect")
    out = add("-o", "--out", "--o", type=Path, required=True, help="the result, .npz or .mat")
    add("--force", action="store_true", help="overwrite the result if it exists")
    grouping = parser.add_mutually_exclusive_group().add_argument
    grouping("--group-size", type=count_from(1), metavar="N", help="default: fully connected")
    grouping("--groups", type=integers, metavar="A,B,...", help="a label for each element")
    weights = add(
        "--weights", "--w", type=numbers, metavar="A,B,...", help="of the users; default: all 1"
    )
    add("--tx-power", type=float, default=1.0, metavar="W", help="default: 1")
    add("--method", choices=SISO_METHODS + MIMO_METHODS, help="default: givens or ascent")
    add("--theta", choices=theta.FORMS, default="blocks", help="how to store it; default: blocks")
    threads = add("--threads", "--th", type=count_from(1), metavar="N", help="default: every core")

    add = parser.add_argument_group("hardware").add_mutually_exclusive_group().add_argument
    kinds = f"{', '.join(WIRINGS)}, or pairs from 0 such as 0-1,1-2"
    add("--wiring", type=wiring, metavar="KIND", help=f"{kinds}; the result lists the components")
    add("--bits", type=count_from(1), metavar="B", help="a diagonal surface with 2^B phases")

    add = parser.add_argument_group("rates").add_argument
    add("--objective", choices=OBJECTIVES, default="power", help="what to maximise; default: power")
    add("--noise-power", type=float, metavar="W", help="at each receiving antenna")
    add(
        "--wideband",
        action="store_true",
        help="one Theta for the last batch axis, or the one that --axes names subcarrier",
    )
    add("--restarts", type=count_from(0), metavar="N", help="more starts; default: 0")

    channel_options.configure(parser)

    # Released abbreviations, which later options would make ambiguous. The help leaves them out.
    for action in (out, weights, threads):
        action.option_strings = action.option_strings[:-1]


def run(options: argparse.Namespace) -> None:
    _check_options(options)
    _check_not_input(options.out, [options.file])
    check_target(options.out, options.force)
    request = channel_options.request(options.file, options, options.group_size == 1)
    problem = load(request, partial(print, "warning:", file=sys.stderr))
    _check_not_input(options.out, problem.paths)
    job = Job(problem, options)

    (n_rx, _, n_tx), itemsize = problem.reading.sizes, precision(*problem.channels).itemsize
    per_entry = math.prod(job.batch) * itemsize
    sizes = {form: count * per_entry for form, count in job.theta_entries().items()}
    inputs = sum(map(math.prod, problem.reading.shapes)) * itemsize
    others = per_entry * job.tones * (n_rx + 2) * (n_tx + 2) * (1 + job.is_rate)
    check_size(options.out, sizes, options.theta, inputs + others)
    results = job.solve()
    check_target(options.out, options.force)
    settings = {"link": job.link, "tx_power": options.tx_power}
    if job.is_rate:
        settings |= {name: vars(options)[name] for name in ("objective", "noise_power", "wideband")}
    write_result(
        options.out, results, job.batch_axes, job.grouping.labels(), **settings, **job.shared
    )
    _summarise(job, results)
    print(f"Wrote {options.out}")


def _check_options(options: argparse.Namespace) -> None:
    not_negative("--tx-power", options.tx_power)
    objective = options.objective
    if objective == "sum-rate":
        options.link = options.link or "multiuser"
    elif options.weights is not None and options.link != "multiuser":
        raise ValueError("--weights needs --multiuser, or --objective sum-rate")
    if objective == "power":
        for name in ("noise_power", "restarts", "wideband"):
            if vars(options)[name] is not None and vars(options)[name] is not False:
                raise ValueError(
                    f"--{name.replace('_', '-')} needs --objective capacity or sum-rate"
                )
        if options.bits is not None and (options.groups or (options.group_size or 1) > 1):
            raise ValueError("--bits makes a diagonal surface; leave out --group-size and --groups")
        return
    if options.bits is not None or options.wiring not in (None, "full"):
        raise ValueError(f"--wiring and --bits are for --objective power, not {objective}")
    if options.noise_power is None:
        raise ValueError(f"--objective {objective} needs --noise-power, in the unit of --tx-power")
    positive("--noise-power", options.noise_power)
    if options.method is not None:
        raise ValueError(f"--method is for --objective power; {objective} has one method")
    if objective == "capacity" and options.link == "multiuser":
        raise ValueError("--objective capacity has one receiver; for --multiuser use sum-rate")


def _check_not_input(out: Path, inputs: list[Path]) -> None:
    if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
        raise FileError(f"{out} is the input; choose another name for the result")


def _summarise(job: Job, results: dict[str, Array]) -> None:
    n_rx, n, n_tx = job.sizes
    name, unit = ("rate", "bit/s/Hz") if job.is_rate else ("power", "W")
    kind = {"siso": "SISO", "mimo": f"{n_rx} x {n_tx} MIMO", "multiuser": f"{n_rx}-user"}
    value, bound = (results[key].astype(np.float64).ravel() for key in (name, "upper_bound"))
    print(
        f"Solved {value.size} {kind[job.link]} link{'s' * (value.size != 1)}"
        + f" of {job.tones} subcarrier{'s' * (job.tones != 1)}" * len(job.band)
        + f": {n} elements, {job.describe()}, "
        f"{'with a' if len(job.channels) == 3 else 'no'} direct link"
    )
    measurable = (value > 0) & np.isfinite(bound)
    worst = (bound[measurable] / value[measurable]).max(initial=1)
    print(f"Mean {name} {value.mean():.4g} {unit}; worst bound / {name} {worst:.6f}")
    if (value == 0).any():
        print(f"{np.count_nonzero(value == 0)} links have zero {name}")
    if "converged" in results and not results["converged"].all():
        print(f"{np.count_nonzero(~results['converged'])} links ran out of iterations")
