"""``start=``, ``history=`` and ``progress=``, for every solver on every surface."""

import pickle
import tracemalloc
from functools import partial

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._study.soak.field_channels import field_links
from bdris_fast._study.soak.objectives import SOLVERS, Task
from bdris_fast.hardware import Coupling, dipole_impedances, phase_states, varactor
from judges import assert_close, norm, random

COUPLING = Coupling(dipole_impedances(np.indices((2, 4)).reshape(2, -1).T / 4, self_impedance=20))
SURFACES = {
    "full": {},
    "labelled groups": {"groups": [0, 1, 0, 1, 2, 2, 2, 3]},
    "not reciprocal": {"group_size": 4, "reciprocal": False},
    "a chain": {"wiring": "tridiagonal"},
    "a band": {"wiring": "band"},
    "states": {"states": phase_states(2)},
    "varactors": {"component": varactor(2.4e9, levels=4), "group_size": 2},
    "diagonal varactors": {"component": varactor(2.4e9, levels=4), "group_size": 1},
    "coupled": {"group_size": 2, "coupling": COUPLING},
    "coupled and full": {"coupling": COUPLING},
    "coupled states": {"states": phase_states(1), "coupling": COUPLING},
}
B, C, A = random(0, (3, 3, 8), (3, 8, 2), (3, 3, 2))
CAPACITY = partial(bd.solve_capacity, B, C, A, noise_power=1)


def task_of(solver, backend, moved=0.0):
    rng, count = np.random.default_rng(0), 1 if backend == "numpy" else 3
    rows, n_tx = 1 if solver in ("siso", "miso") else 3, 1 if solver == "siso" else 3
    link = field_links(rng, "clustered", count, rows, 8, n_tx, 2 if "band" in solver else 1)
    link = [30 * h * (1 + moved * rng.standard_normal(h.shape)) for h in link]
    weights = rng.uniform(0.2, 1, (count, rows))
    return Task(solver, link, weights, np.full(count, 100.0), {"backend": backend})


def cases(backend, solver):
    """NumPy is slow, so it takes one surface for each solver."""
    surfaces = list(SURFACES.values())
    return [surfaces[SOLVERS.index(solver) % len(surfaces)]] if backend == "numpy" else surfaces


def channel_of(task, theta, surface):
    b, c, a = task.link
    theta = theta.dense().reshape(len(b), -1, 8, 8)
    if "coupling" not in surface:
        return a + b @ theta @ c
    loaded = (np.eye(8) - theta) @ COUPLING.z_ii + 50 * (np.eye(8) + theta)
    return (a - b @ np.linalg.solve(loaded, np.eye(8) - theta) @ c) / 100


@pytest.fixture(params=["native", pytest.param("numpy", marks=pytest.mark.numpy_backend)])
def either(request):
    if request.param == "native":
        request.getfixturevalue("native")
    return request.param


@pytest.mark.unconverged
@pytest.mark.parametrize("solver", SOLVERS)
def test_never_below_the_start(either, solver):
    """One iteration could not find so good a design again."""
    task = task_of(solver, either)
    for surface in cases(either, solver):
        start = task.solve(**surface, restarts=0 if either == "numpy" else 4)
        before = task.reported(start)[0]
        has_amplitudes = "sum" in solver or "precoder" in solver
        thetas = () if has_amplitudes else (start.theta, start.theta.dense())
        for given in (pickle.loads(pickle.dumps(start)), *thetas):
            for max_iter in (1, None):
                result = task.solve(**surface, start=given, max_iter=max_iter)
                after = task.reported(result)[0]
                assert np.all(after >= before - 1e-7 * abs(before)), surface
                delivered = task.delivered(result, channel_of(task, result.theta, surface))
                assert_close(after, delivered, 1e-6, abs(after).max())


@pytest.mark.parametrize("solver", SOLVERS)
def test_never_below_a_smaller_surface(either, solver):
    task = task_of(solver, either)
    pairs = [
        ({"states": phase_states(1)}, {"states": phase_states(2)}),
        ({"states": phase_states(1)}, {"wiring": "arrowhead"}),
        ({"group_size": 1}, {"group_size": 4}),
        ({"wiring": "tridiagonal"}, {"wiring": "band:2"}),
        ({"wiring": "tridiagonal"}, {"reciprocal": False}),
        ({"group_size": 1, "coupling": COUPLING}, {"coupling": COUPLING}),
        ({"group_size": 2, "component": [0, 0.02j, -0.03j]}, {"component": [-0.03j, 0.02j, 0]}),
    ]
    for inner, outer in pairs[SOLVERS.index(solver) % 7 :: 7] if either == "numpy" else pairs:
        start = task.solve(**inner)
        before, result = task.reported(start)[0], task.solve(**outer, start=start)
        assert np.all(task.reported(result)[0] >= before - 1e-7 * abs(before)), outer
        delivered = task.delivered(result, channel_of(task, result.theta, outer))
        assert_close(task.reported(result)[0], delivered, 1e-6, abs(delivered).max())


