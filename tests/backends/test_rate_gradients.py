"""The NumPy backend's gradients. tests/cpp/check_rates.cpp does the same for the native ones."""

import numpy as np
import pytest

from bdris_fast._backends.numpy.search.blocks import Blocks
from bdris_fast._backends.numpy.search.climb import Search
from bdris_fast._backends.numpy.search.objectives import Capacity, SumRate
from bdris_fast._problem.grouping import read_grouping
from judges import random


@pytest.mark.parametrize("has_users", [False, True])
@pytest.mark.parametrize(("tones", "n_rx", "n_tx"), [(1, 1, 1), (1, 3, 2), (3, 2, 4)])
@pytest.mark.parametrize("gain", [0.01, 1, 30])
def test_against_finite_differences(has_users, tones, n_rx, n_tx, gain):
    a, b, c = random(0, (tones, n_rx, n_tx), (tones, n_rx, 9), (tones, 9, n_tx))
    surface = Blocks(read_grouping(9, None, [0, 1, 1, 2, 2, 2, 2, 2, 2]), gain * a, gain * b, c)
    objective = (
        SumRate(tones, 1 / np.arange(1, n_rx + 1)) if has_users else Capacity(min(n_rx, n_tx))
    )
    search = Search(surface, objective, 1)
    point = search.point(
        surface.random(np.random.default_rng(0)), objective.amplitudes(np.ones(n_rx))
    )
    split = point.slope.size - point.u.size

    def rate(step):
        return search.point(surface.moved(point.turns, step[:split]), point.u + step[split:]).value

    differences = [(rate(step) - rate(-step)) / 2e-5 for step in 1e-5 * np.eye(point.slope.size)]
    assert np.linalg.norm(differences - point.slope) < 1e-6 * np.linalg.norm(point.slope)
