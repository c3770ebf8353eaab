"""The sum rate of users with several antennas."""

from functools import partial

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._study.soak.rounds import joint_rates
from bdris_fast._study.soak.structured_channels import STRUCTURED_KINDS, structured_links
from judges import assert_close, assert_same_bits, random, searched


def delivered(result, b, c, a, antennas, noise=1, weights=1):
    received = (a + b @ result.theta.dense() @ c) @ result.precoder / np.sqrt(noise)
    is_band = received.ndim > result.user_rate.ndim + 1
    rates = joint_rates(received if is_band else received[..., None, :, :], antennas)
    assert_close(result.user_rate, rates, 1e-8, rates.sum(axis=-1, keepdims=True))
    assert_close(result.rate, (rates * weights).sum(axis=-1), 1e-8)
    sent = (abs(result.precoder) ** 2).sum(axis=(-1, -2))
    assert_close(sent.mean(axis=-1) if is_band else sent, 1, 1e-12)
    assert np.all(result.rate <= result.upper_bound)
    return result.rate


@pytest.mark.parametrize("level", [1, 1e3, 1e6])
def test_the_judge_keeps_the_noise_beside_strong_interference(level):
    """The first user's signal is orthogonal to its interference, and has an SNR of 3."""
    turn = np.linalg.qr(random(0, (2, 2), (2, 2))[0])[0]
    received = np.zeros((1, 3, 3), complex)
    received[0, :2, 1:] = turn * [np.sqrt(3), level]
    assert_close(joint_rates(received, [2, 1])[0], 2, 1e-8)


def test_the_best_known_rates(backend):
    solve = partial(bd.solve_sum_rate, noise_power=1, user_antennas=2, backend=backend)
    for size, link, best in searched("two-antenna-users", 1 if backend == "numpy" else None):
        assert np.mean(delivered(solve(*link, group_size=size), *link, [2, 2]) / best) >= 0.985


@pytest.mark.parametrize("wideband", [False, True])
@pytest.mark.parametrize("noise", [1e20, 100, 1e-3])
def test_one_user_gets_the_capacity(backend, wideband, noise):
    b, c, a = random(0, (2, 3, 8), (2, 8, 4), (2, 3, 4))
    options = {"noise_power": noise, "wideband": wideband, "backend": backend}
    result = bd.solve_sum_rate(b, c, a, user_antennas=3, **options)
    capacity = bd.solve_capacity(b, c, a, **options).rate
    assert_close(delivered(result, b, c, a, [3], noise), capacity, 2e-3)


def test_a_user_without_weight_leaves_the_other_its_capacity(backend):
    b, c, a = random(1, (5, 8), (8, 3), (5, 3))
    options = {"noise_power": 1, "backend": backend}
    result = bd.solve_sum_rate(b, c, a, user_antennas=[3, 2], weights=[0, 7], **options)
    capacity = bd.solve_capacity(b[3:], c, a[3:], **options).rate
    assert_close(delivered(result, b, c, a, [3, 2], weights=[0, 7]), 7 * capacity, 1e-5)


@pytest.mark.usefixtures("native")
@pytest.mark.parametrize("tones", [1, 3])
@pytest.mark.parametrize("noise", [100, 1, 1e-8])
def test_joint_decoding_loses_nothing_on_structured_channels(tones, noise):
    rng = np.random.default_rng(0)
    links = [structured_links(rng, kind, 2, 4, 16, 4, tones) for kind in STRUCTURED_KINDS]
    b, c = (np.concatenate(h) for h in zip(*links, strict=True))
    solve = partial(bd.solve_sum_rate, b, c, noise_power=noise, wideband=True, group_size=4)
    ratios = delivered(solve(user_antennas=2), b, c, 0, [2, 2], noise) / solve().rate
    assert ratios.mean() > 1
    assert ratios.min() > 0.98


@pytest.mark.parametrize("noise", [1, 1e-10, 1e-20])
def test_in_line_of_sight_the_best_user_gets_one_stream(backend, noise):
    b, c = (
        h[0, 0] for h in structured_links(np.random.default_rng(0), "line of sight", 1, 4, 8, 3)
    )
    result = bd.solve_sum_rate(b, c, noise_power=noise, user_antennas=2, backend=backend)
    power = max(np.linalg.norm(b[k : k + 2], 2) for k in (0, 2)) ** 2 * np.linalg.norm(c, 2) ** 2
    assert result.rate == pytest.approx(np.log2(1 + power / noise), rel=1e-6)


def test_identical_users_and_one_without_a_channel(backend):
    b, c = random(2, (2, 6), (6, 2))
    rows = np.vstack([b, 0 * b, b])
    result = bd.solve_sum_rate(rows, c, noise_power=1, user_antennas=2, backend=backend)
    capacity = bd.solve_capacity(b, c, noise_power=1).rate
    assert_close(delivered(result, rows, c, 0, [2, 2, 2]), capacity, 1e-4)


def test_the_order_of_the_users_makes_no_difference(backend):
    b, c, a = random(3, (5, 6), (6, 4), (5, 4))
    solve = partial(bd.solve_sum_rate, noise_power=1, group_size=2, backend=backend)
    one, rows = solve(b, c, a, user_antennas=[2, 1, 2], weights=[1, 2, 3]), [3, 4, 0, 1, 2]
    other = solve(b[rows], c, a[rows], user_antennas=[2, 2, 1], weights=[3, 1, 2])
    assert np.array_equal(one.user_rate[[2, 0, 1]], other.user_rate)
    assert np.array_equal(one.precoder[:, rows], other.precoder)
    assert_same_bits(solve(b, c, a), solve(b, c, a, user_antennas=[1] * 5))
