"""Large arrays, which take other paths: the reduction, Lanczos, and the proof by Cholesky."""

from functools import cache

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._study import baselines
from bdris_fast._study.soak.hard_channels import ARRAY_KINDS
from bdris_fast._study.soak.rounds import fully_connected_optimum
from judges import (
    DTYPES,
    assert_close,
    assert_same_bits,
    delivered,
    hard_links,
    labels_of,
    norm,
    random,
    reach,
    tolerance,
)

METHODS = pytest.mark.parametrize("method", ["ascent", "alternating"])
# Nr, N, Nt: one end reduced or neither, around each size at which the method changes.
SIZES = [(1, 16, 512), (4, 8, 45), (45, 8, 3), (3, 56, 52), (25, 32, 26), (300, 4, 9), (2, 1, 40)]
EACH_SIZE = pytest.mark.parametrize("sizes", SIZES, ids=str)


@pytest.fixture(params=[*bd.build_info()["available_isas"][:2], "numpy"])
def backend(request, fresh_backend):
    """AVX-512 is left out, since it runs the AVX2 kernels for links."""
    if request.param != "numpy":
        fresh_backend.setenv("BDRIS_ISA", request.param)
    return "numpy" if request.param == "numpy" else "native"


@cache
def judged(sizes):
    links = hard_links(sizes, 2, *sizes, kinds=ARRAY_KINDS)
    return links, fully_connected_optimum(*links)


@EACH_SIZE
def test_fully_connected_is_globally_optimal(backend, sizes):
    (b, c, a), optimum = judged(sizes)
    result = bd.solve_mimo(b, c, a, backend=backend)
    assert_close(delivered(result, b, c, a, np.zeros(sizes[1])), optimum, 1e-6)
    assert_close(result.upper_bound, optimum, 1e-6)
    assert result.converged.all()


@METHODS
@EACH_SIZE
@pytest.mark.unconverged
def test_the_bound_holds_when_the_search_is_cut_short(backend, method, sizes):
    (b, c, a), optimum = judged(sizes)
    result = bd.solve_mimo(b, c, a, method=method, max_iter=1, backend=backend)
    delivered(result, b, c, a, np.zeros(sizes[1]))
    assert np.all(result.upper_bound >= optimum * (1 - 1e-9))  # The judge's accuracy.
    assert np.all(result.upper_bound <= (norm(a) + norm(b) * norm(c)) ** 2 * (1 + 1e-11))


@METHODS
@pytest.mark.parametrize("sizes", [*SIZES, (70, 4, 90)], ids=str)
def test_closed_form_without_a_direct_link(backend, method, sizes):
    b, c, _ = hard_links(1, 1, *sizes, kinds=ARRAY_KINDS)
    result = bd.solve_mimo(b, c, method=method, backend=backend)
    optimum = (norm(b) * norm(c)) ** 2
    assert_close(delivered(result, b, c, None, np.zeros(sizes[1])), optimum, 1e-7)
    assert np.all(result.upper_bound >= optimum)
    assert not result.iterations.any()


@pytest.mark.parametrize("has_direct", [True, False])
@pytest.mark.parametrize("size", [1, 4])
@pytest.mark.parametrize("sizes", [(1, 16, 200), (40, 8, 3), (3, 56, 52), (30, 8, 40)], ids=str)
@pytest.mark.slow_in_numpy
@pytest.mark.unconverged
def test_no_method_exceeds_any_bound_in_groups(backend, sizes, size, has_direct):
    b, c, a = hard_links(2, 1, *sizes, kinds=ARRAY_KINDS)
    h = b, c, a if has_direct else None
    results = [
        bd.solve_mimo(*h, group_size=size, method=method, backend=chosen, max_iter=steps)
        for method, chosen, steps in [
            ("ascent", backend, 1000),
            ("ascent", backend, 1),
            ("alternating", backend, 20),
            ("ascent", "numpy", 200),
        ]
    ]
    powers = [delivered(result, *h, labels_of(sizes[1], size)) for result in results]
    bounds = [result.upper_bound for result in results]
    assert np.all(np.max(powers, axis=0) <= np.min(bounds, axis=0))
    papers = (has_direct * norm(a) + norm(b) * norm(c)) ** 2
    assert np.all(np.max(bounds, axis=0) <= papers * (1 + 1e-11))
    assert np.mean(powers[0] >= 0.99 * np.max(powers, axis=0)) > 0.8  # The search is local.


