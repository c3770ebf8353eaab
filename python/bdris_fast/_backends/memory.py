"""The memory that a call will take, so that one which cannot fit is refused before it begins.

The system would grant more than there is. Linux then kills the process as it fills the memory, and
Windows and macOS swap.
"""

from __future__ import annotations

import math
from dataclasses import replace

from .._inputs.arrays import packing_bytes
from .._inputs.machine import memory_bytes, too_large
from .._problem.components import Components
from .._problem.problem import Options, Problem
from .._problem.surface import Unitary
from .._problem.table import Table
from .._problem.wiring import Wiring
from .choice import AnyBackend
from .numpy import NumpyBackend

SMALL = 2**18  # A call on so few numbers needs no check.


def fit_siso(problem: Problem, options: Options, backend: AnyBackend) -> Options:
    # NumPy holds intermediate arrays for the whole batch, and a native thread for one surface.
    work = 16 * problem.n * (12 if isinstance(backend, NumpyBackend) else 2)
    work += _for_restriction(problem, options, backend)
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
    work = 16 * entries + _for_restriction(problem, options, backend)
    return _fit(problem, options, backend, 1, outputs=(n_rx + 1) * (n_tx + 2), work=work)


def _for_restriction(problem: Problem, options: Options, backend: AnyBackend) -> int:
    """The bytes that a forest or a table adds to the work on one link."""
    restriction = options.surface.restriction
    if restriction is None:
        return 0
    work = problem.n * (200 + 32 * (problem.n_rx + problem.n_tx))
    if not isinstance(restriction, Table):
        return work
    count, size, _ = restriction.blocks.shape
    if isinstance(backend, NumpyBackend):  # It holds every point, but of few links at a time.
        return work + 128 * count * problem.n // size // max(math.prod(problem.batch), 1)
    edges = 1 if restriction.ring is not None else count if size == 1 else min(count, 256)
    return work + 100 * edges * problem.n // size  # Few of a block's points are on its hull.


def fit_search(problem: Problem, options: Options, backend: AnyBackend) -> Options:
    n, n_rx, n_tx, tones = problem.n, problem.n_rx, problem.n_tx, problem.tones
    modes = [(run.groups, run.modes) for run in options.grouping]
    rows, most = sum(count * m for count, m in modes), max(m for _, m in modes)
    beams = n_rx if options.has_users else min(n_rx, n_tx)
    columns = 0 if problem.function is None else problem.function.streams
    # The amplitudes of a caller's precoder or of users with several antennas, and their past steps.
    amplitudes = n_tx * columns if problem.antennas is None else int((problem.antennas**2).sum())
    entries = (
        2 * (n + rows) * (tones + 3) * (n_rx + n_tx)  # The channels, whole and reduced.
        + rows * (16 * most + 16)  # Four points, and the past steps.
        + options.grouping.width
        + 11 * tones * (n_rx + 3) * (n_tx + 3)
        + (5 if problem.antennas is None else 9) * beams**2
        + 32 * tones * amplitudes
    )
    # Measured peaks are from 0.4 to 0.9 of this, and up to 1.2 times it in NumPy.
    entries *= 2 if isinstance(backend, NumpyBackend) else 1
    entries += _for_realisation(problem, options, isinstance(backend, NumpyBackend))
    outputs = tones * (n_rx + max(beams, columns)) * n_tx + n_rx + 2
    return _fit(problem, options, backend, 1, outputs, 16 * entries, one_by_one=True)


def _for_realisation(problem: Problem, options: Options, is_dense: bool) -> int:
    """The complex numbers that a restriction and coupling add. NumPy's circuits are dense."""
    walk, restriction, coupling = options.surface
    if restriction is None and coupling is None:
        return 0
    n, tones, streams = problem.n, problem.tones, min(problem.n_rx, problem.n_tx)
    rows = n * (tones + 3) * (problem.n_rx + problem.n_tx)
    entries, layers = 4 * rows + 2 * _stored_bytes(problem, options) // 8, 1
    if isinstance(restriction, Table):
        layers = restriction.tones
        entries += 8 * n * layers + (4 * restriction.blocks.size if is_dense else 0)
    elif isinstance(restriction, Components):
        layers = restriction.tones
        entries += 12 * restriction.parts + 4 * restriction.admittances.size
        entries += layers * (8 * n * n if is_dense else n * (8 + int(walk.runs[-1, 0])))
    elif isinstance(restriction, Wiring):
        entries += 4 * restriction.width
        if is_dense:
            entries += 8 * n * n
        elif restriction.most_states < min(2 * streams * tones, walk.runs[-1, 0]):  # It is swept.
            entries += n * int(walk.runs[-1, 0])
    if coupling is not None:
        entries += 6 * rows + n * n * (layers * (4 if is_dense else 1) + 7)
        if len(walk.sizes()) > 1:  # Whole groups, and many past steps.
            entries += 24 * n * int(walk.runs[-1, 0]) + n * min(16 * n, 200 * int(walk.runs[-1, 0]))
    return entries


def _stored_bytes(problem: Problem, options: Options) -> int:
    """Of one surface."""
    walk, restriction, _ = options.surface
    modes = problem.dtype.itemsize * (walk.width // 2)
    if isinstance(restriction, Table):
        return modes + 8 * walk.n * restriction.tones
    if isinstance(restriction, Components):  # And the ideal design, its values and their rounding.
        return modes + 8 * restriction.parts * (6 + restriction.tones)
    return modes + 8 * restriction.width if isinstance(restriction, (Wiring, Unitary)) else modes


def _fit(
    problem: Problem,
    options: Options,
    backend: AnyBackend,
    antenna_axes: int,
    outputs: int,
    work: int,
    one_by_one: bool = False,
) -> Options:
    """The options with no more threads than fit, or a MemoryError.

    One link has ``outputs`` complex results beside Theta, and takes about ``work`` bytes to solve.
    NumPy takes that for all links at once, unless it solves them ``one_by_one``.
    """
    links, dtype = math.prod(problem.surfaces), problem.dtype
    fixed = links * (dtype.itemsize * outputs + _stored_bytes(problem, options))
    fixed += sum(packing_bytes(h, 1 + antenna_axes, dtype) for h in (problem.h_ri, problem.h_it))
    if problem.h_rt is not None:
        fixed += packing_bytes(problem.h_rt, 2 * antenna_axes, dtype)
    needed = fixed + work * (links if isinstance(backend, NumpyBackend) and not one_by_one else 1)
    if needed > memory_bytes():
        sizes = f"N = {problem.n:,}"
        if antenna_axes:
            sizes += f" and {problem.n_rx:,} x {problem.n_tx:,} antennas"
        if problem.is_band:
            sizes += f" on {problem.tones:,} subcarriers"
        if links > 1:
            what, advice = f"{links:,} links (batch {problem.batch})", "split the batch"
        else:
            what, advice = "a link", "check that its axes are in the right order"
        raise too_large(f"solving {what} with {sizes}", needed, advice)
    room = (memory_bytes() - fixed) / work
    return options if room >= options.threads else replace(options, threads=max(1, int(room)))
