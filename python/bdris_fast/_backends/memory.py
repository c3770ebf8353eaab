"""A coarse estimate of a call's memory, so that one which cannot fit is refused before it begins.

The system would grant more than there is. Linux then kills the process as it fills the memory, and
Windows and macOS swap.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .._inputs.arrays import DOUBLE, packing_bytes
from .._inputs.machine import memory_bytes, too_large
from .._problem.components import Components
from .._problem.problem import Options, Problem
from .._problem.table import Table
from .._problem.wiring import Wiring
from .choice import AnyBackend
from .numpy import NumpyBackend

SMALL = 2**18  # A call on so few numbers needs no check.
_COPIES = 3  # Of each large array, that a solver holds at once. NumPy holds twice as many.
_OF_A_DRAW = 500
_PAST_STEPS = 8  # The climb's memory, which is the largest of its arrays.


def fit(problem: Problem, options: Options, backend: AnyBackend) -> Options:
    """The options with no more threads than fit, or a MemoryError."""
    links, dtype, axes = math.prod(problem.surfaces), problem.dtype, int(not problem.is_siso)
    is_numpy, is_search = isinstance(backend, NumpyBackend), options.route(problem) == "search"
    columns = max(problem.n_rx if is_search else 1, getattr(problem.program, "streams", 0))
    results = problem.tones * (problem.n_rx + columns) * problem.n_tx
    restriction = options.surface.restriction
    settings = 0 if restriction is None else 8 * restriction.width
    fixed = links * (dtype.itemsize * (results + options.grouping.width // 2) + settings)
    channels = ((problem.h_ri, 1 + axes), (problem.h_it, 1 + axes), (problem.h_rt, 2 * axes))
    fixed += sum(packing_bytes(h, core, dtype) for h, core in channels if h is not None)
    fixed += 0 if problem.h_ii is None else packing_bytes(problem.h_ii, 2, DOUBLE)
    work = 16 * _COPIES * (1 + is_numpy) * _entries(problem, options, is_numpy)
    # Outside the search, NumPy takes all links at once.
    needed = fixed + work * (links if is_numpy and not is_search else 1)
    if needed > memory_bytes():
        sizes = f"N = {problem.n:,}" + f" and {problem.n_rx:,} x {problem.n_tx:,} antennas" * axes
        sizes += f" on {problem.subcarriers:,} subcarriers" * problem.is_band
        sizes += f" in {problem.draws:,} draws" * (problem.draws > 1)
        if links > 1:
            what, advice = f"{links:,} links (batch {problem.batch})", "split the batch"
        else:
            what, advice = "a link", "check that its axes are in the right order"
        raise too_large(f"solving {what} with {sizes}", needed, advice)
    room = (memory_bytes() - fixed) / work
    return options if room >= options.threads else replace(options, threads=max(1, int(room)))


def _entries(problem: Problem, options: Options, is_numpy: bool) -> int:
    """The complex numbers in the large arrays of one link."""
    n, n_rx, n_tx, tones = problem.n, problem.n_rx, problem.n_tx, problem.tones
    walk, restriction, coupling = options.surface
    entries = tones * (n * (n_rx + n_tx) + n_rx * n_tx)
    if isinstance(restriction, Table) and restriction.ring is None:  # Each group's best states.
        entries += 2 * restriction.width * min(len(restriction.blocks), 256)
    if options.route(problem) != "search":
        return entries
    streams = getattr(problem.program, "streams", 0)
    for function in getattr(problem.program, "functions", ()):  # The gradient of each value.
        entries += function.count * tones * n_tx * (n_rx + streams)
    blocks = sum(run.groups * run.modes**2 for run in walk)
    entries += _PAST_STEPS * (blocks + n + tones * n_tx * streams) + walk.width
    entries += 3 * n_rx**2 * (options.objective not in ("power", "capacity", "custom"))
    parts = options.parts(problem)  # Each has an objective and a search of its own.
    entries += (parts > 1) * (parts * (_OF_A_DRAW + 4 * n) + tones * n * (n_rx + n_tx))
    size, layers = int(walk.runs[-1, 0]), getattr(restriction, "tones", 1)
    h_ii = problem.h_ii
    is_each = h_ii is not None and math.prod(h_ii.shape[:-2][::-1][: problem.shared]) > 1
    if layers > 1 or is_each or (is_numpy and h_ii is not None):
        layers = tones
        entries += tones * getattr(restriction, "blocks", np.empty(0)).size // problem.subcarriers
    is_circuit = isinstance(restriction, (Wiring, Components))
    if coupling is not None or h_ii is not None or (is_circuit and is_numpy):  # It is all dense.
        return entries + (2 + layers) * n * n + 8 * n * size * (size < n)
    if not isinstance(restriction, (Wiring, Components)):
        return entries
    wiring = restriction if isinstance(restriction, Wiring) else restriction.wiring
    front = wiring.front  # Its factors, the settings of a few tries, and each group's channel.
    return entries + (2 + layers) * n * front + layers * front**2 + 4 * (wiring.width + tones * n)
