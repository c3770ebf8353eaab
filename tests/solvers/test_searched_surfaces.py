"""How good the rates are with states, sparse wirings and blocks that are not symmetric."""

from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._backends.numpy.search.objectives import water_filled
from bdris_fast._study.soak.hard_channels import ARRAY_KINDS
from bdris_fast._study.soak.hardware import circuit_of
from bdris_fast._study.soak.rounds import capacity, user_rates
from bdris_fast._study.soak.structured_channels import STRUCTURED_KINDS, structured_links
from bdris_fast.hardware import phase_states, reactance_states
from judges import assert_close, hard_links, random

SEARCHED = Path(__file__).parents[1] / "data" / "searched"


def structured(each, n, tones=1):
    rng = np.random.default_rng(0)
    links = [structured_links(rng, kind, each, 4, n, 4, tones) for kind in STRUCTURED_KINDS]
    b, c = (np.concatenate(h) for h in zip(*links, strict=True))
    return (b, c) if tones > 1 else (b[:, 0], c[:, 0])


def best_capacity(h):
    """Of bands ``(links, S, Nr, Nt)`` over the noise's amplitude."""
    gains = np.linalg.svd(h, compute_uv=False) ** 2
    return np.array([water_filled(own)[0] for own in gains]) / np.log(2)


@pytest.mark.parametrize(
    ("name", "columns", "options", "least"),
    [
        ("capacity-bits", "bits", lambda bits: {"states": phase_states(bits)}, 0.965),
        ("narrow-bands-capacity", "surfaces", lambda name: {"wiring": str(name)}, 0.98),
        ("not-reciprocal", "group_sizes", lambda k: {"group_size": k, "reciprocal": False}, 0.995),
    ],
    ids=["bits", "narrow bands", "not reciprocal"],
)
@pytest.mark.slow_in_numpy
def test_the_best_known_rates(backend, name, columns, options, least):
    data, rows = np.load(SEARCHED / f"{name}.npz"), slice(1 if backend == "numpy" else None)
    b, c, a = (data[key][rows].astype(complex) for key in ("h_ri", "h_it", "h_rt"))
    for column, best in zip(data[columns], data["best_known"][rows].T, strict=True):
        result = bd.solve_capacity(b, c, a, noise_power=1, backend=backend, **options(column))
        rate = capacity(((a + b @ result.theta.dense() @ c) @ result.precoder)[:, None])
        assert_close(result.rate, rate, 1e-10)
        assert np.mean(rate / best) >= least


@pytest.mark.parametrize("wiring", ["band", "stem"])
@pytest.mark.parametrize("solve", [bd.solve_capacity, bd.solve_sum_rate])
def test_484_components_do_the_work_of_2080(backend, solve, wiring):
    b, c, a = hard_links(0, 1, 4, 64, 4, kinds=ARRAY_KINDS)
    b, c = (np.concatenate(h) for h in zip((b, c), structured(1, 64), strict=True))
    a = np.concatenate([a, np.zeros((len(b) - len(a), 4, 4))])
    b, c, a = (h[[0, 1, -6] if backend == "numpy" else slice(None)] for h in (b, c, a))
    noise = 1e-3 * (1e-9 + np.linalg.norm(a + b @ c, axis=(1, 2))) ** 2
    solve = partial(solve, b, c, a, noise_power=noise, backend=backend)
    result = solve(wiring=wiring)
    h = a + b @ circuit_of(*result.theta.branches()) @ c
    received = (h @ result.precoder / np.sqrt(noise)[:, None, None])[:, None]
    rate = user_rates(received).sum(axis=1) if hasattr(result, "user_rate") else capacity(received)
    assert len(result.theta.pairs) == 484
    assert_close(np.minimum(rate, ideal := solve().rate), ideal, 1e-6)  # The diagonal may add.
    assert_close(result.rate, rate, 1e-6)


@pytest.mark.parametrize("is_stem", [False, True])
def test_a_band_or_stem_is_found_however_it_is_numbered(backend, is_stem):
    pairs = [(i, j) for j in range(20) for i in range(j) if (i < 5 if is_stem else j - i <= 5)]
    wiring = np.random.default_rng(0).permutation(20)[[*pairs, (6, 18)]]
    link = random(0, (2, 3, 20), (2, 20, 3), (2, 3, 3))
    solve = partial(bd.solve_capacity, *link, noise_power=1, backend=backend)
    assert_close(solve(wiring=wiring).rate, solve().rate, 1e-6)


