"""Figure 8: the paper's operation counts, and measured times."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from ... import channels, solve_siso
from ..._types import Array
from .. import baselines
from ..timing import best_seconds
from .experiments import FULLY

GROUPS = (FULLY, 4)
SIZES = (8, 16, 24, 32, 48, 64)
_MOST_REACTANCES = 300  # A step of BFGS grows at least with the square of this.
_BATCH = 256


class Timings(NamedTuple):
    seconds: dict[tuple[str, int], dict[int, float]]  # By method and group, then by N.
    search_quality: float  # The lowest power of a quasi-Newton search, over the bound.


def operation_counts(n: Array, group: int) -> dict[str, Array]:
    size = group or n
    return {"quasi-Newton": n**2 * (size + 1) ** 2 / 4, "Algorithm 1": n * size**2}


def quasi_newton(h_ri: Array, h_it: Array, size: int, rng: np.random.Generator) -> float:
    """The power over the bound that BFGS reaches, searching X / z0 with the exact gradient."""
    r, x = h_ri.reshape(-1, size, 1), h_it.reshape(-1, size, 1)
    r = r / (np.linalg.norm(r, axis=1) * np.linalg.norm(x, axis=1)).sum()
    rows, columns = np.triu_indices(size)
    reactance = np.zeros((len(r), size, size))

    def loss(values: Array) -> tuple[float, Array]:
        reactance[:, rows, columns] = reactance[:, columns, rows] = values.reshape(len(r), -1)
        # Theta = I - 2 inv(jX + I), so the channel changes by 2j left^T dX right.
        inverse = np.linalg.inv(1j * reactance + np.eye(size))
        left, right = inverse @ r, inverse @ x
        channel = (r * (x - 2 * right)).sum()
        slope = (4j * channel.conjugate() * left * right.swapaxes(1, 2)).real
        gradient = slope[:, rows, columns] + (rows != columns) * slope[:, columns, rows]
        return -(abs(channel) ** 2), -gradient.ravel()

    start = rng.standard_normal(len(r) * len(rows))
    return -float(minimize(loss, start, jac=True, method="BFGS").fun)


def measure(seed: int, progress: Callable[[int], object]) -> Timings:
    """Seconds per surface to its blocks. ``progress`` gets a 1 for each group and size."""
    rng = np.random.default_rng(seed)
    seconds: dict[tuple[str, int], dict[int, float]] = {}
    qualities = []
    for group in GROUPS:
        for n in SIZES:
            size, (r, x, _) = group or n, channels.draw(rng, _BATCH, n)
            times = {}
            if n * (size + 1) // 2 <= _MOST_REACTANCES:
                searches = []
                for trial in range(3):
                    start = time.perf_counter()
                    qualities.append(quasi_newton(r[trial], x[trial], size, rng))
                    searches.append(time.perf_counter() - start)
                times["quasi-Newton"] = statistics.median(searches)
            times["Algorithm 1"] = best_seconds(partial(baselines.blocks, r[0], x[0], size))
            times["bdris-fast"] = best_seconds(partial(_ours, r[0], x[0], size))
            times["bdris-fast, batched"] = best_seconds(partial(_ours, r, x, size)) / _BATCH
            for method, value in times.items():
                seconds.setdefault((method, group), {})[n] = value
            progress(1)
    return Timings(seconds, min(qualities))


def _ours(h_ri: Array, h_it: Array, size: int) -> Array:
    return solve_siso(h_ri, h_it, group_size=size, threads=1).theta.blocks(threads=1)
