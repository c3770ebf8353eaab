import numpy as np
import pytest

import bdris_fast as bd
from judges import assert_optimal, assert_same_bits, labels_of, random

ONES = np.ones


def unaligned(a):
    shifted = np.zeros(a.nbytes + 1, np.uint8)[1:].view(a.dtype).reshape(a.shape)
    shifted[...] = a
    return shifted


class WithArray:
    def __init__(self, array):
        self.array = array

    def __array__(self, dtype=None, copy=None):
        return self.array


class WithDlpack:
    def __init__(self, array, device=1):
        self.array, self.device_type = array, device

    def __dlpack__(self, **options):
        return self.array.__dlpack__(**options)

    def __dlpack_device__(self):
        return self.device_type, 0


FORMS = {
    "list": np.ndarray.tolist,
    "list of arrays": list,
    "strided": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "reversed": lambda a: a[::-1].copy()[::-1],
    "fortran": np.asfortranarray,
    "read-only": lambda a: np.broadcast_to(a, a.shape),
    "unaligned": unaligned,
    "big-endian": lambda a: a.astype(">c16"),
    "matrix": lambda a: a.view(np.matrix) if a.ndim == 2 else a,
    "nothing masked": np.ma.array,
    "long double": lambda a: a.astype(np.clongdouble),
    "__array__": WithArray,
    "dlpack": WithDlpack,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("solver", "shapes"),
    [(bd.solve_siso, [(3, 8), (3, 8), (3,)]), (bd.solve_mimo, [(3, 8), (8, 2), (3, 2)])],
)
def test_any_form_of_array(backend, form, solver, shapes):
    clean = random(0, *shapes)
    given = [FORMS[form](h.copy()) for h in clean]
    assert_same_bits(solver(*clean, backend=backend), solver(*given, backend=backend))
    if form != "dlpack":
        assert all(map(np.array_equal, given, clean))


@pytest.mark.parametrize(
    ("types", "direct", "expected"),
    [
        ("FF", None, "F"),
        ("fF", 1j, "F"),
        ("ee", 2, "F"),
        ("FF", np.float32(1), "F"),
        ("FD", None, "D"),
        ("FF", np.float64(1), "D"),
        ("FF", np.array(1j), "D"),
        ("ib", 0.5, "D"),
        ("dd", None, "D"),
    ],
)
def test_precision(types, direct, expected):
    r, x = (np.arange(4).astype(code) for code in types)
    result = bd.solve_siso(r, x, direct)
    assert result.theta.dtype == np.dtype(expected)
    assert_optimal(result, r, x, direct, [0] * 4)


def test_batch_axes_broadcast(backend):
    r, x, direct = random(0, (4, 1, 6), (3, 6), (2, 1, 1))
    result = bd.solve_siso(r, np.broadcast_to(x, (4, 3, 6)), direct, group_size=2, backend=backend)
    assert result.power.shape == (2, 4, 3)
    assert_optimal(result, r, x, direct, labels_of(6, 2))
    h = random(1, (4, 1, 2, 6), (3, 6, 2), (2, 2))
    full = [np.broadcast_to(v, (4, 3, *v.shape[-2:])).copy() for v in h]
    assert_same_bits(bd.solve_mimo(*h, backend=backend), bd.solve_mimo(*full, backend=backend))


def test_unbatched_input_gives_scalars(backend):
    siso, mimo = (
        bd.solve_siso([1, 2], [3, 4], backend=backend),
        bd.solve_mimo([[1, 2]], [[3], [4]], backend=backend),
    )
    values = (siso.power, siso.channel, mimo.upper_bound, mimo.iterations, mimo.converged)
    assert list(map(type, values)) == [np.float64, np.complex128, np.float64, np.int64, np.bool_]
    assert siso.power == pytest.approx(125, rel=1e-14)


@pytest.mark.parametrize("size", [1, 4, None])
def test_empty_batches(backend, size):
    siso = bd.solve_siso(ONES((2, 0, 8)), ONES(8), 1, group_size=size, backend=backend)
    assert siso.theta.dense().shape == siso.theta.reactance().shape == (2, 0, 8, 8)
    assert siso.theta.apply(ONES(8)).shape == (2, 0, 8)
    assert "(2, 0, 8, 8)" in repr(siso)
    for method in ("ascent", "alternating"):
        users = bd.solve_multiuser(
            ONES((0, 3, 8)), ONES((8, 2)), group_size=size, method=method, backend=backend
        )
        assert users.user_power.shape == (0, 3)


@pytest.mark.parametrize(
    ("shapes", "batch", "n"),
    [
        ([(1, 5), (5, 1), ()], (), 5),
        ([(5,), (5, 1), (1, 1)], (), 5),
        ([(3, 1, 5), (3, 5, 1), (3,)], (3,), 5),
        ([(3, 1, 5), (5, 1), (3, 1, 1)], (3,), 5),
        ([(3, 1, 1), (3, 1, 1), (3,)], (3,), 1),
        ([(3, 1), (1,), (3,)], (3,), 1),
    ],
)
def test_rows_and_columns(shapes, batch, n):
    r, x, direct = random(0, *shapes)
    result = bd.solve_siso(r, x, direct)
    assert result.theta.shape == (*batch, n, n)
    assert_optimal(result, r.reshape(-1, n), x.reshape(-1, n), direct.ravel(), [0] * n)


def test_two_columns_are_ambiguous():
    for size in (None, 1):
        with pytest.raises(ValueError, match=r"5 SISO links of 1 element, .* 1 SISO link of 5"):
            bd.solve_siso(ONES((5, 1)), ONES((5, 1)), group_size=size)


