"""An answer's bits depend on neither the threads nor the rest of the batch."""

from functools import partial

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._study.soak.field_channels import field_links
from bdris_fast.hardware import Coupling, dipole_impedances, phase_states, varactor
from judges import DTYPES, assert_close, assert_same_bits, random

PARTS = [slice(0, 1), slice(3, 10), slice(18, 19), slice(None, None, -3), 5]


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", ["givens", "eig"])
@pytest.mark.parametrize(
    "sizes", [[1] * 5, [2] * 3, [3], [4] * 5, [8, 8], [41], [260], [1, 2, 2, 7]]
)
def test_siso_whatever_else_is_in_the_batch(backend, dtype, method, sizes):
    r, x, direct = random(0, (19, sum(sizes)), (19, sum(sizes)), (19,), dtype=dtype)
    r[2], x[6] = 0, x[6] * np.finfo(dtype).tiny  # These send their packs down the rescaling path.
    options = {"groups": np.repeat(range(len(sizes)), sizes), "method": method, "backend": backend}
    whole = bd.solve_siso(r, x, direct, **options)
    for part in PARTS:
        alone = bd.solve_siso(r[part], x[part], direct[part], **options)
        assert_same_bits(whole, alone, part)
        assert np.array_equal(whole.theta.apply(x)[part], alone.theta.apply(x[part]))


@pytest.mark.parametrize("method", ["ascent", "alternating"])
@pytest.mark.parametrize("users", [3, 9])
@pytest.mark.parametrize("size", [1, 5, None])
def test_mimo_whatever_else_is_in_the_batch(backend, method, users, size):
    h = random(0, (19, users, 15), (19, 15, 2), (19, users, 2), (19, users))
    h[0][2], weights = 0, np.abs(h.pop())
    options = {"group_size": size, "method": method, "backend": backend}
    whole = bd.solve_multiuser(*h, weights=weights, **options)
    for part in PARTS:
        assert_same_bits(
            whole, bd.solve_multiuser(*(v[part] for v in h), weights=weights[part], **options), part
        )


@pytest.mark.parametrize("size", [1, 4, 16])
def test_one_two_and_five_threads(backend, size):
    siso, mimo = (
        random(0, (10_001, 16), (10_001, 16)),
        random(1, (151, 2, 16), (151, 16, 3), (151, 2, 3)),
    )
    if backend == "numpy":
        siso, mimo = [h[:50] for h in siso], [h[:5] for h in mimo]

    def run(threads):
        results = [
            solve(*h, group_size=size, threads=threads, backend=backend)
            for solve, h in [(bd.solve_siso, siso), (bd.solve_mimo, mimo)]
        ]
        theta = results[0].theta
        return results, [
            theta.dense(threads=threads),
            theta.blocks(threads=threads),
            theta.apply(np.stack(siso), threads=threads),
        ]

    results, forms = run(1)
    for threads in (2, 5):
        other_results, other_forms = run(threads)
        assert all(map(np.array_equal, forms, other_forms))
        for one, other in zip(results, other_results, strict=True):
            assert_same_bits(one, other)


@pytest.mark.unconverged
@pytest.mark.parametrize("limits", [{}, {"restarts": 7}, {"restarts": 7, "max_iter": 400}])
@pytest.mark.parametrize(
    "surface",
    [
        {"group_size": 1},
        {"group_size": 4, "reciprocal": False},
        {"wiring": "tridiagonal"},
        {"states": phase_states(2)},
        {"group_size": 2, "component": varactor(2.4e9, levels=4)},
    ],
)
def test_the_starts_of_one_link_on_many_threads(native, surface, limits):
    link = [h[0, 0] for h in field_links(np.random.default_rng(0), "clustered", 1, 6, 16, 4)]
    for solve in (bd.solve_sum_rate, partial(bd.solve_min_power, sinr=1)):
        run = partial(solve, *link, noise_power=1, history=True, **surface, **limits)
        alone = run(threads=1)
        for threads in (2, 5):
            assert_same_bits(alone, run(threads=threads))


def _dipoles(side):
    return Coupling(dipole_impedances(np.indices((side, side)).reshape(2, -1).T / 4))


# Each has loops that are long enough to be shared, in sizes that do not divide evenly.
LARGE_LINKS = {
    "many users": (bd.solve_sum_rate, (None, 18, 90, 33), {}),
    "many streams": (bd.solve_capacity, (None, 30, 75, 31), {"reciprocal": False}),
    "many groups": (bd.solve_capacity, (None, 3, 3003, 5), {"group_size": 3}),
    "unequal groups": (bd.solve_capacity, (21, 2, 150, 3), {"groups": np.arange(150) ** 2 // 700}),
    "a band in the lanes": (bd.solve_capacity, (70, 3, 100, 6), {"group_size": 4}),
    "a band with many streams": (bd.solve_capacity, (9, 10, 40, 11), {"group_size": 1}),
    "a fully connected band": (bd.solve_capacity, (38, 2, 70, 3), {}),
    "users on a band": (bd.solve_sum_rate, (45, 4, 24, 6), {"group_size": 6, "restarts": 1}),
    "a wiring": (bd.solve_capacity, (None, 14, 70, 40), {"wiring": "stem"}),
    "many antennas": (bd.solve_mimo, (None, 3, 230, 203), {"group_size": 2}),
    "many antennas, one group": (bd.solve_mimo, (None, 130, 210, 190), {}),
    "coupling": (bd.solve_mimo, (None, 1, 144, 1), {"group_size": 1, "coupling": _dipoles(12)}),
}


@pytest.mark.unconverged
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", LARGE_LINKS)
def test_the_loops_of_one_link_on_many_threads(native, name, dtype):
    solve, (tones, n_rx, n, n_tx), options = LARGE_LINKS[name]
    band = {"taps": 5, "subcarriers": tones} if tones else {}
    link = [h[0].astype(dtype) for h in bd.channels.draw(0, 1, n, n_rx=n_rx, n_tx=n_tx, **band)]
    noise = {} if solve is bd.solve_mimo else {"noise_power": 1e-10}
    run = partial(
        solve, *link, wideband=bool(tones), max_iter=150, history=True, **noise, **options
    )
    alone = run(threads=1)
    if "coupling" not in options:
        b, c, a = link
        assert_close(alone.channel, a + b @ alone.theta.dense() @ c, 1e-4, abs(alone.channel).max())
    for threads in (2, 3, 7):
        assert_same_bits(alone, run(threads=threads))
