import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import bdris_fast as bd
from bdris_fast._cli.demo import street_canyon
from bdris_fast._study import baselines
from bdris_fast._study.soak.rounds import fully_connected_optimum
from judges import (
    DTYPES,
    assert_close,
    delivered,
    hard_links,
    labels_of,
    norm,
    random,
    reach,
    tolerance,
    valid_dense,
)

METHODS = pytest.mark.parametrize("method", ["ascent", "alternating"])


@pytest.mark.parametrize("n", [1, 2, 3, 8, 32])
@pytest.mark.parametrize("n_rx", range(1, 7))
def test_fully_connected_is_globally_optimal(backend, n, n_rx):
    for n_tx in range(1, 7):
        b, c, a = hard_links([n, n_rx, n_tx], 3, n_rx, n, n_tx)
        result, optimum = bd.solve_mimo(b, c, a, backend=backend), fully_connected_optimum(b, c, a)
        assert_close(delivered(result, b, c, a, np.zeros(n)), optimum, 1e-6)
        assert_close(result.upper_bound, optimum, 1e-6)
        assert result.converged.all()


def test_one_element_against_a_search_over_its_phase(backend):
    b, c, a = random(1, (6, 3, 1), (6, 1, 3), (6, 3, 3))
    phases = np.exp(2j * np.pi * np.arange(4000) / 4000)[:, None, None, None]
    assert_close(
        bd.solve_mimo(b, c, a, backend=backend).power,
        norm(a + phases * (b @ c)).max(axis=0) ** 2,
        1e-6,
    )


@pytest.mark.unconverged
def test_an_optimum_that_both_starts_miss(backend):
    # The direct link favours antenna 0 and the surface antenna 1. Antenna 2 is best with both.
    a, b = np.diag([1.0, 0, 0.8]), np.diag([0, 1, 0.9])
    result = bd.solve_mimo(b, b, a, backend=backend)
    assert_close(
        delivered(result, b, b, a, [0, 0, 0]),
        fully_connected_optimum(b[None], b[None], a[None]),
        1e-6,
    )
    assert result.power >= (0.8 + 0.81) ** 2 * (1 - 1e-6)
    assert bd.solve_mimo(b, b, a, max_iter=1, backend=backend).power < 1.01


def test_a_start_that_the_surface_sees_only_at_the_level_of_rounding(backend):
    """Its strength then cancels in a Gram matrix, and a gradient scaled by it can be too long."""
    b, c, a = hard_links(0, 2000, 1, 3, 4, kinds=["own-subspace"])
    noise = np.geomspace(1e-8, 1e-7, 2000)[:, None, None]
    b, c = (h + noise * random(1, h.shape)[0] for h in (b, c))
    result, optimum = bd.solve_mimo(b, c, a, backend=backend), fully_connected_optimum(b, c, a)
    assert_close(delivered(result, b, c, a, np.zeros(3)), optimum, 1e-6)
    assert_close(result.upper_bound, optimum, 1e-6)


@METHODS
def test_closed_form_without_a_direct_link(backend, method):
    b, c, _ = hard_links(1, 3, 3, 8, 5)
    result = bd.solve_mimo(b, c, method=method, tx_power=3, backend=backend)
    assert_close(
        delivered(result, b, c, None, np.zeros(8), tx_power=3), 3 * (norm(b) * norm(c)) ** 2, 1e-12
    )
    assert not result.iterations.any()
    assert result.converged.all()


def test_groups_of_four_in_the_papers_geometry(backend):
    h = bd.channels.draw(1, 300, 64, n_rx=4, n_tx=4)
    ours, papers = (
        bd.solve_mimo(*h, group_size=4, method=m, backend=backend)
        for m in ("ascent", "alternating")
    )
    power = delivered(ours, *h, labels_of(64, 4))
    assert np.mean(ours.upper_bound / power) < 1.02
    assert power.mean() >= papers.power.mean()
    assert np.mean(power < 0.999 * papers.power) <= 0.01
    assert (
        np.median(np.abs(papers.power[:40] / baselines.alternate(*(v[:40] for v in h), 4) - 1))
        < 1e-3
    )


