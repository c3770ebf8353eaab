import numpy as np
import pytest

import bdris_fast as bd
from judges import random


def test_in_sector():
    assert bd.in_sector([1, 2], 1).tolist() == [1, 0, 2, 0]
    assert bd.in_sector([[1, 2], [3, 4]], [2, 1]).tolist() == [[0, 1, 0, 2], [3, 0, 4, 0]]
    assert bd.in_sector([[1, 2]], 2, axis=0).tolist() == [[0, 0], [1, 2]]
    assert bd.in_sector(np.ones(3, np.complex64), 1).dtype == np.complex64
    three = bd.in_sector([[1, 2], [3, 4]], [3, 1], sectors=3)
    assert three.tolist() == [[0, 0, 1, 0, 0, 2], [3, 0, 0, 4, 0, 0]]
    with pytest.raises(ValueError, match="1 to 3, got 4"):
        bd.in_sector([1, 2], 4, sectors=3)


@pytest.mark.parametrize(
    ("sector", "axis", "message"),
    [
        (0, -1, "1 or 2, got 0"),
        (True, -1, "1 or 2"),
        ([1, 2, 1], -1, "sector \\(3,\\)"),
        (1, 2, "axis"),
        (1, -3, "axis"),
    ],
)
def test_in_sector_errors(sector, axis, message):
    with pytest.raises(ValueError, match=message):
        bd.in_sector(np.ones((2, 4)), sector, axis)


def test_from_sionna_is_a_view():
    (h,) = random(0, (2, 3, 4, 5, 6, 7, 8))
    assert np.array_equal(bd.from_sionna(h), np.einsum("brRtTsf->brtsfRT", h))
    assert np.array_equal(bd.from_sionna(h[1]), bd.from_sionna(h)[1])
    assert np.shares_memory(bd.from_sionna(h), h)
    with pytest.raises(ValueError, match="6 or 7 axes"):
        bd.from_sionna(h[0, 0])
    with pytest.raises(TypeError, match="pair"):
        bd.from_sionna((h[0].real, h[0].imag))


def test_sionnas_pair_is_never_a_batch():
    (h,) = random(0, (1, 2, 1, 8, 1, 3))
    for pair in ([h.real, h.imag], np.array([h.real, h.imag])):
        with pytest.raises(TypeError, match=r"pair.*normalize_delays=False, normalize=False"):
            bd.from_sionna(pair)
    assert bd.from_sionna([h, h]).shape == (2, 1, 1, 1, 3, 2, 8)


class Paths:
    """One path of 100 ns, with the defaults of Sionna RT."""

    def cfr(self, frequencies, normalize_delays=True, normalize=False, out_type="drjit"):
        h = (1 if normalize else 0.5) * np.exp(
            -2e-7j * np.pi * frequencies * (not normalize_delays)
        )
        h = h.reshape(1, 1, 1, 1, 1, -1)
        return h if out_type == "numpy" else (h.real, h.imag)


def test_paths_are_asked_for_the_physical_response():
    assert bd.from_sionna(Paths(), [0, 2.5e6]).ravel() == pytest.approx([0.5, -0.5j], abs=1e-6)
    with pytest.raises(TypeError, match="Paths needs frequencies"):
        bd.from_sionna(Paths())
    with pytest.raises(ValueError, match="vector of real numbers"):
        bd.from_sionna(Paths(), [[0, 1]])
    with pytest.raises(TypeError, match="an array holds its own"):
        bd.from_sionna(np.ones((1,) * 6), [0])
