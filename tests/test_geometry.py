"""Arrays and channels from positions, judged by Friis's formula and by sums over single paths."""

import math
import pickle

import numpy as np
import pytest
from scipy.constants import speed_of_light
from scipy.spatial.transform import Rotation

import bdris_fast as bd
from bdris_fast.channels import geometric, planar_array, steering_vector

CARRIER = 3.5e9
WAVELENGTH = speed_of_light / CARRIER
PLACES = [(0, 0, 10), (40, 5, 3), (42, 0, 1.5)]


def simple(trials=1, places=PLACES, rng=0, **options):
    return geometric(rng, trials, *places, **{"frequency": CARRIER} | options)


def test_an_array_is_numbered_row_by_row_from_the_top():
    array = planar_array(2, 3, spacing=0.25)
    expected = [[0, y, z] for z in (0.125, -0.125) for y in (-0.25, 0, 0.25)]
    assert np.asarray(array).tolist() == array.positions.tolist() == expected
    assert len(array) == 6
    assert pickle.loads(pickle.dumps(array)).positions.tolist() == expected


def test_an_array_turns_as_scipy_turns_it():
    array = planar_array(3, 4)
    for azimuth, elevation, roll in np.random.default_rng(0).uniform(-3, 3, (10, 3)):
        turned = array.place((1, 2, 3), azimuth=azimuth, elevation=elevation, roll=roll)
        rotation = Rotation.from_euler("ZYX", [azimuth, -elevation, roll])
        np.testing.assert_allclose(turned.positions, rotation.apply(array.positions), atol=1e-14)


@pytest.mark.parametrize("point", [(5, -7, 1), (1, 2, 30), (1, 2, -30), (-9, 2, 3)])
def test_an_array_faces_a_point(point):
    array = planar_array(2, 2).place((1, 2, 3), facing=point)
    h = geometric(0, 1, point, array, (50, 50, 50), frequency=CARRIER).h_it
    np.testing.assert_allclose(h, h[:, :1] * np.ones((4, 1)), rtol=1e-10)
    assert np.dot(array.axes[0], np.subtract(point, (1, 2, 3))) > 0


def test_free_space_is_friis():
    h_ri, h_it, h_rt = simple(places=[(0, 0, 0), (1000, 0, 0), (0, 100, 0)], frequency=2.4e9)
    # The engineer's form, for kilometres and megahertz.
    for h, km in ((h_it, 1), (h_rt, 0.1), (h_ri, math.hypot(1, 0.1))):
        loss = 32.45 + 20 * math.log10(km) + 20 * math.log10(2400)
        assert -20 * np.log10(abs(h.item())) == pytest.approx(loss, abs=0.005)


def test_every_pair_has_its_own_distance_on_every_subcarrier():
    station, surface = planar_array(2, 2).place((0, 0, 1), roll=0.3), planar_array(8, 8)
    handset = planar_array(1, 2).place((0.9, 0.3, 0), azimuth=1)
    surface = surface.place((1, 1, 0), facing=(0, 0, 0))
    link = simple(2, [station, surface, [handset, (3, 0, 0)]], subcarriers=4, bandwidth=400e6)
    t, i, r = (a.centre + WAVELENGTH * a.positions for a in (station, surface, handset))
    r = np.vstack([r, (3, 0, 0)])
    for h, (to, start) in zip(link, ((r, i), (i, t), (r, t)), strict=True):
        d = np.array([[math.dist(p, q) for q in start] for p in to])
        for s, hertz in enumerate([3.3e9, 3.4e9, 3.5e9, 3.6e9]):
            wave = WAVELENGTH / (4 * np.pi * d) * np.exp(-2j * np.pi * hertz * d / speed_of_light)
            np.testing.assert_allclose(h[:, s], [wave, wave], rtol=1e-11)
    assert np.linalg.matrix_rank(link.h_it[0, 0], 1e-3 * abs(link.h_it).max()) > 1  # Near field.


def test_far_away_it_is_a_steering_vector_and_the_surface_gains_n_squared():
    far = 1e5 * np.array([np.cos(0.4), np.sin(0.4), 0])
    h_ri, h_it, _ = simple(places=[(1e5, 0, 0), planar_array(1, 16), far])
    np.testing.assert_allclose(h_ri[0, 0] / h_ri[0, 0, 0], steering_vector(16, 0.4), atol=1e-4)
    power = bd.solve_siso(h_ri, h_it).power
    np.testing.assert_allclose(power, 16**2 * (WAVELENGTH / (4e5 * np.pi)) ** 4, rtol=1e-6)


def test_each_link_has_its_exponent_and_gain():
    free = simple()
    link = simple(exponent={"it": 3.5}, gain_db={"ri": 6, "rt": -math.inf})
    d = math.dist(*PLACES[:2])
    np.testing.assert_allclose(abs(link.h_it) ** 2, (WAVELENGTH / (4 * np.pi)) ** 2 * d**-3.5)
    np.testing.assert_allclose(link.h_ri, free.h_ri * 10**0.3)
    assert not link.h_rt.any()