@pytest.mark.parametrize("bad", [np.nan, -np.inf, complex(0, np.inf)])
@pytest.mark.parametrize("name", ["h_ri", "h_it", "h_rt"])
@pytest.mark.parametrize(("n", "size"), [(6, 1), (6, 3), (6, 6), (300, 300)])
def test_the_first_bad_number_is_named(backend, bad, name, n, size):
    for solver, shapes in [
        (bd.solve_siso, [(5, n), (5, n), (5,)]),
        (bd.solve_mimo, [(5, 2, n), (5, n, 3), (5, 2, 3)]),
    ]:
        h = dict(
            zip(
                ["h_ri", "h_it", "h_rt"],
                (np.zeros(shape, complex) for shape in shapes),
                strict=True,
            )
        )
        last = [length - 1 for length in h[name].shape[1:]]
        h[name][(slice(3, None), *last)] = bad
        with pytest.raises(
            ValueError, match=name + "".join(["\\", str([3, *last])[:-1], "\\] is"])
        ):
            solver(**h, group_size=size, backend=backend)


def test_a_bad_number_behind_a_zero_weight_is_noticed(backend):
    with pytest.raises(ValueError, match=r"h_ri\[0, 1\] is inf"):
        bd.solve_multiuser([[1, np.inf], [1, 1]], ONES((2, 1)), weights=[0, 1], backend=backend)


MASKED = np.ma.array(ONES(4), mask=[0, 0, 1, 0])


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"h_ri": MASKED}, ValueError, r"h_ri\[2\] is masked"),
        ({"h_it": [ONES(4), MASKED]}, ValueError, r"h_it\[1, 2\] is masked"),
        ({"h_ri": WithDlpack(ONES(4), device=2)}, TypeError, "h_ri .* move it to the CPU"),
        ({"h_ri": None}, TypeError, "h_ri must hold .* None"),
        ({"h_it": ["a"] * 4}, TypeError, "h_it must hold"),
        ({"h_it": [[1, 2], [3]]}, ValueError, "h_it is not a rectangular"),
        ({"h_ri": 1}, ValueError, "h_ri must have shape"),
        ({"h_it": ONES(1)}, ValueError, r"\(4,\) and \(1,\)"),
        ({"h_it": ONES((4, 3))}, ValueError, "transpose of h_it"),
        ({"h_ri": ONES((3, 4)), "h_it": ONES((3, 4, 1))}, ValueError, r"h_it\[..., 0\]"),
        ({"h_ri": ONES((4, 1)), "h_it": ONES((1, 4))}, ValueError, "transpose of both"),
        ({"h_ri": ONES((2, 4)), "h_rt": ONES(3)}, ValueError, r"h_ri \(2,\).* h_rt \(3,\)"),
        ({"h_ri": [], "h_it": []}, ValueError, "0 elements"),
        (
            {"h_ri": ONES(4, "F"), "h_it": ONES(4, "F"), "h_rt": 1e60},
            ValueError,
            "h_rt is too large",
        ),
        ({"group_size": 3}, ValueError, r"group_size=3 does not divide N = 4.*1, 2, 4"),
        ({"group_size": 0}, ValueError, "group_size must be 1 or more"),
        ({"group_size": 2.0}, TypeError, "group_size must be an integer"),
        ({"group_size": True}, TypeError, "group_size must be an integer"),
        ({"group_size": 2, "groups": [0] * 4}, ValueError, "not both"),
        ({"groups": [0, 1]}, ValueError, r"groups must have shape \(4,\)"),
        ({"groups": [[0, 1], [0, 1]]}, ValueError, "ravel"),
        ({"groups": [0.5] * 4}, TypeError, "integer labels"),
        ({"tx_power": -1.0}, ValueError, "tx_power must be 0 or more"),
        ({"tx_power": np.nan}, ValueError, "tx_power must be finite"),
        ({"tx_power": "1"}, TypeError, "tx_power must be one real number"),
        ({"method": "ascent"}, ValueError, "method must be one of 'givens', 'eig'; got 'ascent'"),
        ({"backend": "gpu"}, ValueError, "backend must be one of"),
        ({"threads": 0}, ValueError, "threads must be 1 or more"),
    ],
)
def test_siso_errors(change, error, message):
    with pytest.raises(error, match=message):
        bd.solve_siso(**{"h_ri": ONES(4), "h_it": ONES(4), **change})


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"h_ri": ONES(4)}, ValueError, r"h_ri must have shape \(..., K, N\)"),
        ({"h_ri": ONES((4, 3))}, ValueError, "transpose of h_ri"),
        ({"h_it": ONES((2, 4))}, ValueError, "transpose of h_it"),
        ({"h_rt": ONES((2, 3))}, ValueError, "transpose of h_rt"),
        ({"h_rt": ONES((1, 2))}, ValueError, r"h_rt must have shape \(..., 3, 2\)"),
        ({"h_ri": ONES((0, 4))}, ValueError, "0 antennas"),
        ({"weights": [1, -2, 1]}, ValueError, r"weights\[1\] is -2"),
        ({"weights": [1, 1, np.nan]}, ValueError, r"weights\[2\] is nan"),
        ({"weights": [1]}, ValueError, r"weights must have shape \(..., 3\)"),
        ({"weights": [1j] * 3}, TypeError, "weights must be real"),
        ({"method": "eig"}, ValueError, "'ascent', 'alternating'"),
        ({"tol": -1}, ValueError, "tol must be 0 or more"),
        ({"max_iter": 0}, ValueError, "max_iter must be 1 or more"),
    ],
)
def test_mimo_errors(change, error, message):
    with pytest.raises(error, match=message):
        bd.solve_multiuser(**{"h_ri": ONES((3, 4)), "h_it": ONES((4, 2)), **change})