@pytest.mark.parametrize("antennas", [(2, 3), (4, 4), (5, 2), (12, 1)])
@pytest.mark.parametrize(
    "labels",
    [range(12), labels_of(12, 2), labels_of(12, 6), [0] * 12, [3, 0, 1, 3, 3, 1, 3, 2, 3, 2, 2, 3]],
)
@pytest.mark.unconverged
def test_no_method_exceeds_any_bound(backend, antennas, labels):
    b, c, a = hard_links(2, 4, antennas[0], 12, antennas[1])
    results = [
        bd.solve_mimo(b, c, a, groups=list(labels), method=method, backend=chosen, max_iter=steps)
        for method, chosen, steps in [
            ("ascent", backend, 1000),
            ("ascent", backend, 1),
            ("alternating", backend, 1000),
            ("ascent", "numpy", 1000),
        ]
    ]
    powers = [delivered(result, b, c, a, labels) for result in results]
    bounds = [result.upper_bound for result in results]
    assert np.all(np.max(powers, axis=0) <= np.min(bounds, axis=0))
    assert np.all(np.max(bounds, axis=0) <= (norm(a) + norm(b) * norm(c)) ** 2 * (1 + 1e-12))
    assert np.mean(powers[0] >= 0.999 * powers[3]) > 0.9


@pytest.mark.parametrize("size", [1, 4, 16])
@pytest.mark.unconverged
def test_algorithm_2_climbs_between_the_papers_bounds(backend, size):
    b, c, a = bd.channels.draw(2, 20, 16, n_rx=3, n_tx=4)
    labels, (u_a, _, vh_a) = labels_of(16, size), np.linalg.svd(a)
    starts = [(u_a, vh_a), (np.linalg.svd(b)[0], np.linalg.svd(c)[2])]
    beams = [(u[:, None, :, 0].conj(), vh[:, 0, :, None].conj()) for u, vh in starts]
    lower = np.max(
        [abs(g @ a @ w)[:, 0, 0] + reach((g @ b)[:, 0], (c @ w)[..., 0], labels) for g, w in beams],
        axis=0,
    )
    powers = [lower**2]
    for steps in range(1, 9):
        result = bd.solve_mimo(
            b, c, a, group_size=size, method="alternating", tol=0, max_iter=steps, backend=backend
        )
        powers.append(delivered(result, b, c, a, labels))
    powers.append((norm(a) + norm(b) * norm(c)) ** 2)
    assert np.all(np.diff(powers, axis=0) >= -1e-12 * powers[0])

    stopped = bd.solve_mimo(
        b, c, a, group_size=size, method="alternating", tol=1e-2, backend=backend
    )
    gains = np.diff(powers[1:-1], axis=0) / powers[1:-2]
    assert np.array_equal(stopped.iterations, 2 + np.argmax(gains <= 1e-2, axis=0))


@METHODS
@pytest.mark.parametrize("size", [1, 3, None])
def test_one_antenna_at_each_end_is_siso(backend, method, size):
    b, c, a = random(3, (9, 1, 12), (9, 12, 1), (9, 1, 1))
    siso = bd.solve_siso(b, c, a, group_size=size)
    result = bd.solve_mimo(b, c, a, group_size=size, method=method, backend=backend)
    assert_close(delivered(result, b, c, a, labels_of(12, size)), siso.power, 1e-12)
    assert_close(result.upper_bound, siso.upper_bound, 1e-12)


@METHODS
@pytest.mark.parametrize("size", [1, 4, None])
@pytest.mark.parametrize("solver", [bd.solve_mimo, bd.solve_multiuser])
def test_ray_traced_channels(backend, method, size, solver):
    b, c, a = street_canyon()
    result = solver(b, c, a, group_size=size, method=method, backend=backend)
    power = delivered(result, b, c, a, labels_of(64, size))
    assert result.theta.dtype == result.precoder.dtype == np.complex64
    assert np.count_nonzero(power.max(axis=-1) == 0) == 10
    assert_close(result.upper_bound, power, 1e-3)


@METHODS
@pytest.mark.parametrize("size", [2, None])
@pytest.mark.unconverged
def test_running_out_of_iterations(backend, method, size):
    h = bd.channels.draw(3, 20, 32, n_rx=4, n_tx=4)
    short, longer, full = (
        bd.solve_mimo(*h, group_size=size, method=method, max_iter=k, backend=backend)
        for k in (1, 3, 1000)
    )
    assert not short.converged.any()
    assert full.converged.all()
    assert (short.iterations == 1).all()
    assert np.all(delivered(short, *h, labels_of(32, size)) < longer.power)
    assert np.all(longer.power <= full.power * (1 + 1e-12))


