import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import bdris_fast as bd
from bdris_fast._study.soak.hard_channels import SISO_KINDS, gaussian, siso_groups
from judges import (
    DTYPES,
    assert_close,
    assert_optimal,
    assert_optimal_theta,
    labels_of,
    random,
    reach,
    tolerance,
)

METHODS = pytest.mark.parametrize("method", ["givens", "eig"])
PRECISIONS = pytest.mark.parametrize("dtype", DTYPES)
NOISE = [0, 0, 1e-18, 1e-16, 1e-14, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2]


@METHODS
@PRECISIONS
@pytest.mark.parametrize(
    ("n", "size"),
    [
        (1, None),
        (2, None),
        (3, None),
        (4, None),
        (7, 1),
        (6, 2),
        (9, 3),
        (12, 4),
        (15, 5),
        (14, 7),
        (16, 8),
        (26, 13),
        (64, None),
    ],
)
def test_every_hard_kind_with_every_noise(backend, method, dtype, n, size):
    rng = np.random.default_rng(n)
    pairs = [siso_groups(rng, kind, len(NOISE), n) for kind in SISO_KINDS]
    noise = np.array(NOISE)[:, None] * gaussian(rng, 2, len(pairs), len(NOISE), n)
    r, x = (np.swapaxes(pairs, 0, 1) + noise).astype(dtype)
    for direct in (None, gaussian(rng, *r.shape[:-1]).astype(dtype)):
        result = bd.solve_siso(
            r, x, direct, group_size=size, tx_power=10, method=method, backend=backend
        )
        assert result.theta.dtype == result.channel.dtype == dtype
        assert result.power.dtype == result.upper_bound.dtype == r.real.dtype
        assert_optimal(result, r, x, direct, labels_of(n, size), 10)


@METHODS
@PRECISIONS
@pytest.mark.parametrize("n", [256, 257, 263])
def test_groups_on_both_sides_of_the_lane_limit(backend, method, dtype, n):
    rng = np.random.default_rng(n)
    r, x = np.concatenate(
        [siso_groups(rng, kind, 1, n) for kind in SISO_KINDS[::2]], axis=1
    ).astype(dtype)
    assert_optimal(bd.solve_siso(r, x, 1j, method=method, backend=backend), r, x, 1j, np.zeros(n))


@METHODS
@PRECISIONS
@pytest.mark.parametrize("size", [1, 2, 3, 4, 6])
def test_groups_of_any_magnitude_are_each_optimal(backend, method, dtype, size):
    r, x = random(size, (5, 9, size), (5, 9, size), dtype=dtype)
    extreme = 1e170 if dtype == np.complex128 else 1e25
    scales = np.array([1 / extreme, 1, extreme], r.real.dtype)
    scaled_r, scaled_x = r * np.repeat(scales, 3)[:, None], x * np.tile(scales, 3)[:, None]
    result = bd.solve_siso(
        scaled_r.reshape(5, -1),
        scaled_x.reshape(5, -1),
        1j,
        group_size=size,
        method=method,
        backend=backend,
    )
    blocks = result.theta.blocks().astype(complex)
    assert_close(
        np.einsum("...i,...ij,...j", r, blocks, x), 1j * reach(r, x, [0] * size), tolerance(dtype)
    )
    assert np.isposinf(result.power).all()
    assert not np.isnan(result.channel).any()


@PRECISIONS
@pytest.mark.parametrize("n", [1, 3, 8, 300])
def test_the_ends_of_the_number_range(backend, dtype, n):
    info = np.finfo(dtype)
    r, x = np.ones(n, dtype) * (1 + 1j), (np.arange(n) % 3 + 1j).astype(dtype)
    result = bd.solve_siso(r * info.max, x * info.smallest_subnormal, backend=backend)
    assert_optimal_theta(result.theta, r, x, None, np.zeros(n))
    expected = (float(info.max) * float(info.smallest_subnormal) * reach(r, x, [0] * n)) ** 2
    assert_close(result.power, expected, tolerance(dtype))
    for direct in (info.smallest_subnormal, info.max):
        theta = bd.solve_siso(r, x, dtype(complex(-direct, direct)), backend=backend).theta
        assert_optimal_theta(theta, r, x, -1 + 1j, np.zeros(n))


