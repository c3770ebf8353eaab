"""Real Sionna RT, which only .ci/release installs."""

import re
from pathlib import Path
from runpy import run_path

import numpy as np
import pytest

import bdris_fast as bd
import manual

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # Sionna's own.


@pytest.fixture(scope="module")
def example():
    """Running it checks the rate that it delivers."""
    return run_path(str(ROOT / "examples" / "sionna_rt.py"))


@pytest.mark.parametrize(**manual.cases("sionna"))
def test_a_block_prints_what_the_page_shows(chain, tmp_path):
    manual.check(chain, tmp_path)


def test_paths_give_the_physical_response(example):
    for paths in example["traced"]:
        expected = example["physical"](paths)
        response = bd.from_sionna(paths, example["OFFSETS"])[0, 0, 0]
        assert np.linalg.norm(response - expected) < 2e-3 * np.linalg.norm(expected)


def test_sionnas_defaults_would_lose_the_gain(example):
    arrays = [p.cfr(example["OFFSETS"], out_type="numpy") for p in example["traced"]]
    result = bd.solve_mimo(*map(bd.from_sionna, arrays))
    b, c, a = map(example["physical"], example["traced"])
    received = (a + b @ result.theta[0, 0, 0].dense() @ c) @ result.precoder[0, 0, 0, ..., None]
    assert np.all((abs(received) ** 2).sum(axis=(1, 2)) < 0.99 * result.power.ravel())


def test_the_pair_is_refused_and_the_advice_works(example):
    paths, frequencies = example["traced"][0], example["OFFSETS"]
    pair = paths.cfr(frequencies)
    for h in (pair, list(pair), np.array([np.array(part) for part in pair])):
        with pytest.raises(TypeError, match="pair") as error:
            bd.from_sionna(h)
    advised = eval(re.search(r"paths\.cfr\(.*?\)", str(error.value))[0])
    assert np.array_equal(bd.from_sionna(advised), bd.from_sionna(paths, frequencies))


def test_tiles_hold_neighbours(example):
    array = example["rt"].PlanarArray(num_rows=4, num_cols=8, pattern="iso", polarization="V")
    places = np.array(array.normalized_positions).T
    tiles = example["wirings"]["2 x 2 tiles"]["groups"]
    for tile in np.unique(tiles):
        assert np.ptp(places[tiles == tile], axis=0).tolist() == [0, 0.5, 0.5]


def test_geometric_channels_are_those_traced_in_free_space(example):
    rt, carrier, offsets = example["rt"], 3.5e9, 25e6 * np.arange(-2, 2)
    scene = rt.load_scene()
    scene.frequency = carrier
    # Rows and columns; the centre; azimuth, elevation and roll. All lie in each other's near field.
    station = (2, 3), (0.0, 0.0, 2.0), (0.3, 0.0, 0.0)
    surface = (4, 8), (3.0, 2.0, 2.0), (-2.0, 0.4, 0.5)
    user = (1, 2), (2.0, -1.0, 1.5), (1.0, -0.2, 0.0)
    arrays = [
        bd.channels.planar_array(*size).place(centre, azimuth=a, elevation=e, roll=r)
        for size, centre, (a, e, r) in (station, surface, user)
    ]
    ours = bd.channels.geometric(0, 1, *arrays, frequency=carrier, subcarriers=4, bandwidth=100e6)
    for h, ends in zip(ours, ((surface, user), (station, surface), (station, user)), strict=True):
        # Both polarisations, so that the turn of an array loses nothing.
        scene.tx_array, scene.rx_array = (
            rt.PlanarArray(num_rows=rows, num_cols=columns, pattern="iso", polarization=kind)
            for ((rows, columns), *_), kind in zip(ends, ("V", "VH"), strict=True)
        )
        for kind, name, (_, centre, (a, e, r)) in zip(
            (rt.Transmitter, rt.Receiver), ("from", "to"), ends, strict=True
        ):
            scene.add(kind(name, position=list(centre), orientation=[a, -e, r]))
        paths = rt.PathSolver()(scene, max_depth=0, synthetic_array=False)
        scene.remove("from")
        scene.remove("to")
        vertical, horizontal = np.split(bd.from_sionna(paths, offsets)[0, 0, 0], 2, axis=1)
        traced = vertical * np.hypot(1, abs(horizontal / vertical))
        sending, receiving = (np.arange(r * c).reshape(c, r).T.ravel() for (r, c), *_ in ends)
        np.testing.assert_allclose(traced[:, receiving][:, :, sending], h[0], rtol=1e-3)