@pytest.mark.parametrize("name", ["full", "labelled groups", "not reciprocal", "coupled"])
@pytest.mark.parametrize("solver", ["capacity", "sum rate", "fair rate"])
def test_the_last_slot_saves_iterations(either, solver, name):
    before, now = (task_of(solver, either, moved) for moved in (0, 0.01))
    cold = now.solve(**SURFACES[name])
    warm = now.solve(**SURFACES[name], start=before.solve(**SURFACES[name]))
    assert warm.iterations.sum() < cold.iterations.sum()
    assert np.all(warm.rate > 0.998 * cold.rate)


def test_a_start_replaces_the_default_ones_and_restarts_add_to_it(either):
    """Theta = I is a saddle on real channels, and no single flip gains on these."""
    link = np.array([[1.0, 1, 1, 1]]), np.array([[1.0], [1], [1], [1]]), np.array([[-1.5]])
    solve = partial(bd.solve_capacity, *link, noise_power=1, states=[1, -1], backend=either)
    assert solve(start=np.eye(4)).rate == pytest.approx(np.log2(1 + 2.5**2))
    for best in (solve(), solve(start=np.eye(4), restarts=3)):
        assert best.rate == pytest.approx(np.log2(1 + 5.5**2))


def test_a_table_with_subcarriers(either):
    b, c, a = random(1, (2, 3, 2, 4), (2, 3, 4, 2), (2, 3, 2, 2))
    table = varactor([2.2e9, 2.4e9, 2.6e9], levels=4)
    for surface in (
        {"component": table},
        {"states": (1 - 50 * table)[..., None, None] / (1 + 50 * table)[..., None, None]},
    ):
        solve = partial(bd.solve_capacity, b, c, a, noise_power=1, wideband=True, **surface)
        start = solve(restarts=20)
        for given in (start, start.theta.dense()):
            assert np.all(solve(start=given, backend=either).rate >= start.rate * (1 - 1e-12))


@pytest.mark.parametrize("name", SURFACES)
def test_single_precision_and_one_start_for_all_links(either, name):
    link = [30 * h.astype(np.complex64) for h in (B, C, A)]
    solve = partial(bd.solve_capacity, *link, noise_power=100, backend=either, **SURFACES[name])
    start = solve(backend="auto")
    for given in (start.theta[1], start.theta.dense()[1]):
        result = solve(start=given)
        assert result.rate.dtype == np.float32
        assert result.rate[1] >= start.rate[1] * (1 - 1e-5)


@pytest.mark.parametrize("wiring", ["full", "tridiagonal"])
def test_a_start_of_the_same_surface_takes_linear_memory(native, wiring):
    link = random(2, (2, 20_000), (20_000, 1))
    start = bd.solve_mimo(*link, wiring=wiring)
    tracemalloc.start()
    result = bd.solve_capacity(*link, noise_power=1, wiring=wiring, start=start)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * link[0].nbytes
    assert result.rate >= np.log2(1 + start.power) * (1 - 1e-9)


@pytest.mark.parametrize(
    ("start", "surface", "message"),
    [
        (lambda: CAPACITY(), {"group_size": 4}, r"start\[\d\] is not .*groups of 4"),
        (lambda: CAPACITY(), {"wiring": "tridiagonal"}, "no component outside the wiring"),
        (lambda: CAPACITY(reciprocal=False), {}, "symmetric and unitary"),
        (lambda: CAPACITY(group_size=1), {"states": [1, -1]}, "one of the states"),
        (lambda: CAPACITY(), {"component": [0, 0.02j]}, "one of the component's settings"),
        (lambda: 0.9 * np.eye(8), {"reciprocal": False}, "start is not .* be unitary"),
        (lambda: np.zeros((8, 8)), {}, "symmetric and unitary"),
        (lambda: np.eye(7), {}, r"shape \(..., 8, 8\), got \(7, 7\)"),
        (lambda: np.ones(8), {}, r"shape \(..., 8, 8\), got \(8,\)"),
        (lambda: np.full((8, 8), np.nan), {}, r"start\[0, 0\] is nan"),
        (lambda: np.stack([np.eye(8)] * 2), {}, "batch"),
        (lambda: CAPACITY().theta[:, None], {}, "larger than the channels'"),
        (lambda: CAPACITY(), {"wideband": True}, "differs between the subcarriers"),
        (lambda: CAPACITY(coupling=Coupling(COUPLING.z_ii, 75)), {}, "at z0 = 75 ohms"),
    ],
)
def test_refused(start, surface, message):
    with pytest.raises(ValueError, match=message):
        CAPACITY(start=start(), **surface)