@pytest.mark.parametrize(("rician_db", "share"), [(None, 0), (-math.inf, 0), (0, 0.5), (6, 0.799)])
def test_the_rician_factor_divides_the_same_mean_power(rician_db, share):
    for h, free in zip(simple(20_000, rician_db=rician_db), simple(), strict=True):
        h = h / free
        assert h.mean() == pytest.approx(math.sqrt(share), abs=0.02)
        assert np.mean(abs(h) ** 2) == pytest.approx(1, abs=0.03)
        assert np.mean(abs(h - h.mean()) ** 4) / h.var() ** 2 == pytest.approx(2, abs=0.1)


def test_a_scatterer_brings_its_direction_and_its_delay():
    point, surface = np.array([20.0, 30, 5]), planar_array(4, 4).place(PLACES[1])
    one = {"clusters": [point], "scatterers": 1, "cluster_radius": 0, "rician_db": None}
    places = [PLACES[0], surface, PLACES[2]]
    h = simple(1, places, subcarriers=8, bandwidth=8e6, **one).h_it[0, ..., 0]
    elements = surface.centre + WAVELENGTH * surface.positions
    lengths = math.dist(point, PLACES[0]) + np.linalg.norm(elements - point, axis=1)
    wave = np.exp(
        -2j * np.pi * np.outer(CARRIER + 1e6 * np.arange(-4, 4), lengths / speed_of_light)
    )
    np.testing.assert_allclose(np.angle(h / wave / (h / wave)[0, 0]), 0, atol=1e-9)


def test_drawn_clusters_fill_the_ellipsoid_of_the_largest_delay():
    one = {"clusters": 1, "scatterers": 1, "cluster_radius": 0, "rician_db": None}
    h = simple(4000, subcarriers=2, bandwidth=2e5, max_delay=200e-9, **one).h_it[..., 0, 0]
    lengths = -np.angle(h[:, 1] / h[:, 0]) / (2e5 * np.pi) * speed_of_light
    d = math.dist(*PLACES[:2])
    longest = d + 200e-9 * speed_of_light
    assert d < lengths.min() < lengths.max() < longest
    volumes = lengths * (lengths**2 - d**2) / (longest * (longest**2 - d**2))
    np.testing.assert_allclose(np.sort(volumes), np.linspace(0, 1, 4000), atol=0.03)


def test_users_may_move_between_trials():
    users = np.random.default_rng(0).uniform(10, 30, (700, 2, 3))
    surface = planar_array(8, 8).place(PLACES[1])
    link = simple(700, [PLACES[0], surface, users])
    for k in (0, 699):  # They lie in different chunks.
        for h, alone in zip(link, simple(1, [PLACES[0], surface, users[k]]), strict=True):
            np.testing.assert_allclose(h[k], alone[0])


def test_the_seed_decides_and_the_middle_subcarrier_is_the_carrier():
    first, again, other = (simple(3, rng=seed, rician_db=0) for seed in (1, 1, 2))
    band = simple(3, rng=np.random.default_rng(1), rician_db=0, subcarriers=5, bandwidth=1e7)
    assert np.array_equal(first, again)
    assert not np.isin(first, other).any()
    np.testing.assert_allclose([h[:, 2] for h in band], first)
    assert [h.shape for h in simple(0)] == [(0, 1, 1)] * 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frequency": 3.5}, "gigahertz"),
        ({"places": [planar_array(2, 2), planar_array(2, 2), (9, 9, 9)]}, r"place\(\)"),
        ({"places": [(0, 0), *PLACES[1:]]}, r"transmitter must be \(x, y, z\)"),
        ({"places": [*PLACES[:2], (1, np.nan, 0)]}, r"receivers\[1\] is nan"),
        ({"places": [*PLACES[:2], np.ones((5, 2, 3))]}, "for 5 trials"),
        ({"places": [*PLACES[:2], np.ones((0, 3))]}, "receivers must be"),
        ({"gain_db": {"direct": -30}}, "each key of gain_db"),
        ({"gain_db": 1e4}, "in dB"),
        ({"rician_db": [1, 2, 3]}, "rician_db must be one real number"),
        ({"exponent": -2}, "exponent must be 0 or more"),
        ({"subcarriers": 8}, "go together"),
        ({"subcarriers": 8, "bandwidth": 20}, "20e6"),
        ({"max_delay": 100, "rician_db": 0}, "in seconds"),
        ({"max_delay": 1e-7, "rician_db": 0, "clusters": [(20, 30, 5)]}, "for drawn clusters"),
        ({"max_delay": 1e-7}, "max_delay needs rician_db"),
        ({"scatterers": 10}, "scatterers needs rician_db"),
        ({"cluster_radius": 0}, "cluster_radius needs rician_db"),
        ({"clusters": 0, "rician_db": 0}, "clusters must be 1 or more"),
        ({"clusters": [(20, 30, 5)]}, "clusters needs rician_db"),
        ({"trials": 10**13}, "fewer trials"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises((ValueError, TypeError, MemoryError), match=message):
        simple(**options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"azimuth": 90}, "degrees"),
        ({"facing": (1, 1, 1)}, "own centre"),
        ({"facing": (0, 0, 0), "elevation": 1}, "either"),
    ],
)
def test_a_bad_placement_names_its_cause(options, message):
    with pytest.raises(ValueError, match=message):
        planar_array(2, 2).place((1, 1, 1), **options)
