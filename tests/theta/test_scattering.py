import copy
import dataclasses
import pickle

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._problem.grouping import read_grouping
from bdris_fast._theta.modes import Modes
from bdris_fast._theta.scattering import from_form
from judges import DTYPES, assert_close, assert_same_bits, random, tolerance


def theta_of(batch=(2, 3), n=12, dtype=np.complex128, **options):
    return bd.solve_siso(*random(0, (*batch, n), (*batch, n), dtype=dtype), **options).theta


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("size", [1, 2, 3, 4, 5, 12, 60])
def test_every_form_is_the_same_matrix(backend, dtype, size):
    labels = np.random.default_rng(0).permutation(np.arange(60) // size)
    for options in ({"group_size": size}, {"groups": 5 * labels - 7}):
        theta = theta_of(n=60, dtype=dtype, backend=backend, **options)
        dense, blocks = np.asarray(theta), theta.blocks()
        assert dense.shape == theta.shape == (2, 3, 60, 60)
        assert dense.dtype == blocks.dtype == dtype
        assert np.array_equal(theta.groups, labels if "groups" in options else np.sort(labels))
        for g in range(60 // size):
            members = np.flatnonzero(theta.groups == g)
            assert np.array_equal(dense[..., members[:, None], members], blocks[..., g, :, :])
        (x,) = random(1, (4, 1, 3, 60), dtype=dtype)
        assert theta.apply(x).dtype == dtype
        assert_close(theta.apply(x), (dense @ x[..., None])[..., 0], tolerance(dtype), 1)


@pytest.mark.parametrize("shape", [(12,), (12, 5), (3, 12, 1), (4, 1, 1, 12, 12), (12, 0)])
@pytest.mark.parametrize("batch", [(), (2, 3)])
def test_matmul_follows_numpy(backend, shape, batch):
    theta, (m,) = theta_of(batch, backend=backend, group_size=6), random(1, shape)
    left = m if m.ndim == 1 else m.swapaxes(-1, -2)
    for ours, theirs in [(theta @ m, theta.dense() @ m), (left @ theta, left @ theta.dense())]:
        assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
        np.testing.assert_allclose(ours, theirs, atol=1e-13)


def test_mixes_with_other_operands():
    theta = theta_of((), dtype=np.complex64)
    assert (theta @ np.ones(12)).dtype == np.complex128
    np.testing.assert_allclose([1] * 12 @ theta, theta.dense().sum(axis=0), atol=1e-6)
    np.testing.assert_allclose(theta @ theta, theta.dense() @ theta.dense(), atol=1e-6)
    assert np.array_equal(np.abs(theta), np.abs(theta.dense()))
    assert np.asarray(theta, complex).dtype == complex


@pytest.mark.parametrize(
    "index",
    [
        0,
        -1,
        (1, 2),
        (..., 0),
        (slice(None), slice(None, None, -2)),
        None,
        [1, 0, 1],
        np.eye(2, 3, dtype=bool),
        ...,
        (),
    ],
)
def test_indexing_is_over_the_batch(backend, index):
    theta = theta_of(backend=backend, group_size=4)
    expected = theta.dense().reshape(6, 12, 12)[np.arange(6).reshape(2, 3)[index]]
    assert np.array_equal(theta[index].dense(), expected)


def test_iteration_and_bad_indices():
    theta = theta_of()
    assert [part.shape for part in theta] == [(3, 12, 12)] * 2
    for index in [(0, 0, 0), 2]:
        with pytest.raises(IndexError, match=r"batch axes \(2, 3\)"):
            theta[index]
    with pytest.raises(TypeError, match="no batch axis"):
        len(theta[0, 0])


@pytest.mark.parametrize("form", ["dense", "blocks"])
def test_out_is_filled_or_refused(backend, form):
    write = getattr(theta_of(group_size=3, backend=backend), form)
    out = np.full_like(write(), np.nan)
    assert write(out=out) is out
    assert np.array_equal(out, write())
    frozen = out.copy()
    frozen.flags.writeable = False
    wrong = {
        "shape": out[0],
        "dtype": out.astype(np.complex64),
        "C-contiguous": np.asfortranarray(out),
        "read-only": frozen,
        "NumPy array": out.tolist(),
    }
    for message, bad in wrong.items():
        with pytest.raises((ValueError, TypeError), match=f"out .*{message}"):
            write(out=bad)


def test_bad_operands(backend):
    theta = theta_of(backend=backend)
    x = np.ones((3, 12))
    x[1, 7] = np.inf
    with pytest.raises(ValueError, match=r"x\[1, 7\] is inf"):
        theta.apply(x)
    with pytest.raises(ValueError, match=r"right operand of @\[7, 1\] is inf"):
        theta @ x.T
    with pytest.raises(ValueError, match="transpose would fit"):
        theta @ x
    with pytest.raises(ValueError, match=r"theta \(2, 3\), x \(5,\)"):
        theta.apply(np.ones((5, 12)))
    with pytest.raises(ValueError, match="differ: 2 groups of 5 to 7"):
        theta_of(groups=[0] * 5 + [1] * 7).blocks()


@pytest.mark.parametrize("form", [bd.Scattering.dense, bd.Scattering.reactance, np.asarray])
def test_a_dense_form_beyond_the_memory_is_refused(form):
    theta = bd.solve_siso(np.ones(10**6), np.ones(10**6)).theta
    with pytest.raises(MemoryError, match=r"(16|24) TB.*\.blocks\(\).*\.apply\(\)"):
        form(theta)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("size", [2, 3, 4])
def test_huge_outputs_at_any_alignment(backend, dtype, size):
    """From 8 MiB on, aligned blocks are written past the caches."""
    few = theta_of((7,), dtype=dtype, group_size=size, backend=backend)
    picks = np.arange(2**20 // (12 * size) + 1) % 7
    theta, expected = few[picks], few.blocks()[picks]
    assert np.array_equal(theta.blocks(threads=3), expected)
    space = np.empty(expected.size + 4, dtype)
    for offset in range(4):
        out = space[offset : offset + expected.size].reshape(expected.shape)
        assert np.array_equal(theta.blocks(out), expected)


def test_large_results_never_share_memory():
    """Freed buffers are used again, but never while a view of one lives."""
    r, x = random(0, (1024, 64), (1024, 64))
    first = bd.solve_siso(r, x, group_size=4).theta
    kept_theta, kept_blocks, expected = first[5:], first.blocks()[5:], first.blocks()[5:].copy()
    del first
    for _ in range(3):
        bd.solve_siso(x, r * 1j, group_size=4).theta.blocks()
    assert np.array_equal(kept_blocks, expected)
    assert np.array_equal(kept_theta.blocks(), expected)


@pytest.mark.parametrize("solver", [bd.solve_siso, bd.solve_mimo, bd.solve_multiuser])
def test_results_are_immutable_values(backend, solver):
    b, c = random(0, (3, 1, 6), (3, 6, 1))
    result = solver(b, c, groups=[2, 0, 2, 1, 2, 0], backend=backend)
    twins = [pickle.loads(pickle.dumps(result)), copy.deepcopy(result)]
    b[...] = 0
    for twin in (result, *twins):
        assert_same_bits(result, twin)
        assert not any(v.flags.writeable for v in vars(twin).values() if isinstance(v, np.ndarray))
        with pytest.raises(dataclasses.FrozenInstanceError):
            twin.power = 0
    assert "3 groups of 1 to 3" in repr(result)
    assert len(repr(result)) < 160


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("most", [4, 5, 6, 16, 40])
def test_any_number_of_modes(backend, dtype, most):
    rng, sizes = np.random.default_rng(most), [1, 3, 4, 5, 7, 33]
    labels = rng.permutation(np.repeat(np.arange(6), sizes))
    expected, records = np.zeros((53, 53), complex), []
    for g, size in enumerate(sizes):
        v = np.linalg.qr(rng.standard_normal((size, min(size, most))))[0]
        d = np.exp(2j * np.pi * rng.random(v.shape[1]))
        if size == 7:
            v[:, -1], d[-1] = 0, 1j
        expected[np.ix_(labels == g, labels == g)] = 1j * np.eye(size) + v * (d - 1j) @ v.T
        records += [d.view(float), v.T.ravel()[: v.size * (size > 1)]]
    stored = np.concatenate(records).astype(np.finfo(dtype).dtype)
    theta = from_form(Modes(stored, read_grouping(53, None, labels).with_modes(most), backend))
    (x,) = random(1, (53, 3), dtype=dtype)
    assert_close(theta.dense(), expected, tolerance(dtype), 1)
    assert_close(theta @ x, expected @ x, tolerance(dtype), 1)
    assert_close(bd.reactance_to_scattering(theta.reactance()), expected, 1e3 * tolerance(dtype), 1)
    with pytest.raises(ValueError, match=r"x\[5\] is"):
        theta.apply(np.where(np.arange(53) == 5, np.nan, 1))