@PRECISIONS
@pytest.mark.parametrize("size", [1, None])
def test_a_million_like_terms_add_up(backend, dtype, size):
    r, x = np.full(10**6, 0.1 + 0.3j, dtype), np.full(10**6, 0.7, dtype)
    result = bd.solve_siso(r, x, group_size=size, backend=backend)
    amplitude = 10**6 * abs(complex(r[0]) * complex(x[0]))
    assert_close(result.power, amplitude**2, tolerance(dtype))
    assert_close((r.astype(complex) * result.theta.apply(x)).sum(), amplitude, tolerance(dtype))


@st.composite
def any_channels(draw):
    dtype, n = draw(st.sampled_from(DTYPES)), draw(st.integers(1, 12))
    numbers = st.floats(allow_nan=False, allow_infinity=False, width=np.finfo(dtype).bits)
    parts = arrays(
        np.finfo(dtype).dtype, (2, 2 * n), elements=numbers | st.integers(-2, 2).map(float)
    )
    return draw(parts).view(dtype), draw(
        arrays(int, n, elements=st.integers(0, draw(st.integers(0, 3))))
    )


@METHODS
@settings(max_examples=150)
@given(any_channels())
def test_any_finite_channel_and_grouping(backend, method, case):
    h, labels = case
    result = bd.solve_siso(*h, groups=labels, method=method, backend=backend)
    assert not np.isnan([result.power, result.channel, result.upper_bound]).any()
    parts = h.astype(complex).view(float).reshape(2, -1, 2)
    for label in np.unique(labels):  # Scaled exactly, so that the judge's squares are safe.
        exponents = np.frexp(np.abs(parts[:, labels == label]).max(axis=(1, 2), keepdims=True))[1]
        parts[:, labels == label] = np.ldexp(parts[:, labels == label], -exponents)
    assert_optimal_theta(result.theta, *parts.view(complex)[..., 0], None, labels)


@METHODS
@pytest.mark.parametrize("sizes", [[4] * 6, [1, 1, 2, 3, 3, 4, 5, 9], [1, 270], [6, 6]])
def test_shuffled_labels(backend, method, sizes):
    rng = np.random.default_rng(1)
    labels = rng.permutation(np.repeat(rng.permutation(len(sizes)) * 7 - 9, sizes))
    batch = 2 if len(labels) > 100 else 37
    r, x, direct = random(2, (batch, len(labels)), (len(labels),), (batch,))
    result = bd.solve_siso(r, x, direct, groups=labels, method=method, backend=backend)
    assert_optimal(result, r, x, direct, labels)
    assert_close(result.theta.apply(x), result.theta.dense() @ x, 1e-13, np.linalg.norm(x))


def test_a_transmissive_surface_reaches_its_bound(backend):
    r, x, direct = random(3, (9, 12), (9, 12), (9,))
    h_ri, h_it = bd.in_sector(r, 2), bd.in_sector(x, 1)
    for cells in (1, 2, 3, 4, 12):
        result = bd.solve_siso(h_ri, h_it, direct, group_size=2 * cells, backend=backend)
        assert_optimal(result, h_ri, h_it, direct, labels_of(24, 2 * cells))
        assert_close(result.power, (abs(direct) + reach(r, x, labels_of(12, cells))) ** 2, 1e-12)


def test_tx_power_may_make_up_for_any_channel(backend):
    assert_close(
        bd.solve_siso([1e-100], [1e-100], tx_power=1e300, backend=backend).power, 1e-100, 1e-12
    )
    assert bd.solve_siso([1e200], [1e200], tx_power=0, backend=backend).power == 0
