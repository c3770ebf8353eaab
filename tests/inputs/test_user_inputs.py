"""The options that describe users and streams."""

from functools import partial

import numpy as np
import pytest

import bdris_fast as bd
from judges import random

B, C = random(0, (5, 4, 6), (5, 6, 3))
SUM_RATE = partial(bd.solve_sum_rate, noise_power=1)
FAIR = partial(bd.solve_max_min_rate, noise_power=1)
LEAST = partial(bd.solve_min_power, noise_power=1, sinr=1)
CUSTOM = partial(bd.solve_custom, objective=lambda *_: 0)


@pytest.mark.parametrize(
    ("solve", "options", "error", "message"),
    [
        (SUM_RATE, {"user_antennas": 3}, ValueError, "3 does not divide the 4 rows"),
        (
            SUM_RATE,
            {"user_antennas": [1, 2]},
            ValueError,
            "adds up to 3, but the channel has 4 rows",
        ),
        (SUM_RATE, {"user_antennas": [4, 0]}, ValueError, r"user_antennas\[1\] is 0"),
        (SUM_RATE, {"user_antennas": -2}, ValueError, "user_antennas is -2"),
        (SUM_RATE, {"user_antennas": 2.0}, TypeError, "must be an integer"),
        (SUM_RATE, {"user_antennas": True}, TypeError, "must be an integer"),
        (SUM_RATE, {"user_antennas": [[2, 2], [1, 3]]}, TypeError, "or one for each user"),
        (SUM_RATE, {"user_antennas": 2, "weights": [1] * 4}, ValueError, r"\(\.\.\., 2\), one for"),
        (FAIR, {"noise_power": 0}, ValueError, "noise_power is 0"),
        (FAIR, {"noise_power": 1e-200}, ValueError, "SNR above 900 dB"),
        (LEAST, {"sinr": -3}, ValueError, "sinr is -3; .* not in dB"),
        (LEAST, {"sinr": [1, 1, np.nan, 1]}, ValueError, r"sinr\[2\] is nan"),
        (LEAST, {"sinr": np.inf}, ValueError, "sinr is inf"),
        (LEAST, {"sinr": 1e-70}, ValueError, "below 1e-60"),
        (LEAST, {"sinr": 1j}, TypeError, "sinr must be real"),
        (LEAST, {"sinr": [1] * 5}, ValueError, r"\(\.\.\., 4\).* got \(5,\).*sinr\[\.\.\., None\]"),
        (LEAST, {"sinr": np.ones((2, 4))}, ValueError, r"channels \(5,\).* sinr \(2,\)"),
        (LEAST, {"h_rt": np.full((4, 3), np.nan)}, ValueError, r"h_rt\[0, 0\] is nan"),
        (CUSTOM, {"h_rt": np.full((4, 3), np.inf)}, ValueError, r"h_rt\[0, 0\] is inf"),
        (CUSTOM, {"streams": 0}, ValueError, "streams must be 1 or more"),
        (CUSTOM, {"streams": 1.5}, TypeError, "streams must be an integer"),
        (CUSTOM, {"streams": 10**13}, MemoryError, r"needs [\d.]+ [TPE]B"),
        (CUSTOM, {"streams": 1, "tx_power": -1}, ValueError, "tx_power must be 0 or more"),
    ],
)
def test_a_bad_option_is_named(backend, solve, options, error, message):
    with pytest.raises(error, match=message):
        solve(B, C, backend=backend, **options)


@pytest.mark.unconverged
def test_the_options_broadcast_against_the_batch(backend):
    link, options = (B[0], C[0]), {"max_iter": 2, "backend": backend}
    least = LEAST(*link, sinr=[[0.1], [0.2]], noise_power=[[1], [2], [4]], **options)
    assert (least.precoder.shape, least.feasible.shape) == ((3, 2, 3, 4), (3, 2))
    np.testing.assert_allclose(least.tx_power[2], 4 * least.tx_power[0], rtol=1e-12)
    joint = SUM_RATE(B, C, user_antennas=[1, 3], weights=np.ones((3, 2)), wideband=True, **options)
    assert (joint.precoder.shape, joint.user_rate.shape) == ((3, 5, 3, 4), (3, 2))
    assert not joint.user_rate.flags.writeable
    assert LEAST(B[:0], C[0], **options).feasible.shape == (0,)
