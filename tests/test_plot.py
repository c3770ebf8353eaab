"""What the plots hold, read back from Matplotlib's artists."""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest

import bdris_fast as bd

plt.switch_backend("agg")
B, C, A = bd.channels.draw(0, 3, 8, n_rx=2, n_tx=2)
BATCH = bd.solve_capacity(B, C, A, noise_power=1e-10, group_size=4, history=True)


@pytest.fixture
def ax():
    yield plt.subplots()[1]
    plt.close("all")


def test_theta_shows_the_matrix(ax):
    matrix = BATCH.theta[1].dense()
    assert bd.plot.theta(BATCH.theta[1:2], ax=ax) is ax
    np.testing.assert_allclose(ax.images[0].get_array(), abs(matrix))
    other = bd.plot.theta(matrix, part="phase")
    assert other.figure is not ax.figure
    phases = other.images[0].get_array()
    assert np.array_equal(phases.mask, matrix == 0)
    np.testing.assert_allclose((abs(matrix) * np.exp(1j * np.radians(phases))).filled(0), matrix)


@pytest.mark.parametrize("surface", [None, bd.channels.planar_array(2, 4)])
@pytest.mark.parametrize(
    ("options", "pairs"),
    [
        ({"group_size": 1}, []),
        ({"group_size": 2}, [(0, 1), (2, 3), (4, 5), (6, 7)]),
        ({"wiring": "arrowhead"}, [(0, k) for k in range(1, 8)]),
        ({"wiring": [(5, 2), (2, 7)], "component": [0.01j, -0.01j]}, [(2, 5), (2, 7)]),
    ],
)
def test_wiring_joins_the_pairs(ax, surface, options, pairs):
    bd.plot.wiring(bd.solve_mimo(B, C, **options), surface, ax=ax)
    dots, points = ax.collections[0].get_offsets(), ax.lines[0].get_xydata()
    gaps = np.flatnonzero(np.isnan(points[:, 0]))
    ends = [points[[first + 1, last - 1]] for first, last in zip([-1, *gaps], gaps, strict=False)]
    nearest = [tuple(np.linalg.norm(end[:, None] - dots, axis=2).argmin(axis=1)) for end in ends]
    assert nearest == pairs
    assert surface is None or np.array_equal(dots, surface.positions[:, 1:])


@pytest.mark.parametrize("degrees", [-50, 20])
def test_the_pattern_is_what_a_distant_user_receives(ax, degrees):
    surface = bd.channels.planar_array(4, 8).place((0, 0, 0), azimuth=np.pi / 2)
    angles = np.radians(90 + np.array([degrees, -80, 5, 33]))
    users = 1e6 * np.c_[np.cos(0.2) * np.c_[np.cos(angles), np.sin(angles)], [np.sin(0.2)] * 4]
    station = bd.channels.planar_array(1, 2).place((-3, 9, 1))
    h_ri, h_it, _ = bd.channels.geometric(0, 1, station, surface, users, frequency=3e9)
    result = bd.solve_mimo(h_ri[:, :1], h_it)
    bd.plot.pattern(result, h_it, surface, elevation=0.2, label="ours", ax=ax)
    x, y = ax.lines[0].get_data()
    assert (x[y.argmax()], y.max()) == (degrees, pytest.approx(10 * np.log10(32)))
    waves = h_it[0] @ result.precoder[0]
    received = abs(h_ri[0] @ result.theta[0] @ waves) ** 2 / abs(h_ri[0, :, 0]) ** 2
    expected = 10 * np.log10(received / np.sum(abs(waves) ** 2))
    np.testing.assert_allclose(np.interp([degrees, -80, 5, 33], x, y), expected, atol=0.01)
    assert ax.get_legend().get_texts()[0].get_text() == "ours"


def test_without_an_array_the_pattern_is_that_of_a_steering_vector(ax):
    h_ri, h_it = (bd.channels.steering_vector(16, np.radians(angle)) for angle in (30, -10))
    x, y = bd.plot.pattern(bd.solve_siso(h_ri, h_it), 1e-200 * h_it, ax=ax).lines[0].get_data()
    assert (x[y.argmax()], y.max()) == (30, pytest.approx(10 * np.log10(16)))


def test_each_history_ends_at_its_rate(ax):
    x, y = bd.plot.history(BATCH, ax=ax).lines[0].get_data()
    np.testing.assert_allclose(y[:-1][np.isfinite(y[:-1]) & np.isnan(y[1:])], BATCH.rate)
    assert np.count_nonzero(x == 1) == 3
    assert ax.get_ylabel() == "Rate (bit/s/Hz)"


def test_a_sweep_has_a_line_and_error_bars_for_each_key(ax):
    results = [
        {"a": bd.Estimate(10, 0.1, 9), 4: bd.Estimate(1, 0, 9)},
        {"a": bd.Estimate(100, 1, 9)},
    ]
    line, _, (bars,) = bd.plot.sweep([2, 3], results, ax=ax).containers[0]
    assert line.get_xydata().tolist() == [[2, 10], [3, 100]]
    np.testing.assert_allclose(bars.get_segments()[1], [[3, 99], [3, 101]])
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["a", "4"]
    line, _, (bars,) = bd.plot.sweep(["near", None], results, db=True).containers[0]
    assert list(line.get_ydata()) == [10, 20]
    np.testing.assert_allclose(bars.get_segments()[1][:, 1], 10 * np.log10([99, 101]), atol=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bd.plot.theta(BATCH), r"\.theta\[0\]"),
        (lambda: bd.plot.theta(np.ones(8)), "square"),
        (lambda: bd.plot.theta(bd.solve_mimo(h_rt=A)), "no surface"),
        (lambda: bd.plot.wiring(np.eye(8)), "does not show its wiring"),
        (lambda: bd.plot.wiring(BATCH, bd.channels.planar_array(2, 2)), "4 elements"),
        (lambda: bd.plot.pattern(BATCH.theta[0], C[0]), "precoder="),
        (lambda: bd.plot.pattern(BATCH.theta[0], C), "for one link"),
        (lambda: bd.plot.pattern(BATCH.theta[0], np.zeros(8)), "no power"),
        (lambda: bd.plot.history(bd.solve_mimo(B, C)), "history=True"),
        (lambda: bd.plot.sweep([1, 2], [{}]), "2 points"),
        (lambda: bd.plot.sweep([{}], [1]), "points first"),
    ],
)
def test_bad_input_names_its_cause_and_leaves_no_figure(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
    assert not plt.get_fignums()


def test_a_coupled_surface_has_no_pattern():
    result = bd.solve_mimo(B[0], C[0], coupling=bd.hardware.Coupling(50 * np.eye(8)))
    with pytest.raises(ValueError, match="coupling"):
        bd.plot.pattern(result, C[0])


def test_without_matplotlib_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"\.\[plot\]"):
        bd.plot.wiring(BATCH)
