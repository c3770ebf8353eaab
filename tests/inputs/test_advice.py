"""Refusals and hints of the solvers. Each piece of advice is followed."""

import itertools
import re
import sys
from pathlib import Path

import numpy as np
import pytest

import bdris_fast as bd
from judges import assert_close, assert_same_bits, offered_axes, optimum, random, reach


def doubted(solver, *channels, **options):
    """The text of the refusal, and the channels in the two readings that it states."""
    with pytest.raises(ValueError, match=r"but looks? like") as error:
        solver(*channels, **options)
    text = str(error.value)
    return text, [bd.arrange(*channels, axes=axes) for axes in offered_axes(text)]


@pytest.mark.parametrize("dtype", [np.complex128, np.complex64])
@pytest.mark.parametrize("solver", [bd.solve_mimo, bd.solve_multiuser])
@pytest.mark.parametrize(("trials", "n", "n_tx"), [(30, 64, 8), (4, 4, 4)])
@pytest.mark.parametrize("count", [2, 3])
def test_one_user_in_each_trial(solver, dtype, trials, n, n_tx, count):
    h = random(0, (trials, n), (trials, n, n_tx), (trials, n_tx), dtype=dtype)[:count]
    text, (first, second) = doubted(solver, *h)
    assert f"fit as {trials} links ({trials} x {n_tx})" in text
    assert "solve_miso" in text
    assert_close(solver(*first).power[0], optimum(h[0], h[1][0], *h[2:]), 1e-5)
    expected = optimum(h[0][:1], h[1][0], *(a[:1] for a in h[2:]))
    assert_close(bd.solve_miso(*h).power[0], expected, 1e-5)
    assert_close(solver(*second).power[0], expected, 1e-5)


@pytest.mark.parametrize("shape", [(64, 1), (3, 64, 1)])
def test_two_columns(shape):
    r, x = random(1, shape, shape)
    _, (first, second) = doubted(bd.solve_siso, r, x, group_size=1)
    assert_close(bd.solve_siso(*first).power.ravel(), abs(r * x).ravel() ** 2, 1e-12)
    assert_close(bd.solve_siso(*second).power, reach(r[..., 0], x[..., 0], [0] * 64) ** 2, 1e-12)


def test_no_error_recommends_a_group_size():
    r, x = random(1, (5, 1), (5, 1))
    assert "group" not in doubted(bd.solve_siso, r, x)[0]
    assert bd.solve_siso(r, x, np.zeros(5)).power.shape == (5,)
    assert bd.solve_siso(r[..., None], x[..., None]).power.size == 5


@pytest.mark.parametrize(
    ("shapes", "read", "meant"),
    [
        ([(5, 1, 32, 8), (1, 32, 1, 8)], "5,120 SISO links of 8", "40 SISO links of 32"),
        ([(5, 32, 1, 8), (1, 1, 32, 8)], "5,120 SISO links of 8", "40 SISO links of 32"),
        ([(1, 16, 20), (16, 1, 20)], "256 SISO links of 20", "20 SISO links of 16"),
    ],
)
def test_a_row_and_a_column_before_other_axes(shapes, read, meant):
    r, x = random(2, *shapes)
    text, (first, second) = doubted(bd.solve_siso, r, x)
    assert f"fit as {read} elements, but look like {meant}" in text
    each = reach(r, x, [0] * r.shape[-1]) ** 2
    assert_close(np.sort(bd.solve_siso(*first).power, None), np.sort(each, None), 1e-12)
    rows, columns = (np.linalg.norm(h.squeeze(), axis=-2) for h in (r, x))
    assert_close(bd.solve_siso(*second).power, (rows * columns) ** 2, 1e-12)


@pytest.mark.parametrize("shape", [(100, 64), (64,), (8, 8)])
@pytest.mark.parametrize("real", [np.float64, np.float32])
def test_real_and_imaginary_parts(shape, real):
    r, x = random(3, shape, shape)
    parts = [np.stack([h.real, h.imag], -1).astype(real) for h in (r, x)]
    _, (first, second) = doubted(bd.solve_siso, *parts)
    assert_close(bd.solve_siso(*first).power, reach(*parts, [0, 0]) ** 2, 1e-5)
    assert_close(bd.solve_siso(*second).power, reach(r, x, [0] * shape[-1]) ** 2, 1e-5)


