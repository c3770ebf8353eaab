"""Every solver on every surface, judged by the circuit that a user would build."""

import pickle
from functools import partial

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._study.soak import surfaces
from bdris_fast._study.soak.objectives import MEANS
from bdris_fast.hardware import Coupling, dipole_impedances, phase_states
from judges import DTYPES, assert_close, assert_same_bits, random

COUPLING = Coupling(dipole_impedances(np.indices((2, 3)).reshape(2, -1).T / 4))
SURFACES = {
    "fully connected": {},
    "groups": {"groups": [0, 1, 0, 1, 1, 2]},
    "not reciprocal": {"group_size": 3, "reciprocal": False},
    "stem": {"wiring": "stem"},
    "a ring": {"wiring": [(k, (k + 1) % 6) for k in range(6)]},
    "phases": {"states": phase_states(2)},
    "components": {"groups": [0, 1, 0, 1, 1, 2], "component": [0.02j, 0.004j, -0.01j]},
}
EACH = [
    pytest.param(options | {"coupling": coupling}, id=name + ", coupled" * bool(coupling))
    for name, options in SURFACES.items()
    for coupling in (None, COUPLING)
]
SOLVERS = [
    bd.solve_multiuser,
    partial(bd.solve_capacity, noise_power=100),
    partial(bd.solve_sum_rate, noise_power=100),
    partial(bd.solve_max_min_rate, noise_power=100),
]
LEAST_POWER = partial(bd.solve_min_power, noise_power=100, sinr=2)
JOINT = partial(bd.solve_sum_rate, noise_power=100, user_antennas=2)


def links(count, dtype=np.complex128):
    return [30 * h for h in random(0, (count, 2, 6), (count, 6, 2), (count, 2, 2), dtype=dtype)]


def value(result):
    return result.rate if hasattr(result, "rate") else result.power


@pytest.mark.parametrize("solver", dict.fromkeys(solver for solver, *_ in surfaces.COMBINATIONS))
@pytest.mark.parametrize("part", ["some", pytest.param("the rest", marks=pytest.mark.slow)])
def test_the_circuit_delivers_what_is_reported(backend, solver, part):
    """NumPy is slow, so it gets one small link of each combination, and the kinds in turn."""
    is_best = (
        backend == "native" and bd.build_info()["isa"] == bd.build_info()["available_isas"][-1]
    )
    for seed, combination in enumerate(surfaces.COMBINATIONS):
        is_dear = solver in MEANS or combination[2] == surfaces.H_II
        is_in_some = seed % ((1 if is_best else 7) * (5 if is_dear else 1)) == 0
        if combination[0] == solver and is_in_some == (part == "some"):
            few = {"kinds": (surfaces.KINDS[seed % len(surfaces.KINDS)],), "sizes": (4, 6)}
            options = few if backend == "numpy" else {}
            residuals, name = surfaces.judge(*combination, seed, backend=backend, **options)
            assert residuals.max() <= surfaces.LIMIT, name


@pytest.mark.usefixtures("native")
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("options", EACH)
def test_results_are_like_the_others(options, dtype):
    b, c, a = links(9, dtype)
    b[2], c[4, :3] = 0, 0
    for solve in (*SOLVERS, JOINT, LEAST_POWER):
        whole = solve(b, c, a, threads=2, **options)
        assert (whole.theta.dtype, whole.channel.dtype) == (dtype, dtype)
        assert not any(np.asarray(v).flags.writeable for v in list(vars(whole).values())[1:])
        assert_same_bits(whole, pickle.loads(pickle.dumps(whole)))
        for part in (slice(None, None, -2), 5):
            assert_same_bits(whole, solve(b[part], c[part], a[part], threads=1, **options), part)
        theta = whole.theta.dense().astype(complex)[:, None]
        h = surfaces.channel_of(theta, b[:, None], c[:, None], a[:, None], options["coupling"])
        assert_close(whole.channel, h[:, 0], 1e-6, abs(h).max())


@pytest.mark.parametrize("options", EACH)
@pytest.mark.unconverged
def test_links_with_nothing_in_them(backend, options):
    b, c, a = links(1)
    for solve in (partial(solve, backend=backend, **options) for solve in SOLVERS):
        assert solve(b[:0], c).theta.dense().shape == (0, 6, 6)
        for result in (solve(0 * b, 0 * c), solve(b, c, a, tx_power=0, max_iter=3)):
            theta = result.theta.dense()
            assert (value(result), result.upper_bound) == (0, 0)
            assert_close(theta @ theta.conj().swapaxes(1, 2), np.eye(6), 1e-9, 1)