@pytest.mark.usefixtures("native")
def test_real_channels_never_get_a_circuit_that_cannot_be_solved():
    """They ask for huge wires beside small diagonals, on which elimination loses the ports."""
    b, c, a = hard_links(1, 60, 3, 12, 3, kinds=["real"])
    for wiring in ("band", "stem", "band:2"):
        theta = bd.solve_sum_rate(b, c, a, noise_power=1, wiring=wiring).theta
        assert_close(theta.dense(), circuit_of(*theta.branches()), 1e-6, 1)


@pytest.mark.parametrize("wiring", ["tridiagonal", "band:2"])
def test_a_narrow_wiring_gives_at_least_the_best_single_stream(backend, wiring):
    b, c = (h[:: 8 if backend == "numpy" else 1] for h in structured(2, 8))
    power = bd.solve_mimo(b, c).power
    result = bd.solve_capacity(b, c, noise_power=30, wiring=wiring, backend=backend)
    assert np.all(result.rate >= np.log2(1 + power / 30) * (1 - 1e-6))


@pytest.mark.parametrize("tones", [1, 3])
@pytest.mark.parametrize("table", [phase_states(1), reactance_states([-60, 40], 2)], ids=len)
@pytest.mark.slow_in_numpy
def test_states_are_never_below_rounding(backend, table, tones):
    blocks = table.reshape(len(table), *[round(np.sqrt(table[0].size))] * 2)
    size, rows = blocks.shape[1], slice(None, None, 11 if backend == "numpy" else 1)
    b, c = (h.reshape(len(h), tones, *h.shape[-2:])[rows] for h in structured(3, 8, tones))
    for solve in (bd.solve_capacity, bd.solve_sum_rate):
        options = {"noise_power": 2, "wideband": True, "group_size": size, "backend": backend}
        ideal, result = solve(b, c, **options), solve(b, c, states=table, **options)
        nearest = (
            (abs(ideal.theta.blocks()[..., None, :, :] - blocks) ** 2).sum((-1, -2)).argmin(-1)
        )
        parts = b.reshape(*b.shape[:3], -1, size), c.reshape(*c.shape[:2], -1, size, 4)
        h = np.einsum("lsrgi,lgij,lsgjt->lsrt", parts[0], blocks[nearest[:, 0]], parts[1]) / 2**0.5
        is_capacity = solve is bd.solve_capacity
        rounded = best_capacity(h) if is_capacity else user_rates(h @ ideal.precoder).sum(axis=1)
        assert np.all(result.rate >= rounded * (1 - 1e-9))


def test_one_antenna_gets_the_best_states(backend):
    r, x, direct = random(0, (12, 20), (12, 20), (12,))
    direct[::2] = 0
    for table in (phase_states(1), [0.9, 0.7j, -0.8], reactance_states([-60, 40], 2)):
        link = r[:, None], x[..., None], direct[:, None, None]
        result = bd.solve_capacity(*link, noise_power=1, states=table, backend=backend)
        assert_close(
            result.rate, np.log2(1 + bd.solve_siso(r, x, direct, states=table).power), 1e-6
        )


def test_states_on_each_subcarrier_against_brute_force(backend):
    b, c, a = random(2, (8, 3, 2, 6), (8, 3, 6, 2), (8, 3, 2, 2))
    table = 0.9 * np.exp(1j * np.array([[0, 0.6, 1.2], [3, 3.1, 3.2], [4, 5, 6]]))
    result = bd.solve_capacity(
        b, c, a, noise_power=1, wideband=True, states=table[..., None, None], backend=backend
    )
    choices = table[list(product(range(3), repeat=6))].swapaxes(1, 2)[:, :, None]
    best = [best_capacity(a[k] + b[k] * choices @ c[k]).max() for k in range(8)]
    assert np.all(result.rate <= np.multiply(best, 1 + 1e-12))
    assert np.mean(result.rate / best) > 0.98


@pytest.mark.parametrize("size", [2, 4, None])
@pytest.mark.parametrize("solve", [bd.solve_capacity, bd.solve_sum_rate])
def test_without_reciprocity_the_rate_is_never_lower(backend, solve, size):
    b, c = (h[:: 9 if backend == "numpy" else 1] for h in structured(2, 8))
    solve = partial(solve, b, c, noise_power=2, group_size=size, backend=backend)
    assert np.all(solve(reciprocal=False).rate >= solve().rate * (1 - 1e-12))


