import numpy as np
import pytest
from skrf.network import y2s, z2s

import bdris_fast as bd
from bdris_fast._study.soak.hard_channels import siso_groups
from judges import assert_close, random

KINDS = ["rayleigh", "real", "opposed", "zero", "specular", "transmissive"]


def hard_links():
    rng = np.random.default_rng(0)
    r, x = np.concatenate([siso_groups(rng, kind, 4, 12) for kind in KINDS], axis=1)
    ones = np.ones((2, 12))  # Exact open and short circuits.
    return np.concatenate([r, ones]), np.concatenate([x, ones * [[1], [-1]]])


def power(r, theta, x, direct=0):
    return np.abs(direct + np.einsum("bi,bij,bj->b", r, theta, x)) ** 2


@pytest.mark.parametrize("z0", [50, 0.5, 377.0])
@pytest.mark.parametrize("size", [1, 2, 3, 4, None])
@pytest.mark.parametrize("direct", [0, -2, 1j])
def test_scikit_rf_rebuilds_the_power(backend, z0, size, direct):
    r, x = hard_links()
    result = bd.solve_siso(r, x, direct, group_size=size, backend=backend)
    reactance, susceptance = result.theta.reactance(z0), result.theta.susceptance(z0)
    for values in (reactance, susceptance):
        assert values.dtype == np.float64
        assert np.isfinite(values).all()
        assert np.array_equal(values, values.swapaxes(1, 2))
    from_dense = bd.scattering_to_reactance(result.theta, z0)
    rebuilt = [z2s(1j * reactance, z0), y2s(1j * susceptance, z0), z2s(1j * from_dense, z0)]
    for theta in (*rebuilt, bd.reactance_to_scattering(reactance, z0)):
        assert_close(power(r, theta, x, direct), result.power, 1e-7)


@pytest.mark.parametrize("size", [1, 4, None])
def test_single_precision_surfaces_get_double_circuit_values(backend, size):
    r, x = (h.astype(np.complex64) for h in hard_links())
    result = bd.solve_siso(r, x, group_size=size, backend=backend)
    assert_close(power(r, z2s(1j * result.theta.reactance(), 50), x), result.power, 2e-5)


def test_blocks_and_the_inverse(backend):
    labels = np.arange(15) % 3
    theta = bd.solve_siso(*random(1, (2, 15), (2, 15)), groups=labels, backend=backend).theta
    reactance, blocks = theta.reactance(75), theta.reactance(75, blocks=True)
    assert not reactance[:, labels[:, None] != labels].any()
    assert np.array_equal(blocks[:, 1], reactance[:, 1::3, 1::3])
    assert_close(theta.susceptance(75, blocks=True) @ blocks, -np.eye(5), 1e-10, 1)


def test_known_values():
    assert bd.reactance_to_scattering([[50]]) == pytest.approx(1j)
    assert bd.scattering_to_reactance(-np.eye(2)) == pytest.approx(np.zeros((2, 2)), abs=1e-12)
    assert abs(bd.scattering_to_reactance([[1]])) == pytest.approx(1e8)
    assert bd.solve_siso([0], [1]).theta.reactance(75) == pytest.approx(75)


def test_round_trip_with_multiple_eigenvalues():
    q = np.linalg.qr(np.random.default_rng(0).normal(size=(2, 3, 6, 6)))[0]
    x = (q * [0, 0, 50, -50, -50, 900]) @ q.swapaxes(-1, -2)
    theta = bd.reactance_to_scattering(x, 20)
    assert_close(theta, np.linalg.solve(1j * x + 20 * np.eye(6), 1j * x - 20 * np.eye(6)), 1e-12, 1)
    assert_close(bd.scattering_to_reactance(theta, 20), x, 1e-12, 900)
    assert bd.reactance_to_scattering(x.astype(np.float32)).dtype == np.complex64
    assert bd.scattering_to_reactance(theta[:0]).shape == (0, 3, 6, 6)


@pytest.mark.parametrize(
    ("function", "matrix", "message"),
    [
        (bd.reactance_to_scattering, [[0, 1], [3, 0]], "x is not symmetric: .* reaches 2,"),
        (bd.reactance_to_scattering, [[2j]], "x must be real.* up to 2"),
        (bd.reactance_to_scattering, np.ones((2, 3)), r"\(..., N, N\)"),
        (bd.reactance_to_scattering, [[np.nan]], r"x\[0, 0\] is nan"),
        (bd.scattering_to_reactance, [[0, 1], [-1, 0]], "theta is not symmetric: .* reaches 2,"),
        (bd.scattering_to_reactance, [[[1]], [[0.5]]], r"theta\[1\] is not unitary: .* 0.75,"),
    ],
)
def test_bad_matrices(function, matrix, message):
    with pytest.raises(ValueError, match=message):
        function(matrix)


@pytest.mark.parametrize("z0", [0, -50, np.inf, np.nan, 50j, [50, 75]])
def test_bad_z0(z0):
    theta = bd.solve_siso([1], [1]).theta
    for call in (
        theta.reactance,
        theta.susceptance,
        lambda z: bd.reactance_to_scattering([[1]], z),
        lambda z: bd.scattering_to_reactance([[1]], z),
    ):
        with pytest.raises((ValueError, TypeError), match="z0 must be"):
            call(z0)


def test_a_z0_that_overflows():
    with pytest.raises(ValueError, match="overflow"):
        bd.solve_siso([1], [1]).theta.reactance(1e308)
