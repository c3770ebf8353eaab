"""Monte Carlo means over a list of points, in chunks, on any executor."""

from __future__ import annotations

import math
import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import as_array, check_finite
from .._inputs.options import whole_number

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

Point = TypeVar("Point")
Key = TypeVar("Key")

# Count, mean, and the root of the sum of squared deviations, which does not underflow.
Moments = tuple[int, float, float]


@dataclass(frozen=True)
class Estimate:
    """A Monte Carlo ``mean``, its ``std_error`` (NaN for one trial) and the ``trials`` in it."""

    __module__ = "bdris_fast"
    mean: float
    std_error: float
    trials: int


def sweep(
    experiment: Callable[[Point, np.random.Generator, int], Mapping[Key, ArrayLike]],
    points: Iterable[Point],
    *,
    trials: int,
    seed: int,
    chunk_size: int = 1000,
    executor: Executor | None = None,
    max_pending: int = 256,
    progress: Callable[[int], object] | None = None,
) -> list[dict[Key, Estimate]]:
    """The means of an experiment's outputs: one dictionary for each point.

    The numbers depend on ``seed``, ``trials``, ``chunk_size`` and a point's place in ``points``,
    and not on the executor or its workers. Memory does not grow with ``trials``.

    Args:
        experiment: called as ``experiment(point, rng, count)``. It returns a dictionary of real
            arrays ``(count,)``, and takes all its random numbers from ``rng``.
        points: anything that the experiment understands, such as surface sizes.
        trials: for each point.
        seed: 0 or more.
        chunk_size: the most trials in one call of the experiment.
        executor: where the chunks run; None is this process. For other processes, the experiment
            and the points must be picklable.
        max_pending: the most chunks submitted at once. Raise it above the number of workers.
        progress: called with the number of trials in each finished chunk.
    """
    trials, seed = whole_number("trials", trials), whole_number("seed", seed, 0)
    chunk_size = whole_number("chunk_size", chunk_size)
    max_pending = whole_number("max_pending", max_pending)
    listed = list(points)
    jobs = (
        (experiment, point, seed, index, chunk, min(chunk_size, trials - first))
        for index, point in enumerate(listed)
        for chunk, first in enumerate(range(0, trials, chunk_size))
    )
    totals: list[dict[Key, Moments]] = [{} for _ in listed]
    with closing(_in_order(jobs, executor, max_pending)) as results:
        for index, count, moments in results:
            total = totals[index]
            if total and total.keys() != moments.keys():
                raise ValueError(
                    f"the experiment returned {list(total)} and then {list(moments)} for the "
                    f"point {listed[index]!r}; the keys must stay the same"
                )
            for key, part in moments.items():
                total[key] = _merge(total[key], part) if key in total else part
            if progress is not None:
                progress(count)
    return [{key: _estimate(*moments) for key, moments in total.items()} for total in totals]


def _in_order(
    jobs: Iterable[tuple[Any, ...]], executor: Executor | None, max_pending: int
) -> Generator[tuple[int, int, dict[Any, Moments]], None, None]:
    """Results in the order of the jobs, since a sum's last bits depend on its order."""
    pending: deque[Future[Any]] = deque()
    sweep_id = os.urandom(16).hex()
    try:
        for job in jobs:
            if executor is None:
                yield _run_chunk(*job)
                continue
            pending.append(executor.submit(_run_afresh, sweep_id, *job))
            if len(pending) >= max_pending:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def _run_afresh(_sweep_id: str, *job: Any) -> tuple[int, int, dict[Any, Moments]]:
    """Dask names a job by its arguments. Without the id, an equal job of an earlier sweep would
    hand on its stale result, or its cancellation."""
    return _run_chunk(*job)


def _run_chunk(
    experiment: Callable[..., Any], point: Any, seed: int, index: int, chunk: int, count: int
) -> tuple[int, int, dict[Any, Moments]]:
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index, chunk)))
    outputs = experiment(point, rng, count)
    if not isinstance(outputs, Mapping) or not outputs:
        raise TypeError(
            "the experiment must return a dictionary of arrays, such as "
            f"{{'power': result.power}}; got {type(outputs).__name__}"
        )
    moments = {}
    for key, output in outputs.items():
        name = f"the experiment's output {key!r}"
        values = as_array(name, output)
        if values.shape != (count,) or values.dtype.kind == "c":
            raise ValueError(
                f"{name} must be real with shape ({count},), one value for each trial; got "
                f"{values.dtype} with shape {values.shape}"
            )
        check_finite(name, values)
        values = values.astype(np.float64)
        mean = float(values.mean())
        moments[key] = (count, mean, math.hypot(*(values - mean).tolist()))
    return index, count, moments


def _merge(a: Moments, b: Moments) -> Moments:
    count, step = a[0] + b[0], b[1] - a[1]
    spread = math.hypot(a[2], b[2], step * math.sqrt(a[0] * b[0] / count))
    return count, a[1] + step * (b[0] / count), spread


def _estimate(count: int, mean: float, spread: float) -> Estimate:
    return Estimate(mean, spread / math.sqrt(count * (count - 1)) if count > 1 else math.nan, count)
