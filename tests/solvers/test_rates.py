"""solve_capacity and solve_sum_rate, judged by dense products and by the solvers of power."""

import pickle
from functools import partial

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._cli.demo import street_canyon
from bdris_fast._study.soak import rounds
from bdris_fast._study.soak.hard_channels import ARRAY_KINDS
from judges import (
    DTYPES,
    assert_close,
    assert_same_bits,
    delivered_rate,
    hard_links,
    labels_of,
    random,
    reach,
)

both = pytest.mark.parametrize("solve", [bd.solve_capacity, bd.solve_sum_rate])


def link(seed, batch, n_rx, n, n_tx, dtype=np.complex128):
    return random(seed, (*batch, n_rx, n), (*batch, n, n_tx), (*batch, n_rx, n_tx), dtype=dtype)


def solved(solve, b, c, a, noise, group_size=None, **options):
    """A result that is known to be valid."""
    result = solve(b, c, a, noise_power=noise, group_size=group_size, **options)
    labels = options.get("groups", labels_of(np.shape(b)[-1], group_size))
    known = {name: options[name] for name in ("weights", "tx_power") if name in options}
    delivered_rate(result, b, c, a, np.asarray(noise), labels, **known)
    assert result.converged.all()
    return result


@both
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("band", [(), (3,)])
@pytest.mark.parametrize(("n_rx", "n_tx"), [(1, 1), (2, 5), (5, 2)])
@pytest.mark.slow_in_numpy
def test_every_grouping_delivers_its_rate(backend, solve, dtype, band, n_rx, n_tx):
    b, c, a = link(0, (2, *band), n_rx, 18, n_tx, dtype)
    unequal = np.random.default_rng(0).permutation(np.repeat([4, 0, 1, 2], [1, 2, 4, 11]))
    for direct, grouping in [
        (a, {}),
        (None, {"group_size": 1}),
        (None, {"group_size": 6}),
        (a, {"groups": unequal}),
    ]:
        options = {"wideband": bool(band), "backend": backend, "tx_power": 3.0, **grouping}
        result = solved(solve, b, c, direct, 20.0, **options)
        assert result.theta.shape == (2, *(1 for _ in band), 18, 18)
        assert result.theta.dtype == result.channel.dtype == result.precoder.dtype == dtype
        beams = n_rx if solve is bd.solve_sum_rate else min(n_rx, n_tx)
        assert result.precoder.shape == (2, *band, n_tx, beams)
        assert result.rate.shape == result.upper_bound.shape == result.iterations.shape == (2,)


@both
@pytest.mark.parametrize("band", [(), (3,)])
@pytest.mark.parametrize("size", [1, 3, 6])
def test_no_small_change_of_theta_or_the_precoder_gains(backend, solve, band, size):
    """Finite differences of the dense rate vanish, so the search had the right gradient."""
    b, c, a = link(1, band, 3, 6, 2)
    weights = {"weights": [1, 0.6, 0.8]} if solve is bd.solve_sum_rate else {}
    result = solved(
        solve, b, c, a, 2.0, size, wideband=bool(band), tol=0, backend=backend, **weights
    )
    theta, w = result.theta.dense(), result.precoder

    def rate(length, s, change):
        angles, v = np.linalg.eigh(length * s)
        turn, beams = v * np.exp(1j * angles) @ v.conj().T, w + length * change
        beams = beams * np.linalg.norm(w) / np.linalg.norm(beams)
        received = ((a + b @ turn @ theta @ turn.T @ c) @ beams / np.sqrt(2)).reshape(
            -1, 3, w.shape[-1]
        )
        return (
            weights["weights"] @ rounds.user_rates(received)
            if weights
            else rounds.capacity(received)
        )

    labels = labels_of(6, size)
    for seed in range(6):
        s, change = random(seed, (6, 6), w.shape)
        s = (s + s.conj().T) * (labels[:, None] == labels)
        assert abs(rate(1e-5, s, change) - rate(-1e-5, s, change)) / 2e-5 < 1e-5
        assert rate(1e-3, s, change) < result.rate


@pytest.mark.parametrize("size", [None, 4, 1])
def test_one_antenna_has_the_closed_form(backend, size):
    b, c, a = link(2, (5,), 1, 12, 1)
    power = (np.abs(a[:, 0, 0]) + reach(b[:, 0], c[..., 0], labels_of(12, size))) ** 2
    for solve in (bd.solve_capacity, bd.solve_sum_rate):
        result = solved(solve, b, c, a, 0.5, size, backend=backend)
        assert_close(result.rate, np.log2(1 + 2 * power), 1e-8)
        assert_close(result.upper_bound, np.log2(1 + 2 * power), 1e-12)