def test_a_closed_form_checks_its_start_too():
    with pytest.raises(ValueError, match="diagonal"):
        bd.solve_siso(B[:, 0], C[..., 0], group_size=1, start=CAPACITY())


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_history_rises_to_the_value_and_changes_no_bit(either, solver):
    task = task_of(solver, either)
    for surface in cases(either, solver):
        plain, result = task.solve(**surface), task.solve(**surface, history=True)
        assert plain.history is None
        assert np.array_equal(plain.theta, result.theta)
        history = pickle.loads(pickle.dumps(result)).history
        assert not history.flags.writeable
        assert not np.isnan(history[:, -1]).all()
        values = 1 / history if solver == "least power" else history
        for own, value in zip(values, task.reported(result)[0], strict=True):
            steps = own[: np.count_nonzero(~np.isnan(own))]
            assert steps[-1] == value
            assert np.all(np.diff(steps) >= -1e-6 * abs(value)), surface
            assert len(steps) == 1 or steps[-2] == pytest.approx(value, rel=0.2), surface


@pytest.mark.unconverged
@pytest.mark.parametrize("method", ["alternating", None])
def test_the_history_is_what_fewer_iterations_give(either, method):
    options = {"group_size": 2, "backend": either}
    if method:
        solve, name = partial(bd.solve_mimo, B[0], C[0], A[0], method=method, **options), "power"
    else:
        solve = partial(
            bd.solve_capacity, B[0], C[0], A[0], noise_power=1, start=np.eye(8), **options
        )
        name = "rate"
    history = solve(history=True).history
    assert len(history) > 2
    assert_close(history[:2], [getattr(solve(max_iter=k), name) for k in (1, 2)], 1e-9)


@pytest.mark.parametrize("name", ["labelled groups", "states", "varactors"])
@pytest.mark.parametrize("solver", ["siso", "mimo", "capacity on a band"])
def test_progress_counts_each_link_once(either, solver, name):
    task, counts = task_of(solver, either), []
    task.solve(**SURFACES[name], progress=counts.append)
    assert sum(counts) == len(task.noise)
    assert min(counts) > 0


@pytest.mark.parametrize("threads", [1, 2])
def test_progress_comes_during_the_call_and_may_end_it(native, threads):
    def stop(count):
        raise KeyError(count)

    noise = np.ones(10**5)  # Minutes of work.
    with pytest.raises(KeyError) as error:
        bd.solve_sum_rate(
            *random(3, (8, 64), (64, 4)),
            noise_power=noise,
            group_size=1,
            progress=stop,
            threads=threads,
        )
    assert 0 < error.value.args[0] < len(noise)


@pytest.mark.parametrize(("name", "value"), [("progress", True), ("history", "yes")])
def test_other_options_are_checked(name, value):
    with pytest.raises(TypeError, match=name):
        CAPACITY(**{name: value})


@pytest.mark.unconverged
@pytest.mark.parametrize("antennas", [(4, 4), (1, 6), (3, 90)], ids=str)
@pytest.mark.parametrize("size", [1, 4, 12, 24])
def test_the_ascent_of_a_power_takes_any_start(native, antennas, size):
    b, c, a = random(0, (9, antennas[0], 24), (9, 24, antennas[1]), (9, *antennas))
    solve = partial(bd.solve_mimo, b, c, a, group_size=size)
    best = solve(restarts=20)
    for start in (bd.estimation.patterns(0, 9, 24, group_size=size), best.theta):
        result = solve(start=start, max_iter=1)
        assert_close(a + b @ result.theta.dense() @ c, result.channel, 1e-12, abs(b @ c).max())
        assert np.all(result.power >= norm(a + b @ start @ c) ** 2 * (1 - 1e-12))
