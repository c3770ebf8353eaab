"""The fair rate and the least power."""

from functools import partial

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._study.soak.rounds import fully_connected_optimum, user_rates
from bdris_fast._study.soak.structured_channels import STRUCTURED_KINDS, structured_links
from judges import (
    DTYPES,
    assert_close,
    assert_same_bits,
    hard_links,
    labels_of,
    random,
    searched,
    valid_dense,
)

B, C, A = random(0, (3, 8), (8, 3), (3, 3))


def sinrs(result, b, c, a=0, noise=1, size=None):
    """From Theta and the precoder, once the members are known to agree with them."""
    h = a + b @ valid_dense(result.theta, labels_of(c.shape[-2], size)) @ c
    rates = user_rates((h @ result.precoder)[..., None, :, :] / np.sqrt(noise))
    assert_close(result.user_rate, rates, 1e-8, rates.max(axis=-1, keepdims=True))
    sent = (abs(result.precoder) ** 2).sum(axis=(-1, -2))
    if isinstance(result, bd.MinPowerResult):
        assert np.array_equal(result.feasible, np.isfinite(result.tx_power))
        assert_close(sent, np.where(result.feasible, result.tx_power, 0), 1e-12)
        assert np.all(result.lower_bound <= result.tx_power)
    else:
        assert_close(sent, 1, 1e-12)
        assert np.array_equal(result.rate, result.user_rate.min(axis=-1))
        assert np.all(result.rate <= result.upper_bound)
    return np.expm1(rates * np.log(2))


def by_fixed_point(h, targets):
    """The least power on a given channel, by the plain iteration of the uplink's powers."""
    powers = np.zeros(h.shape[:-1])
    for _ in range(3000):
        covariance = np.eye(h.shape[-1]) + h.conj().swapaxes(1, 2) @ (powers[..., None] * h)
        gains = (h @ np.linalg.inv(covariance) * h.conj()).sum(axis=-1).real
        powers = targets / (1 + targets) / gains
    return powers.sum(axis=-1)


def test_the_best_known_fair_rates(backend):
    for size, link, best in searched("max-min-rate", 1 if backend == "numpy" else None):
        result = bd.solve_max_min_rate(*link, noise_power=1, group_size=size, backend=backend)
        assert_close(sinrs(result, *link, size=size), 2 ** result.rate[:, None] - 1, 1e-9)
        assert np.mean(result.rate / best) >= 0.995
        assert np.all(best <= result.upper_bound)


def test_the_best_known_powers(backend):
    for size, link, best in searched("min-power", 1 if backend == "numpy" else None):
        result = bd.solve_min_power(*link, noise_power=1, sinr=10, group_size=size, backend=backend)
        assert_close(sinrs(result, *link, size=size), 10, 1e-9)
        assert np.mean(result.tx_power / best) <= 1.02
        assert np.all(result.lower_bound <= best)


@pytest.mark.parametrize(("users", "n_tx"), [(3, 3), (4, 2), (2, 5)])
def test_the_precoder_is_optimal_for_its_channel(backend, users, n_tx):
    link = random(1, (2, users, 6), (2, 6, n_tx), (2, users, n_tx))
    targets = np.array([[0.5, 2, 0, 0.1], [1, 0.2, 0.3, 0.4]])[:, :users]
    result = bd.solve_min_power(*link, noise_power=3, sinr=targets, group_size=2, backend=backend)
    assert_close(sinrs(result, *link, noise=3, size=2), targets, 1e-9, 1)
    assert_close(result.tx_power, 3 * by_fixed_point(result.channel, targets), 1e-9)


@pytest.mark.usefixtures("native")
@pytest.mark.parametrize("size", [1, 4, 16])
def test_on_structured_channels_each_undoes_the_other_and_restarts_add_little(size):
    rng = np.random.default_rng(0)
    links = [structured_links(rng, kind, 4, 4, 16, 4) for kind in STRUCTURED_KINDS]
    b, c = (np.concatenate(h)[:, 0] for h in zip(*links, strict=True))
    solve = partial(bd.solve_max_min_rate, b, c, noise_power=30, group_size=size)
    fair, best = solve(), solve(restarts=10)
    heard = best.rate > 0
    assert np.mean(fair.rate[heard] / best.rate[heard]) > 0.995
    assert np.all(best.rate <= fair.upper_bound * (1 + 1e-12))
    targets = np.expm1(fair.rate * np.log(2))[heard, None]
    least = bd.solve_min_power(b[heard], c[heard], noise_power=30, sinr=targets, group_size=size)
    assert_close(sinrs(least, b[heard], c[heard], noise=30, size=size), targets, 1e-8)
    assert least.tx_power.mean() == pytest.approx(1, abs=0.02)
    assert np.all(least.lower_bound <= 1 + 1e-9)


