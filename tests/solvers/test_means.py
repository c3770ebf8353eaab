"""One Theta for many draws, and a band for the objectives that share no power over it."""

import sys
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

import bdris_fast as bd
import functions as f
from bdris_fast._study.soak.rounds import capacity, user_rates
from judges import DTYPES, assert_close, assert_same_bits, norm, random, run_python

DATA = Path(__file__).parents[1] / "data" / "networks"
SOLVERS = {
    "power": bd.solve_mimo,
    "weighted power": partial(bd.solve_multiuser, weights=[1, 0.5]),
    "capacity": partial(bd.solve_capacity, noise_power=1),
    "by antenna": partial(bd.solve_capacity, noise_power=1, tx_antennas=1),
    "sum rate": partial(bd.solve_sum_rate, noise_power=1, weights=[1, 0.5]),
    "fair rate": partial(bd.solve_max_min_rate, noise_power=1),
    "least power": partial(bd.solve_min_power, noise_power=1, sinr=[2, 1]),
    "custom": partial(bd.solve_custom, objective=f.gain(0)),
}
BUILT_IN = [name for name in SOLVERS if name != "custom"]


def value(result):
    names = ("power", "rate", "tx_power", "value")
    return next(getattr(result, name) for name in names if hasattr(result, name))


def rician(seed, links, draws, n_rx, n, n_tx, factor):
    shapes = [(links, draws, *core) for core in ((n_rx, n), (n, n_tx), (n_rx, n_tx))]
    sights = random(seed, *((shape[0], 1, *shape[2:]) for shape in shapes))
    return [
        (factor**0.5 * sight + h) / (1 + factor) ** 0.5
        for sight, h in zip(sights, random(seed + 1, *shapes), strict=True)
    ]


@pytest.mark.parametrize("name", ["power", "capacity"])
def test_stored_draws(backend, name):
    with np.load(DATA / f"ergodic-{name}.npz") as data:
        b, c, a = (data[key].astype(complex) for key in ("h_ri", "h_it", "h_rt"))
        size, best = int(data["group_size"]), data["best_known"]
    result = SOLVERS[name](b, c, a, ergodic=True, group_size=size, backend=backend)
    w = result.precoder.reshape(*a.shape[:3], -1)
    received = (a + b @ result.theta.dense() @ c) @ w
    found = (norm(received) ** 2).mean(axis=1) if name == "power" else capacity(received)
    assert_close(value(result), found, 1e-10)
    assert_close((abs(w) ** 2).sum(axis=(2, 3)), 1, 1e-12)
    assert found.mean() >= 0.995 * best.mean()
    assert np.all(np.maximum(found, best) <= result.upper_bound)


@pytest.mark.parametrize(
    ("name", "flag"), [*product(SOLVERS, ["ergodic"]), *product(BUILT_IN, ["wideband"])]
)
def test_a_single_draw_or_subcarrier_gives_the_plain_answer(backend, name, flag):
    link = random(0, (2, 1, 2, 4), (2, 1, 4, 2), (2, 1, 2, 2))
    solve = partial(SOLVERS[name], *link, group_size=2, backend=backend)
    one, plain = solve(**{flag: True}), solve()
    assert np.array_equal(value(one), value(plain)[:, 0])
    assert np.array_equal(one.theta.dense(), plain.theta.dense())
    assert np.array_equal(one.channel, plain.channel)


@pytest.mark.parametrize("name", SOLVERS)
def test_the_value_is_the_mean_of_what_each_draw_can_get(backend, name):
    """And no Theta that is best for one draw, or for the mean channel, does better."""
    (b, c, a), solve = rician(1, 2, 4, 2, 4, 2, 1), SOLVERS[name]
    sign = -1 if name == "least power" else 1
    result = solve(b, c, a, ergodic=True, group_size=2, backend=backend)

    def mean_under(theta):
        return value(solve(h_rt=a + b @ theta @ c)).mean(axis=-1)

    assert result.theta.shape == (2, 1, 4, 4)
    assert_close(value(result), mean_under(result.theta.dense()), 1e-5)
    for link in ([h[:, :1] for h in (b, c, a)], [h.mean(1, keepdims=True) for h in (b, c, a)]):
        other = mean_under(solve(*link, group_size=2).theta.dense())
        assert np.all(sign * value(result) > sign * other)


@pytest.mark.parametrize("name", ["capacity", "sum rate"])
def test_draws_that_are_alike_serve_the_streams_of_one(native, name):
    b, c, a = rician(2, 20, 3, 4, 32, 4, 1e6)
    solve = partial(getattr(bd, f"solve_{name.replace(' ', '_')}"), noise_power=200, group_size=4)
    ratios = solve(b, c, a, ergodic=True).rate / solve(b[:, 0], c[:, 0], a[:, 0]).rate
    assert ratios.min() > 0.99


