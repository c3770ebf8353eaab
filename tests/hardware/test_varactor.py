from pathlib import Path

import numpy as np
import pytest

from bdris_fast.hardware import varactor
from judges import assert_close


def test_the_published_varactor():
    data = np.load(Path(__file__).parents[1] / "data" / "searched" / "varactor-power.npz")
    assert_close(varactor(2.4e9), data["component"], 1e-6)


def test_every_value_enters_the_circuit():
    table = varactor(
        [1e9, 5e9],
        levels=3,
        capacitance=(1e-12, 2e-12),
        resistance=2.5,
        series_inductance=0.3e-9,
        parallel_inductance=9e-9,
    )
    jw, c = 2j * np.pi * np.array([1e9, 5e9]), np.array([[1e-12], [1.5e-12], [2e-12]])
    assert table.shape == (3, 2)
    assert_close(table, 1 / (jw * 9e-9) + 1 / (2.5 + jw * 0.3e-9 + 1 / (jw * c)), 1e-14)


def test_a_bare_capacitor():
    bare = {"resistance": 0, "series_inductance": 0, "parallel_inductance": np.inf}
    assert_close(varactor(1e9, levels=2, **bare), 2j * np.pi * np.array([0.35e-3, 3.2e-3]), 1e-14)


@pytest.mark.parametrize(
    ("frequency", "options", "error", "message"),
    [
        (2.4, {}, ValueError, "in hertz, but 2.4 looks like gigahertz"),
        ([2.4e9, 2400], {}, ValueError, "2400 looks like gigahertz or megahertz"),
        ([2.4e9, np.nan], {}, ValueError, r"frequency\[1\] is nan"),
        (-2.4e9, {}, ValueError, "must be positive"),
        (2.4e9j, {}, TypeError, "frequency must be real"),
        ([[2.4e9]], {}, ValueError, r"shape \(S,\)"),
        ([], {}, ValueError, r"shape \(S,\)"),
        (1e308, {}, ValueError, "infinite admittance"),
        (2.4e9, {"levels": 0}, ValueError, "levels must be 1 or more"),
        (2.4e9, {"levels": 2**50}, MemoryError, "fewer levels"),
        (2.4e9, {"capacitance": 1e-12}, ValueError, "the least and the largest"),
        (2.4e9, {"capacitance": (2e-12, 1e-12)}, ValueError, "the least and the largest"),
        (2.4e9, {"capacitance": (0.35, 3.2)}, ValueError, "3.2 pF as 3.2e-12"),
        (2.4e9, {"series_inductance": 0.7}, ValueError, "0.7 nH as 0.7e-9"),
        (2.4e9, {"parallel_inductance": 6}, ValueError, "6 nH as 6e-9"),
        (2.4e9, {"parallel_inductance": 0}, ValueError, "must be positive"),
        (2.4e9, {"resistance": -1}, ValueError, "resistance must be 0 or more"),
    ],
)
def test_refusals(frequency, options, error, message):
    with pytest.raises(error, match=message):
        varactor(frequency, **options)