@pytest.mark.parametrize("sizes", [(2, 3, 2), (4, 8, 4), (5, 2, 3)])
def test_capacity_at_a_low_snr_is_that_of_the_best_stream(backend, sizes):
    b, c, a = hard_links(0, 1 if backend == "numpy" else 12, *sizes, kinds=ARRAY_KINDS)
    power = rounds.fully_connected_optimum(b, c, a)
    noise = 1e7 * np.where(power > 0, power, 1)
    result = solved(bd.solve_capacity, b, c, a, noise, backend=backend)
    assert_close(result.rate, np.log1p(power / noise) / np.log(2), 1e-6)


@pytest.mark.parametrize("snr", [1e-6, 1, 1e8])
def test_one_user_gets_the_best_stream(backend, snr):
    b, c, a = hard_links(1, 1 if backend == "numpy" else 12, 3, 6, 4, kinds=ARRAY_KINDS)
    power = rounds.fully_connected_optimum(b[:, 1:2], c, a[:, 1:2])
    noise = np.where(power > 0, power, 1) / snr
    expected = np.log1p(power / noise) / np.log(2)
    alone = solved(bd.solve_sum_rate, b[:, 1:2], c, a[:, 1:2], noise, backend=backend)
    assert_close(alone.rate, expected, 1e-6)
    weighted = solved(bd.solve_sum_rate, b, c, a, noise, weights=[0, 2, 0], backend=backend)
    assert_close(weighted.rate, 2 * expected, 1e-6)
    assert not weighted.precoder[power > 0][..., ::2].any()


@both
@pytest.mark.parametrize("size", [None, 4, 1])
@pytest.mark.slow_in_numpy
def test_a_flat_band_is_one_subcarrier(backend, solve, size):
    h = link(3, (3,), 3, 16, 2)
    run = partial(solve, noise_power=5.0, group_size=size, backend=backend)
    narrow, one = run(*h), run(*(m[:, None] for m in h), wideband=True)
    assert np.array_equal(one.rate, narrow.rate)
    assert np.array_equal(one.theta[:, 0], narrow.theta)
    for count in (2, 7):
        flat = run(*(np.stack([m] * count, axis=1) for m in h), wideband=True)
        assert_close(flat.rate, narrow.rate, 1e-6)
        assert_close(flat.upper_bound, narrow.upper_bound, 1e-12)


@both
def test_power_moves_between_subcarriers(backend, solve):
    direct = np.array([2, 1, 0.1]).reshape(3, 1, 1)  # The water stands at 2.125.
    result = solved(solve, [[0]], [[0]], direct, 1.0, wideband=True, backend=backend, tol=0)
    assert_close(np.abs(result.precoder.ravel()) ** 2, [1.875, 1.125, 0], 1e-6, 1)
    assert_close(result.rate, np.log2(8.5 * 2.125) / 3, 1e-10)


def test_the_bound_is_that_of_the_manual(backend):
    b, c, a = link(4, (), 3, 7, 5)

    def root(m):
        values, v = np.linalg.eigh(m)
        return v * np.sqrt(np.where(values > 1e-12, values, 0)) @ v.conj().T

    ratio = np.linalg.norm(b) / np.linalg.norm(c)
    left = np.linalg.eigvalsh(b @ b.conj().T + ratio * root(a @ a.conj().T))[::-1]
    right = np.linalg.eigvalsh(c.conj().T @ c + root(a.conj().T @ a) / ratio)[::-1]
    gains = left * right[:3]
    expected = np.log2(gains * (1 + (1 / gains).sum()) / 3).sum()  # All three streams have power.
    assert_close(
        bd.solve_capacity(b, c, a, noise_power=1, backend=backend).upper_bound, expected, 1e-12
    )
    users = bd.solve_sum_rate(b, c, a, noise_power=1, weights=[1, 3, 2], backend=backend)
    assert_close(users.upper_bound, 3 * expected, 1e-12)


@pytest.mark.parametrize("size", [None, 2])
def test_no_other_search_passes_the_bound(native, size):
    b, c, a = (h.reshape(-1, 2, *h.shape[1:]) for h in hard_links(2, 4, 3, 6, 2, kinds=ARRAY_KINDS))
    run = partial(bd.solve_capacity, b, c, a, noise_power=3.0, wideband=True, group_size=size)
    ours, theirs = run(), run(backend="numpy")
    assert_close(ours.upper_bound, theirs.upper_bound, 1e-7)
    assert np.all(theirs.rate <= ours.upper_bound)
    assert np.all(run(restarts=20, max_iter=10**5).rate <= theirs.upper_bound * (1 + 1e-12))
    assert_close(ours.rate.mean(), theirs.rate.mean(), 2e-3)


def test_without_a_direct_link_the_bound_is_met(backend):
    b, c, _ = link(5, (4,), 2, 200, 2)  # With so many elements, symmetry costs next to nothing.
    result = solved(bd.solve_capacity, b, c, None, 1.0, backend=backend)
    assert_close(result.rate, result.upper_bound, 1e-3)


