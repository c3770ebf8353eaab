import numpy as np
import pytest

from bdris_fast import units


def test_the_figures_of_a_textbook():
    np.testing.assert_allclose(units.db_to_linear([-10, 0, 3.0103, 20]), [0.1, 1, 2, 100])
    np.testing.assert_allclose(units.linear_to_db([[0.1, 1, 100]]), [[-10, 0, 20]])
    np.testing.assert_allclose(units.dbm_to_watts([-90, 0, 30]), [1e-12, 1e-3, 1])
    assert units.watts_to_dbm(np.uint8(10)) == 40
    assert units.watts_to_dbm(units.thermal_noise(1)) == pytest.approx(-173.98, abs=0.005)
    noise = units.thermal_noise([1e6, 1e7], [[0], [10]], temperature=580)
    np.testing.assert_allclose(noise, 8.0078e-15 * np.array([[1, 10], [10, 100]]), rtol=1e-4)


def test_what_results_hold_passes_without_a_warning():
    there = units.watts_to_dbm([0, np.inf, np.nan])
    np.testing.assert_array_equal(there, [-np.inf, np.inf, np.nan])
    np.testing.assert_array_equal(units.dbm_to_watts(there), [0, np.inf, np.nan])


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (units.linear_to_db, [1j], r"abs\(h\) \*\* 2"),
        (units.watts_to_dbm, [[1, -30]], r"watts\[1\] is -30"),
        (units.dbm_to_watts, ["30"], "numbers"),
        (units.thermal_noise, [0], "bandwidth is 0"),
        (units.thermal_noise, [1e6, -3], "noise_figure_db is -3"),
    ],
)
def test_bad_input_names_its_cause(function, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        function(*arguments)
