"""Dense NumPy checks that share no code with the solvers."""

import re
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np

from bdris_fast._study.soak.hard_channels import MIMO_KINDS, gaussian, mimo_links
from bdris_fast._study.soak.rounds import capacity, fully_connected_optimum, user_rates

DTYPES = [np.complex128, np.complex64]


def tolerance(dtype):
    return 1e-12 if dtype == np.complex128 else 2e-5


def random(seed, *shapes, dtype=np.complex128):
    rng = np.random.default_rng(seed)
    return [np.asarray(gaussian(rng, *shape), dtype) for shape in shapes]


def hard_links(seed, each, *sizes, kinds=MIMO_KINDS):
    rng = np.random.default_rng(seed)
    links = [mimo_links(rng, kind, each, *sizes) for kind in kinds]
    return [np.concatenate(h) for h in zip(*links, strict=True)]


def structured(name):
    """A file of tests/data/structured, in double precision."""
    with np.load(Path(__file__).parent / "data" / "structured" / f"{name}.npz") as data:
        return {key: v.astype(complex) if key.startswith("h_") else v for key, v in data.items()}


def searched(name, count=None):
    """For each group size of a file of tests/data/searched: it, the links and their best known."""
    with np.load(Path(__file__).parent / "data" / "searched" / f"{name}.npz") as data:
        link = [data[key][:count].astype(complex) for key in ("h_ri", "h_it", "h_rt")]
        columns = zip(data["group_sizes"].tolist(), data["best_known"][:count].T, strict=True)
    return [(size, link, best) for size, best in columns]


def norm(h):
    return np.linalg.norm(h, 2, axis=(-2, -1))


def labels_of(n, group_size):
    return np.arange(n) // (group_size or n)


def reach(r, x, labels):
    """The sum over groups of |r_g| |x_g|."""
    r, x, labels = np.asarray(r, complex), np.asarray(x, complex), np.asarray(labels)
    return sum(
        np.linalg.norm(r[..., labels == g], axis=-1) * np.linalg.norm(x[..., labels == g], axis=-1)
        for g in np.unique(labels)
    )


def assert_close(actual, expected, limit, scale=None):
    excess = np.abs(actual - expected) - limit * (np.abs(expected) if scale is None else scale)
    assert np.all(excess <= 0), f"exceeds the limit by {np.max(excess)}"


def valid_dense(theta, labels):
    """The dense matrix in double precision, once it is known to be a valid one."""
    dense, labels = theta.dense().astype(complex), np.asarray(labels)
    mirror = dense.swapaxes(-1, -2)
    assert_close(dense, mirror, tolerance(theta.dtype), 1)
    assert_close(dense @ mirror.conj(), np.eye(len(labels)), tolerance(theta.dtype), 1)
    assert not dense[..., labels[:, None] != labels].any()
    return dense


def assert_optimal_theta(theta, r, x, direct, labels):
    """Returns the channel that Theta makes."""
    r, x, direct = (np.asarray(h, complex) for h in (r, x, 0 if direct is None else direct))
    reflected = np.einsum("...i,...ij,...j->...", r, valid_dense(theta, labels), x)
    phase = np.where(direct == 0, 1, np.exp(1j * np.angle(direct)))
    assert_close(reflected, phase * reach(r, x, labels), tolerance(theta.dtype) / 2)
    return direct + reflected


def assert_optimal(result, r, x, direct, labels, tx_power=1):
    channel, limit = (
        assert_optimal_theta(result.theta, r, x, direct, labels),
        tolerance(result.theta.dtype),
    )
    bound = tx_power * (np.abs(0 if direct is None else direct) + reach(r, x, labels)) ** 2
    floor = np.finfo(result.power.dtype).tiny / limit  # Where the precision cannot hold the power.
    assert_close(result.channel, channel, limit, np.abs(channel) + floor)
    assert_close(result.power, bound, limit, bound + floor)
    assert_close(result.upper_bound, bound, limit, bound + floor)
    assert np.all(result.power <= result.upper_bound)


def delivered(result, b, c, a, labels, weights=None, tx_power=1):
    """The power of a MIMO or multi-user result, once all its members are known to agree."""
    limit = tolerance(result.theta.dtype)
    b, c, a = (np.asarray(h, complex) for h in (b, c, 0 if a is None else a))
    channel = a + b @ valid_dense(result.theta, labels) @ c
    size = np.linalg.norm(b, axis=(-1, -2)) * np.linalg.norm(c, axis=(-1, -2)) + np.linalg.norm(
        channel, axis=(-1, -2)
    )
    assert_close(result.channel, channel, limit, size[..., None, None])
    assert_close(np.linalg.norm(result.precoder, axis=-1), 1, limit)
    received = np.einsum("...ij,...j->...i", channel, result.precoder)
    if hasattr(result, "combiner"):
        assert_close(np.linalg.norm(result.combiner, axis=-1), 1, limit)
        power = tx_power * np.abs((result.combiner * received).sum(axis=-1)) ** 2
    else:
        each = tx_power * np.abs(received) ** 2
        assert_close(result.user_power, each, limit, tx_power * size[..., None] ** 2)
        power = (each * (1 if weights is None else weights)).sum(axis=-1)
    assert_close(result.power, power, limit)
    assert np.all(result.power <= result.upper_bound)
    return power


def delivered_rate(result, b, c, a, noise_power, labels, weights=1, tx_power=1):
    """The rate of a result, once all its members are known to agree."""
    limit, is_band = tolerance(result.theta.dtype), result.channel.ndim > np.ndim(result.rate) + 2
    b, c, a, w = (np.asarray(h, complex) for h in (b, c, 0 if a is None else a, result.precoder))
    h = a + b @ valid_dense(result.theta, labels) @ c
    h = np.broadcast_to(h, result.channel.shape)
    size = np.linalg.norm(b, axis=(-1, -2)) * np.linalg.norm(c, axis=(-1, -2)) + norm(h)
    assert_close(result.channel, h, limit, size[..., None, None])
    h, w = (m if is_band else m[..., None, :, :] for m in (h, w))
    assert_close((np.abs(w) ** 2).sum(axis=(-1, -2)).mean(axis=-1), tx_power, limit)
    received = h @ w / np.sqrt(noise_power)[..., None, None, None]
    if hasattr(result, "user_rate"):
        each = user_rates(received)
        assert_close(result.user_rate, each, 100 * limit, each.sum(axis=-1, keepdims=True) + 1e-20)
        rate = (each * weights).sum(axis=-1)
    else:
        rate = capacity(received)
    assert_close(result.rate, rate, 100 * limit, rate + 1e-20)
    assert np.all(result.rate <= result.upper_bound)
    return rate


def assert_same_bits(one, other, index=...):
    """``other`` is ``one[index]``, in every member."""
    for name, value in vars(one).items():
        assert np.asarray(value[index]).tobytes() == np.asarray(getattr(other, name)).tobytes(), (
            name
        )


def run_python(script):
    """The output of a script that must succeed in a process of its own."""
    command = [sys.executable, "-c", textwrap.dedent(script)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, (done.returncode, done.stderr)
    return done.stdout


def optimum(b, c, a=None):
    """The most power that one fully connected link delivers, by the soak's judge."""
    a = np.zeros((len(b), np.shape(c)[1])) if a is None else a
    return fully_connected_optimum(*(np.asarray(h, complex)[None] for h in (b, c, a)))[0]


def offered_axes(text):
    return re.findall(r'axes[ =]"([^"]*)"', text)
