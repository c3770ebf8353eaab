"""Coupled surfaces, judged by the circuit equation and by published solvers."""

import pickle
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

import bdris_fast as bd
from bdris_fast._study.soak.hard_channels import SISO_KINDS, siso_groups
from bdris_fast._study.soak.hardware import random_tree
from bdris_fast.hardware import Coupling, dipole_impedances
from judges import DTYPES, assert_close, assert_same_bits, random, tolerance

PEERS = Path(__file__).parents[1] / "data" / "peers"
SWEEPS = dict(np.load(PEERS.parent / "coupled-sweeps.npz"))


def array(n, spacing=0.25, **options):
    return dipole_impedances(np.c_[np.arange(n) % 8, np.arange(n) // 8] * spacing, **options)


def circuit(susceptance, z_ii, z_ri, z_it, z_rt=0, z0=50):
    y = 1j * susceptance
    currents = np.linalg.solve(np.eye(len(z_ii)) + y @ z_ii, y @ z_it[..., None])[..., 0]
    return (z_rt - (z_ri * currents).sum(axis=-1)) / (2 * z0)


def hard(n, each=4):
    rng = np.random.default_rng(n)
    pairs = [siso_groups(rng, kind, each, n) for kind in SISO_KINDS] + [np.ones((2, 2, n))]
    r, x = (50 * np.concatenate(h) for h in zip(*pairs, strict=True))
    return r, x, rng.choice([0, 0, 80, -300j], len(r))


Z = array(12)
COUPLING = Coupling(Z)


@pytest.mark.parametrize("name", ["n16-lambda2", "n16-lambda4", "n64-lambda4"])
@pytest.mark.slow_in_numpy
def test_published_solvers(backend, name):
    data = np.load(PEERS / f"coupling-{name}.npz")
    link = [data[key] for key in ("z_ri", "z_it", "z_rt")]
    n = link[0].shape[1]
    z_ii, powers = array(n, data["spacing"]), []
    for options, width in (({}, n), ({"wiring": "tridiagonal"}, 1), ({"group_size": 1}, 0)):
        result = Coupling(z_ii).solve_siso(*link, backend=backend, **options)
        b = result.susceptance
        assert np.array_equal(b, b.swapaxes(1, 2))
        assert not np.triu(b, width + 1).any()
        currents = np.linalg.solve(z_ii - 1j * np.linalg.inv(b), link[1][..., None])[..., 0]
        powers.append(abs((link[2] - (link[0] * currents).sum(axis=1)) / 100) ** 2)
        assert_close(result.power, powers[-1], 1e-9)
        assert_close(result.upper_bound, data["bound"], 1e-9)
    assert_close(np.array(powers[:2]), data["bound"], 1e-9)
    assert np.mean(powers[2] / data["peer_diagonal"]) >= 1
    assert np.mean(powers[2] / SWEEPS[name]) >= 1


def peer_links(rows):
    data = np.load(PEERS / "coupling-n64-lambda4.npz")
    return [data[key][rows] for key in ("z_ri", "z_it", "z_rt")]


@pytest.mark.usefixtures("native")
def test_an_array_with_little_loss_reaches_a_local_optimum():
    z_ii, link = array(64, self_impedance=14.5), peer_links(slice(8))
    result = Coupling(z_ii).solve_siso(*link, group_size=1)
    assert result.converged.all()
    assert_close(abs(circuit(result.susceptance, z_ii, *link)) ** 2, result.power, 1e-9)
    assert result.power.mean() >= 1.1 * SWEEPS["little-loss"][:8].mean()

    def loss(angles, r, x, direct):
        inverse = np.linalg.inv(z_ii + np.diag(14.5j * np.tan(angles)))
        h = (direct - r @ inverse @ x) / 100
        slopes = 0.145j * (r @ inverse) * (inverse @ x) / np.cos(angles) ** 2
        return -np.log(abs(h) ** 2), -2 * (slopes / h).real

    for b, power, *own in zip(result.susceptance, result.power, *link, strict=True):
        start = np.arctan(-1 / b.diagonal() / 14.5)
        top = minimize(
            loss, start, tuple(own), "L-BFGS-B", True, options={"ftol": 1e-15, "maxiter": 100}
        )
        assert np.exp(-top.fun) < power * (1 + 1e-6)


@pytest.mark.usefixtures("native")
def test_a_rate_on_a_narrow_ridge_is_climbed_to_its_top():
    """Step by step it gains less than the tolerance, long before the top."""
    link = [10 * h[1] for h in random(0, (3, 4, 64), (3, 64, 4))]
    options = {
        "noise_power": 0.1,
        "group_size": 4,
        "coupling": Coupling(array(64, self_impedance=14.5)),
    }
    result, top = (
        bd.solve_capacity(*link, **options, tol=tol, max_iter=10**5) for tol in (None, 1e-12)
    )
    assert result.converged
    assert result.rate > top.rate * (1 - 1e-5)


@pytest.mark.parametrize("wiring", ["full", "tridiagonal"])
def test_a_direct_link_on_other_antennas_does_not_hide_a_path_through_the_coupling(backend, wiring):
    positions = np.stack(np.divmod(np.arange(6), 4), axis=1) / 4
    b, c, a = np.zeros((2, 6)), np.zeros((6, 3)), np.zeros((2, 3))
    b[0, 0], c[2, 2], a[1, 1] = 100, 100, 200
    coupling = Coupling(bd.hardware.dipole_impedances(positions, self_impedance=20))
    options = {"groups": [1, 0, 1, 2, 0, 1], "coupling": coupling, "backend": backend}
    alone = bd.solve_siso(b[0], c[:, 2], **options).power
    assert alone > 4 * abs(200 / 100) ** 2
    assert bd.solve_mimo(b, c, a, wiring=wiring, **options).power > 0.99 * alone


def test_a_search_that_runs_out_says_so(backend):
    link = [h[:2] for h in hard(12)]
    for solve in (COUPLING.solve_siso, partial(bd.solve_siso, coupling=COUPLING)):
        with pytest.warns(bd.ConvergenceWarning, match="2 of 2 links"):
            assert not solve(*link, group_size=1, max_iter=3, backend=backend).converged.any()
        assert solve(*link, max_iter=3, backend=backend).converged.tolist() == [True, True]


@pytest.mark.parametrize(
    "surface", [{}, {"group_size": 2}, {"wiring": "arrowhead"}, {"component": [0.004j, -0.01j]}]
)
def test_circuit_values_are_for_the_couplings_z0(surface):
    z_ii = bd.hardware.dipole_impedances(np.indices((2, 2)).reshape(2, -1).T / 4)
    b, c = (10 * z for z in random(0, (2, 1, 4), (2, 4, 1)))
    result = bd.solve_mimo(b, c, coupling=bd.hardware.Coupling(z_ii, z0=75), **surface)
    theta = pickle.loads(pickle.dumps(result.theta))[1]
    assert (theta.z0, bd.solve_mimo(b, c).theta.z0) == (75, 50)
    pairs, siemens = theta.branches()
    wired = np.zeros((4, 4))
    wired[tuple(pairs.T)] = wired[tuple(pairs.T[::-1])] = siemens
    wired = np.where(np.eye(4), wired.sum(axis=1), -wired)
    loads = [theta.reactance(), bd.scattering_to_reactance(theta)]
    for x in (*loads, -np.linalg.inv(theta.susceptance()), -np.linalg.inv(wired)):
        assert_close(-b[1] @ np.linalg.solve(1j * x + z_ii, c[1]) / 150, result.channel[1], 1e-6)


@pytest.mark.parametrize("options", [{}, {"group_size": 3}, {"wiring": "band"}], ids=str)
def test_theta_is_the_load_at_the_couplings_z0(backend, options):
    coupling, link = Coupling(Z, 75), [30 * h for h in random(3, (2, 2, 12), (2, 12, 3), (2, 2, 3))]
    result = bd.solve_capacity(*link, noise_power=1, coupling=coupling, backend=backend, **options)
    channel = coupling.channel(result.theta.reactance(z0=75), *link)
    assert_close(result.channel, channel, 1e-8, abs(channel).max())
    if "group_size" not in options:
        plain = bd.solve_capacity(*coupling.decouple(*link), noise_power=1, backend=backend)
        assert_close(result.rate, plain.rate, 1e-5)
    for theta in (result.theta[0], pickle.loads(pickle.dumps(result.theta))):
        with pytest.raises(ValueError, match="it is the load's already"):
            coupling.reactance(theta)


def test_coupled_states_against_brute_force(backend):
    z_ii, table = array(8, self_impedance=20), np.array([-80.0, 10, 90])
    r, x, direct = (30 * h for h in random(6, (10, 8), (10, 8), (10,)))
    choices = np.eye(8) / -np.array(list(product(table, repeat=8)))[:, None]
    best = [
        (abs(circuit(choices, z_ii, *link)) ** 2).max() for link in zip(r, x, direct, strict=True)
    ]
    states = bd.hardware.reactance_states(table, 1)
    result = bd.solve_siso(r, x, direct, states=states, coupling=Coupling(z_ii), backend=backend)
    load = np.eye(8) / -table[result.theta.state][:, None]
    assert_close(result.power, abs(circuit(load, z_ii, r, x, direct)) ** 2, 1e-10)
    assert np.mean(result.power / best) > 0.95


@pytest.mark.parametrize("least", [30, 1, 1e-3])
@pytest.mark.parametrize(
    "wiring", ["full", "tridiagonal", random_tree(np.random.default_rng(0), 24)]
)
def test_hard_channels_reach_the_bound(backend, least, wiring):
    z_ii, link = array(24, self_impedance=0), hard(24)
    z_ii += (least - np.linalg.eigvalsh(z_ii.real)[0]) * np.eye(24)
    result = Coupling(z_ii, 75).solve_siso(*link, wiring=wiring, tx_power=2, backend=backend)
    r, x, direct = link
    heard, sent = (np.linalg.solve(z_ii.real, h.T).T for h in (r, x))
    norms = np.sqrt((r.conj() * heard).sum(axis=1).real * (x.conj() * sent).sum(axis=1).real)
    bound = (abs(direct - (r * sent).sum(axis=1) / 2) + norms / 2) / 150
    channel = circuit(result.susceptance, z_ii, *link, z0=75)
    assert_close(result.upper_bound, 2 * bound**2, 1e-9)
    assert_close(abs(channel) ** 2, bound**2, 1e-5)
    assert_close(result.channel, channel, 1e-7)
    assert_close(result.power, 2 * abs(result.channel) ** 2, 1e-14)


@pytest.mark.usefixtures("native")
def test_rounding_in_a_resonant_array_moves_neither_the_bound_nor_the_power():
    z_ii, link = array(24, self_impedance=0), hard(24, each=100)
    z_ii += (1e-3 - np.linalg.eigvalsh(z_ii.real)[0]) * np.eye(24)
    result, tree = (Coupling(z_ii).solve_siso(*link, wiring=w) for w in ("full", "tridiagonal"))
    assert_close(result.upper_bound, tree.upper_bound, 1e-12)
    assert_close(abs(circuit(result.susceptance, z_ii, *link)) ** 2, result.upper_bound, 1e-6)
    assert_close(result.power, abs(result.channel) ** 2, 1e-14)
    assert np.all(result.power <= result.upper_bound)


@pytest.mark.parametrize("options", [{"group_size": 1}, {"groups": np.arange(12) ** 2 % 7}])
def test_no_change_to_one_group_helps(backend, options):
    link = [h[::3] for h in hard(12)]
    result = COUPLING.solve_siso(*link, backend=backend, **options)
    labels = options.get("groups", np.arange(12))
    assert not result.susceptance[:, labels[:, None] != labels].any()
    assert_close(result.channel, circuit(result.susceptance, Z, *link), 1e-9)
    assert np.all(result.power <= result.upper_bound)
    noise = np.random.default_rng(1).standard_normal((60, 1, 12, 12))
    noise = (noise + noise.swapaxes(2, 3)) * np.logspace(-4, 0, 60)[:, None, None, None]
    for label in np.unique(labels):
        changed = result.susceptance + noise * np.outer(labels == label, labels == label)
        assert np.all(abs(circuit(changed, Z, *link)) ** 2 <= result.power * (1 + 1e-5))


def test_a_forest_delivers_what_its_groups_do(backend):
    link, labels = random(2, (6, 12), (6, 12), (6,)), np.arange(12) % 3
    solve = partial(COUPLING.solve_siso, *link, groups=labels, backend=backend)
    forest = solve(wiring="arrowhead")
    assert np.count_nonzero(forest.susceptance[0]) == 12 + 2 * 9
    assert_close(abs(circuit(forest.susceptance, Z, *link)) ** 2, solve().power, 1e-9)


@pytest.mark.parametrize(
    "options", [{}, {"wiring": "arrowhead"}, {"group_size": 1}, {"group_size": 4}]
)
def test_without_coupling_it_is_the_uncoupled_solver(backend, options):
    coupling, (r, x, direct) = Coupling(30 * np.eye(12), 30), hard(12)
    channels = coupling.decouple(r[:, None], x[..., None], direct[:, None, None])
    assert_close(channels.h_ri[:, 0], r / 60, 1e-14)
    assert_close(channels.h_it[..., 0], x / 60, 1e-14)
    result = coupling.solve_siso(r, x, direct, backend=backend, **options)
    plain = bd.solve_siso(*channels, **options)
    assert_close(result.power, plain.power, 1e-7)
    assert_close(result.power[:4], plain.power[:4], 1e-12)  # The Rayleigh ones.


@pytest.mark.parametrize(
    "solve",
    [
        bd.solve_mimo,
        partial(bd.solve_capacity, noise_power=1e-3),
        partial(bd.solve_sum_rate, noise_power=1e-3),
        partial(bd.solve_capacity, noise_power=1e-3, wideband=True),
    ],
)
@pytest.mark.parametrize("has_direct", [False, True])
def test_every_objective_delivers_its_channel(backend, solve, has_direct):
    link = [30 * h for h in random(3, (2, 3, 2, 12), (3, 12, 4), (2, 1, 2, 4))][: 2 + has_direct]
    result = solve(*COUPLING.decouple(*link), backend=backend)
    x, scale = COUPLING.reactance(result.theta), abs(result.channel).max()
    assert np.array_equal(x, x.swapaxes(-1, -2))
    expected = (link[-1] if has_direct else 0) - link[0] @ np.linalg.inv(Z + 1j * x) @ link[1]
    assert_close(result.channel, expected / 100, 1e-10, scale)
    assert_close(COUPLING.channel(x, *link), result.channel, 1e-10, scale)
    again = COUPLING.channel(COUPLING.reactance(result.theta.dense()), *link)
    assert_close(again, result.channel, 1e-10, scale)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("options", [{}, {"wiring": "tridiagonal"}, {"group_size": 3}])
def test_results_are_like_the_others(backend, dtype, options):
    r, x, direct = random(4, (2, 3, 12), (3, 12), (2, 1), dtype=dtype)
    solve = partial(COUPLING.solve_siso, backend=backend, **options)
    result = solve(r, x, direct)
    assert (result.channel.dtype, result.power.dtype) == (dtype, r.real.dtype)
    assert_close(
        result.channel, circuit(result.susceptance, Z, r, x, direct), 100 * tolerance(dtype)
    )
    assert_same_bits(result, solve(r[1, 2], x[2], direct[1, 0], threads=1), (1, 2))
    assert_same_bits(result, pickle.loads(pickle.dumps(result)))
    assert not any(value.flags.writeable for value in vars(result).values())
    assert "susceptance (2, 3, 12, 12), mean power=" in repr(result)
    assert solve(r[:0], x).susceptance.shape == (0, 3, 12, 12)
    assert COUPLING.decouple(r, x.T).h_rt.dtype == dtype


@pytest.mark.parametrize("size", [1, None])
def test_any_magnitude(size):
    r, x, direct = random(5, (12,), (12,), ())
    solve = partial(COUPLING.solve_siso, group_size=size)
    plain, tiny = solve(r, x, direct), solve(r * 2.0**-900, x * 2.0**200, direct * 2.0**-700)
    assert np.array_equal(tiny.susceptance, plain.susceptance)
    assert (tiny.channel, tiny.power) == (plain.channel * 2.0**-700, 0)
    assert solve(0 * r, 0 * x).upper_bound == 0


def test_one_element():
    result = Coupling([[25 + 40j]]).solve_siso([[10], [20]], [[5], [5]], [0, 0])
    assert_close(result.power, [(2 / 100) ** 2, (4 / 100) ** 2], 1e-11)  # At resonance.
    assert_close(result.susceptance, 1 / 40, 1e-6)


def test_a_simulators_rounding_is_accepted():
    z_ii = Z * (1 + 1e-5 * np.random.default_rng(0).standard_normal(Z.shape))
    coupling = pickle.loads(pickle.dumps(Coupling(z_ii, 75)))
    assert np.array_equal(coupling.z_ii, (z_ii + z_ii.T) / 2)
    assert (repr(coupling), coupling.z_ii.flags.writeable) == ("Coupling(N=12, z0=75)", False)


ROW, COLUMN = np.ones((1, 12)), np.ones((12, 1))


def theta_of(**options):
    return bd.solve_siso(ROW, COLUMN, **options).theta


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Coupling(Z + 5 * np.eye(12, k=3)), r"not symmetric.*\[\d+, \d+\] is"),
        (lambda: Coupling(array(12, self_impedance=5)), "not passive"),
        (lambda: Coupling(np.full((3, 3), 50 + 9j)), "too near singular.*loss resistance"),
        (lambda: Coupling(np.zeros((2, 2))), "too near singular"),
        (lambda: Coupling(np.diag(np.float32([50, 1e-5]))), "too near singular"),
        (lambda: Coupling(Z[:5]), r"shape \(N, N\).*\(5, 12\)"),
        (lambda: Coupling(Z[None]), "one frequency at a time"),
        (lambda: Coupling(Z * np.nan), r"z_ii\[0, 0\] is"),
        (lambda: Coupling(Z, 0), "z0 must be positive"),
        (lambda: COUPLING.solve_siso([1, 2], [3, 4]), r"z_ri has 2 elements.*\(12, 12\)"),
        (lambda: COUPLING.solve_siso(ROW[0], [3, 4]), "z_ri, z_it and z_rt .* must both"),
        (lambda: COUPLING.solve_siso(ROW, COLUMN, np.inf), "z_rt is inf"),
        (lambda: COUPLING.solve_siso(ROW, COLUMN, group_size=5), "does not divide"),
        (lambda: COUPLING.solve_siso(ROW, COLUMN, tx_power=-1), "tx_power"),
        (lambda: COUPLING.decouple(ROW[:, :5], COLUMN[:5]), "z_ri has 5 elements"),
        (lambda: COUPLING.decouple(ROW * 1e200, COLUMN * 1e200), "too large"),
        (lambda: COUPLING.channel(np.eye(5), ROW, COLUMN), "reactance has 5 elements"),
        (lambda: COUPLING.channel(1j * np.eye(12), ROW, COLUMN), "reactance must be real"),
        (lambda: COUPLING.channel(np.eye(12, k=1), ROW, COLUMN), "reactance is not symmetric"),
        (lambda: COUPLING.reactance(theta_of(group_size=4)), "fully connected.*groups of 4"),
        (lambda: COUPLING.reactance(theta_of(group_size=1)), "fully connected.*diagonal"),
        (lambda: COUPLING.reactance(theta_of(wiring="arrowhead")), "not one tree.*solve_siso"),
        (lambda: COUPLING.reactance(np.eye(3)), "theta has 3 elements"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("options", [{}, {"self_impedance": 14.5}], ids=["lossy", "resonant"])
@pytest.mark.parametrize("size", [1, 2])
def test_a_climb_on_old_factors_ends_at_a_maximum_of_the_circuit(native, options, size):
    z_ii, (z_ri, z_it) = array(64, **options), random(0, (4, 64), (4, 64))
    solve = partial(bd.solve_siso, z_ri, z_it, coupling=Coupling(z_ii), group_size=size)
    result = solve(history=True)
    susceptance = result.theta.susceptance()
    assert_close(abs(circuit(susceptance, z_ii, z_ri, z_it)) ** 2, result.power, 1e-8)
    assert np.all(np.nanmax(result.history, axis=1) <= result.power * (1 + 1e-8))
    changes = np.eye(64)[:, None, None] * np.eye(64)[:, None, :, None] * susceptance
    for step in (1e-4, -1e-4):
        moved = abs(circuit(susceptance + step * changes, z_ii, z_ri, z_it)) ** 2
        assert np.all(moved <= result.power * (1 + 1e-6))
