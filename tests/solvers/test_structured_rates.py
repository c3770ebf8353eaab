"""The rate search on channels with zeros and few paths, judged by how good it is."""

import itertools
from functools import partial

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._study.soak import quality, rivals
from bdris_fast._study.soak.structured_channels import structured_links
from judges import assert_close, delivered_rate, labels_of, random, structured


@pytest.mark.parametrize(
    "name",
    [
        "capacity-three-paths",
        "sum-rate-fair-weights",
        "sum-rate-sixteen-users",
        "sum-rate-three-paths",
    ],
)
@pytest.mark.slow_in_numpy
def test_files(backend, name):
    is_capacity, data = name.startswith("capacity"), structured(name)
    is_slow = backend == "numpy" and not is_capacity  # All links would take a minute.
    links = slice(12 if is_slow else None)
    b, c, noise = (data[key][links] for key in ("h_ri", "h_it", "noise_power"))
    weights = {"weights": data["weights"][links]} if "weights" in data else {}
    solve = bd.solve_capacity if is_capacity else bd.solve_sum_rate
    for size, best in zip(data["group_sizes"], data["best_known"][links].T, strict=True):
        result = solve(b, c, noise_power=noise, group_size=size, backend=backend, **weights)
        rate = delivered_rate(result, b, c, None, noise, labels_of(32, size), **weights)
        assert result.converged.all()
        assert np.mean(rate / best) >= 0.993
        assert np.mean(rate / best < 0.95) <= 0.05


@pytest.mark.parametrize("tones", [1, 4])
@pytest.mark.parametrize(
    ("kind", "n_rx", "has_users"),
    [("few paths", 4, False), ("scattered users", 4, True), ("near and far", 6, True)],
)
def test_fresh_channels(native, kind, n_rx, has_users, tones):
    rng = np.random.default_rng(0)
    b, c = structured_links(rng, kind, 12, n_rx, 16, 3, tones)
    b = b * np.geomspace(0.1, 2, 12)[:, None, None, None]
    weights = 1 / np.log2(2 + (np.abs(b) ** 2).sum(axis=3).mean(axis=1)) if has_users else None
    solve = partial(bd.solve_sum_rate, weights=weights) if has_users else bd.solve_capacity
    rate = solve(b, c, noise_power=1, wideband=True, group_size=1).rate
    best = rivals.best_rate(rng, b, c, np.zeros((12, tones, n_rx, 3)), 1, weights, starts=16)
    assert np.mean(np.minimum(rate / best, 1)) >= 0.993
    assert np.mean(rate < 1.001 * best) >= 0.25  # So the rival is a match for it.


@pytest.mark.parametrize("dtype", [np.complex128, np.complex64])
@pytest.mark.parametrize("tones", [1, 3])
@pytest.mark.parametrize("kind", ["scattered users", "line of sight", "panels"])
def test_the_order_of_the_users_changes_no_bit(backend, kind, tones, dtype):
    rng, count = np.random.default_rng(1), 1 if backend == "numpy" else 10
    b, c = (h.astype(dtype) for h in structured_links(rng, kind, count, 6, 12, 3, tones))
    a = random(1, (count, tones, 6, 3), dtype=dtype)[0]
    # Only a, and then a weight, tells the first three apart.
    b[:, :, 1:3], a[:, :, 2] = b[:, :, :1], a[:, :, 1]
    weights, order = np.array([1, 1, 0.5, 1, 2, 1]), [5, 2, 4, 1, 0, 3]
    run = partial(bd.solve_sum_rate, noise_power=1, wideband=True, group_size=2, backend=backend)
    one = run(b, c, a, weights=weights)
    other = run(b[:, :, order], c, a[:, :, order], weights=weights[order])
    delivered_rate(one, b, c, a, np.asarray(1.0), labels_of(12, 2), weights)
    assert np.array_equal(one.rate, other.rate)
    assert np.array_equal(one.theta, other.theta)
    assert np.array_equal(one.user_rate[:, order], other.user_rate)
    assert np.array_equal(one.channel[:, :, order], other.channel)
    assert np.array_equal(one.precoder[..., order], other.precoder)


@pytest.mark.parametrize("size", [1, 2])
def test_rates_rise_with_the_snr(native, size):
    data, noise = structured("sum-rate-three-paths"), 10 ** (-np.arange(41)[:, None] / 10)
    rate = bd.solve_sum_rate(data["h_ri"], data["h_it"], noise_power=noise, group_size=size).rate
    assert np.mean(rate[1:] < 0.99 * rate[:-1]) <= 1 / 400


def test_fewer_users_and_smaller_groups_do_no_better(native):
    data = structured("sum-rate-sixteen-users")
    b, run = data["h_ri"], partial(bd.solve_sum_rate, noise_power=data["noise_power"])
    rate = run(b, data["h_it"], group_size=4).rate
    for users, size in [(b[:, :8], 4), (b[:, 8:], 4), (b, 2)]:
        assert np.all(run(users, data["h_it"], group_size=size).rate < 1.02 * rate)


def test_a_crowd_in_one_place_does_not_hide_a_weaker_user(backend):
    """No Theta parts the crowd, so the best is one of them beside the last user."""
    b, c = (h[:, 0] for h in structured_links(np.random.default_rng(2), "panels", 4, 2, 8, 2))
    pair = b * [[1], [0.05]]
    crowd = np.concatenate([b[:, :1] * np.linspace(0.9, 1, 9)[:, None], pair[:, 1:]], axis=1)
    run = partial(bd.solve_sum_rate, noise_power=1e-2, group_size=2, backend=backend)
    assert_close(run(crowd, c).rate, run(pair, c, restarts=3).rate, 1e-3)


def test_weights_decide_which_user_gets_which_path(native):
    """Each path ends on one element and each user sees one other, so any pairing can be built."""
    rng, count = np.random.default_rng(3), 60
    users = 10 ** (
        rng.uniform(2.5, 4, (count, 1)) - rng.uniform(0.7, 1.5, (count, 1)) * [0, 1, 2, 3]
    )
    paths = 10 ** -(rng.uniform(0.3, 0.7, (count, 1)) * [0, 1, 2])
    weights = 1 / np.log2(1 + users)
    b = np.sqrt(users)[:, :, None] * np.eye(4, 7)
    c = np.eye(7, 3, -4) * np.sqrt(paths)[:, None, :]

    best = np.zeros(count)
    for served in map(list, itertools.permutations(range(4), 3)):
        gains, w, low, high = users[:, served] * paths, weights[:, served], 0.0, 1e3
        for _ in range(60):  # Water-filling with weights, by bisection on the level.
            level = (low + high) / 2 + np.zeros((count, 1))
            powers = np.maximum(w * level - 1 / gains, 0)
            is_over = powers.sum(axis=1, keepdims=True) > 1
            low, high = np.where(is_over, low, level), np.where(is_over, level, high)
        best = np.maximum(best, (w * np.log2(1 + powers * gains)).sum(axis=1))
    rate = bd.solve_sum_rate(b, c, noise_power=1, weights=weights).rate
    assert np.mean(rate / best) >= 0.999
    assert np.median(rate / best) <= 1.001  # So the pairings are a match for it.


def test_soak_rounds(native):
    # In the second, one user should have the whole band.
    residuals = np.concatenate([quality.rates(seed).residuals for seed in (0, 218)])
    assert residuals.max() <= 0.05
    assert residuals.mean() <= quality.RATE_LIMITS[1]
