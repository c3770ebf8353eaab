"""The native search works on few subcarriers and in the complex span. NumPy does neither."""

from functools import partial

import numpy as np
import pytest

import bdris_fast as bd
from judges import DTYPES, assert_same_bits, delivered_rate, labels_of, random

TONES = 42  # Not a whole number of packs.


def echoes(seed, rows, columns, delays):
    (taps,) = random(seed, (len(delays), rows, columns))
    turns = np.exp(-2j * np.pi * np.outer(np.arange(TONES), delays) / TONES)
    return np.tensordot(turns, taps, 1)


def band(kind):
    b, c = echoes(0, 3, 16, [0, 1.3]), echoes(1, 16, 2, [0.2, 2.9])
    if kind == "guard bands":
        b[:3] = c[-4:] = 0
    elif kind == "one subcarrier of its own":
        b[7] = random(2, (3, 16))[0]
    elif kind == "a faint user with other delays":
        b[:, 2:] = 1e-5 * echoes(2, 1, 16, [11, 17])
    elif kind == "flat":
        b, c = (np.broadcast_to(h[0], h.shape) for h in (b, c))
    return b, c


def assert_is_a_top(result, b, c, noise, rows=slice(None)):
    """Then Theta M is Hermitian, for the gradient M in Theta of the rate of these rows."""
    b, c, w = (h.astype(complex) for h in (b[:, rows], c, result.precoder))
    theta = result.theta.dense()[0].astype(complex)
    x = b @ theta @ c @ w
    g = np.linalg.solve(noise * np.eye(x.shape[1]) + x @ adjoint(x), x) @ adjoint(w)
    m = (c @ adjoint(g) @ b).sum(axis=0)
    m = theta @ (m + m.T)
    assert result.converged
    assert np.linalg.norm(m - adjoint(m)) < 1e-4 * np.linalg.norm(m)


def adjoint(m):
    return m.conj().swapaxes(-1, -2)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("kind", ["plain", "guard bands", "one subcarrier of its own", "flat"])
def test_bands_with_few_echoes(backend, kind, dtype):
    b, c = (h.astype(dtype) for h in band(kind))
    result = bd.solve_capacity(b, c, noise_power=10, wideband=True, tol=1e-12, backend=backend)
    delivered_rate(result, b, c, None, np.asarray(10), labels_of(16, None))
    assert_is_a_top(result, b, c, 10)


@pytest.mark.parametrize("dtype", DTYPES)
def test_a_faint_user_keeps_its_own_delays(native, dtype):
    b, c = (h.astype(dtype) for h in band("a faint user with other delays"))
    result = bd.solve_sum_rate(b, c, noise_power=1e-9, weights=[0, 0, 1], wideband=True, tol=1e-12)
    assert_is_a_top(result, b, c, 1e-9, [2])


@pytest.mark.parametrize("shape", [(1, 1), (2, 5), (5, 2), (8, 9)])
def test_singular_values_in_the_lanes(backend, shape):
    b, c, a = random(0, (9, shape[0], 2), (9, 2, shape[1]), (9, *shape))
    a[1], a[2], a[3] = 0, np.eye(*shape), 1
    a[4] *= np.geomspace(1, 1e-6, shape[1])
    result = bd.solve_capacity(0 * b, c, a, noise_power=1e-3, wideband=True, backend=backend)
    gains = np.linalg.svd(a, compute_uv=False) ** 2 / 1e-3
    depths = np.sort(1 / gains[gains > 1e-9])
    level = ((9 + depths.cumsum()) / np.arange(1, len(depths) + 1)).min()
    assert result.rate == pytest.approx(np.log2(np.maximum(level / depths, 1)).sum() / 9, 1e-12)


def test_a_band_has_the_same_bits_after_any_other(native):
    links = [band(kind) for kind in ("one subcarrier of its own", "flat", "plain")]
    b, c = (np.stack(h) for h in zip(*links, strict=True))
    options = {"noise_power": 10, "wideband": True, "group_size": 8, "threads": 1}
    together, alone = bd.solve_capacity(b, c, **options), bd.solve_capacity(b[2], c[2], **options)
    assert_same_bits(together, alone, 2)


@pytest.mark.parametrize("kind", ["apart", "the same", "conjugate", "one in common"])
def test_users_whose_channels_overlap_the_transmitters(native, kind):
    """There the surface may have to send interference where nobody is."""
    b, c = random(0, (8, 3, 16), (8, 16, 3))
    if kind in ("the same", "conjugate"):
        b = (c if kind == "the same" else c.conj()).swapaxes(1, 2)
    elif kind == "one in common":
        b[:, 0] = c[..., 0]
    noise = np.geomspace(1e-2, 100, 8)
    solve = partial(bd.solve_sum_rate, b, c, noise_power=noise)
    # NumPy climbs in the whole space: from the default answer, and from twelve random starts.
    default = solve()
    for ours, start in ((default, default), (solve(restarts=12), None)):
        rate = delivered_rate(ours, b, c, None, noise, labels_of(16, None))
        assert np.mean(rate / solve(backend="numpy", start=start).rate) > 0.999
