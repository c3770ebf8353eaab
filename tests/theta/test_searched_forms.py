"""Wirings with cycles, blocks that are not symmetric, states over a band, and real components."""

import pickle

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._study.soak.hardware import circuit_of
from judges import DTYPES, assert_close, assert_same_bits, random, tolerance

GRID = [(k, k + step) for step in (1, 4) for k in range(12 - step) if step == 4 or k % 4 < 3]
TABLE = random(1, (4, 3, 2, 2))[0] / 5
FORMS = {
    "a grid": {"wiring": GRID},
    "stems": {"wiring": "stem:2", "groups": np.arange(12) % 5},
    "not reciprocal": {"reciprocal": False, "groups": [0, 1, 2, 2] * 2 + [2, 2, 3, 2]},
    "dispersive": {"states": TABLE, "groups": np.arange(12) % 6},
    "components": {"component": [0.01j, 0.001 - 0.02j], "groups": np.arange(12) % 5},
}


def result_of(name, dtype=np.complex128, backend="auto"):
    h = random(0, (2, 3, 2, 12), (2, 3, 12, 1), dtype=dtype)
    options = {"noise_power": 1, "wideband": True, "tol": 1e-4, "backend": backend}
    return bd.solve_capacity(*h, **options, **FORMS[name])


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", FORMS)
def test_products_indices_and_pickles(backend, name, dtype):
    result = result_of(name, dtype, backend)
    theta, (b, c) = result.theta, random(0, (2, 3, 2, 12), (2, 3, 12, 1), dtype=dtype)
    dense, limit = np.asarray(theta), 100 * tolerance(dtype)
    assert (dense.shape, dense.dtype) == ((2, 3 if name == "dispersive" else 1, 12, 12), dtype)
    for channel in (b @ dense @ c, b @ (theta @ c), b @ theta @ c):
        assert_close(channel, result.channel, limit, abs(result.channel).max())
    assert np.array_equal(theta[1, 0].dense(), dense[1, 0])
    assert_same_bits(result, pickle.loads(pickle.dumps(result)))


@pytest.mark.parametrize("name", ["a grid", "stems"])
def test_every_circuit_makes_theta(backend, name):
    theta = result_of(name, backend=backend).theta
    pairs, siemens = theta.branches()
    assert np.array_equal(pairs, theta.pairs)
    y, identity = 50j * theta.susceptance(), np.eye(12)
    circuits = [
        circuit_of(pairs, siemens),
        np.linalg.solve(identity + y, identity - y),
        bd.reactance_to_scattering(theta.reactance()),
        bd.hardware.realised(theta),
    ]
    for rebuilt in circuits:
        assert_close(rebuilt, theta.dense(), 1e-5, 1)


def test_a_power_needs_only_a_tree_of_the_pairs(backend):
    r, x = random(0, (3, 12), (3, 12))
    result = bd.solve_siso(r, x, wiring=GRID, backend=backend)
    pairs, siemens = result.theta.branches()
    assert (len(pairs), np.count_nonzero(siemens[0])) == (12 + 17, 12 + 11)
    power = abs(np.einsum("bi,bij,bj->b", r, circuit_of(pairs, siemens), x)) ** 2
    assert_close(power, (np.linalg.norm(r, axis=1) * np.linalg.norm(x, axis=1)) ** 2, 1e-9)
    assert "a circuit of 29 components" in repr(result)


@pytest.mark.parametrize("options", [{}, {"group_size": 1}, {"states": [1, -1]}])
def test_every_surface_lists_its_pairs(options):
    theta = bd.solve_siso([1, 2, 3], [1j, 2, 3], **options).theta
    assert np.array_equal(theta.pairs, theta.branches()[0])
    assert len(theta.pairs) == (3 if options else 6)


def test_a_state_serves_all_subcarriers():
    theta = result_of("dispersive").theta
    assert theta.state.shape == (2, 1, 6)
    assert np.array_equal(theta.blocks(), TABLE[theta.state[:, 0]].swapaxes(1, 2))
    assert np.array_equal(theta[::-1].state, theta.state[::-1])
    assert np.array_equal(theta[1].state, theta.state[1])
    assert np.array_equal(theta[:, 2].state, theta.state[:, 0])
    assert theta[:0].state.shape == (0, 1, 6)
    assert "groups of 2 with 4 states" in repr(theta)


def test_circuit_values_are_refused_without_reciprocity():
    theta = result_of("not reciprocal").theta
    assert "not reciprocal" in repr(theta)
    for call in (theta.reactance, theta.susceptance, theta.branches):
        with pytest.raises(ValueError, match="reciprocal=False, and is not symmetric"):
            call()


@pytest.mark.parametrize("options", [{"reciprocal": False}, {"wiring": "band"}], ids=str)
@pytest.mark.usefixtures("native")
def test_a_large_surface_is_stored_in_linear_memory(options):
    b, c = random(0, (2, 20_000), (20_000, 2))
    result = bd.solve_capacity(b, c, noise_power=1, **options)
    assert len(pickle.dumps(result)) < 150 * 20_000
    assert_close(b @ (result.theta @ c), result.channel, 1e-8, abs(result.channel).max())
    assert result.rate >= bd.solve_capacity(b, c, noise_power=1).rate * (1 - 1e-6)