def test_one_user_gets_the_optimal_power(backend):
    link = hard_links(0, 1, 1, 6, 3)
    gain = fully_connected_optimum(*link)
    b, c, a, gain = (h[gain > 0][:: 3 if backend == "numpy" else 1] for h in (*link, gain))
    fair = bd.solve_max_min_rate(b, c, a, noise_power=gain / 7, backend=backend)
    least = bd.solve_min_power(b, c, a, noise_power=gain, sinr=5, backend=backend)
    assert_close([fair.rate, fair.upper_bound], np.array(3.0), 1e-6)
    assert_close([least.tx_power, least.lower_bound], np.array(5.0), 1e-6)


@pytest.mark.parametrize("noise", [1e-6, 1e-12, 1e-20])
@pytest.mark.parametrize(
    ("link", "limit"),
    [((B[[0, 0, 2]], C), 1), ((B, C[:, :2]), 2), ((B, C[:, :1]), 0.5)],
    ids=["identical users", "three users of two antennas", "of one antenna"],
)
@pytest.mark.slow_in_numpy
def test_interference_limits_the_sinr(backend, link, limit, noise):
    options = {"noise_power": noise, "group_size": 4, "backend": backend}
    fair = bd.solve_max_min_rate(*link, **options)
    assert sinrs(fair, *link, noise=noise, size=4).min() == pytest.approx(limit, rel=1e-3)
    targets = limit * np.array([[0.999], [1], [1.001], [1e300]])
    least = bd.solve_min_power(*link, sinr=targets, **options)
    assert least.feasible.tolist() == [True, False, False, False]
    assert_close(sinrs(least, *link, noise=noise, size=4), targets * least.feasible[:, None], 1e-7)
    assert least.converged.all()
    if limit != 1:  # The antennas alone prove it.
        assert np.isinf(least.lower_bound[1:]).all()


def test_a_user_without_a_channel(backend):
    b, options = B * [[1], [0], [1]], {"noise_power": 1, "group_size": 4, "backend": backend}
    fair, others = (bd.solve_max_min_rate(h, C, **options) for h in (b, b[::2]))
    assert (fair.rate, fair.upper_bound) == (0, 0)
    assert_close(sinrs(fair, b, C, size=4)[::2], 2**others.rate - 1, 1e-2)
    least = bd.solve_min_power(b, C, sinr=[[1, 1, 1], [1, 0, 1], [0, 0, 0]], **options)
    assert (least.lower_bound[0], least.tx_power[0], least.tx_power[2]) == (np.inf, np.inf, 0)
    assert_close(sinrs(least, b, C, size=4), [[0, 0, 0], [1, 0, 1], [0, 0, 0]], 1e-9, 1)


@pytest.mark.parametrize("level", [1e-3, 1e-8])
def test_a_far_user_is_served_as_if_alone(backend, level):
    """At a low SINR the near ones need next to no power."""
    b, gain = B * [[1], [level], [1]], bd.solve_miso(B[1] * level, C).power
    least = bd.solve_min_power(b, C, noise_power=gain, sinr=1e-3, backend=backend)
    assert_close(sinrs(least, b, C, noise=gain), 1e-3, 1e-7)
    assert least.tx_power == pytest.approx(1e-3, rel=5e-3)
    fair = bd.solve_max_min_rate(b, C, noise_power=1e20 * gain, backend=backend)
    assert_close(sinrs(fair, b, C, noise=1e20 * gain), 1e-20, 1e-4)


@pytest.mark.usefixtures("native")
def test_the_units_make_no_difference():
    plain = bd.solve_min_power(B, C, A, noise_power=1, sinr=4)
    tiny = bd.solve_min_power(
        B * 2.0**-700, C * 2.0**300, A * 2.0**-400, noise_power=2.0**-100, sinr=4
    )
    assert tiny.tx_power == plain.tx_power * 2.0**700
    assert np.array_equal(tiny.user_rate, plain.user_rate)


@pytest.mark.parametrize("dtype", DTYPES)
def test_the_order_of_the_users_makes_no_difference(backend, dtype):
    b, c, a, targets = B.astype(dtype), C.astype(dtype), A.astype(dtype), np.array([1, 5, 0.1])
    solve = partial(bd.solve_min_power, noise_power=1, group_size=2, backend=backend)
    one, other = (solve(b[k], c, a[k], sinr=targets[k]) for k in ([0, 1, 2], [2, 0, 1]))
    assert np.array_equal(one.precoder[:, [2, 0, 1]], other.precoder)
    assert (one.tx_power, one.tx_power.dtype) == (other.tx_power, b.real.dtype)
    assert_close(2.0**one.user_rate - 1, targets, 1e-5)


@pytest.mark.usefixtures("native")
def test_an_infeasible_link_leaves_the_others_as_they_are():
    solve = partial(bd.solve_min_power, h_it=C, noise_power=1, sinr=3, group_size=2, threads=1)
    batch = solve(np.stack([B, B[[0, 0, 0]], B[::-1]]))
    assert_same_bits(batch, solve(B[::-1]), 2)
    assert "mean tx_power=inf, mean lower_bound=" in repr(batch)
