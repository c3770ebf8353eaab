import numpy as np
import pytest
from scipy import stats

import bdris_fast as bd
from bdris_fast.channels import REFLECTIVE, TRANSMISSIVE, Scenario, draw, steering_vector

GAINS = [1e-3 * 8**-1.4, 1e-3 / 2504, 1e-3 * 52**-3.5]
K = 10**0.3


def assert_mean(values, expected):
    assert abs(values.mean() - expected) < 4.5 * values.std() / np.sqrt(values.size)


def test_path_gains():
    assert [REFLECTIVE.path_gain(link) for link in ("ri", "it", "rt")] == pytest.approx(
        GAINS, rel=1e-12, abs=0
    )
    assert TRANSMISSIVE.path_gain("rt") == pytest.approx(1e-3 / 2720**2, rel=1e-12, abs=0)


@pytest.mark.parametrize("rician_db", [None, 3])
def test_no_surface_gives_the_papers_power(rician_db):
    # The paper prints 9.88 nW; its own parameters give 9.863 nW, which is 0.2% less.
    power = REFLECTIVE.tx_power * abs(draw(0, 10**6, 1, rician_db=rician_db).h_rt) ** 2
    assert power.mean() == pytest.approx(9.88e-9, rel=5e-3, abs=0)
    assert_mean(power, 10 * GAINS[2])


def test_the_gain_over_diagonal_tends_to_16_over_pi_squared():
    def gain(n):
        h = draw(0, 2**20 // n, n)[:2]
        return bd.solve_siso(*h).power.mean() / bd.solve_siso(*h, group_size=1).power.mean()

    assert gain(4) < gain(32) < gain(4096) == pytest.approx(16 / np.pi**2, rel=3e-3)


@pytest.mark.parametrize(("rician_db", "k"), [(None, 0), (3, K), (-np.inf, 0)])
def test_amplitudes_and_phases_have_their_distributions(rician_db, k):
    rice = stats.rice(np.sqrt(2 * k), scale=np.sqrt(0.5 / (1 + k)))
    for h, gain in zip(
        draw(1, 2000, 3, n_rx=2, n_tx=2, rician_db=rician_db, line_of_sight="random"),
        GAINS,
        strict=True,
    ):
        assert stats.kstest(abs(h).ravel() / np.sqrt(gain), rice.cdf).pvalue > 1e-3
        assert stats.kstest(np.angle(h).ravel(), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 1e-3
        assert_mean((h[:, 0, 0] * h[:, 1, 1].conj()).real, 0)


def test_the_rician_mean_power_of_a_diagonal_surface():
    n, mean = 16, stats.rice(np.sqrt(2 * K), scale=np.sqrt(0.5 / (1 + K))).mean()
    path = np.sqrt(GAINS[0] * GAINS[1])
    expected = (
        GAINS[2]
        + 2 * np.sqrt(GAINS[2]) * n * path * mean**3
        + path**2 * (n + n * (n - 1) * mean**4)
    )
    assert_mean(bd.solve_siso(*draw(2, 50_000, n, rician_db=3), group_size=1).power, expected)


def test_pure_line_of_sight_has_rank_one_and_one_stream():
    link = draw(0, 3, 64, n_rx=4, n_tx=4, rician_db=np.inf)
    assert all((np.linalg.matrix_rank(h) == 1).all() for h in link)
    snr = 4 * 64 * 64 * 4 * GAINS[0] * GAINS[1] / 1e-10
    rate = bd.solve_capacity(*link[:2], noise_power=1e-10).rate
    np.testing.assert_allclose(rate, np.log2(1 + snr), rtol=1e-9)


def test_steering_line_of_sight():
    assert steering_vector(3, np.pi / 6) == pytest.approx([1, 1j, -1])
    h_ri, h_it, _ = draw(0, 1, 8, n_rx=2, n_tx=3, rician_db=np.inf, line_of_sight="steering")
    assert np.linalg.matrix_rank(h_it[0]) == 1
    assert abs(h_ri) == pytest.approx(np.sqrt(GAINS[0]))
    # The receiver lies 45 degrees off the surface's broadside.
    assert h_ri[0, 0, 1] / h_ri[0, 0, 0] == pytest.approx(np.exp(1j * np.pi * np.sqrt(0.5)))


def test_exponential_correlation():
    for h, gain in zip(draw(3, 40_000, 4, correlation=0.5)[:2], GAINS, strict=False):
        expected = 0.5 ** abs(np.arange(4)[:, None] - np.arange(4))
        assert h.T @ h.conj() / len(h) / gain == pytest.approx(expected, abs=0.02)


def test_a_seed_is_a_generator():
    assert all(map(np.array_equal, draw(5, 2, 3), draw(np.random.default_rng(5), 2, 3)))


@pytest.mark.parametrize(
    "bad",
    [
        {"correlation": 1.5},
        {"line_of_sight": "steering"},
        {"rician_db": np.nan},
        {"n_rx": 0},
        {"scenario": "paper"},
    ],
)
def test_bad_options(bad):
    with pytest.raises((ValueError, TypeError), match=next(iter(bad))):
        draw(0, 1, 4, **bad)


def test_bad_scenarios():
    with pytest.raises(ValueError, match="receiver and surface are both at"):
        Scenario(receiver=(50, 2))
    with pytest.raises(ValueError, match="surface must be a position"):
        Scenario(surface=(1, 2, 3))


@pytest.mark.parametrize("rician_db", [None, 3.0])
def test_a_band_has_its_taps_and_the_path_gain(rician_db):
    band = bd.channels.draw(0, 2000, 3, n_tx=2, taps=4, subcarriers=16, rician_db=rician_db)
    assert [h.shape for h in band] == [(2000, 16, 1, 3), (2000, 16, 3, 2), (2000, 16, 1, 2)]
    direct = 0 if rician_db is None else 1 / (1 + 10 ** (-rician_db / 10))
    profile = np.r_[direct, np.zeros(15)] + (1 - direct) / 4 * (np.arange(16) < 4)
    for link, h in zip(("ri", "it", "rt"), band, strict=True):
        echoes = (np.abs(np.fft.ifft(h, axis=1)) ** 2).mean(axis=(0, 2, 3))
        gain = bd.channels.REFLECTIVE.path_gain(link)
        np.testing.assert_allclose(echoes / gain, profile, rtol=0.06, atol=1e-25)


def test_one_tap_is_the_narrowband_channel_on_every_subcarrier():
    options = {"n_rx": 2, "rician_db": 0.0, "correlation": 0.5}
    band, one = (
        bd.channels.draw(3, 5, 4, subcarriers=3, **options),
        bd.channels.draw(3, 5, 4, **options),
    )
    for wide, narrow in zip(band, one, strict=True):
        np.testing.assert_allclose(wide, np.stack([narrow] * 3, axis=1), rtol=1e-14)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"taps": 2}, "taps=2 needs subcarriers"),
        ({"taps": 5, "subcarriers": 4}, "at least taps = 5"),
        ({"taps": 0, "subcarriers": 4}, "taps must be 1 or more"),
        ({"subcarriers": 0}, "subcarriers must be 1 or more"),
    ],
)
def test_a_band_that_cannot_be_drawn(options, message):
    with pytest.raises(ValueError, match=message):
        bd.channels.draw(0, 1, 4, **options)
