"""Calls that cannot fit in memory."""

import tracemalloc
from functools import partial

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._backends import memory
from bdris_fast._problem.problem import Options
from bdris_fast._problem.shapes import read_mimo
from bdris_fast._problem.surface import read_surface
from judges import random

M = 10**6


def ones(*shape):
    return np.broadcast_to(1.0, shape)


@pytest.mark.parametrize(
    ("solver", "shapes", "message"),
    [
        (bd.solve_mimo, [(M, 1), (1, M)], r"a link with N = 1 and 1,000,000 x 1,000,000 .* \d+ TB"),
        (bd.solve_multiuser, [(M, 2), (2, M), (M, M)], r"needs [\d.]+ [TP]B"),
        (bd.solve_miso, [(M,), (M, M)], r"N = 1,000,000 and 1 x 1,000,000 .* \d+ TB"),
        (bd.solve_miso, [(M, 1, 4), (1, M, 4, 64)], r"\(1000000, 1000000\).* PB.*split the batch"),
        (partial(bd.solve_capacity, noise_power=1), [(M, 1), (1, M)], r"a link with N = 1 .* TB"),
        (
            partial(bd.solve_sum_rate, noise_power=1, wideband=True),
            [(M, 1, M), (M, M, 1)],
            r"on 1,000,000 subcarriers needs [\d.]+ [TP]B",
        ),
        (bd.solve_siso, [(M, 1, 8), (M, 8)], r"1,000,000,000,000 links.*N = 8 needs [\d.]+ [TP]B"),
    ],
)
def test_refused_with_the_size_before_anything_is_copied(backend, solver, shapes, message):
    tracemalloc.start()
    try:
        with pytest.raises(MemoryError, match=message):
            solver(*(ones(*shape) for shape in shapes), backend=backend)
        assert tracemalloc.get_traced_memory()[1] < M
    finally:
        tracemalloc.stop()


def test_the_work_space_counts_too(backend, monkeypatch):
    h = random(0, (4, 300), (300, 300), (4, 300))  # The results take 40 kB.
    monkeypatch.setattr(memory, "memory_bytes", lambda: 3 * M)
    with pytest.raises(MemoryError, match=r"N = 300 and 4 x 300 antennas needs [\d.]+ MB"):
        bd.solve_mimo(*h, backend=backend)
    assert bd.solve_mimo(h[0][:, :8], h[1][:8], h[2], backend=backend).converged


@pytest.mark.parametrize(("limit", "threads"), [(8 * M, 1), (10 * M, 2), (float("inf"), 8)])
def test_only_as_many_threads_start_as_fit(monkeypatch, limit, threads):
    problem = read_mimo(*random(0, (8, 4, 300), (300, 300), (4, 300)))
    options = Options(read_surface(300), "power", "ascent", 1.0, threads=8)
    monkeypatch.setattr(memory, "memory_bytes", lambda: limit)
    assert memory.fit(problem, options, object()).threads == threads
