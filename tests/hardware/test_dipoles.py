import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import sici

from bdris_fast.hardware import _dipoles, dipole_impedances
from judges import assert_close


def mutual(dx, dy, length):
    return dipole_impedances([[0, 0], [dx, dy]], length=length)[0, 1]


def test_the_textbook_value():
    assert abs(mutual(0.5, 0, 0.5) - (-12.5 - 29.9j)) < 0.05


@pytest.mark.parametrize("dx", [1e-5, 0.01, 0.3, 2, 1000])
def test_half_wave_dipoles_side_by_side_have_the_closed_form(dx):
    far = np.hypot(dx, 0.5) + 0.5
    sines, cosines = sici(2 * np.pi * np.array([dx, far, dx**2 / far]))
    assert_close(mutual(dx, 0, 0.5), 377 / (4 * np.pi) * (cosines - 1j * sines) @ [2, -1, -1], 1e-9)


@pytest.mark.parametrize("length", [0.05, 0.25, 1.3, 9.5])
@pytest.mark.parametrize(("dx", "lengths"), [(0, 1), (0, 3), (0.01, 0.4), (0.7, 0), (-3, -2)])
def test_any_offset_against_adaptive_quadrature(length, dx, lengths):
    h, k, dy = length / 2, 2 * np.pi, lengths * length

    def wave(u):
        return np.exp(-1j * k * np.hypot(dx, u)) / np.hypot(dx, u)

    def integrand(s):
        field = wave(dy + s - h) + wave(dy + s + h) - 2 * np.cos(k * h) * wave(dy + s)
        return field * np.sin(k * (h - abs(s)))

    integral = quad(integrand, -h, h, points=[0], complex_func=True, epsabs=1e-11, limit=500)[0]
    assert_close(mutual(dx, dy, length), 377j / (2 * k * np.sin(k * h) ** 2) * integral, 1e-7)


def test_each_distinct_offset_is_evaluated_once(monkeypatch):
    counts, evaluate = [], _dipoles._mutual
    monkeypatch.setattr(_dipoles, "_mutual", lambda *a: counts.append(len(a[0])) or evaluate(*a))
    positions = np.indices((8, 8)).reshape(2, -1).T * 0.3 + 0.1
    z = dipole_impedances(positions, self_impedance=np.arange(64) + 5j)
    assert counts == [63]
    assert np.array_equal(z, z.T)
    assert np.array_equal(np.diag(z), np.arange(64) + 5j)
    assert_close(z[50, 13], mutual(1.5, 0.9, 0.25), 1e-12)
    assert dipole_impedances([[1, 2]]).tolist() == [[50]]


@pytest.mark.parametrize(
    ("positions", "options", "message"),
    [
        ([[1, 0], [0, 0], [0, 0.2]], {}, "dipoles 1 and 2 overlap.* 0.2 wavelengths"),
        ([[3, 3], [3, 3]], {}, "overlap"),
        (np.zeros((2, 5)), {}, "its transpose would fit"),
        ([0, 1], {}, r"shape \(N, 2\)"),
        ([[0, np.nan]], {}, r"positions\[0, 1\] is nan"),
        ([[0, 0]], {"length": 1}, "no current flows"),
        ([[0, 0]], {"length": 42.8}, "in wavelengths"),
        ([[0, 0]], {"self_impedance": [1, 2]}, "one number or"),
    ],
)
def test_bad_arrays_are_refused(positions, options, message):
    with pytest.raises(ValueError, match=message):
        dipole_impedances(positions, **options)
