import itertools

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._study.soak.hardware import circuit_of
from bdris_fast.hardware import phase_states, reactance_states, realised
from judges import assert_close, random


def test_phase_states():
    assert_close(phase_states(2), [1, 1j, -1, -1j], 1e-15)
    assert phase_states(np.int64(5)).shape == (32,)


@pytest.mark.parametrize(
    ("levels", "size"), [([-80, 0, 35], 2), ([5], 3), ([1, 2], 1), ([0, 9], 3)]
)
def test_reactance_states_hold_every_matrix_in_order(levels, size):
    table, identity = reactance_states(levels, size, z0=75), np.eye(size)
    choices = itertools.product(levels, repeat=size * (size + 1) // 2)
    for block, entries in zip(table, choices, strict=True):
        x = np.zeros((size, size))
        x[np.triu_indices(size)] = x.T[np.triu_indices(size)] = entries
        assert_close(
            block, np.linalg.solve(1j * x + 75 * identity, 1j * x - 75 * identity), 1e-13, 1
        )


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: phase_states(50), MemoryError, r"2\^50 states needs .* fewer bits"),
        (lambda: phase_states(10**9), MemoryError, "too large for any memory"),
        (lambda: phase_states(0), ValueError, "bits must be 1 or more"),
        (lambda: phase_states(1.5), TypeError, "bits must be an integer"),
        (lambda: reactance_states([1, 2, 3, 4], 6), MemoryError, r"4\^21 states .* smaller groups"),
        (lambda: reactance_states([1, 2], 64), MemoryError, r"2\^2080 states"),
        (lambda: reactance_states([1], 10**7), MemoryError, "needs"),
        (lambda: reactance_states([], 2), ValueError, r"levels must have shape \(L,\)"),
        (lambda: reactance_states([1j], 2), TypeError, "real reactances"),
        (lambda: reactance_states([0, np.inf], 2), ValueError, r"levels\[1\] is inf"),
    ],
)
def test_bad_tables_are_refused(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"groups": [0, 1, 0, 2, 2, 0]},
        {"wiring": "tridiagonal"},
        {"wiring": "arrowhead", "group_size": 3},
        {"states": reactance_states([-30, 70, 11], 2)[[1, 2, 5]]},
    ],
)
def test_realised_is_the_circuit_of_lossy_components(options):
    theta = bd.solve_siso(*random(0, (4, 6), (4, 6)), **options).theta
    assert_close(realised(theta), theta.dense(), 1e-11, 1)
    pairs, s = theta.branches()
    built = realised(theta, quality_factor=30, frequency_ratio=[[0.9], [1.2]])
    for ratio, matrices in zip((0.9, 1.2), built, strict=True):
        moved = s * ratio ** np.sign(s)
        assert_close(matrices, circuit_of(pairs, abs(moved) / 30 + 1j * moved), 1e-11, 1)
    assert np.linalg.norm(built, 2, axis=(-1, -2)).max() < 1


def test_one_capacitor_and_one_inductor():
    theta = bd.solve_siso(np.complex64([1j, -1j]), np.complex64([1, 1])).theta
    assert realised(theta).dtype == np.complex64
    theta = bd.solve_siso([1j, -1j], [1, 1], group_size=1).theta  # Susceptances of +-1 / z0.
    y = np.array([2 * (0.1 + 1j), (0.1 - 1j) / 2])
    built = realised(theta, quality_factor=10, frequency_ratio=2)
    assert_close(built, np.diag((1 - y) / (1 + y)), 1e-14, 1)


@pytest.mark.parametrize("extreme", [1e-310, 5e-324, 1e-200, 1e-30])
def test_extreme_components_reach_their_limits(extreme):
    theta = bd.solve_siso(*random(0, (3, 4), (3, 4))).theta
    assert_close(realised(theta, quality_factor=extreme), -np.eye(4), 1e-14, 1)  # All is shorted.
    theta = bd.solve_siso([1j, -1j], [1, 1], group_size=1).theta  # A capacitor and an inductor.
    assert_close(realised(theta, frequency_ratio=extreme), np.diag([1, -1]), 1e-14, 1)
    high = min(1 / extreme, 1.7e308)
    assert_close(realised(theta, frequency_ratio=high), np.diag([-1, 1]), 1e-14, 1)


@pytest.mark.parametrize("ratio", [1e20, 1e300])
def test_elements_that_are_shorted_only_to_each_other_are_refused(ratio):
    """Rounding would lose the ports beside the capacitor between them."""
    theta = bd.solve_siso(*random(0, (40, 2), (40, 2))).theta
    with pytest.raises(ValueError, match="frequency_ratio, components short some elements"):
        realised(theta, frequency_ratio=ratio)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"quality_factor": 0}, ValueError, "quality_factor is 0.*positive"),
        ({"quality_factor": np.nan}, ValueError, "quality_factor is nan"),
        ({"frequency_ratio": np.inf}, ValueError, "frequency_ratio is inf"),
        ({"frequency_ratio": 1j}, TypeError, "must be real"),
        ({"frequency_ratio": [1, 2]}, ValueError, "do not broadcast"),
        ({"theta": np.eye(2)}, TypeError, "knows its components"),
    ],
)
def test_bad_circuits_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        realised(**{"theta": bd.solve_siso(*random(0, (3, 4), (3, 4))).theta} | options)