def test_a_column_of_direct_links():
    r, x, d = random(4, (10, 4), (10, 4), (10, 1))
    _, (first, second) = doubted(bd.solve_siso, r, x, d)
    pairs = (abs(d) + reach(r, x, [0] * 4)) ** 2
    assert_close(np.sort(bd.solve_siso(*first).power, None), np.sort(pairs, None), 1e-12)
    assert_close(bd.solve_siso(*second).power, np.diag(pairs), 1e-12)


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int16])
@pytest.mark.parametrize(
    ("solver", "shapes"),
    [
        (bd.solve_siso, [(3, 8), (3, 8)]),
        (bd.solve_miso, [(8,), (8, 2)]),
        (bd.solve_mimo, [(2, 8), (8, 2)]),
    ],
)
def test_decibels(solver, shapes, dtype):
    r, x = (np.random.default_rng(5).uniform(-120, -40, s).astype(dtype) for s in shapes)
    text, _ = doubted(solver, r, x)
    assert "h_ri + 0j and h_it + 0j" in text
    assert "decibels" in text
    assert_close(solver(r + 0j, x + 0j).power, solver(-r, -x).power, 1e-5)
    assert "all of h_it is" in doubted(solver, 10 ** (r / 20), x)[0]
    assert np.all(solver(10 ** (r / 20), 10 ** (x / 20)).power < 1e-4)


def test_a_direct_link_that_was_left_in_decibels():
    r, x = random(5, (3, 8), (3, 8))
    assert "all of h_rt is" in doubted(bd.solve_siso, r, x, [-90, -80, -85])[0]


@pytest.mark.parametrize("real", [False, True])
def test_broadcast_batches_are_never_doubted(real):
    batches = [(), (1,), (3,), (3, 1), (1, 3), (3, 3), (7, 1), (1, 7), (2, 1, 3), (2, 3, 1)]
    solved = 0
    for r, x in itertools.product(batches, repeat=2):
        try:
            batch = np.broadcast_shapes(r, x)
        except ValueError:
            continue
        for solver, cores in [
            (bd.solve_siso, [(4,), (4,), ()]),
            (bd.solve_mimo, [(5, 4), (4, 2), (5, 2)]),
        ]:
            h = random(0, *(b + core for b, core in zip((r, x, batch), cores, strict=True)))
            h = [a.real if real else a for a in h]
            assert solver(*h).power.shape == solver(*h[:2]).power.shape == batch
            solved += 1
    assert solved > 100
    many = np.ones((100, 8), complex)
    assert bd.solve_siso(many[:, None], many[None]).power.shape == (100, 100)


@pytest.mark.parametrize("change", [np.asarray, np.real, np.asfortranarray, np.ndarray.tolist])
def test_a_clean_call_runs_no_advice(change):
    b, c, a = map(change, random(0, (5, 2, 16), (5, 16, 3), (5, 2, 3)))
    r, x, d = map(change, random(0, (5, 16), (16,), (5,)))
    files = set()
    sys.setprofile(lambda frame, *_: files.add(Path(frame.f_code.co_filename).parts[-2:]))
    try:
        bd.solve_siso(r, x, d)
        bd.solve_miso(r, c)
        bd.solve_mimo(b, c[0], a)
        bd.solve_capacity(b, c, a, noise_power=1, wideband=True)
    finally:
        sys.setprofile(None)
    assert ("_problem", "shapes.py") in files
    assert not files & {
        ("_inputs", f"{name}.py") for name in ("doubts", "hints", "ranking", "search")
    }


def refusal(solver, *channels):
    with pytest.raises(ValueError, match=r"shape|agree|broadcast") as error:
        solver(*channels)
    return str(error.value)


@pytest.mark.parametrize("users", [3, 4])
def test_users_as_columns(users):
    h_r, g, h_d = random(6, (16, users), (16, 4), (4, users))
    text = refusal(bd.solve_multiuser, h_r, g, h_d)
    assert "conjugate transpose of h_ri and of h_rt" in text
    conjugate = re.findall(r'"(h_r[it])"', text)
    result = bd.solve_multiuser(
        *bd.arrange(h_r, g, h_d, axes=offered_axes(text)[0], conjugate=conjugate)
    )
    delivered = (h_d.conj().T + h_r.conj().T @ result.theta.dense() @ g) @ result.precoder
    assert_close(np.linalg.norm(delivered) ** 2, optimum(h_r.conj().T, g, h_d.conj().T), 1e-6)


def test_a_batch_that_comes_last():
    b, c = random(7, (4, 30, 30), (30, 4, 30))
    text = refusal(bd.solve_multiuser, b, c)
    assert "transpose" not in text
    power = bd.solve_multiuser(*bd.arrange(b, c, axes=offered_axes(text)[0])).power
    assert_close(power, [optimum(b[..., k], c[..., k]) for k in range(30)], 1e-9)


