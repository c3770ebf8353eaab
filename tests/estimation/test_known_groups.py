"""An estimate is solved only for surfaces that it suits. The true channels judge each Theta."""

import copy
import pickle
from collections import deque
from functools import partial

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast.estimation import estimate, patterns
from judges import assert_close, random

N = 12
TILES = np.array([0, 0, 1, 1, 0, 0, 1, 1, 2, 2, 2, 2])


def estimated(n_rx=2, n_tx=2, batch=(3,), **surface):
    b, c, a = random(0, (*batch, n_rx, N), (*batch, N, n_tx), (*batch, n_rx, n_tx))
    sent = patterns(0, 100, N, **surface)
    observed = a[..., None, :, :] + b[..., None, :, :] @ sent @ c[..., None, :, :]
    return estimate(observed, sent, noise_power=1e-14).channels, (b, c, a)


FOUND, (B, C, A) = estimated(groups=TILES)
RATES = [bd.solve_capacity, bd.solve_sum_rate, bd.solve_max_min_rate]
SOLVERS = [
    *(bd.solve_mimo, bd.solve_multiuser),
    *(partial(solve, noise_power=1) for solve in RATES),
    partial(bd.solve_min_power, noise_power=1, sinr=1),
    partial(bd.solve_custom, objective=lambda h: (np.sum(abs(h) ** 2), 2 * h)),
]


@pytest.mark.parametrize("solve", SOLVERS)
def test_every_solver_takes_the_patterns_groups(solve):
    result = solve(*FOUND)
    assert result.theta.groups.tolist() == TILES.tolist()
    assert_close(result.channel, A + B @ result.theta @ C, 1e-4, 1)
    with pytest.raises(ValueError, match=r"estimated .*\(groups of 4\).*\(fully connected\)"):
        solve(*FOUND, group_size=N)


def test_the_power_is_the_best_that_those_groups_deliver():
    assert_close(bd.solve_mimo(*FOUND).power, bd.solve_mimo(B, C, A, groups=TILES).power, 1e-5)
    (r, x, d), (b, c, a) = estimated(1, 1, group_size=4)
    best = bd.solve_siso(b, c, a, group_size=4).power
    assert_close(bd.solve_siso(r, x, d).power, best, 1e-5)
    assert_close(bd.solve_siso(r[:, 0], x[..., 0], d[:, 0, 0]).power, best, 1e-5)
    assert_close(bd.solve_miso(r[:, 0], x, d[:, 0]).power, best, 1e-5)
    with pytest.raises(ValueError, match="estimated"):
        bd.compat.func_theta(r[0], x[0], 0)
    with pytest.raises(ValueError, match="only for symmetric blocks"):
        bd.solve_capacity(r, x, d, noise_power=1, wideband=True, reciprocal=False)


@pytest.mark.parametrize(
    "surface",
    [
        *({"group_size": size} for size in (1, 2)),
        *({"wiring": wiring} for wiring in ("tridiagonal", [(0, 4), (8, 11)])),
        {"groups": np.minimum(np.arange(N), 8)},
        {"states": [1, -1]},
        {"states": patterns(0, 5, 2).dense()},
        {"states": patterns(0, 5, 4).dense()},
        {"component": [0.006j, -0.006j]},
        {"reciprocal": False},
    ],
)
def test_surfaces_inside_those_groups(surface):
    result = bd.solve_capacity(*FOUND, noise_power=1, **surface)
    assert_close(result.channel, A + B @ result.theta @ C, 1e-4, 1)