def test_a_design_from_200_draws_holds_on_fresh_ones(native):
    scene = {"n_rx": 2, "n_tx": 2, "rician_db": 5}
    known, (b, c, a) = bd.channels.draw(0, 200, 32, **scene), bd.channels.draw(1, 4000, 32, **scene)
    result = bd.solve_capacity(*known, noise_power=1e-10, group_size=4, ergodic=True)
    fresh = bd.solve_capacity(h_rt=a + b @ result.theta.dense() @ c, noise_power=1e-10).rate
    assert_close(fresh.mean(), result.rate, 0.03)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", BUILT_IN)
def test_draws_of_a_band(native, name, dtype):
    link = random(3, (3, 4, 2, 2, 4), (3, 4, 2, 4, 2), (1, 2, 2, 2), dtype=dtype)
    solve = partial(SOLVERS[name], ergodic=True, wideband=True, group_size=2, history=True)
    whole = solve(*link, threads=2)
    assert (whole.theta.shape, whole.channel.shape) == ((3, 1, 1, 4, 4), (3, 4, 2, 2, 2))
    assert (value(whole).shape, whole.channel.dtype) == ((3,), dtype)
    each = SOLVERS[name](h_rt=whole.channel.astype(complex), wideband=True)
    assert_close(value(whole), value(each).mean(axis=1), 2e-2 if "rate" in name else 1e-4)
    assert_same_bits(
        solve(*link, threads=1, history=False),
        solve(link[0][1], link[1][1], link[2], history=False),
        1,
    )
    ends = (~np.isnan(whole.history)).sum(axis=1) - 1
    assert_close(whole.history[np.arange(3), np.maximum(ends - 1, 0)], value(whole), 1e-2)
    ratios = value(solve(*link, start=whole)) / value(whole)
    assert np.all((1 / ratios if name == "least power" else ratios) > 1 - 1e-5)


@pytest.mark.parametrize("name", ["power", "least power"])
def test_subcarriers_without_a_common_power_are_draws(native, name):
    link = random(4, (2, 5, 2, 4), (2, 5, 4, 2))
    assert_same_bits(SOLVERS[name](*link, wideband=True), SOLVERS[name](*link, ergodic=True))


def test_a_mean_power_gains_from_blocks_that_are_not_symmetric(backend):
    """Each draw needs one step round a ring of three elements."""
    b, c = np.eye(3)[[1, 2, 0]], np.eye(3)
    solve = partial(bd.solve_siso, b, c, ergodic=True, backend=backend)
    assert_close(solve(reciprocal=False).power, 1, 1e-5)
    assert solve().power < 0.7


@pytest.mark.parametrize("n_tx", [1, 3])
def test_the_fair_rate_on_a_band_against_a_general_solver(backend, n_tx):
    (h,) = random(5, (4, 3, n_tx))
    result = bd.solve_max_min_rate(h_rt=h, noise_power=0.3, wideband=True, backend=backend)

    def rates(w):
        return user_rates(h @ w * np.sqrt(len(h) / 0.3) / np.linalg.norm(w))

    def excess(x):
        return rates(x[1:].view(complex).reshape(4, n_tx, 3)) - x[0]

    starts = np.random.default_rng(0).standard_normal((6, 1 + 24 * n_tx))
    limit = {"type": "ineq", "fun": excess}
    ends = [minimize(lambda x: -x[0], x, constraints=limit, method="SLSQP").x for x in starts]
    best = max(x[0] + excess(x).min() for x in ends)
    assert_close(result.user_rate, rates(result.precoder), 1e-6)
    assert 0.995 * best <= result.rate <= result.upper_bound


@pytest.mark.parametrize("surface", [None, {"group_size": 2}, {"states": [1, -1]}])
def test_users_of_one_antenna_divide_a_flat_band(native, surface):
    """With all three on every subcarrier, each would have log2(3 / 2) at any power."""
    link = {"h_rt": np.ones((12, 3, 1))}
    if surface:
        link |= {"h_ri": np.ones((12, 3, 4)), "h_it": np.ones((12, 4, 1)), **surface}
    result = bd.solve_max_min_rate(**link, noise_power=0.01, wideband=True)
    assert_close(result.rate, np.log2(1 + 100 * (25 if surface else 1)) / 3, 1e-4)


def test_a_user_without_a_channel_leaves_the_band_to_the_others(backend):
    b, c = random(6, (3, 3, 4), (3, 4, 2))
    b[:, 1] = 0
    solve = partial(bd.solve_max_min_rate, noise_power=1, wideband=True, backend=backend)
    result = solve(b, c)
    assert result.rate == 0
    assert_close(result.user_rate[::2], solve(b[:, ::2], c).rate, 5e-3)


