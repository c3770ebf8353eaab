"""The NumPy backend's gradients. tests/cpp/check_rates.cpp does the same for the native ones."""

from itertools import product

import numpy as np
import pytest

from bdris_fast._backends.numpy.search.balance import Balance
from bdris_fast._backends.numpy.search.blocks import Blocks
from bdris_fast._backends.numpy.search.climb import Search
from bdris_fast._backends.numpy.search.custom import Custom
from bdris_fast._backends.numpy.search.free_precoder import FreePrecoder
from bdris_fast._backends.numpy.search.objectives import Capacity, Power
from bdris_fast._backends.numpy.search.sum_rate import JointSumRate, SumRate
from bdris_fast._problem.function import Function
from bdris_fast._problem.grouping import read_grouping
from judges import random


def objective_of(name, shape):
    weights = 1 / np.arange(1, shape[1] + 1)
    if name == "joint":
        return JointSumRate(shape[0], np.array([1, 1, 0.5]), np.array([2, 1]))
    if name == "custom":
        function = Function(name, lambda h, w: np.sum(abs(h @ w) ** 3), [shape, (1, 2, 2)])
        free = FreePrecoder((1, 2, 2), np.array([1, 1]), np.tri(2, dtype=bool), full_power=False)
        return Custom([function], free, 3, 5.0, True, False)
    if name in ("fair", "least power", "too little power"):
        objective = Balance(weights, name != "fair")
        objective.budget = {"least power": 1e6, "too little power": 1e-6}.get(name, 1)
        return objective
    if name == "power":
        return Power(weights)
    return SumRate(shape[0], weights) if name == "sum-rate" else Capacity()


@pytest.mark.parametrize(
    ("name", "tones", "n_rx", "n_tx"),
    [("power", 1, 3, 2), ("joint", 2, 3, 2), ("custom", 1, 1, 2), ("fair", 1, 2, 2)]
    + [("least power", 1, 3, 2), ("too little power", 1, 2, 2)]
    + [
        (name, *sizes)
        for name in ("capacity", "sum-rate")
        for sizes in [(1, 1, 1), (1, 3, 2), (3, 2, 4)]
    ],
)
@pytest.mark.parametrize(
    ("gain", "is_reciprocal", "is_coupled"),
    [(0.01, True, False), (30, True, False), *product([1], [True, False], [True, False])],
)
def test_against_finite_differences(name, tones, n_rx, n_tx, gain, is_reciprocal, is_coupled):
    a, b, c, m = random(0, (tones, n_rx, n_tx), (tones, n_rx, 9), (tones, 9, n_tx), (9, 9))
    grouping, echo = read_grouping(9, None, [0, 1, 1, 2, 2, 2, 2, 2, 2]), (m + m.T) / 10
    surface = Blocks(grouping, gain * a, gain * b, c, echo if is_coupled else None)
    objective, turns = objective_of(name, a.shape), surface.random(np.random.default_rng(0))
    search = Search(surface, objective, 1)
    u = objective.amplitudes(random(1, (tones, n_tx, n_rx))[0], is_given=False)
    point = search.point(surface.release(turns) if not is_reciprocal else turns, u)
    split = point.slope.size - point.u.size

    def rate(step):
        return search.point(surface.moved(point.turns, step[:split]), point.u + step[split:]).value

    differences = [(rate(step) - rate(-step)) / 2e-5 for step in 1e-5 * np.eye(point.slope.size)]
    assert np.linalg.norm(differences - point.slope) < 1e-6 * np.linalg.norm(point.slope)
