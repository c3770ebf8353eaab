"""The memory that a call will take, so that one which cannot fit is refused before it begins.

Linux would grant more than there is, and kill the process as it fills it.
"""

from __future__ import annotations

import math
from dataclasses import replace

from .._inputs.arrays import packing_bytes
from .._inputs.problem import Options, Problem
from .choice import AnyBackend
from .machine import memory_bytes, too_large
from .numpy import NumpyBackend

SMALL = 2**18  # A call on so few numbers needs no check.


def fit_siso(problem: Problem, options: Options, backend: AnyBackend) -> Options:
    # NumPy holds intermediate arrays for the whole batch, and a native thread for one surface.
    work = 16 * problem.n * (12 if isinstance(backend, NumpyBackend) else 2)
    return _fit(problem, options, backend, 0, outputs=2, work=work)


def fit_mimo(problem: Problem, options: Options, backend: AnyBackend) -> Options:
    n, n_rx, n_tx, direct = problem.n, problem.n_rx, problem.n_tx, problem.h_rt is not None
    searched = min(n_rx, n + direct * n_tx) + min(n_tx, n + direct * n_rx)  # Antennas, reduced.
    # The factors are fitted to measured peaks, which they meet to about a quarter.
    if isinstance(backend, NumpyBackend):
        entries = 5 * (n * (n_rx + n_tx) + n_rx * n_tx + searched**2)
    else:
        grams = 0 if options.grouping.runs[0, 0] == n else 4 + 2 * min(n_rx + n_tx, 16)
        entries = n * (n_rx + n_tx + 12 + grams) + 2 * n_rx * n_tx + 3 * searched**2
    return _fit(problem, options, backend, 1, outputs=(n_rx + 1) * (n_tx + 2), work=16 * entries)


def _fit(
    problem: Problem,
    options: Options,
    backend: AnyBackend,
    antenna_axes: int,
    outputs: int,
    work: int,
) -> Options:
    """The options with no more threads than fit, or a MemoryError.

    One link has ``outputs`` complex results beside Theta, and takes about ``work`` bytes to solve.
    """
    links, dtype = math.prod(problem.batch), problem.dtype
    fixed = links * dtype.itemsize * (outputs + options.grouping.width // 2)
    fixed += sum(packing_bytes(h, 1 + antenna_axes, dtype) for h in (problem.h_ri, problem.h_it))
    if problem.h_rt is not None:
        fixed += packing_bytes(problem.h_rt, 2 * antenna_axes, dtype)
    needed = fixed + work * (links if isinstance(backend, NumpyBackend) else 1)
    if needed > memory_bytes():
        sizes = f"N = {problem.n:,}"
        if antenna_axes:
            sizes += f" and {problem.n_rx:,} x {problem.n_tx:,} antennas"
        if links > 1:
            what, advice = f"{links:,} links (batch {problem.batch})", "split the batch"
        else:
            what, advice = "a link", "check that its axes are in the right order"
        raise too_large(f"solving {what} with {sizes}", needed, advice)
    room = (memory_bytes() - fixed) / work
    return options if room >= options.threads else replace(options, threads=max(1, int(room)))
