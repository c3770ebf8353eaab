import pickle

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._study.soak.rounds import fully_connected_optimum
from judges import (
    DTYPES,
    assert_close,
    assert_same_bits,
    labels_of,
    random,
    tolerance,
    valid_dense,
)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", ["ascent", "alternating"])
@pytest.mark.parametrize("size", [1, 4, None])
@pytest.mark.parametrize("n_tx", [1, 3, 8, 64])
def test_against_a_dense_computation(backend, dtype, method, size, n_tx):
    r, c, d = random(n_tx, (5, 8), (5, 8, n_tx), (5, n_tx), dtype=dtype)
    options = {"group_size": size, "method": method, "tx_power": 3, "backend": backend}
    result, limit = bd.solve_miso(r, c, d, **options), tolerance(dtype)
    channel = d + np.einsum("bi,bij,bjt->bt", r, valid_dense(result.theta, labels_of(8, size)), c)
    length = np.linalg.norm(channel, axis=-1, keepdims=True)
    assert result.channel.shape == result.precoder.shape == (5, n_tx)
    assert result.channel.dtype == result.precoder.dtype == dtype
    assert_close(result.channel, channel, limit, length)
    assert_close(result.precoder, channel.conj() / length, limit, 1)
    assert_close(result.power, 3 * length[:, 0] ** 2, limit)
    as_rows = bd.solve_mimo(r[:, None], c, d[:, None], **options)
    for name in ("power", "upper_bound", "iterations", "converged"):
        assert np.array_equal(getattr(result, name), getattr(as_rows, name))


def test_fully_connected_is_globally_optimal(backend):
    r, c, d = random(0, (9, 16), (9, 16, 40), (9, 40))
    optimum = fully_connected_optimum(r[:, None], c, 5 * d[:, None])
    assert_close(bd.solve_miso(r, c, 5 * d, backend=backend).power, optimum, 1e-6)
    closed_form = (np.linalg.norm(r, axis=1) * np.linalg.norm(c, 2, axis=(1, 2))) ** 2
    assert_close(bd.solve_miso(r, c, backend=backend).power, closed_form, 1e-12)


def test_batch_axes_broadcast(backend):
    r, c, d = random(1, (3, 1, 8), (4, 8, 6), (6,))
    whole = bd.solve_miso(r, c, d, groups=[0, 1, 0, 1, 2, 2, 2, 0], backend=backend)
    one = bd.solve_miso(r[2, 0], c[1], d, groups=[0, 1, 0, 1, 2, 2, 2, 0], backend=backend)
    assert whole.precoder.shape == (3, 4, 6)
    assert isinstance(one.power, np.float64)
    assert_same_bits(whole, one, (2, 1))
    assert bd.solve_miso(r[:0], c, d, backend=backend).channel.shape == (0, 4, 6)


def test_zero_channels_get_a_unit_precoder(backend):
    result = bd.solve_miso(np.zeros(4), np.zeros((4, 30)), np.zeros(30), backend=backend)
    assert result.power == 0
    assert np.linalg.norm(result.precoder) == 1


def test_the_result_is_immutable_and_pickles():
    result = bd.solve_miso(*random(2, (3, 8), (3, 8, 5), (3, 5)))
    copy = pickle.loads(pickle.dumps(result))
    assert type(copy) is bd.MisoResult
    assert_same_bits(result, copy)
    for each in (result, copy):
        assert not each.precoder.flags.writeable
        assert not each.channel.flags.writeable
    with pytest.raises(AttributeError):
        result.power = 0


@pytest.mark.parametrize(
    ("shapes", "message"),
    [
        ([(8,), (8,)], "solve_siso"),
        ([(), (8, 2)], r"h_ri must have shape \(\.\.\., N\)"),
        ([(8,), (2, 8)], "transpose of h_it"),
        ([(8, 1), (8, 2)], r"h_ri\[\.\.\., 0\] would fit"),
        ([(8,), (8, 2), (3,)], r"h_rt must have shape \(\.\.\., 2\)"),
        ([(8,), (8, 2), ()], r"h_rt must have shape \(\.\.\., 2\)"),
        ([(8,), (8, 2), (2, 1)], r"h_rt\[\.\.\., 0\] would fit"),
        ([(0,), (0, 2)], "0 elements"),
        ([(8,), (8, 0)], "0 antennas"),
        ([(3, 8), (4, 8, 2)], "do not broadcast"),
        ([(5, 1, 8), (5, 8, 2)], r"Pass h_ri\[\.\.\., 0, :\]"),
        ([(5, 8), (5, 8, 2), (5, 1, 2)], r"Pass h_rt\[\.\.\., 0, :\]"),
    ],
)
def test_wrong_shapes(shapes, message):
    with pytest.raises(ValueError, match=message):
        bd.solve_miso(*map(np.ones, shapes))


def test_every_pair_can_be_asked_for():
    r, c = random(3, (5, 1, 8), (5, 8, 2))
    pairs = bd.solve_miso(r, c[None]).power
    assert np.array_equal(pairs.diagonal(), bd.solve_miso(r[..., 0, :], c).power)


def test_a_nan_is_named_by_its_place_in_the_given_array(backend):
    r, c, d = random(4, (3, 8), (3, 8, 5), (3, 5))
    d[1, 4] = np.nan
    with pytest.raises(ValueError, match=r"h_rt\[1, 4\] is"):
        bd.solve_miso(r, c, d, backend=backend)
