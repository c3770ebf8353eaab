"""The noise of a measurement is taken out, and the design suits the network that was measured."""

import pickle

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast.hardware import Coupling, phase_states, reactance_states, varactor
from judges import assert_close, norm, random
from measurements import dipoles, measured, nearly_lossless, s_of, z_of

R, X = random(0, (20, 8), (20, 8))


def delivered(z_ii, result, r, x):
    loaded = z_ii - 1j * np.linalg.inv(result.susceptance)
    return abs(r[:, None] @ np.linalg.solve(loaded, x[..., None]))[:, 0, 0] ** 2 / 100**2


@pytest.mark.parametrize("noise", [2e-4, 1e-3, 3e-3])
@pytest.mark.parametrize("self_impedance", [50, 30 + 40j, 60 - 150j])
def test_a_measured_array_gives_the_true_arrays_design(noise, self_impedance):
    z = dipoles(8, self_impedance=self_impedance)
    coupling = Coupling(given := measured(z, noise))
    assert_close(s_of(coupling.z_ii), (s_of(given) + s_of(given).T) / 2, 1e-12, 1)
    best, result = Coupling(z).solve_siso(R, X).power, coupling.solve_siso(R, X)
    assert_close(result.power, best, 30 * noise)
    assert np.all(delivered(z, result, R, X) > (1 - 30 * noise) * best)


def test_noise_is_judged_on_s():
    """Near an open circuit, a little noise moves the impedances far."""
    given = measured(dipoles(8, self_impedance=3000), 2e-3)
    assert abs(given - given.T).max() > 0.1 * abs(given).max()
    assert_close(s_of(Coupling(given).z_ii), s_of(given), 0.01, 1)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("noise", [1e-4, 1e-3])
@pytest.mark.parametrize("is_symmetric", [False, True])
def test_modes_that_are_lost_in_noise_promise_no_power(seed, noise, is_symmetric):
    z = nearly_lossless(16)
    s = s_of(measured(z, noise, seed))
    s = (s + s.T) / 2 if is_symmetric else s
    assert norm(s) > 1 - 10 * noise
    coupling = Coupling(z_of(s))
    assert np.array_equal(coupling.z_ii, coupling.z_ii.T)
    assert norm(s_of(coupling.z_ii)) < 1
    assert norm(s_of(coupling.z_ii) - s) < 16 * noise
    assert np.array_equal(pickle.loads(pickle.dumps(coupling)).z_ii, coupling.z_ii)
    # Waves from afar reach the modes that radiate.
    r, x = (h @ np.linalg.cholesky(z.real).T for h in random(seed, (20, 16), (20, 16)))
    assert coupling.solve_siso(r, x).power.mean() < 1.3 * Coupling(z).solve_siso(r, x).power.mean()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (measured(dipoles(8), 0.03), "not symmetric.*S parameters.*calibration"),
        (np.triu(dipoles(8)), "not symmetric.*both triangles"),
        (z_of(0.9 * np.roll(np.eye(3), 1, 0)), "not symmetric"),
        (z_of(np.diag([0.2, 1.1j])), "not passive.*amplifies by 1.1,"),
        (-50 * np.eye(2), "not passive"),
        (s_of(dipoles(8)), "not passive.*an S matrix"),
        (s_of(measured(dipoles(8, 0.5), 1e-3)), "not passive.*an S matrix"),
    ],
)
def test_more_than_noise_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        Coupling(given)


def test_states_that_are_rounded_or_ripple(backend):
    clean = phase_states(3) * np.exp(0.1j)
    best = bd.solve_siso(R, X, states=clean)
    ripple = 10 ** (np.linspace(0.3, 1, 8) / 20)
    for states, tolerance in ((clean.round(4), 3e-4), (clean * ripple, 1e-12)):
        assert abs(states).max() > 1 + 1e-5
        result = bd.solve_siso(R, X, states=states, backend=backend)
        assert_close(result.power, best.power, tolerance)
        assert_close(result.upper_bound, result.power, 1e-12)
        assert abs(result.theta.dense()).max() < 1 + 1e-6


def test_a_block_loses_only_its_gain():
    rotation = np.array([[0.6, 0.8], [-0.8, 0.6]])
    cells = [rotation * gains @ rotation.T for gains in ([1.08j, 0.5], [1j, 0.5])]
    one_way = np.array([[0, 1], [-1, 0]])
    noise = 1e-3 * one_way
    for given, expected in ((cells[0] + noise, cells[1]), (1.05 * one_way, one_way)):
        theta = bd.solve_siso(R[0], X[0], states=[given]).theta
        assert_close(theta.blocks(), expected, 1e-12, 1)
    lossless = reactance_states([-60, 40], 2)
    result = bd.solve_siso(R, X, states=1.05 * lossless)
    assert_close(
        result.theta.reactance(), bd.solve_siso(R, X, states=lossless).theta.reactance(), 1e-9, 60
    )


@pytest.mark.parametrize("size", [1, 2])
@pytest.mark.parametrize(
    "clean", [varactor(2.4e9, levels=4, resistance=0), np.array([1e-9j, 1e9j])]
)
def test_components_that_gain(backend, size, clean):
    """A short circuit that gains must not become an open one."""
    s = 10 ** (np.linspace(0.1, 1, len(clean)) / 20) * (1 - 50 * clean) / (1 + 50 * clean)
    options = {"group_size": size, "backend": backend}
    result = bd.solve_siso(R, X, component=(1 - s) / (1 + s) / 50, **options)
    assert_close(result.power, bd.solve_siso(R, X, component=clean, **options).power, 1e-5)
