"""Solve the channels in an .npz, .npy, .mat, HDF5 or text file."""

from __future__ import annotations

import argparse
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np

from .._files import theta
from .._files.load import load
from .._files.nodes import FileError
from .._files.write import check_size, check_target, write_result
from .._inputs.arrays import precision
from .._inputs.options import not_negative, positive
from .._solvers.convergence import count_of
from .._solvers.mimo import MIMO_METHODS
from .._solvers.siso import SISO_METHODS
from .._types import Array
from ..hardware._touchstone import is_touchstone
from . import channel_options, means, objective_options, surface_options
from .common import count_from
from .job import Job
from .shell import printable
from .tables import USES, Tables


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s file -o OUT [options]"
    parser.epilog = (
        "Example: bdris-fast solve channels.mat -o result.mat --group-size 4 --objective capacity "
        "--noise-power 1e-10"
    )
    add = parser.add_argument
    add(
        "file",
        type=Path,
        nargs="?",
        help="the file with the channels h_ri, h_it and perhaps h_rt; if yours have other names or "
        "axes, bdris-fast inspect finds the options",
    )
    add("-o", "--out", type=Path, required=True, help="the result file, .npz or .mat")
    add("--force", action="store_true", help="overwrite the result file if it exists")
    add(
        "--theta",
        choices=theta.FORMS,
        default="blocks",
        help="store Theta as a matrix for each group, in a form that grows only with the number of "
        "elements, or not at all (default: blocks)",
    )
    objective_options.configure(parser)
    surface_options.configure(parser)
    means.configure(parser)
    channel_options.configure(parser, with_cascade=True)

    add = parser.add_argument_group("the search").add_argument
    add(
        "--method",
        choices=SISO_METHODS + MIMO_METHODS,
        help="the algorithm for a power: givens (default) or eig for one antenna at each end, and "
        "otherwise ascent (default) or alternating",
    )
    count: dict[str, Any] = {"type": count_from(1), "metavar": "N"}
    add("--restarts", type=count_from(0), metavar="N", help="add N random starts (default: 0)")
    add("--start", metavar="NAME", help="start from this Theta, such as old.npz:theta_blocks")
    add("--history", action="store_true", help="store the objective after each iteration")
    add("--max-iter", **count, help="stop the search of a link after N iterations")
    add("--threads", **count, help="use at most N threads (default: one for each core)")


def run(options: argparse.Namespace) -> None:
    _find_file(options)
    _check_options(options)
    _check_not_input(options.out, [options.file])
    check_target(options.out, options.force)
    request = channel_options.request(options.file, options)
    request.may_be_impedances = options.ignore_coupling or options.coupling is not None
    request.cascaded, request.is_direct_last = options.cascaded, options.direct_last
    request.others = {use: vars(options)[use] for use in ("start", "h_ii") if vars(options)[use]}
    if not (request.may_be_impedances or options.h_ii or options.cascaded or options.no_surface):
        request.optional = ("h_ii",)
    tables = Tables(options, request)
    problem = load(request)
    _check_not_input(options.out, problem.paths)
    job = Job(problem, tables, options)
    settings = [str(path) for use in USES[:2] for path in tables.files.get(use, ())]
    job.shared |= {"table_files": np.array(settings)} if settings else {}

    itemsize = precision(*problem.channels).itemsize
    thetas, others = (
        {name: count * math.prod(job.batch) * itemsize for name, count in entries.items()}
        for entries in (job.theta_entries(), job.other_entries())
    )
    others |= {name: np.asarray(value).nbytes for name, value in job.shared.items()}
    inputs = sum(map(math.prod, problem.reading.shapes)) * itemsize
    check_size(options.out, thetas, options.theta, others, inputs)
    results = job.solve()
    check_target(options.out, options.force)
    write_result(options.out, results, job.batch_axes, job.grouping.labels(), **job.shared)
    _summarise(job, results)
    if settings:
        print(printable(f"The settings are, in this order, {', '.join(settings)}"))
    if len(tables.picked.get("coupling", ())) > 2:
        print(f"The coupling at {tables.picked['coupling'][0]:g} Hz was taken for the whole band")
    print(printable(f"Wrote {options.out}"))


