"""Discrete states, judged by brute force, a published solver, and rounding."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._study.soak.field_channels import FIELD_KINDS, field_links
from bdris_fast._study.soak.hard_channels import ARRAY_KINDS, SISO_KINDS, siso_groups
from bdris_fast._study.soak.hardware import best_of_all
from judges import DTYPES, assert_close, hard_links, norm, random, reach, tolerance

TABLES = {
    "1 bit": bd.hardware.phase_states(1),
    "2 bits": bd.hardware.phase_states(2),
    "a shuffled, turned and lossy ring": 0.7
    * np.exp(2j * np.pi * np.array([3, 0, 1, 4, 2]) / 5 + 1j),
    "nearly a ring": np.array([1, 1j, -1, -0.999j]),
    "lossy": random(0, (6,))[0] / 3,
    "real and repeated": np.array([1, -0.5, 0, 0.25, 1, -1, 0]),
    "upright": np.array([0, -1j, 0.5j, 1j]),
    "slanted": np.exp(0.7j) * np.array([0, -1, 0.5, 1, 0.1]),
    "a square and its middles": np.array([1, 1j, -1, -1j, 0.5 + 0.5j, 0, 1]),
    "apart by rounding": np.array([1, 1 + 1e-16j, 1 - 1e-16, -1, 1j, 1j + 1e-17]),
    "one": np.array([0.5j]),
    "zeros": np.zeros(2),
    "blocks": bd.hardware.reactance_states([-50, 20], 2),
    "blocks that are not reciprocal": random(1, (5, 3, 3))[0] / 5,
}


def blocks_of(table):
    return table if table.ndim == 3 else table[:, None, None]


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("groups", [1, 2, 4])
def test_siso_equals_brute_force(backend, name, groups):
    rng, blocks = np.random.default_rng(groups), blocks_of(TABLES[name])
    n = groups * blocks.shape[1]
    r, x = (
        np.concatenate(h)
        for h in zip(*(siso_groups(rng, kind, 8, n) for kind in SISO_KINDS), strict=True)
    )
    direct = rng.choice([0, 0, 1, -2j, 0.3 + 0.1j, 40], len(r))
    solve = partial(bd.solve_siso, states=TABLES[name], tx_power=4, backend=backend)
    result = solve(r[:, None], x[..., None], direct)
    best = best_of_all(*(h.reshape(len(r), groups, -1) for h in (r, x)), direct, blocks)
    scale = abs(direct) + reach(r, x, np.zeros(n))
    assert np.array_equal(result.theta.blocks(), blocks[result.theta.state])
    channel = direct + np.einsum("bi,bij,bj->b", r, result.theta.dense(), x)
    assert_close(result.channel, channel, 1e-14, scale)
    assert_close(np.sqrt(result.power), 2 * best, 1e-14, scale)
    assert np.array_equal(result.upper_bound, result.power)


@pytest.mark.parametrize("dtype", DTYPES)
def test_interleaved_groups_and_a_table_in_single_precision(backend, dtype):
    r, x = random(2, (20, 6), (20, 6), dtype=dtype)
    table, order = TABLES["blocks"].astype(np.complex64), [1, 5, 2, 3, 0, 4]
    result = bd.solve_siso(r, x, groups=[9, 0, 4, 4, 9, 0], states=table, backend=backend)
    grouped = (h[:, order].astype(complex).reshape(20, 3, 2) for h in (r, x))
    best = best_of_all(*grouped, np.zeros(20), table.astype(complex))
    assert result.theta.dtype == dtype
    assert_close(abs((r * result.theta.apply(x)).sum(axis=1)), best, tolerance(dtype))
    assert_close(result.power, best**2, tolerance(dtype))


def test_the_published_exact_solver(backend):
    data = np.load(Path(__file__).parents[1] / "data" / "peers" / "discrete-n64.npz")
    h = [data[name] for name in ("h_ri", "h_it", "h_rt")]
    for bits, peer in zip(data["bits"], data["peer"].T, strict=True):
        ring = bd.hardware.phase_states(bits)
        for table in (ring, np.append(ring, 0)):  # The second takes the general way.
            assert_close(bd.solve_siso(*h, states=table, backend=backend).power, peer, 1e-12)


@pytest.mark.parametrize("name", ["2 bits", "nearly a ring"])
def test_many_equal_elements(backend, name):
    result = bd.solve_siso(np.ones(300), np.full(300, 1j), -5, states=TABLES[name], backend=backend)
    assert result.power == pytest.approx(305**2, rel=1e-14)


@pytest.mark.parametrize("name", ["2 bits", "nearly a ring"])
def test_a_million_elements(native, name):
    r, x = random(3, (10**6,), (10**6,))
    result = bd.solve_siso(r, x, states=TABLES[name])
    terms = r * x * TABLES[name][result.theta.state]
    assert_close(result.channel, terms.sum(), 1e-12)
    changed = terms.sum() - terms + r * x * TABLES[name][:, None]  # In one element.
    assert abs(changed).max() <= abs(terms.sum()) * (1 + 1e-14)
    assert_close(abs(terms.sum()), np.sinc(1 / 4) * abs(r * x).sum(), 1e-3)


@pytest.mark.parametrize("name", ["1 bit", "2 bits", "lossy", "blocks", "zeros", [*TABLES][-1]])
@pytest.mark.parametrize("sizes", [(2, 6, 3), (1, 12, 20), (5, 18, 2)])
@pytest.mark.slow_in_numpy
def test_several_antennas_beat_rounding(backend, name, sizes):
    b, c, a = hard_links(4, 3, *sizes, kinds=("rayleigh",) * 5 + ARRAY_KINDS)
    blocks, weights = blocks_of(TABLES[name]), np.arange(1.0, 1 + sizes[0]) % 3
    size, scale = blocks.shape[1], norm(a) + norm(b) * norm(c)

    def channel(chosen):
        columns = chosen @ c.reshape(len(c), -1, size, sizes[2])
        return a + b @ columns.reshape(c.shape)

    for solve, own in ((bd.solve_mimo, {}), (bd.solve_multiuser, {"weights": weights})):
        run, rows = partial(solve, b, c, a, backend=backend, **own), np.sqrt(own.get("weights", 1))
        ours, smooth = run(states=TABLES[name]), run(group_size=size)
        h, rows = channel(blocks[ours.theta.state]), np.reshape(rows, (-1, 1))
        assert_close(ours.channel, h, 1e-12, scale[:, None, None])
        assert_close(np.sqrt(ours.power), norm(rows * h), 1e-12, scale)
        received = (rows * h @ ours.precoder[..., None])[..., 0]
        if own:
            assert_close(ours.user_power * weights, abs(received) ** 2, 1e-12, scale[:, None] ** 2)
        else:
            assert_close((ours.combiner * received).sum(axis=1), norm(h), 1e-12, scale)
        assert ours.converged.all()
        assert np.all(ours.upper_bound >= np.maximum(ours.power, smooth.upper_bound))

        distances = np.linalg.norm(smooth.theta.blocks()[:, :, None] - blocks, axis=(-1, -2))
        ties = distances < distances.min(axis=2, keepdims=True) + 1e-9
        is_clear = (ties.sum(axis=2) == 1).all(axis=1)  # Else rounding has several answers.
        rounded = norm(rows * channel(blocks[distances.argmin(axis=2)]))
        assert is_clear.any() or name == "zeros"
        assert np.all(np.sqrt(ours.power) >= (rounded - 1e-12 * scale) * is_clear)


def test_the_bound_holds_for_every_choice(backend):
    b, c, a = random(5, (30, 2, 4), (30, 4, 2), (30, 2, 2))
    table = TABLES["2 bits"] * (1 + 5e-7)  # As much gain as passes for rounding.
    b[0], c[0], a[0] = 1, 1, 0  # Here the bound is reached.
    choices = table[np.indices((4,) * 4).reshape(4, -1).T]
    best = norm(a + b * choices[:, None, None, :] @ c).max(axis=0) ** 2
    result = bd.solve_mimo(b, c, a, states=table, backend=backend)
    assert np.all((result.power <= best * (1 + 1e-12)) & (best <= result.upper_bound))
    assert np.mean(result.power / best) > 0.99


@pytest.mark.unconverged
def test_running_out_gives_a_valid_choice(backend):
    r, c, a = random(6, (5, 32), (5, 32, 4), (5, 4))
    result = bd.solve_miso(r, c, a, states=TABLES["1 bit"], max_iter=2, backend=backend)
    assert (result.iterations.tolist(), result.converged.any()) == ([2] * 5, False)
    row = a + np.einsum("bi,bij->bj", r * TABLES["1 bit"][result.theta.state], c)
    assert_close((row * result.precoder).sum(axis=1), np.sqrt(result.power), 1e-12)
    assert_close(result.power, np.linalg.norm(row, axis=1) ** 2, 1e-12)


def test_the_result_keeps_its_own_table():
    table = TABLES["2 bits"].copy()
    theta = bd.solve_siso([1, 1j], [1, 1], 1, states=table).theta
    table[:] = 0
    assert_close(theta.dense(), np.diag([1, -1j]), 1e-15, 1)
    assert not theta.state.flags.writeable


@pytest.mark.parametrize("solve", [bd.solve_siso, partial(bd.solve_capacity, noise_power=1)])
def test_a_table_that_changes_in_place_is_read_again(solve):
    r, x = random(0, (1, 6), (6, 1))
    table = np.array([1, 1j, -1, -1j])
    before = solve(r, x, states=table).theta
    table *= [1, 0, 0, 1]
    assert set(solve(r, x, states=table).theta.dense().diagonal()) <= set(table)
    assert np.array_equal(abs(before.dense()), np.eye(6))
    table[0] = 3
    with pytest.raises(ValueError, match="amplifies by 3"):
        solve(r, x, states=table)


@pytest.mark.parametrize("solve", [bd.solve_capacity, bd.solve_sum_rate])
@pytest.mark.parametrize("kind", [*FIELD_KINDS, "Rayleigh"])
def test_a_large_surface_at_a_high_snr_gets_the_starts_that_it_needs(native, solve, kind):
    b, c, a = bd.channels.draw(2, 8, 64, n_rx=4, n_tx=4)
    if kind in FIELD_KINDS:
        b, c, a = (h[:, 0] for h in field_links(np.random.default_rng(2), kind, 8, 4, 64, 4))
    noise = np.mean(abs(b) ** 2) * np.mean(abs(c) ** 2) / 10
    run = partial(solve, b, c, a, noise_power=noise, states=TABLES["2 bits"])
    shares = run().rate / run(restarts=15).rate
    assert shares.mean() > 0.985
    assert shares.min() > 0.97