def test_without_reciprocity_one_group_meets_its_closed_form(backend):
    """With no direct link it pairs the singular values of the two channels in their order."""
    b, c = random(0, (6, 3, 4), (6, 4, 3))
    gains = np.linalg.svd(b, compute_uv=False) * np.linalg.svd(c, compute_uv=False)
    best = best_capacity((gains[..., None] * np.eye(3))[:, None])
    solve = partial(bd.solve_capacity, b, c, noise_power=1, backend=backend)
    assert_close(solve(reciprocal=False).rate, best, 1e-6)
    assert np.any(solve().rate < best * 0.999)


@pytest.mark.usefixtures("native")
@pytest.mark.parametrize(
    "options",
    [{"states": phase_states(1)}, {"wiring": "band:3"}, {"group_size": 2, "reciprocal": False}],
    ids=lambda options: next(iter(options)),
)
@pytest.mark.parametrize("solve", [bd.solve_capacity, bd.solve_sum_rate])
def test_structured_channels_need_no_restarts(solve, options):
    b, c = structured(2, 12)
    once, again = (solve(b, c, noise_power=4, restarts=k, **options).rate for k in (0, 5))
    assert once.sum() > 0.985 * again.sum()
    assert np.all(once >= 0.9 * again)


def in_extended_precision(pairs, siemens, x):
    """Theta x by nodal analysis, with the largest pivot of each column."""
    n = len(x)
    m = np.c_[np.eye(n), x].astype(np.clongdouble)
    for (i, j), y in zip(pairs, 50j * siemens.astype(np.longdouble), strict=True):
        ends = np.unique([i, j])
        m[np.ix_(ends, ends)] += y * (2 * np.eye(len(ends)) - 1)
    for k in range(n):
        pivot = k + abs(m[k:, k]).argmax()
        m[[k, pivot]] = m[[pivot, k]]
        m[k] /= m[k, k]
        below = k + 1 + np.flatnonzero(m[k + 1 :, k])
        m[below] -= m[below, k, None] * m[k]
    for k in reversed(range(n)):
        m[k, n:] -= m[k, k + 1 : n] @ m[k + 1 :, n:]
    return (2 * m[:, n:] - x).astype(complex)


def spherical_waves(side, spread):
    """Twelve links of 4 x 4. The transmitter is an array, and without `spread` so are the users."""
    rng = np.random.default_rng(1)
    elements = np.c_[np.indices((side, side)).reshape(2, -1).T / 2, np.zeros(side**2)]
    places = rng.normal([0, 0, 1], 1, (2, 12, 4, 3))
    places *= rng.uniform(10, 60, (2, 12, 4, 1)) / np.linalg.norm(places, axis=-1, keepdims=True)
    places[spread:] = places[spread:, :, :1] + np.outer(range(4), [0.5, 0, 0])
    b, c = np.exp(-2j * np.pi * np.linalg.norm(places[..., None, :] - elements, axis=-1))
    return b, c.swapaxes(1, 2)


def test_a_weak_path_serves_one_more_user_at_a_high_snr(native):
    solve = partial(bd.solve_sum_rate, *spherical_waves(8, 0), noise_power=1e-7)
    assert np.all(solve().rate > 0.97 * solve(group_size=1, restarts=7).rate)


@pytest.mark.parametrize(("side", "noise"), [(16, 1e-4), (8, 1e-7)])
@pytest.mark.parametrize("spread", [1, 0], ids=["users apart", "users together"])
def test_a_band_delivers_the_whole_rate_on_spherical_waves(native, side, noise, spread):
    b, c = spherical_waves(side, spread)
    result = bd.solve_sum_rate(b, c, noise_power=noise, wiring="band")
    pairs, siemens = result.theta.branches()
    sent = zip(siemens, c @ result.precoder, strict=True)
    received = b @ np.array([in_extended_precision(pairs, *own) for own in sent])
    rate = user_rates(received[:, None] / np.sqrt(noise)).sum(axis=1)
    assert_close(result.rate, rate, 1e-6)
    assert np.all(rate > (1 - 1e-4) * bd.solve_sum_rate(b, c, noise_power=noise).rate)