@pytest.mark.parametrize("blocked", [0, 2])
def test_a_draw_that_blocks_a_user_has_no_say_in_the_fair_rate(backend, blocked):
    b, c = random(7, (3, 2, 4), (3, 4, 2))
    b[blocked, 0] = 0
    solve = partial(SOLVERS["fair rate"], ergodic=True, backend=backend)
    others = solve(np.delete(b, blocked, 0), np.delete(c, blocked, 0))
    assert_close(solve(b, c).rate, others.rate * 2 / 3, 1e-4)


def test_targets_that_one_draw_misses_are_missed(backend):
    b, c = random(7, (2, 3, 2, 4), (2, 3, 4, 2))
    b[1, 2, 0] = 0
    result = SOLVERS["least power"](b, c, ergodic=True, backend=backend)
    assert result.feasible.tolist() == [True, False]
    assert (result.tx_power[1], result.precoder[1].any()) == (np.inf, False)
    rates = user_rates((result.channel @ result.precoder)[0, :, None])
    assert_close(rates, np.log2([3, 2]), 1e-6)


@pytest.mark.slow_in_numpy
def test_constraints_hold_in_every_draw(backend):
    """As a caller's function of the whole band, the same problem needs no mean of ours."""
    link = [h[0] for h in rician(8, 1, 4, 2, 6, 2, 3)]
    solve = partial(bd.solve_custom, *link, group_size=2)
    free = solve(objective=f.gain(0), ergodic=True)
    limit = 0.5 * (abs(free.channel[:, 1]) ** 2).sum(axis=-1).max()
    result = solve(
        objective=f.gain(0), constraints=f.gain(1, -1, limit), ergodic=True, backend=backend
    )
    same = solve(
        objective=lambda h: (abs(h[:, 0]) ** 2).sum(axis=-1).mean(),
        constraints=lambda h: limit - (abs(h[:, 1]) ** 2).sum(axis=-1),
        wideband=True,
    )
    leaks = (abs(result.channel[:, 1]) ** 2).sum(axis=-1)
    assert result.feasible
    assert leaks.max() <= limit * (1 + 1e-5)
    assert_close(result.constraints, limit - leaks.max(), 1e-9, limit)
    assert 0.995 * same.value <= result.value < free.value


def test_a_draw_without_a_gradient_at_its_top_does_not_stall_the_others(backend):
    """The first can only put a null on the last row."""
    (h,) = random(10, (3, 4, 3, 3))
    h[:, 0, :2] = 0
    signs = np.array([[1], [1], [-1]])

    def contrast(h, w):
        slope = 2 * signs * (h @ w)
        return np.vdot(h @ w, slope).real / 2, slope @ w.conj().T, h.conj().T @ slope

    result = bd.solve_custom(h_rt=h, objective=contrast, streams=2, ergodic=True, backend=backend)
    best = np.linalg.eigvalsh(h.conj().swapaxes(2, 3) @ (signs * h))[..., -1].mean(axis=1)
    assert_close(result.value, best, 1e-7)


def test_the_least_of_several_values_is_taken_in_each_draw(native):
    link = [h[0] for h in rician(9, 1, 3, 2, 4, 2, 3)]

    def rates(h, w):
        return user_rates((h @ w)[None])

    result = bd.solve_custom(*link, objective=rates, streams=2, ergodic=True)
    assert_close(result.value, SOLVERS["fair rate"](*link, ergodic=True).rate, 2e-3)


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's peak")
def test_memory_is_linear_in_the_draws(native):
    script = """
        import warnings, bdris_fast as bd
        warnings.simplefilter("ignore")
        link = bd.channels.draw(0, {}, 16, n_rx=2, n_tx=2)
        bd.solve_sum_rate(*link, noise_power=1e-10, ergodic=True, max_iter=9, threads=1)
        print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
    """
    few, more, most = (int(run_python(script.format(draws))) for draws in (1000, 3000, 9000))
    assert 0 < most - more < 3.5 * (more - few)


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((), {"ergodic": True}, "ergodic=True needs draws"),
        ((0,), {"ergodic": True}, "ergodic=True needs draws"),
        ((3,), {"ergodic": True, "wideband": True}, "draws and then subcarriers"),
        ((3,), {"ergodic": True, "tx_power": [1, 2, 3]}, "each of the 3 draws"),
        ((2, 3), {"ergodic": True, "tx_power": [1, 2, 3]}, "no axis of draws"),
        ((3,), {"ergodic": True, "start": [np.eye(4), -np.eye(4), np.eye(4)]}, "differs between"),
    ],
)
def test_refusals(shape, options, message):
    with pytest.raises(ValueError, match=message):
        bd.solve_mimo(*random(0, (*shape, 2, 4), (*shape, 4, 2)), **options)