@pytest.mark.usefixtures("native")
@pytest.mark.parametrize("options", EACH)
def test_any_magnitude(options):
    b, c, a = links(2)
    solve = partial(bd.solve_capacity, **options)
    plain = solve(b, c, a, noise_power=100)
    tiny = solve(b * 2.0**-900, c * 2.0**500, a * 2.0**-400, noise_power=100 * 2.0**-800)
    assert np.array_equal(tiny.rate, plain.rate)
    assert np.array_equal(tiny.channel, plain.channel * 2.0**-400)


@pytest.mark.parametrize("options", EACH)
@pytest.mark.slow_in_numpy
def test_more_restarts_never_give_less(backend, options):
    link, counts = (links(1), (0, 1)) if backend == "numpy" else (links(12), (0, 1, 2, 5))
    for solve in SOLVERS[: 3 if backend == "numpy" else None]:
        values = [value(solve(*link, restarts=k, backend=backend, **options)) for k in counts]
        assert np.all(np.diff(values, axis=0) >= 0)


@pytest.mark.parametrize("options", [{"group_size": 1}, {"states": phase_states(1)}])
def test_restarts_find_more_power(backend, options):
    link = [h[:30] for h in random(3, (60, 2, 32), (60, 32, 16))]
    once, again = (bd.solve_mimo(*link, restarts=k, backend=backend, **options) for k in (0, 8))
    assert np.all(again.power >= once.power)
    assert np.any(again.power > 1.001 * once.power)
    assert again.converged.all()
    h = link[0] @ again.theta.dense() @ link[1]
    assert_close(again.power, np.linalg.norm(h, 2, axis=(1, 2)) ** 2, 1e-6)


@pytest.mark.parametrize("coupling", [None, COUPLING])
def test_restarts_leave_a_proven_answer_as_it_is(backend, coupling):
    b, c, a = links(4)
    for solve in (
        partial(bd.solve_mimo, b, c, a),
        partial(bd.solve_siso, b[:, 0], c[..., 0], a[:, 0, 0], wiring="band:2"),
    ):
        options = {"coupling": coupling, "backend": backend}
        assert_same_bits(solve(**options), solve(restarts=5, **options))


def test_one_coupled_link_without_a_batch_axis(backend):
    solve = partial(bd.solve_mimo, coupling=COUPLING, backend=backend)
    assert_same_bits(solve(*links(1)), solve(*(h[0] for h in links(1))), 0)


@pytest.mark.parametrize("options", EACH[3:])
@pytest.mark.unconverged
def test_a_search_that_runs_out_says_so_and_is_valid(backend, options):
    b, c, a = links(2)
    result = bd.solve_sum_rate(b, c, a, noise_power=100, max_iter=2, backend=backend, **options)
    theta = result.theta.dense()[:, None]
    h = surfaces.channel_of(theta, b[:, None], c[:, None], a[:, None], options["coupling"])
    assert (result.converged.any(), result.iterations.tolist()) == (False, [2, 2])
    assert_close(result.channel, h[:, 0], 1e-9, abs(h).max())


@pytest.mark.usefixtures("native")
@pytest.mark.parametrize(
    ("combination", "seed"),
    [
        (("custom", "diagonal", False), 886),
        (("custom with a precoder on a band", "phases", True), 2713),
        (("least power", "band:2", True), 8057),
        (("least power", "phases", True), 385),
        (("least power", "phases", True), 16557),
        (("least power on a band over draws", "band", False), 216),
        (("joint sum rate on a band", "dispersive states", True), 1813),
        (("least power", "stem", True), 3153),
        (("least power", "band", "h_ii"), 4095),
        (("joint sum rate on a band", "odd components", "h_ii"), 4468),
        (("custom with a precoder on a band", "phases", "h_ii"), 5497),
    ],
    ids=[
        "nearly constant",
        "a saddle",
        "a convex ridge",
        "a user in the rounding",
        "a noisy value",
        "a circuit for targets out of reach",
        "a slow precoder on settled states",
        "a ridge without a resonance",
        "a ridge through surfaces in series",
        "more than 20,000 iterations",
        "a precoder that creeps between sweeps",
    ],
)
def test_searches_that_could_crawl_or_deceive(combination, seed):
    residuals, name = surfaces.judge(*combination, seed)
    assert residuals.max() <= surfaces.LIMIT, name
