"""Limits for each transmitter, a power for each link, and links with no surface."""

import itertools

import numpy as np
import pytest
from scipy.optimize import minimize

import bdris_fast as bd
import front_ends
import functions as f
from judges import DTYPES, assert_close, capacity, random, user_rates

LINK = random(0, (2, 3, 8), (2, 8, 4), (2, 3, 4))


def powers(precoder, counts):
    by_antenna = (abs(precoder.astype(complex)) ** 2).sum(axis=-1)
    return np.add.reduceat(by_antenna, np.cumsum([0, *counts[:-1]]), axis=-1)


@pytest.mark.parametrize(
    ("name", "solve", "each"),
    [
        ("sum-rate-per-transmitter", bd.solve_sum_rate, 2),
        ("capacity-per-antenna", bd.solve_capacity, 1),
    ],
)
@pytest.mark.slow_in_numpy
def test_the_stored_problems_reach_their_best_known(backend, name, solve, each):
    (b, c, a), best = f.constrained(name)
    result = solve(b, c, a, noise_power=1, tx_antennas=each, group_size=4, backend=backend)
    x = ((a + b @ result.theta.dense() @ c) @ result.precoder)[:, None]
    assert_close(result.rate, capacity(x) if each == 1 else user_rates(x).sum(axis=-1), 1e-10)
    assert result.rate.mean() >= 0.995 * best.mean()
    assert (result.rate <= result.upper_bound).all()
    assert powers(result.precoder, [each] * (6 // each)).max() <= 1


def convex_capacity(h, power):
    """The covariance is V V^H for a square V, so every local maximum is the optimum."""
    size = np.log1p(power * np.sum(abs(h) ** 2))

    def loss(x):
        v = x.view(complex).reshape(h.shape[1], -1)
        norms = np.linalg.norm(v, axis=1, keepdims=True)
        u, s, vh = np.linalg.svd(h @ (v / norms) * power**0.5, full_matrices=False)
        g = 2 * power**0.5 * h.conj().T @ (u * s / (1 + s**2)) @ vh / norms
        g -= v * (g.conj() * v).real.sum(axis=1, keepdims=True) / norms**2
        return -np.log1p(s**2).sum() / size, -g.ravel().view(float) / size

    start = np.random.default_rng(0).standard_normal(2 * h.shape[1] ** 2)
    options = {"ftol": 1e-15, "gtol": 1e-12}
    return (
        -minimize(loss, start, jac=True, method="L-BFGS-B", options=options).fun * size / np.log(2)
    )


@pytest.mark.parametrize("shape", [(4, 4), (1, 5), (4, 16), (5, 3)])
@pytest.mark.slow_in_numpy
def test_the_capacity_of_a_fixed_channel_is_the_convex_optimum(backend, shape):
    h = random(1, shape)[0] * np.logspace(0, -2, shape[1])
    levels = [1e-20, 1e-3, 1, 1e6]
    result = bd.solve_capacity(
        h_rt=h, noise_power=1, tx_power=levels, tx_antennas=1, tol=1e-10, backend=backend
    )
    assert_close(result.rate, np.array([convex_capacity(h, power) for power in levels]), 1e-5)
    assert (powers(result.precoder, [1] * shape[1]).max(axis=1) <= levels).all()


@pytest.mark.parametrize("power", [0.1, 300])
def test_the_fair_rate_is_that_of_a_free_precoder(native, power):
    """With as many users as antennas, it has kinks at a high SNR."""
    link = random(2, (3, 3, 8), (3, 8, 3), (3, 3, 3))
    options = {"tx_power": power, "tx_antennas": 1}
    result = bd.solve_max_min_rate(*link, noise_power=1, history=True, **options)
    assert_close(np.nanmax(result.history, axis=1), result.rate, 1e-6)
    free = bd.solve_custom(*link, objective=f.rates, streams=3, full_power=False, **options)
    assert_close(result.rate, free.value, 2e-3)
    assert (
        bd.solve_max_min_rate(*link, noise_power=1, restarts=4, **options).rate >= result.rate
    ).all()


def test_real_components_do_not_stall_on_the_kinks_of_the_fair_rate(native):
    link = random(5, (16, 4, 16), (16, 16, 4), (16, 4, 4))
    options = {"tx_power": 100, "tx_antennas": 1, "group_size": 4}
    options["component"] = bd.hardware.varactor(2.4e9)
    result = bd.solve_max_min_rate(*link, noise_power=1, **options)
    # At an SNR that is 20 dB lower the kinks are blunt, and those settings are a witness.
    blunt = bd.solve_max_min_rate(*link, noise_power=100, **options)
    witness = bd.solve_max_min_rate(h_rt=blunt.channel, noise_power=1, tx_power=100, tx_antennas=1)
    assert result.rate.mean() >= 0.997 * witness.rate.mean()


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(
    ("solve", "options"),
    [
        (bd.solve_capacity, {"noise_power": 1, "wideband": True}),
        (bd.solve_sum_rate, {"noise_power": 1, "user_antennas": [2, 1], "weights": [1, 2]}),
        (bd.solve_sum_rate, {"noise_power": 1, "wideband": True}),
        (bd.solve_max_min_rate, {"noise_power": 1}),
        (bd.solve_custom, {"objective": f.sum_rate, "streams": 3, "full_power": False}),
    ],
)
def test_no_limit_is_exceeded_and_the_backends_agree(native, solve, options, dtype):
    link, found = [h.astype(dtype) for h in LINK], []
    for backend in ("native", "numpy"):
        result = solve(*link, tx_power=0.3, tx_antennas=[1, 3], backend=backend, **options)
        sent = powers(result.precoder, [1, 3])
        sent = sent.mean(axis=0) if "wideband" in options else sent
        assert 0.3 * (1 - 1e-4) < sent.max() <= 0.3
        found.append(result.value if solve is bd.solve_custom else result.rate)
    assert_close(*found, 5e-3)


@pytest.mark.slow_in_numpy
def test_a_transmitter_without_a_channel_and_a_link_without_any(backend):
    b, c, a = LINK
    options = {"noise_power": 1, "backend": backend}
    for solve in (bd.solve_capacity, bd.solve_sum_rate, bd.solve_max_min_rate):
        heard = solve(b[0], c[0] * [1, 1, 1, 0], a[0] * [1, 1, 1, 0], tx_antennas=[3, 1], **options)
        assert_close(heard.rate, solve(b[0], c[0, :, :3], a[0, :, :3], **options).rate, 1e-3)
        silent = solve(h_rt=[0 * a[0], a[0]], tx_antennas=2, tx_power=[1, 0], **options)
        assert silent.rate.tolist() == [0, 0]
        assert (powers(silent.precoder, [2, 2]).T <= [1, 0]).all()


def test_energy_efficiency_beats_a_grid_and_grows_with_the_limit(backend):
    link = [h[0] for h in LINK]
    grid, limits = np.logspace(-4, 1, 251), np.array([1e-3, 0.1, 1, 1e4])
    efficiency = bd.solve_sum_rate(*link, noise_power=1, tx_power=grid).rate / (grid + 0.5)
    options = {"objective": f.energy_efficiency, "streams": 3, "full_power": False}
    result = bd.solve_custom(*link, tx_power=limits, backend=backend, **options)
    best = np.where(grid <= limits[:, None] * (1 + 1e-9), efficiency, 0).max(axis=1)
    assert_close(result.value, best, 0.01)
    assert (np.diff(result.value) >= -1e-5 * result.value[1:]).all()
    assert (powers(result.precoder, [4])[:, 0] <= limits).all()


@pytest.mark.parametrize("full_power", [True, False])
def test_a_mask_makes_an_interference_channel(backend, full_power):
    """Each of three pairs has its own transmitter, whose best power a grid finds."""
    h = random(5, (3, 3))[0]
    options = {"streams": 3, "tx_antennas": 1, "precoder_mask": np.eye(3), "tx_power": 10}
    result = bd.solve_custom(
        h_rt=h, objective=f.sum_rate, full_power=full_power, backend=backend, **options
    )
    levels = [10] if full_power else np.linspace(0, 10, 21)
    every = np.sqrt(list(itertools.product(levels, repeat=3)))[:, None, None, :]
    assert_close(result.value, user_rates(h * every).sum(axis=-1).max(), 1e-3)
    assert not result.precoder[~np.eye(3, dtype=bool)].any()


@pytest.mark.parametrize(
    "solver",
    [name for name in front_ends.SOLVERS if name != "min_power" and name not in front_ends.MEANS],
)
def test_each_link_has_its_own_power(backend, solver):
    levels = np.array([[0.5], [3]]) * [1, 0, 2]
    is_power = "noise_power" not in front_ends.SOLVERS[solver]  # Its surfaces have their own code.
    for surface in [{}, *[{"wiring": "tridiagonal"}, {"states": [1, 1j]}] * is_power]:
        result = front_ends.in_python(solver, surface, tx_power=levels, backend=backend)
        for row, link in ((0, 0), (1, 1), (1, 2)):
            alone = front_ends.in_python(
                solver, surface, tx_power=levels[row, link], backend=backend
            )
            for name in vars(alone).keys() - {"theta"}:
                assert_close(
                    getattr(result, name)[row, link] * 1, getattr(alone, name)[link] * 1, 1e-9
                )


def test_no_surface_gives_the_textbook_answers(backend):
    h = random(6, (4, 3, 5))[0].astype(np.complex64)
    options = {"group_size": 4, "states": [1, -1], "backend": backend}  # A study's, and not read.
    gains = np.linalg.svd(h.astype(complex), compute_uv=False) ** 2
    level = (100 + (1 / gains).sum(axis=1, keepdims=True)) / 3
    inverse = np.linalg.pinv(h.astype(complex))
    zero_forcing = (abs(inverse) ** 2).sum(axis=(1, 2))
    cases = [
        (bd.solve_siso(h_rt=h[:, 0, 0], tx_power=2.0, **options), 2 * abs(h[:, 0, 0]) ** 2),
        (bd.solve_miso(None, None, h[:, 0], **options), (abs(h[:, 0]) ** 2).sum(axis=1)),
        (bd.solve_mimo(h_rt=h, **options), gains[:, 0]),
        (bd.solve_multiuser(h_rt=h, weights=[2, 2, 2], **options), 2 * gains[:, 0]),
        (
            bd.solve_capacity(h_rt=h, noise_power=1, tx_power=100, **options),
            np.log2(level * gains).sum(axis=1),
        ),
        (bd.solve_min_power(h_rt=h, noise_power=1, sinr=1e6, **options), 1e6 * zero_forcing),
        (
            bd.solve_max_min_rate(h_rt=h, noise_power=1e-6, **options),
            np.log2(1e6 / zero_forcing),
        ),
    ]
    for result, expected in cases:
        (name,) = vars(result).keys() & {"power", "rate", "tx_power"}
        assert_close(getattr(result, name), expected, 1e-5)
        assert (result.theta, result.channel.dtype) == (None, np.complex64)
        assert "no surface" in repr(result)


def test_no_surface_chooses_its_users_and_takes_a_precoder_to_start_from(backend):
    h, options = random(7, (4, 6, 2))[0], {"noise_power": 0.01, "backend": backend}
    result = bd.solve_sum_rate(h_rt=h, **options)
    pairs = np.array(list(itertools.combinations(range(6), 2)))
    best = bd.solve_sum_rate(h_rt=h[:, pairs], noise_power=0.01).rate.max(axis=1)
    assert (result.rate >= 0.98 * best).all()
    assert (bd.solve_sum_rate(h_rt=h, start=result, **options).rate >= result.rate - 1e-12).all()
    with pytest.raises(ValueError, match="no Theta to start from"):
        bd.solve_sum_rate(np.ones((6, 3)), np.ones((3, 2)), h, start=result, **options)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"tx_antennas": 3}, ValueError, "does not divide the 4 columns"),
        ({"tx_antennas": [1, 2]}, ValueError, "adds up to 3"),
        ({"tx_antennas": 0.5}, TypeError, "one for each transmitter"),
        ({"tx_antennas": 1, "streams": None}, ValueError, "needs streams"),
        ({"full_power": False, "streams": None}, ValueError, "needs streams"),
        ({"precoder_mask": np.ones((3, 4))}, ValueError, r"\(4, 3\), got \(3, 4\)"),
        ({"precoder_mask": np.full((4, 3), 0.5)}, ValueError, "true and false"),
        ({"precoder_mask": np.zeros((4, 3))}, ValueError, "false everywhere"),
        ({"tx_power": [1, -3]}, ValueError, "not in dB"),
        ({"tx_power": [1, 2, 3]}, ValueError, r"tx_power \(3,\)"),
        ({"tx_power": [1, 2], "wideband": True}, ValueError, "mean over the subcarriers"),
        ({"h_ri": None, "h_it": None, "h_rt": None}, TypeError, "no channel"),
        ({"h_ri": None, "h_it": None, "h_rt": [1, 2]}, ValueError, r"h_rt must have shape"),
        ({"h_ri": None, "h_it": None, "coupling": front_ends.COUPLING}, ValueError, "2 \\* z0"),
        ({"h_ri": None}, TypeError, "h_ri"),
    ],
)
def test_a_faulty_option_is_named(options, error, words):
    link = dict(zip(("h_ri", "h_it", "h_rt"), LINK, strict=True))
    with pytest.raises(error, match=words):
        bd.solve_custom(**link | {"objective": f.sum_rate, "streams": 3} | options)