def _find_file(options: argparse.Namespace) -> None:
    """If it follows an option that takes several names, it is the last of those."""
    for names in filter(None, map(vars(options).get, USES)):
        if options.file is None and len(names) > 1 and not is_touchstone(Path(names[-1])):
            options.file = Path(names.pop())
    if options.file is None:
        raise ValueError("solve needs the file that holds the channels")


def _check_options(options: argparse.Namespace) -> None:
    objective = options.objective
    for name, objectives in objective_options.ONLY_FOR.items():
        value = vars(options)[name]
        if value is not None and value is not False and objective not in objectives:
            raise ValueError(
                f"--{name.replace('_', '-')} needs --objective {' or '.join(objectives)}"
            )
    surface_options.check(options)
    channel_options.check_cascade(options)
    if options.no_surface and options.start is not None:
        raise ValueError("--start is a Theta, and --no-surface has none")
    if objective == "min-power" and options.sinr is None:
        raise ValueError("--objective min-power needs --sinr, as a ratio")
    if objective != "min-power":
        options.tx_power = 1.0 if options.tx_power is None else options.tx_power
        not_negative("--tx-power", options.tx_power)
    has_weights = objective == "sum-rate" or (objective, options.link) == ("power", "multiuser")
    if options.weights is not None and not has_weights:
        raise ValueError("--weights needs --multiuser for a power, or --objective sum-rate")
    if objective == "power":
        return
    if options.noise_power is None:
        raise ValueError(f"--objective {objective} needs --noise-power, in the unit of --tx-power")
    positive("--noise-power", options.noise_power)
    if options.method is not None:
        raise ValueError(f"--method is for --objective power; {objective} has one method")
    if objective != "capacity":
        options.link = options.link or "multiuser"
    elif options.link == "multiuser":
        raise ValueError("--objective capacity has one receiver; for --multiuser use sum-rate")


def _check_not_input(out: Path, inputs: list[Path]) -> None:
    if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
        raise FileError(f"{out} is the input; choose another name for the result")


def _summarise(job: Job, results: dict[str, Array]) -> None:
    n_rx, n, n_tx = job.sizes
    count = math.prod(job.batch)
    users = len(job.shared.get("user_antennas", range(n_rx)))
    kind = {"siso": "SISO", "mimo": f"{n_rx} x {n_tx} MIMO", "multiuser": f"{users}-user"}
    print(
        f"Solved {count} {kind[job.link]} link{'s' * (count != 1)}"
        + "".join(f" of {k} {name}{'s' * (k != 1)}" for name, k in job.means.items())
        + f": {n} elements, {job.describe()}, "
        f"{'with a' if len(job.channels) == 3 else 'no'} direct link"
    )
    if "feasible" in results:
        met = results["feasible"].ravel()
        power, bound = (
            results[key].astype(float).ravel()[met] for key in ("tx_power", "lower_bound")
        )
        if met.any():
            print(
                f"Mean power {power.mean():.4g} W; worst power / bound {_worst(power, bound):.6f}"
            )
        if not met.all():
            print(f"{np.count_nonzero(~met)} links cannot meet their SINRs")
    else:
        name, unit = ("rate", "bit/s/Hz") if job.is_rate else ("power", "W")
        value, bound = (results[key].astype(float).ravel() for key in (name, "upper_bound"))
        worst = _worst(bound, value)
        print(f"Mean {name} {value.mean():.4g} {unit}; worst bound / {name} {worst:.6f}")
        if (value == 0).any():
            print(f"{np.count_nonzero(value == 0)} links have zero {name}")
    if not (converged := results["converged"]).all():
        advice = "Each has the best design so far. Raise --max-iter"
        if "iterations" in results:
            advice += f" above {results['iterations'][~converged].max()}"
        print(f"warning: {count_of(converged)}. {advice}", file=sys.stderr)


def _worst(above: Array, below: Array) -> float:
    measurable = (below > 0) & np.isfinite(above)
    return float((above[measurable] / below[measurable]).max(initial=1))
