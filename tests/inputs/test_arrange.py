import numpy as np
import pytest

import bdris_fast as bd
from judges import assert_close, assert_same_bits, random, reach


def test_axes_are_matched_by_name_and_ordered_by_first_appearance():
    r, x, d = random(0, (6, 5, 2, 4), (3, 4, 6), (3, 5, 2))
    b, c, a = bd.arrange(r, x, d, axes="n user rx time, tx time n, tx user rx")
    assert np.array_equal(b, np.einsum("nurt->utrn", r))
    assert np.array_equal(c, np.broadcast_to(np.einsum("xtn->tnx", x), (5, 4, 6, 3)))
    assert np.array_equal(a, np.broadcast_to(np.einsum("xur->urx", d)[:, None], (5, 4, 2, 3)))
    assert all(map(np.shares_memory, (b, c, a), (r, x, d)))


@pytest.mark.parametrize(
    ("shapes", "axes", "expected"),
    [
        ([(6,), (6,)], "n, n", [(1, 6), (6, 1)]),
        ([(1, 6), (6, 1), (1, 1)], "n, n", [(1, 6), (6, 1), (1, 1)]),
        ([(6, 2), (6, 3)], "n rx trial, n tx trial", [(1, 2, 6), (1, 6, 3)]),
        ([(6, 5), (6, 1), (1, 5)], "n trial, n trial, trial", [(5, 1, 6), (5, 6, 1), (5, 1, 1)]),
        ([(1, 6, 5), (6, 1, 5), ()], "1 n k, n 1 k, ", [(5, 1, 6), (5, 6, 1), (5, 1, 1)]),
        ([(5, 1, 6), (1, 6, 1)], "user rx n, rx n tx", [(5, 1, 6), (5, 6, 1)]),
    ],
)
def test_axes_of_length_one(shapes, axes, expected):
    channels = bd.arrange(*random(0, *shapes), axes=axes)
    assert [h.shape for h in channels if h is not None] == expected


@pytest.mark.parametrize("n", [1, 2, 5])
@pytest.mark.parametrize("direct", [True, False])
@pytest.mark.parametrize("solver", [bd.solve_siso, bd.solve_mimo, bd.solve_multiuser])
def test_every_solver_takes_the_result_without_a_warning(solver, n, direct):
    r, x, d = (h.real for h in random(1, (9, n), (9, n), (9,)))
    given, axes = ([r, x, d], "t n, t n, t") if direct else ([r, x], "t n, t n")
    power = solver(*bd.arrange(*given, axes=axes)).power
    assert_close(power.ravel(), (direct * abs(d) + reach(r, x, [0] * n)) ** 2, 1e-7)


@pytest.mark.parametrize(("real", "expected"), [("f4", "c8"), ("f8", "c16"), ("i2", "c16")])
def test_parts_are_joined(real, expected):
    parts = np.arange(12).reshape(3, 2, 2).astype(real)
    b, c, _ = bd.arrange(parts, parts, axes="n complex rx, n tx complex", conjugate=["h_it"])
    assert b.dtype == c.dtype == np.dtype(expected)
    assert np.array_equal(b.T, parts[:, 0] + 1j * parts[:, 1])
    assert np.array_equal(c, parts[..., 0] - 1j * parts[..., 1])


def test_the_conjugated_model_is_delivered():
    h_r, g, h_d = random(2, (8, 3), (8, 4), (4, 3))
    channels = bd.arrange(h_r, g, h_d, axes="n rx, n tx, tx rx", conjugate=("h_ri", "h_rt"))
    result = bd.solve_multiuser(*channels)
    received = (h_d.conj().T + h_r.conj().T @ result.theta.dense() @ g) @ result.precoder
    assert_close(abs(received) ** 2, result.user_power, 1e-12)


def test_a_python_number_keeps_the_precision():
    r, x = random(3, (2, 4), (4, 2), dtype=np.complex64)
    assert bd.arrange(r[0], x[:, 0], 0.5, axes="n, n").h_rt.dtype == np.complex64
    assert_same_bits(bd.solve_mimo(r, x), bd.solve_mimo(*bd.arrange(r, x, 0, axes="rx n, n tx")))


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ("rx n, n tx", "needs 3 parts"),
        ("rx n, n tx, rx tx, rx", "needs 3 parts"),
        ("n, n tx, rx tx", "h_ri has 2 axes, and only 1 named"),
        ("n rx, n tx, rx tx", "'n' has length 2 in h_ri and 6 in h_it"),
        ("rx n, n tx, tx rx", "'tx' has length 3 in h_it and 2 in h_rt"),
        ("k n, n tx, rx tx", "'rx' has length 1 in h_ri and 2 in h_rt"),
        ("k n, n k, k j", "'k' has length 2 in h_ri and 3 in h_it"),
        ("tx n, n tx, rx tx", "h_ri can have no axis 'tx'"),
        ("n n, n tx, rx tx", "'n' names two axes"),
        ("rx N, N tx, rx tx", "write 'n'"),
        ("rx m, m tx, rx tx", "no axis is named 'n'"),
        ("(rx n), n tx, rx tx", "is no name"),
        ("1 n, n tx, rx tx", "marked 1 has length 2"),
        ("rx n, n complex, rx tx", "'complex' of h_it has length 3"),
        ("complex n, n tx, complex tx", "h_ri is complex already"),
    ],
)
def test_wrong_axes(axes, message):
    with pytest.raises(ValueError, match=message + r".*h_ri \(2, 6\), h_it \(6, 3\), h_rt"):
        bd.arrange(*random(0, (2, 6), (6, 3), (2, 3)), axes=axes)


def test_wrong_arguments():
    with pytest.raises(TypeError, match="axes must be a text"):
        bd.arrange([1], [1], axes=["n", "n"])
    for conjugate in (["hr"], True):
        with pytest.raises(ValueError, match="conjugate takes names"):
            bd.arrange([1], [1], axes="n, n", conjugate=conjugate)