@pytest.mark.parametrize("kind", ["rayleigh", "diagonal", "graded", "line-of-sight"])
@pytest.mark.unconverged
def test_one_step_reaches_the_papers_lower_bound(backend, kind):
    b, c, a = hard_links(4, 10, 26, 48, 40, kinds=[kind])
    g, w = np.linalg.svd(b)[0][:, None, :, 0].conj(), np.linalg.svd(c)[2][:, 0, :, None].conj()
    lower = abs(g @ a @ w)[:, 0, 0] + reach((g @ b)[:, 0], (c @ w)[..., 0], labels_of(48, 2))
    result = bd.solve_mimo(b, c, a, group_size=2, max_iter=1, backend=backend)
    assert np.all(result.power >= np.maximum(lower, norm(a)) ** 2 * (1 - 1e-9))


@pytest.mark.parametrize("antennas", [(1, 64), (4, 200), (100, 2)])
def test_against_algorithm_2_in_numpy(backend, antennas):
    h = bd.channels.draw(0, 10, 32, n_rx=antennas[0], n_tx=antennas[1])
    papers = baselines.alternate(*h, 4)
    same = bd.solve_mimo(*h, group_size=4, method="alternating", backend=backend)
    assert np.median(np.abs(delivered(same, *h, labels_of(32, 4)) / papers - 1)) < 1e-3
    assert np.mean(bd.solve_mimo(*h, group_size=4, backend=backend).power / papers) >= 1


@pytest.mark.parametrize("n", [8, 60])
@pytest.mark.unconverged
def test_an_optimum_that_both_starts_miss(backend, n):
    # The direct link favours beam 0 and the surface beam 1. Beam 2 is best with both.
    own, shared = np.zeros((2, 60))
    own[:3], shared[:8] = [1, 0, 0.8], [0, 1, 0.9, *np.linspace(0.1, 0.85, 5)]
    left, right = np.linalg.qr(random(0, (2, 60, 60))[0])[0]
    b, c, a = (left * shared)[:, :n], (shared[:, None] * right)[:n], (left * own) @ right
    result = bd.solve_mimo(b, c, a, backend=backend)
    assert delivered(result, b, c, a, np.zeros(n)) >= (0.8 + 0.81) ** 2 * (1 - 1e-6)
    assert bd.solve_mimo(b, c, a, max_iter=1, backend=backend).upper_bound >= (0.8 + 0.81) ** 2


@METHODS
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("size", [2, None])
@pytest.mark.parametrize("n", [8, 48])
def test_extreme_magnitudes(backend, method, dtype, size, n):
    b, c, a = random(4, (3, 2, n), (3, n, 50), (3, 2, 50), dtype=dtype)
    big = np.finfo(dtype).dtype.type(2.0 ** (565 if dtype == np.complex128 else 83))
    options = {"group_size": size, "method": method, "backend": backend}
    plain = bd.solve_mimo(b, c, a, **options)
    assert_close(bd.solve_mimo(b * big, c / big, a, **options).power, plain.power, tolerance(dtype))
    alone = bd.solve_mimo(b / big, c / big, a, **options)
    assert_close(alone.power, norm(a.astype(complex)) ** 2, tolerance(dtype))
    drowned = bd.solve_mimo(b, c, a / big, **options)
    assert_close(drowned.power, bd.solve_mimo(b, c, **options).power, 1e-3)
    assert not np.isnan(bd.solve_mimo(b * big, c * big, a, **options).channel).any()