@pytest.mark.parametrize("solver", [bd.solve_miso, bd.solve_mimo, bd.solve_multiuser])
@pytest.mark.parametrize(
    ("shapes", "trials"), [([(64, 1, 100), (64, 4, 100)], -1), ([(200, 64, 1), (200, 64, 4)], 0)]
)
def test_no_hint_pairs_every_trial_with_every_other(solver, shapes, trials):
    h = random(13, *shapes)
    r, c = (np.moveaxis(array, trials, 0) for array in h)
    text = refusal(solver, *h)
    assert {"64", "100", "200"} >= set(re.findall(r"as ([\d,]+) ", text)) >= {str(len(r))}
    h = [np.asfortranarray(array) if trials else array for array in h]  # As from loadmat.
    power = bd.solve_mimo(*bd.arrange(*h, axes=offered_axes(refusal(solver, *h))[0])).power
    assert_close(power, list(map(optimum, r.swapaxes(1, 2), c)), 1e-9)


def test_a_vector_is_sent_to_solve_miso():
    text = refusal(bd.solve_mimo, *random(8, (70,), (70, 10)))
    assert "solve_miso takes these shapes, as 1 link (1 x 10) of 70" in text
    assert "solve_siso" not in text


def test_every_hint_works():
    rng, followed = np.random.default_rng(9), 0
    solvers = [bd.solve_siso, bd.solve_miso, bd.solve_mimo]
    for _ in range(1500):
        shapes = [tuple(rng.choice([1, 2, 3, 5], rng.integers(1, 4))) for _ in range(3)]
        h, solver = random(0, *shapes[: rng.integers(2, 4)]), solvers[rng.integers(3)]
        try:
            solver(*h)
            continue
        except ValueError as error:
            text = str(error)
        for axes in offered_axes(text) if "but look like" in text else ():
            bd.solve_mimo(*bd.arrange(*h, axes=axes))
        pattern = r', as (\d+) [^:.]* of (\d+) elements(?:: bd.*?axes="(.*?)"\)(?: for (\w+))?)?'
        named = iter(re.findall(r"(solve_\w+) takes these", text))
        for count, n, axes, other in re.findall(pattern, text):
            chosen = getattr(bd, (other or solver.__name__) if axes else next(named))
            result = chosen(*(bd.arrange(*h, axes=axes) if axes else h))
            assert (result.power.size, result.theta.shape[-1]) == (int(count), int(n)), text
            followed += 1
    assert followed > 300


@pytest.mark.parametrize("zero", [0, 0.0, np.zeros((1, 1)), np.zeros(1, complex)])
def test_zero_is_no_direct_link(zero):
    b, c = random(10, (2, 6), (6, 3))
    for solver, r in [(bd.solve_mimo, b), (bd.solve_multiuser, b), (bd.solve_miso, b[0])]:
        assert_same_bits(solver(r, c), solver(r, c, zero))
        assert "h_rt must have shape" in refusal(solver, r, c, zero + 1)


def test_numbers_and_records_as_a_mat_file_gives_them():
    r, x = random(11, (4,), (4,))
    expected = bd.solve_siso(r, x, tx_power=2.0, group_size=2)
    two = np.full((1, 1), 2, np.uint8)
    records = np.rec.fromarrays([x.imag, x.real], names="imag,real").view(np.ndarray)
    assert_same_bits(expected, bd.solve_siso(r, records, tx_power=two * 1.0, group_size=two))
    single = np.ones(4, [("real", "f4"), ("imag", "f4")])
    assert bd.solve_siso(single, single).channel.dtype == np.complex64
    assert bd.solve_siso(r, x, tx_power=[[1, 2]]).power.shape == (1, 2)


def test_a_cascaded_channel_serves_diagonal_surfaces_only():
    r, c, d = random(12, (8,), (8, 3), (3,))
    cascaded, ones = r[:, None] * c, np.ones(8)
    diagonal = bd.solve_miso(ones, cascaded, d, group_size=1)
    assert_close(d + r @ diagonal.theta.dense() @ c, diagonal.channel, 1e-12)
    assert_close(diagonal.power, bd.solve_miso(r, c, d, group_size=1).power, 1e-6)
    full = bd.solve_miso(ones, cascaded, d)
    assert np.linalg.norm(d + r @ full.theta.dense() @ c) ** 2 < 0.9 * full.power