SPECIAL = {
    "zero": lambda b, c, a: (0 * b, 0 * c, 0 * a),
    "no surface": lambda b, c, a: (0 * b, c, a),
    "real": lambda b, c, a: (b.real, c.real, a.real),
    "ones": lambda *h: [np.ones(m.shape) for m in h],
    "line of sight": lambda *h: [np.exp(1j * np.add.outer(m[:, 0].real, m[0].real)) for m in h],
    "monostatic": lambda b, c, a: (c.T, c, None),
    "identical users": lambda b, c, a: (b[[0, 0, 0, 1, 1]], c, a[[0, 0, 0, 1, 1]]),
    "more users than antennas": lambda b, c, a: (b, c[:, :2], a[:, :2]),
}


@both
@pytest.mark.parametrize("kind", SPECIAL)
@pytest.mark.parametrize("size", [None, 2])
def test_special_channels_at_any_snr(backend, solve, kind, size):
    b, c, a = SPECIAL[kind](*link(6, (), 5, 8, 3))
    result = solved(solve, b, c, a, 10.0 ** np.array([6, 2, -2, -8]), size, backend=backend)
    assert np.all(np.diff(result.rate) > 0) if kind != "zero" else not result.rate.any()


def test_real_channels_do_not_hold_the_search_at_a_saddle(backend):
    b, c, a = (h.real for h in link(7, (3,), 3, 8, 3))
    run = partial(bd.solve_capacity, b, c, a, noise_power=0.1, backend=backend)
    assert_close(run().rate, run(restarts=3).rate, 1e-4)


def test_an_overloaded_station_serves_as_many_users_as_it_has_antennas(backend):
    b, c, a = link(8, (), 12, 16, 3)
    result = solved(bd.solve_sum_rate, b, c, a, np.array([1e-6, 1e-8]), 4, backend=backend)
    assert (result.user_rate > 1).sum(axis=1).tolist() == [3, 3]
    assert np.diff(result.rate)[0] == pytest.approx(3 * np.log2(100), abs=1)


@pytest.mark.parametrize(
    ("solve", "band", "sizes", "size"),
    [
        (bd.solve_capacity, (), (4, 16, 256), None),
        (bd.solve_capacity, (), (256, 16, 3), 4),
        (bd.solve_sum_rate, (), (32, 16, 256), 4),
        (bd.solve_sum_rate, (), (32, 16, 4), None),
        (bd.solve_capacity, (1024,), (1, 8, 1), None),
        (bd.solve_sum_rate, (1024,), (2, 4, 2), 2),
    ],
)
def test_large_links(backend, solve, band, sizes, size):
    b, c, a = link(9, band, *sizes)
    run = partial(solve, noise_power=1.0, wideband=bool(band), backend=backend)
    result = solved(solve, b, c, a, 1.0, size, wideband=bool(band), backend=backend)
    assert result.rate > run([[0]] * sizes[0], [[0] * sizes[2]], a + b @ c).rate  # Theta = I.


def test_a_large_surface_is_stored_in_linear_memory(backend):
    b, c, a = link(10, (), 2, 20_000, 2)
    result = bd.solve_capacity(b, c, a, noise_power=1e3, backend=backend)
    assert len(pickle.dumps(result)) < 1.1 * (b.nbytes + c.nbytes)
    assert_close(a + b @ result.theta @ c, result.channel, 1e-12, 20_000)
    assert_close(result.rate, result.upper_bound, 1e-4)


@both
def test_ray_traced_users(backend, solve):
    b, c, a = (h[:: 4 if backend == "numpy" else 1] for h in street_canyon())
    result = solved(solve, b, c, a, 1e-11, 4, wideband=True, backend=backend)
    reached = b.any(axis=(1, 2, 3, 4, 5)) | a.any(axis=(1, 2, 3, 4, 5))
    assert not reached.all()
    assert np.array_equal(result.rate.ravel() > 0, reached)


@both
@pytest.mark.parametrize("exponents", [(500, -500, 0), (250, 250, 500), (-300, -230, -530)])
def test_units_do_not_matter(backend, solve, exponents):
    h = link(11, (), 2, 6, 3)
    scaled = [m * 2.0**e for m, e in zip(h, exponents, strict=True)]
    power = 2.0 ** -exponents[2]
    result = solve(*scaled, noise_power=1 / power, tx_power=power, backend=backend)
    assert_close(result.rate, solve(*h, noise_power=1, backend=backend).rate, 1e-12)


