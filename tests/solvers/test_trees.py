"""Tree wirings, judged by the bound and by circuits rebuilt from their components alone."""

from functools import partial

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._study.soak.hard_channels import ARRAY_KINDS, SISO_KINDS, perturbed, siso_groups
from bdris_fast._study.soak.hardware import circuit_of, random_tree
from judges import (
    DTYPES,
    assert_close,
    assert_same_bits,
    delivered,
    hard_links,
    labels_of,
    random,
    reach,
    tolerance,
    valid_dense,
)

WIRINGS = ["tridiagonal", "arrowhead"]


def wires(wiring, labels):
    pairs = set()
    for label in np.unique(labels):
        members = np.flatnonzero(labels == label).tolist()
        starts = members[:-1] if wiring == "tridiagonal" else members[:1] * (len(members) - 1)
        pairs |= set(zip(starts, members[1:], strict=True))
    return pairs


def assert_delivers(result, r, x, direct, labels, allowed, limit):
    r, x, direct = (np.asarray(h, complex) for h in (r, x, direct))
    optimum, theta = (abs(direct) + reach(r, x, labels)) ** 2, result.theta
    pairs, susceptances = theta.branches()
    assert pairs.tolist() == sorted(map(list, allowed | {(i, i) for i in range(len(labels))}))
    assert np.isfinite(susceptances).all()
    matrices = (circuit_of(pairs, susceptances), valid_dense(theta, labels))
    for y in (*((m @ x[..., None])[..., 0] for m in matrices), theta.apply(x)):
        channel = direct + (r * y).sum(axis=-1)
        assert_close(abs(channel) ** 2, optimum, limit)
    assert_close(result.channel, channel, tolerance(theta.dtype))
    assert_close(result.power, abs(channel) ** 2, tolerance(theta.dtype))
    assert_close(result.upper_bound, optimum, tolerance(theta.dtype))
    assert np.all(result.power <= result.upper_bound)


@pytest.mark.parametrize("wiring", WIRINGS)
@pytest.mark.parametrize("size", [1, 2, 3, 8, 64])
@pytest.mark.parametrize("has_direct", [False, True])
def test_every_hard_channel(backend, wiring, size, has_direct):
    rng, groups = np.random.default_rng(size), 1 if size == 64 else 3
    both = [siso_groups(rng, kind, 8 * groups, size) for kind in SISO_KINDS]
    r, x = (np.concatenate(h).reshape(-1, groups * size) for h in zip(*both, strict=True))
    r, x = (np.concatenate([h, perturbed(rng, h)]) for h in (r, x))
    direct = rng.choice([1, -1, 1j, 3 - 4j], len(r)) * has_direct
    given = (r, x, direct if has_direct else None)
    result = bd.solve_siso(*given, group_size=size, wiring=wiring, backend=backend)
    labels = labels_of(groups * size, size)
    assert_delivers(result, r, x, direct, labels, wires(wiring, labels), 1e-6)


@pytest.mark.parametrize("wiring", WIRINGS)
@pytest.mark.parametrize("y", [[1, 1, 1, 1], [-1, -1, -1, -1], [1, -1, 1, -1], [0, 0, 0, 2]])
def test_exact_shorts_and_opens(backend, wiring, y):
    result, labels = bd.solve_siso(y, [1] * 4, wiring=wiring, backend=backend), np.zeros(4)
    assert_delivers(result, y, [1] * 4, 0, labels, wires(wiring, labels), 1e-6)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("wiring", WIRINGS)