@METHODS
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("size", [1, 4, None])
def test_extreme_magnitudes(backend, method, dtype, size):
    b, c, a = random(4, (5, 3, 8), (5, 8, 2), (5, 3, 2), dtype=dtype)
    big = np.finfo(dtype).dtype.type(2.0 ** (565 if dtype == np.complex128 else 83))
    options = {"group_size": size, "method": method, "backend": backend}
    plain = bd.solve_mimo(b, c, a, **options)
    assert_close(bd.solve_mimo(b * big, c / big, a, **options).power, plain.power, tolerance(dtype))
    for scale in (big, 1 / big):
        result = bd.solve_mimo(b * scale, c * scale, **options)
        channel = b @ valid_dense(result.theta, labels_of(8, size)) @ c
        amplitude = np.einsum("bi,bij,bj->b", result.combiner, channel, result.precoder)
        assert_close(abs(amplitude) ** 2, bd.solve_mimo(b, c, **options).power, tolerance(dtype))
        assert not np.isnan(result.channel).any()


def test_an_overflowing_channel_is_infinite_and_not_nan(backend):
    channel = bd.solve_mimo([[1e300]], [[1e300]], backend=backend).channel[0, 0]
    assert np.isinf(channel)
    assert not np.isnan(channel)


def test_strong_groups_that_meet_weak_ones(backend):
    b, c, a = random(5, (5, 2, 8), (5, 8, 2), (5, 2, 2))
    tilt = np.repeat([1e170, 1e-170], 4)
    result = bd.solve_mimo(b * tilt, c / tilt[:, None], a, group_size=4, backend=backend)
    plain = bd.solve_mimo(b, c, a, group_size=4, backend=backend)
    assert_close(delivered(result, b, c, a, labels_of(8, 4)), plain.power, 1e-6)


@METHODS
def test_a_direct_link_with_entries_whose_squares_are_subnormal(backend, method):
    options = {"method": method, "backend": backend}
    for tiny in np.geomspace(1e-150, 1e-170, 21):
        result = bd.solve_mimo(np.zeros((1, 2)), np.zeros((2, 3)), [[tiny, 0, 2j]], **options)
        assert result.power == pytest.approx(4)


@METHODS
@settings(max_examples=60)
@given(st.data())
def test_any_finite_link_gives_a_valid_answer(backend, method, data):
    n_rx, n, n_tx = (data.draw(st.integers(1, 5)) for _ in range(3))
    numbers = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-2, 2).map(float)
    h = [
        data.draw(arrays(float, (p, 2 * q), elements=numbers)).view(complex)
        for p, q in [(n_rx, n), (n, n_tx), (n_rx, n_tx)]
    ]
    labels = data.draw(arrays(int, n, elements=st.integers(0, 2)))
    result = bd.solve_mimo(*h, groups=labels, method=method, backend=backend)
    valid_dense(result.theta, labels)
    assert_close(
        np.array([np.linalg.norm(result.precoder), np.linalg.norm(result.combiner)]), 1, 1e-12
    )
    assert not np.isnan(result.channel).any()
    assert result.power <= result.upper_bound
    if method == "ascent" and len(set(labels)) == 1 and 1e-300 < result.upper_bound < 1e300:
        assert_close(result.power, result.upper_bound, 1e-6)


@METHODS
@pytest.mark.parametrize("users", [1, 3, 6])
@pytest.mark.parametrize("size", [2, None])
def test_weighted_users(backend, method, users, size):
    b, c, a = random(users, (8, users, 8), (8, 4), (8, users, 4))
    b[1], b[2, :, :2] = 0, 0
    weights = np.random.default_rng(0).random((8, users)) * 10
    weights[3], weights[4, 0] = 0, 0
    result = bd.solve_multiuser(
        b, c, a, weights=weights, group_size=size, tx_power=2, method=method, backend=backend
    )
    power = delivered(result, b, c, a, labels_of(8, size), weights, 2)
    gains = np.sqrt(weights)[..., None]
    optimum = 2 * fully_connected_optimum(b * gains, np.broadcast_to(c, (8, 8, 4)), a * gains)
    assert np.all(power <= optimum * (1 + 1e-12))
    if method == "ascent" and size is None:
        assert_close(power, optimum, 1e-6)


def test_hybrid_mode_against_a_dense_computation(backend):
    cells_b, cells_c, a = random(6, (5, 3, 8), (5, 8, 2), (5, 3, 2))
    b, c = np.zeros((5, 3, 16), complex), np.zeros((5, 16, 2), complex)
    b[:, 0, ::2], b[:, 1:, 1::2], c[:, ::2] = cells_b[:, 0], cells_b[:, 1:], cells_c
    sided = bd.in_sector(cells_b, [1, 2, 2]), bd.in_sector(cells_c, 1, axis=-2), a
    delivered(bd.solve_multiuser(*sided, group_size=4, backend=backend), b, c, a, labels_of(16, 4))
    power = delivered(bd.solve_multiuser(*sided, backend=backend), b, c, a, np.zeros(16))
    assert_close(power, fully_connected_optimum(b, c, a), 1e-6)
