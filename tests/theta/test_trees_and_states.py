"""Trees and states as a Scattering, and the components of every form."""

import copy
import pickle

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._study.soak.hardware import circuit_of
from judges import DTYPES, assert_close, assert_same_bits, random, tolerance

LOSSLESS = {
    "a chain": {"wiring": "tridiagonal"},
    "stars": {"wiring": "arrowhead", "groups": np.arange(12) % 3},
    "a forest": {"wiring": [(5, 2), (2, 11), (0, 11), (7, 3), (3, 9), (3, 1)]},
    "phases": {"states": bd.hardware.phase_states(3)},
    "blocks": {"states": bd.hardware.reactance_states([-30, 70], 3), "groups": np.arange(12) % 4},
}
FORMS = LOSSLESS | {"not reciprocal": {"states": random(0, (4, 2, 2))[0] / 4}}
MODES = {"full": {}, "diagonal": {"group_size": 1}, "unequal": {"groups": np.arange(12) ** 2 % 7}}


def result_of(options, dtype=np.complex128, backend="auto"):
    h = random(0, (2, 3, 12), (2, 3, 12), dtype=dtype)
    return bd.solve_siso(*h, backend=backend, **options)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", FORMS)
def test_products_follow_numpy(backend, name, dtype):
    theta = result_of(FORMS[name], dtype, backend).theta
    dense = np.asarray(theta)
    assert (dense.shape, dense.dtype) == (theta.shape, dtype)
    for shape in [(12,), (12, 5), (3, 12, 1), (4, 1, 1, 12, 12), (12, 0)]:
        (m,) = random(1, shape, dtype=dtype)
        left = m if m.ndim == 1 else m.swapaxes(-1, -2)
        for ours, theirs in [(theta @ m, dense @ m), (left @ theta, left @ dense)]:
            assert (ours.shape, ours.dtype) == (theirs.shape, dtype)
            assert_close(ours, theirs, tolerance(dtype), 1)
    assert theta.apply(np.ones(12)).dtype == np.complex128
    with pytest.raises(ValueError, match=r"x\[3\] is nan"):
        theta.apply(np.where(np.arange(12) == 3, np.nan, 1))


@pytest.mark.parametrize("name", FORMS)
def test_blocks_and_indices(backend, name):
    theta = result_of(FORMS[name], backend=backend).theta
    dense, out = theta.dense(), np.full(theta.shape, np.nan, complex)
    assert theta.dense(out) is out
    assert np.array_equal(out, dense)
    for index in (0, (1, 2), (..., 0), None, [1, 0, 1], np.eye(2, 3, dtype=bool), slice(0)):
        expected = dense.reshape(6, 12, 12)[np.arange(6).reshape(2, 3)[index]]
        assert np.array_equal(theta[index].dense(), expected)
    assert [one.shape for one in theta] == [(3, 12, 12)] * 2
    if name == "a forest":
        with pytest.raises(ValueError, match="groups of one size"):
            theta.blocks()
        return
    for g, block in enumerate(np.moveaxis(theta.blocks(), 2, 0)):
        members = np.flatnonzero(theta.groups == g)
        assert np.array_equal(dense[..., members[:, None], members], block)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", FORMS)
def test_pickles_and_copies(backend, name, dtype):
    result, (x,) = result_of(FORMS[name], dtype, backend), random(1, (12,))
    for other in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert_same_bits(result, other)
        assert np.array_equal(x @ other.theta, x @ result.theta)
        assert np.array_equal(other.theta.groups, result.theta.groups)
        assert repr(other) == repr(result)


def test_a_large_matrix_is_written_in_parts():
    r, x = random(2, (1100,), (1100,))
    theta = bd.solve_siso(r, x, wiring="arrowhead").theta
    assert_close(theta.dense() @ x, theta.apply(x), 1e-12, 1)


@pytest.mark.parametrize("name", LOSSLESS | MODES)
def test_every_circuit_makes_theta(backend, name):
    theta = result_of((LOSSLESS | MODES)[name], backend=backend).theta
    dense, identity, (pairs, values) = theta.dense(), np.eye(12), theta.branches(z0=75)
    b = 75j * theta.susceptance(75)
    limit = 2e-6 if hasattr(theta, "state") else 1e-10  # Both tables hold short circuits.
    assert_close(circuit_of(pairs, values, 75), dense, limit, 1)
    assert_close(np.linalg.solve(identity + b, identity - b), dense, limit, 1)
    assert_close(bd.reactance_to_scattering(theta.reactance(75), 75), dense, 2e-6, 1)
    assert pairs.tolist() == sorted(np.sort(pairs).tolist())
    if "wiring" not in (LOSSLESS | MODES)[name]:
        assert np.array_equal(pairs, np.argwhere(np.triu(theta.groups[:, None] == theta.groups)))
    assert not np.triu(b, 1)[..., ~np.isin(np.arange(144), pairs @ [12, 1]).reshape(12, 12)].any()
    assert_close(theta[1, 2].branches(75)[1], values[1, 2], 1e-12)
    assert theta[:0].branches()[1].shape == (0, 3, len(pairs))


def test_discrete_reactances_are_the_levels():
    x = result_of(FORMS["blocks"]).theta.reactance(blocks=True)
    assert x.shape == (2, 3, 4, 3, 3)
    assert_close(x, np.where(x > 0, 70, -30), 1e-12)


def test_circuit_values_of_a_lossy_state_are_refused():
    table = [1j, -1j, 0.6]
    lossless, lossy = bd.solve_siso([[1j, -1j], [1j, 1]], [1, 1], 9, states=table).theta
    assert_close(lossless.reactance(), np.diag([-50, 50]), 1e-12, 50)
    for method in (lossy.reactance, lossy.susceptance, lossy.branches):
        with pytest.raises(ValueError, match=r"state 2 is lossy .* 0\.64 of the power"):
            method()
    with pytest.raises(ValueError, match="state 0 is not reciprocal"):
        bd.solve_siso([1, 1], [1, 1], states=[[[0, 1], [-1, 0]]]).theta.branches()


def test_the_repr_names_the_architecture():
    assert "(2, 3, 12, 12), one tree, " in repr(result_of(FORMS["a chain"]))
    assert "groups of 3 with 64 states" in repr(result_of(FORMS["blocks"]))


def test_only_a_discrete_surface_has_a_state():
    assert result_of(FORMS["blocks"]).theta[1].state.shape == (3, 4)
    with pytest.raises(AttributeError, match="only a solve with states="):
        _ = result_of(FORMS["a chain"]).theta.state