@pytest.mark.parametrize("labels", [np.zeros(64), np.arange(64) // 4, np.arange(64) ** 2 % 11])
def test_rayleigh_channels(backend, dtype, wiring, labels):
    h = random(1, (50, 64), (50, 64), (50,), dtype=dtype)
    result = bd.solve_siso(*h, groups=labels.astype(int), wiring=wiring, backend=backend)
    assert result.theta.dtype == result.channel.dtype == dtype
    limit = 1e-10 if dtype == np.complex128 else tolerance(dtype)
    assert_delivers(result, *h, labels, wires(wiring, labels), limit)


@pytest.mark.parametrize("sizes", [(12,), (5, 1, 4, 2), (1,) * 12])
def test_any_forest(backend, sizes):
    rng = np.random.default_rng(2)
    places, firsts = rng.permutation(12), np.cumsum(sizes) - sizes
    trees = [random_tree(rng, size) + first for size, first in zip(sizes, firsts, strict=True)]
    pairs = rng.permutation(places[np.concatenate(trees)])
    labels = np.repeat(np.arange(len(sizes)), sizes)[np.argsort(places)]
    h = random(3, (9, 12), (9, 12), (9,))
    result = bd.solve_siso(*h, wiring=pairs, backend=backend)
    assert_delivers(result, *h, labels, set(map(tuple, np.sort(pairs).tolist())), 1e-10)
    groups = result.theta.groups
    assert np.array_equal(groups[:, None] == groups, labels[:, None] == labels)


@pytest.mark.parametrize("options", [{"wiring": "tridiagonal"}, {"states": [1, 0.5j, -1]}])
@pytest.mark.parametrize("power", [-1000, -300, 300, 1000])
def test_any_magnitude(backend, options, power):
    r, x, direct = random(4, (5, 8), (5, 8), (5,))
    size = 4 if "wiring" in options else 1
    solve = partial(bd.solve_siso, group_size=size, backend=backend, **options)
    plain, tilt = solve(r, x, direct), 2.0 ** (power * np.repeat([1, -1], 4))
    assert_close(solve(r * tilt, x / tilt, direct).power, plain.power, 1e-12)
    scaled = solve(r * 2.0**power, x * 2.0 ** (power / 100), direct * 2.0 ** (power * 1.01))
    assert_close(scaled.channel / 2.0 ** (power * 1.01), plain.channel, 1e-9)
    assert_close(scaled.theta.dense(), plain.theta.dense(), 1e-9, 1)


@pytest.mark.parametrize("sizes", [(2, 6, 3), (1, 8, 40), (7, 4, 1)])
@pytest.mark.parametrize("size", [None, 2])
def test_several_antennas_reach_the_continuous_power(backend, sizes, size):
    b, c, a = hard_links(5, 3, *sizes, kinds=ARRAY_KINDS)
    labels, weights = labels_of(sizes[1], size), np.arange(1.0, 1 + sizes[0]) % 3
    for solve, own in ((bd.solve_mimo, {}), (bd.solve_multiuser, {"weights": weights})):
        run = partial(solve, b, c, a, group_size=size, tx_power=3, backend=backend, **own)
        full, tree = run(), run(wiring="tridiagonal")
        assert np.all(
            delivered(tree, b, c, a, labels, tx_power=3, **own) >= full.power * (1 - 1e-6)
        )
        assert_close(tree.upper_bound, full.upper_bound, 1e-12)
        channel = a + b @ circuit_of(*tree.theta.branches()) @ c
        rows = np.sqrt(own.get("weights", np.ones(1)))[:, None]
        assert_close(3 * np.linalg.norm(rows * channel, 2, axis=(1, 2)) ** 2, tree.power, 1e-6)


@pytest.mark.parametrize("dtype", DTYPES)
def test_one_receiving_antenna_without_a_direct_link(backend, dtype):
    r, c = random(6, (4, 10), (4, 10, 6), dtype=dtype)
    result = bd.solve_miso(r, c, wiring=random_tree(np.random.default_rng(0), 10), backend=backend)
    closed_form = (np.linalg.norm(r, axis=1) * np.linalg.norm(c, 2, axis=(1, 2))) ** 2
    amplitude = np.einsum("bi,bij,bjk,bk->b", r, result.theta.dense(), c, result.precoder)
    assert_close(amplitude, np.sqrt(closed_form), 100 * tolerance(dtype))
    assert_close(result.power, closed_form, 100 * tolerance(dtype))


@pytest.mark.parametrize(
    "options",
    [
        {"wiring": "tridiagonal"},
        {"wiring": "arrowhead", "group_size": 4},
        {"states": bd.hardware.phase_states(2)},
        {"states": [1, 0.5j, -1, 0]},
        {"states": bd.hardware.reactance_states([-50, 50], 2)},
    ],
)
def test_an_answer_does_not_depend_on_the_batch(backend, options):
    count = 11 if backend == "numpy" else 403
    b, c, a = random(7, (count, 2, 12), (count, 12, 3), (count, 2, 3))
    b[::3], c[::3], a[::3] = b[::3].real, c[::3].real, a[::3].real
    for solve, h in ((bd.solve_siso, (b[:, 0], c[..., 0], a[:, 0, 0])), (bd.solve_mimo, (b, c, a))):
        run = partial(solve, backend=backend, **options)
        whole = run(*h, threads=3)
        for index in (slice(None, None, -1), 3, 4):
            assert_same_bits(whole, run(*(part[index] for part in h), threads=1), index)
        assert run(*(part[:0] for part in h)).theta.dense().shape == (0, 12, 12)


@pytest.mark.parametrize("kind", ["rayleigh", "real", "one-hot"])
@pytest.mark.parametrize("wiring", WIRINGS)
def test_a_million_elements(native, kind, wiring):
    (r,), (x,) = siso_groups(np.random.default_rng(8), kind, 1, 10**6)
    theta, optimum = bd.solve_siso(r, x, wiring=wiring).theta, reach(r, x, np.zeros(10**6)) ** 2
    assert_close(abs(r @ theta.apply(x)) ** 2, optimum, 1e-10 if kind == "rayleigh" else 1e-6)