@both
def test_the_ends_of_the_range(backend, solve):
    run = partial(solve, *link(12, (), 2, 6, 3), backend=backend)
    assert_close(run(noise_power=1e200).rate * 1e180, run(noise_power=1e20).rate, 1e-6)
    assert run(noise_power=1e-16).rate < run(noise_power=1e-80).rate < np.inf
    silent = run(noise_power=1, tx_power=0)
    assert silent.rate == silent.upper_bound == np.abs(silent.precoder).max() == 0


def test_weights(backend):
    b, c, a = link(13, (), 3, 8, 3)
    weights = np.array([[1, 1, 1], [1e9, 1e9, 1e9], [20, 1, 1], [0, 0, 0]])
    result = solved(bd.solve_sum_rate, b, c, a, 30.0, weights=weights, backend=backend)
    assert_close(result.rate[1], 1e9 * result.rate[0], 1e-12)
    assert result.user_rate[2, 0] > result.user_rate[0, 0] + 0.5
    assert result.rate[3] == result.upper_bound[3] == 0


@both
def test_noise_and_weights_broadcast_without_the_band(backend, solve):
    b, c, a = link(14, (2, 3), 2, 4, 2)
    noise, weights = np.array([[1.0], [9.0]]), np.array([[[[1, 2]]], [[[3, 1]]], [[[1, 0]]]])
    extra = {"weights": weights} if solve is bd.solve_sum_rate else {}
    result = solved(solve, b, c[0, 0], a[:, :1], noise, wideband=True, backend=backend, **extra)
    one = {"weights": [3, 1]} if extra else {}
    alone = solve(b[0], c[0, 0], a[0, 0], noise_power=9, wideband=True, backend=backend, **one)
    assert_same_bits(result, alone, (1, 1, 0) if extra else (1, 0))
    assert isinstance(alone.rate, np.floating)


@both
def test_the_same_bits_on_any_threads_and_in_any_batch(native, solve):
    b, c, a = hard_links(3, 4, 3, 12, 5, kinds=ARRAY_KINDS)
    run = partial(solve, noise_power=40.0, restarts=1, groups=np.arange(12) % 5 // 2)
    whole = run(b, c, a, threads=1)
    assert_same_bits(whole, run(b, c, a, threads=3))
    assert_same_bits(whole, run(b[::-1], c[::-1], a[::-1]), slice(None, None, -1))


@both
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.slow_in_numpy
def test_more_restarts_never_give_less(backend, solve, dtype):
    # NumPy's twelve starts leave something for a restart to find only on a more rugged link.
    batch, n, size, noise, most = (
        ((8, 16), 48, 1, 3.0, 8) if backend == "numpy" else ((40, 8), 16, 4, 300.0, 4)
    )
    b, c, _ = link(17, batch, 2, n, 2, dtype)
    run = partial(solve, b, c, noise_power=noise, group_size=size, wideband=True, backend=backend)
    rates = [run(restarts=count).rate for count in (0, 1, most)]
    assert np.all(np.diff(rates, axis=0) >= 0)
    assert rates[2].sum() > rates[0].sum()


@both
@pytest.mark.unconverged
def test_running_out_gives_the_best_so_far(backend, solve):
    b, c, a = link(16, (), 3, 12, 3)
    run = partial(solve, b, c, a, noise_power=1.0, group_size=2, restarts=1, backend=backend)
    results = [run(max_iter=limit) for limit in (1, 2, 5, 10)]
    rates = [delivered_rate(r, b, c, a, np.asarray(1.0), labels_of(12, 2)) for r in results]
    assert [(r.iterations, r.converged) for r in results] == [(k, False) for k in (1, 2, 5, 10)]
    assert np.all(np.diff([*rates, run().rate]) > 0)


@both
def test_results_are_like_the_others(backend, solve):
    result = solve(*link(17, (2, 3), 2, 20, 2), noise_power=1, wideband=True, backend=backend)
    copy = pickle.loads(pickle.dumps(result))
    assert_same_bits(result, copy)
    assert "mean rate=" in repr(copy)
    for name, value in list(vars(result).items())[1:]:
        assert not value.flags.writeable, name
    theta = result.theta
    assert_close(bd.reactance_to_scattering(theta.reactance()), theta.dense(), 1e-5, 1)
    empty = solve(*link(0, (0, 3), 2, 4, 2), noise_power=1, wideband=True, backend=backend)
    assert (empty.rate.shape, empty.theta.shape) == ((0,), (0, 1, 4, 4))


def test_soak_rounds(backend, monkeypatch):
    for name in ("solve_capacity", "solve_sum_rate"):
        monkeypatch.setattr(rounds, name, partial(getattr(bd, name), backend=backend))
    # Seed 124 has equal eigenvalues that a QR step cannot part. In the others, a subcarrier fades.
    for seed in range(3) if backend == "numpy" else (*range(25), 124, 155, 623, 1345):
        assert rounds.rates(seed).residuals.max() < rounds.RATE_LIMIT, seed
