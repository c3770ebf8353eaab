import re

import numpy as np
import pytest

import bdris_fast as bd
from judges import random

pytestmark = pytest.mark.parametrize("solve", [bd.solve_capacity, bd.solve_sum_rate])
B, C, A = random(0, (5, 2, 6), (5, 6, 3), (5, 2, 3))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"noise_power": 0}, ValueError, "noise_power is 0; it must be positive"),
        ({"noise_power": -90}, ValueError, "-90; it must be positive.* not in dB"),
        ({"noise_power": [1, 1, np.nan, 1, 1]}, ValueError, r"noise_power\[2\] is nan"),
        ({"noise_power": np.inf}, ValueError, "noise_power is inf"),
        ({"noise_power": 1j}, TypeError, "noise_power must be real"),
        ({"noise_power": None}, TypeError, "noise_power must hold .* got None"),
        ({"noise_power": [1, 2]}, ValueError, r"channels \(5,\), noise_power \(2,\)"),
        ({"noise_power": 1e-200}, ValueError, "SNR above 900 dB"),
        ({"wideband": 64}, TypeError, "wideband must be True or False"),
        ({"restarts": -1}, ValueError, "restarts must be 0 or more"),
        ({"restarts": 1.5}, TypeError, "restarts must be an integer"),
        ({"max_iter": 0}, ValueError, "max_iter must be 1 or more"),
        ({"tol": -1}, ValueError, "tol must be 0 or more"),
        ({"tx_power": -1}, ValueError, "tx_power must be 0 or more"),
        ({"group_size": 4}, ValueError, "does not divide N = 6"),
    ],
)
def test_bad_options(backend, solve, options, error, message):
    with pytest.raises(error, match=message):
        solve(B, C, A, **{"noise_power": 1, "backend": backend, **options})


@pytest.mark.parametrize("which", range(3))
@pytest.mark.parametrize("wideband", [False, True])
def test_a_bad_number_is_found(backend, solve, which, wideband):
    channels = [B.copy(), C.copy(), A.copy()]
    channels[which][4, 1, 2] = np.inf
    with pytest.raises(ValueError, match=rf"{('h_ri', 'h_it', 'h_rt')[which]}\[4, 1, 2\] is"):
        solve(*channels, noise_power=1, wideband=wideband, backend=backend)


@pytest.mark.parametrize("batch", [(), (3,), (6,), (2, 4)])
def test_vectors_are_told_their_shape(solve, batch):
    h_ri, h_it, h_rt = random(0, (*batch, 6), (*batch, 6), batch)
    with pytest.raises(ValueError, match=r"vectors of solve_siso.*\(\.\.\., N, Nt\)") as error:
        solve(h_ri, h_it, h_rt, noise_power=1)
    advised = eval(re.search(r"pass (.*?\])\. ", str(error.value))[1].replace(" and", ","))
    expected = np.log2(1 + bd.solve_siso(h_ri, h_it, h_rt).power)
    assert solve(*advised, noise_power=1).rate == pytest.approx(expected)


def test_a_band_needs_its_axis(solve):
    for channels in ((B[0], C[0]), (B[:0], C[:0])):
        with pytest.raises(ValueError, match="needs subcarriers on the last batch axis"):
            solve(*channels, noise_power=1, wideband=True)
    with pytest.raises(ValueError, match="no axis of subcarriers"):
        solve(np.stack([B, B]), C, noise_power=np.ones((2, 5)), wideband=True)


def test_noise_for_each_subcarrier_is_doubted(solve):
    noise = np.arange(1.0, 6)
    with pytest.raises(ValueError, match=r"noise_power .* sweep .* each of the 5 subcarriers"):
        solve(B, C, noise_power=noise, wideband=True)
    swept = solve(B, C, noise_power=noise[:, None], wideband=True).rate
    assert swept[2, 0] == solve(B, C, noise_power=3, wideband=True).rate
    own = solve(B / np.sqrt(noise)[..., None, None], C, noise_power=1, wideband=True)
    received = B @ own.theta @ C @ own.precoder
    power = abs(received) ** 2
    signal = np.diagonal(power, axis1=1, axis2=2)
    if solve is bd.solve_capacity:
        snrs = np.linalg.svd(received, compute_uv=False) ** 2 / noise[:, None]
    else:
        snrs = signal / (noise[:, None] + power.sum(axis=2) - signal)
    assert own.rate == pytest.approx(np.log2(1 + snrs).sum(axis=1).mean(), rel=1e-9)
