"""The stored form of real components."""

import pickle

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._study.soak.hardware import circuit_of
from bdris_fast.hardware import realised, varactor
from judges import assert_close, random

BAND = varactor([2.3e9, 2.4e9, 2.5e9], levels=8)


def on_a_band(table, **options):
    h = random(0, (2, 3, 1, 6), (2, 3, 6, 1))
    return bd.solve_capacity(*h, noise_power=1, wideband=True, component=table, **options).theta


@pytest.mark.parametrize("size", [1, 3])
def test_a_setting_serves_all_subcarriers(backend, size):
    theta = on_a_band(BAND, groups=np.array([3, 0, 5, 1, 4, 2]) // size, backend=backend)
    count = 6 if size == 1 else 12
    assert (theta.shape, theta.state.shape) == ((2, 3, 6, 6), (2, 1, count))
    assert_close(
        theta.dense(), circuit_of(theta.pairs, BAND[theta.state[:, 0]].swapaxes(1, 2)), 1e-12, 1
    )
    assert np.array_equal(theta[:, 2].state, theta.state[:, 0])
    assert np.array_equal(theta[::-1].state, theta.state[::-1])
    assert theta[:0].state.shape == (0, 1, count)
    assert not theta.state.flags.writeable
    first = np.flatnonzero(theta.groups == 0)
    assert np.array_equal(theta.blocks()[..., 0, :, :], theta.dense()[..., first[:, None], first])
    assert f"{count} components with 8 settings" in repr(theta)
    assert on_a_band(BAND[:, 0], group_size=size, backend=backend).shape == (2, 1, 6, 6)


def test_theta_keeps_its_own_table():
    table = varactor(2.4e9)
    theta = bd.solve_siso([1, 2j], [3, 4], component=table).theta
    before, table[:] = theta.dense(), 0
    assert np.array_equal(theta.dense(), before)


@pytest.mark.parametrize("size", [1, 2])
def test_circuit_values_are_refused_with_loss(size):
    theta = on_a_band(BAND, group_size=size)
    for call in (theta.reactance, theta.susceptance, theta.branches, lambda: realised(theta)):
        with pytest.raises(ValueError, match=r"setting \d of the component is lossy.*theta.state"):
            call()


@pytest.mark.parametrize(
    "surface", [{"group_size": 1}, {"groups": [0, 1, 0, 1, 1, 2]}, {"wiring": "stem:2"}], ids=str
)
def test_circuit_values_without_loss(backend, surface):
    table = varactor([2.3e9, 2.4e9, 2.5e9], levels=8, resistance=0)
    theta = on_a_band(table, backend=backend, **surface)
    pairs, siemens = theta.branches()
    assert np.array_equal(pairs, theta.pairs)
    assert_close(1j * siemens, table[theta.state[:, 0]].swapaxes(1, 2), 1e-14)
    y, identity = 50j * theta.susceptance(), np.eye(6)
    for rebuilt in (
        np.linalg.solve(identity + y, identity - y),
        bd.reactance_to_scattering(theta.reactance()),
        realised(theta),
    ):
        assert_close(rebuilt, theta.dense(), 1e-9, 1)


@pytest.mark.usefixtures("native")
def test_small_groups_take_linear_memory():
    r, x, table = *random(0, (20_000,), (20_000,)), varactor(2.4e9, levels=4)
    result = bd.solve_siso(r, x, group_size=2, component=table)
    assert len(pickle.dumps(result)) < 30 * 20_000
    blocks = circuit_of(result.theta.pairs[:3], table[result.theta.state.reshape(-1, 3)])
    assert_close(result.theta.blocks(), blocks, 1e-12, 1)
    assert_close(r @ result.theta.apply(x), result.channel, 1e-10)
    assert result.power > bd.solve_siso(r, x, group_size=1, component=table).power