@pytest.mark.parametrize(("users", "n_tx"), [(3, 128), (100, 3), (30, 30)])
def test_weighted_users(backend, users, n_tx):
    b, c, a = random(users, (4, users, 8), (4, 8, n_tx), (4, users, n_tx))
    weights = np.random.default_rng(0).random((4, users)) * 10
    weights[2], weights[3, 0] = 0, 0
    result = bd.solve_multiuser(b, c, a, weights=weights, backend=backend)
    gains = np.sqrt(weights)[..., None]
    optimum = fully_connected_optimum(b * gains, c, a * gains)
    assert_close(delivered(result, b, c, a, np.zeros(8), weights), optimum, 1e-6)


@METHODS
@pytest.mark.parametrize("size", [1, None])
def test_a_hundred_thousand_antennas(backend, method, size):
    """A matrix of the antennas against each other would take 160 GB."""
    b, c, a = random(0, (2, 4), (4, 100_000), (2, 100_000))
    basis = np.linalg.svd(np.concatenate([c, a]), full_matrices=False)[2].conj().T
    options = {"group_size": size, "method": method, "backend": backend}
    few = bd.solve_mimo(b, c @ basis, a @ basis, **options)
    for h in [(b, c, a), (c.T, b.T, a.T)]:
        power = delivered(bd.solve_mimo(*h, **options), *h, labels_of(4, size))
        assert_close(power, few.power, 1e-6 if method == "ascent" else 1e-3)


@METHODS
@pytest.mark.parametrize("size", [4, None])
@pytest.mark.parametrize("sizes", [(2, 8, 70), (1, 52, 48)], ids=str)
@pytest.mark.unconverged
def test_bits_depend_on_neither_the_batch_nor_the_threads(backend, method, size, sizes):
    h = hard_links(3, 1, *sizes, kinds=ARRAY_KINDS)
    options = {"group_size": size, "method": method, "max_iter": 60, "backend": backend}
    whole = bd.solve_mimo(*h, threads=1, **options)
    for part in (slice(None, None, -2), 9):
        assert_same_bits(whole, bd.solve_mimo(*(v[part] for v in h), threads=2, **options), part)


@pytest.mark.parametrize("sizes", [(2, 120, 101), (99, 104, 3), (97, 100, 98)], ids=str)
def test_what_was_climbed_in_single_precision_is_finished_and_proven_in_double(native, sizes):
    b, c, a = hard_links(sizes, 1, *sizes, kinds=ARRAY_KINDS)
    labels = labels_of(sizes[1], 4)
    result = bd.solve_mimo(b, c, a, group_size=4, max_iter=5000)
    power = delivered(result, b, c, a, labels)
    assert_close(power, norm(result.channel) ** 2, 1e-7)
    r, x = (result.combiner[:, None] @ b)[:, 0], (c @ result.precoder[..., None])[..., 0]
    direct = np.einsum("bi,bij,bj->b", result.combiner, a, result.precoder)
    assert_close(power, (abs(direct) + reach(r, x, labels)) ** 2, 1e-9)
    assert np.all(bd.solve_mimo(b, c, a, group_size=4, restarts=3).power <= result.upper_bound)


def test_the_bound_of_a_wide_array_is_the_lesser_of_two_eigenvalues(native):
    b, c, a = bd.channels.draw(0, 12, 128, n_rx=4, n_tx=128)
    result = bd.solve_mimo(b, c, a, group_size=4)
    waves = (result.combiner[:, None] @ b, c @ result.precoder[..., None])
    p, q = ((abs(x) ** 2).reshape(12, -1, 4).sum(axis=2).repeat(4, axis=1) for x in waves)
    squares = []
    for ratios in (np.sqrt(q / p), np.sqrt(q.sum(axis=1) / p.sum(axis=1))[:, None]):
        receiving = b * ratios[:, None] @ b.conj().swapaxes(1, 2)
        sending = c.conj().swapaxes(1, 2) / ratios[:, None] @ c
        m = np.block([[receiving, a], [a.conj().swapaxes(1, 2), sending]])
        squares.append(np.linalg.eigvalsh(m)[:, -1] ** 2)
    assert len(set(np.argmin(squares, axis=0))) == 2
    assert_close(result.upper_bound, np.min(squares, axis=0), 1e-5)