@pytest.mark.parametrize(
    "surface",
    [
        *({"group_size": size} for size in (3, 4, 6)),
        {"groups": TILES // 2},
        {"wiring": [(1, 2)]},
        {"wiring": "band", "group_size": N},
        {"states": patterns(0, 5, 3).dense()},
        {"coupling": bd.hardware.Coupling(50 * np.eye(N) + 1j)},
    ],
)
def test_other_surfaces_are_refused_unless_the_arrays_are_plain(surface):
    with pytest.raises(ValueError, match=r"right only for .* np.asarray\(h_ri\)"):
        bd.solve_mimo(*FOUND, **surface)
    plain = [np.asarray(h) for h in FOUND]
    assert type(plain[0]) is np.ndarray
    assert bd.solve_mimo(*plain, **surface).power.shape == (3,)


def test_a_coupling_refuses_them_too():
    coupling = bd.hardware.Coupling(50 * np.eye(N) + 1j)
    with pytest.raises(ValueError, match="do not couple"):
        coupling.decouple(*FOUND)


def scaled_in_place(h):
    h = h.copy()
    h *= 2
    return h


@pytest.mark.parametrize(
    "change",
    [
        *(lambda h, key=key: h[key] for key in (1, slice(1, 3), [2, 0], np.arange(3) > 0, None)),
        *(np.copy, copy.copy, copy.deepcopy, scaled_in_place, list, np.conj),
        *(lambda h, k=k: pickle.loads(pickle.dumps(h, k)) for k in (2, 5)),
        lambda h: next(iter(h)),
        lambda h: np.float64(3) * h / np.arange(1, 4)[:, None, None],
        lambda h: h.astype(np.complex64),
        lambda h: h.T.copy().T.reshape(3, 1, *h.shape[1:]),
        lambda h: np.stack([h[0], h[2]]),
        lambda h: np.concatenate([h, h]),
        lambda h: np.concatenate(deque([h, h])),
        lambda h: np.broadcast_to(h[0], h.shape),
        lambda h: np.split(h, 3)[1],
    ],
)
def test_the_groups_stay_with_the_arrays(change):
    b, c = change(FOUND.h_ri), change(FOUND.h_it)
    for link in ((b, c), (np.asarray(b), c), (b, np.asarray(c))):
        assert bd.solve_mimo(*link).theta.groups.tolist() == TILES.tolist()


def test_they_stay_through_arrange_and_a_pickled_result():
    b, c = bd.arrange(FOUND.h_ri.T, FOUND.h_it.T, axes="n rx trial, tx n trial")[:2]
    assert bd.solve_mimo(b, c).theta.groups.tolist() == TILES.tolist()
    again = pickle.loads(pickle.dumps(FOUND))
    assert bd.solve_mimo(*again).theta.groups.tolist() == TILES.tolist()


@pytest.mark.parametrize("which", [np.random.default_rng(0).permutation(N), slice(2, 9), TILES > 0])
def test_the_groups_follow_the_elements(which):
    result = bd.solve_mimo(FOUND.h_ri[..., which], FOUND.h_it[:, which])
    true = B[..., which], C[:, which]
    assert_close(result.channel, true[0] @ result.theta @ true[1], 1e-4, 1)
    assert_close(result.power, bd.solve_mimo(*true, groups=TILES[which]).power, 1e-5)


def test_what_is_no_channel_is_plain():
    b, c, _ = FOUND
    assert {type(x) for x in (b @ c, abs(b), b[..., 0], np.linalg.norm(b, axis=-1))} == {np.ndarray}
    assert type(b.sum()) is type(b[0, 0, 0]) is np.complex128


def test_estimates_with_different_groups_share_what_both_allow():
    (b, c, _), _ = estimated(group_size=6)
    result = bd.solve_mimo(np.stack([FOUND.h_ri, b]), np.stack([FOUND.h_it, c]))
    assert len(set(result.theta.groups)) == 4
    assert_close(result.channel, B @ result.theta @ C, 1e-4, 1)


def test_a_short_table_serves_only_itself():
    table = patterns(5, 2, 4).dense()
    found, (b, c, a) = estimated(states=table)
    result = bd.solve_mimo(*found)
    assert result.theta.state.shape == (3, 3)
    assert_close(result.channel, a + b @ result.theta @ c, 1e-4, 1)
    for surface in ({"wiring": "arrowhead"}, {"states": patterns(6, 2, 4).dense()}):
        with pytest.raises(ValueError, match="their table of states"):
            bd.solve_mimo(*found, **surface)


@pytest.mark.parametrize("table", [[1, -1], patterns(0, 6, 2).dense()])
def test_a_table_that_spans_the_blocks_serves_them_all(table):
    found, (b, c, a) = estimated(states=table)
    size = np.shape(table)[-1] if np.ndim(table) > 1 else 1
    assert_close(bd.solve_mimo(*found).power, bd.solve_mimo(b, c, a, group_size=size).power, 1e-5)
