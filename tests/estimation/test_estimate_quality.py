"""Estimates are judged on the true channels: by the power delivered, and by unseen patterns."""

from contextlib import nullcontext

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._study.pilots import ANGLES, least_count, links, rician_links, trial
from bdris_fast.estimation import estimate, patterns
from judges import assert_close, random

N = 32
every_size = pytest.mark.parametrize("size", [1, 4, N])
every_link = pytest.mark.parametrize("antennas", [(1, 1), (1, 4), (4, 4)], ids=str)


def twice_the_least(kind, count, antennas, size, snr_db, direct=True):
    rng, (n_rx, n_tx) = np.random.default_rng(0), antennas
    b, c = links(rng, kind, count, n_rx, N, n_tx)
    sent = 2 * least_count(n_rx, N, n_tx, size, direct)
    return trial(rng, b, c, sent, snr_db, direct, group_size=size)


@every_size
@every_link
@pytest.mark.parametrize("direct", [True, False])
def test_rayleigh_channels(antennas, size, direct):
    noisy = twice_the_least("rayleigh", 20, antennas, size, 20, direct)
    assert noisy.share.mean() > 0.97
    assert noisy.result.converged.all()
    assert 0.4 < noisy.result.misfit.mean() < 0.6  # Half of the noise is fitted.
    assert 0.5 < np.median(noisy.result.uncertainty / noisy.error) < 2
    assert np.median(twice_the_least("rayleigh", 5, antennas, size, 60, direct).error) < 1e-5


@every_size
@every_link
@pytest.mark.parametrize("kind", ["line of sight", "users in line of sight", "few paths"])
def test_channels_with_few_paths(kind, antennas, size):
    assert twice_the_least(kind, 6, antennas, size, 20).share.mean() > 0.97


@every_size
def test_few_paths_at_60_db(size):
    assert np.median(twice_the_least("few paths", 3, (4, 4), size, 60).error) < 1e-5


@pytest.mark.parametrize("rician_db", [20, 300])
@pytest.mark.parametrize(
    ("n", "size"),
    [
        *[(32, 1), (32, 32), (48, 2), (48, 8), (64, 4)],
        *(pytest.param(128, size, marks=pytest.mark.slow) for size in (1, 2, 4, 16, 128)),
    ],
)
def test_rician_channels_at_every_angle(n, size, rician_db):
    rng = np.random.default_rng(0)
    channels = rician_links(rng, rician_db, ANGLES, 4, n, 4)
    found = trial(rng, *channels, 2 * least_count(4, n, 4, size), 20, group_size=size)
    assert found.share.min() > 0.96
    assert found.result.converged.all()


@pytest.mark.parametrize("snr_db", [20, 60])
@pytest.mark.parametrize("rician_db", [20, 300])
@pytest.mark.parametrize(
    "surface", [{"group_size": 4}, {"groups": np.arange(48) % 12}], ids=["runs", "interleaved"]
)
def test_the_line_of_sight_that_draw_makes(surface, rician_db, snr_db):
    b, c, _ = bd.channels.draw(0, 2, 48, n_rx=4, n_tx=4, rician_db=rician_db)
    found = trial(np.random.default_rng(0), b, c, 2 * least_count(4, 48, 4, 4), snr_db, **surface)
    assert found.share.min() > 0.98


@pytest.mark.parametrize(
    ("kind", "snr_db"), [("rayleigh", 0), ("rank one, random phases", 20), ("keyhole", 20)]
)
def test_a_warning_says_what_would_help_and_that_helps(kind, snr_db):
    rng, n = np.random.default_rng(0), 16
    b, c = links(rng, kind, 3, 4, n, 4)

    def delivered(count, snr_db):
        sent = patterns(rng, count, n, group_size=4)
        clean = b[:, None] @ sent @ c[:, None]
        noise = np.mean(abs(clean) ** 2, axis=(1, 2, 3)) * 10 ** (-snr_db / 10)
        observed = clean + np.sqrt(noise)[:, None, None, None] * random(1, clean.shape)[0]
        found = estimate(observed, sent, noise_power=noise)
        power = np.linalg.norm(b @ bd.solve_mimo(*found.channels).theta @ c, 2, axis=(1, 2)) ** 2
        return found, power / bd.solve_mimo(b, c, group_size=4).power

    with pytest.warns(
        bd.ConvergenceWarning, match="3 of 3 links .* longer pilots, or more"
    ) as said:
        found, share = delivered(2 * least_count(4, n, 4, 4), snr_db)
    assert [warning.filename for warning in said] == [__file__]
    assert share.mean() < 0.85
    assert repr(found).endswith("converged=False)")
    found, share = delivered(2 * least_count(1, n, 1, 4), 20)
    assert share.min() > 0.96
    assert repr(found).endswith("converged=True)")


@pytest.mark.parametrize(("n", "size"), [(8, 4), (8, 8), (16, 4)])
def test_few_patterns_do_not_confirm_paths_by_chance(n, size):
    rng = np.random.default_rng(1)
    channels = links(rng, "rank one, random phases", 12, 4, n, 4)
    found = trial(rng, *channels, 2 * least_count(4, n, 4, size), 60, group_size=size)
    assert np.sum(found.share < 0.7) > 6
    assert not found.result.converged[found.share < 0.7].any()


@pytest.mark.parametrize("antennas", [1, 4])
def test_pilots_without_noise_converge(antennas):
    rng = np.random.default_rng(1)
    channels = links(rng, "rayleigh", 10, antennas, 8, antennas)
    found = trial(rng, *channels, 2 * least_count(antennas, 8, antennas, 2), 300, group_size=2)
    assert found.error.max() < 1e-10
    assert found.result.converged.all()


def test_line_of_sight_to_a_planar_surface():
    assert twice_the_least("line of sight, planar", 4, (4, 4), N, 20).share.mean() > 0.97


@every_size
@pytest.mark.parametrize("kind", ["users 40 dB apart", "magnitudes of 1e-8", "panels"])
def test_unequal_and_tiny_channels(kind, size):
    assert np.median(twice_the_least(kind, 3, (4, 4), size, 60).error) < 1e-5


@every_size
@every_link
def test_noise_alone_is_not_taken_for_a_channel(antennas, size):
    found = twice_the_least("zero", 5, antennas, size, 20)
    assert found.error.mean() < 0.2 * 10 ** (-20 / 10)
    assert found.share.min() > 0.99


@pytest.mark.parametrize("size", [1, 4])
def test_pilots_that_do_not_determine_the_channels_say_so(size):
    """Rank one leaves a sixteenth of the equations, and a fit of many paths would meet them all."""
    found = twice_the_least("rank one, random phases", 3, (4, 4), size, 20)
    assert found.error.min() > 0.05
    assert np.all(found.result.uncertainty > found.error / 4)
    assert not found.result.converged.any()


def test_a_channel_of_rank_one_needs_the_patterns_of_single_antennas():
    rng = np.random.default_rng(0)
    b, c = links(rng, "rank one, random phases", 5, 4, N, 4)
    assert trial(rng, b, c, 2 * least_count(1, N, 1, N), 20).share.mean() > 0.99


@pytest.mark.parametrize("antennas", [1, 2])
@pytest.mark.parametrize(
    "surface",
    [
        {"groups": [2, 0, 1, 1, 0, 2, 2, 3, 0, 2, 2, 4]},
        {"states": [1, -1]},
        {"states": [0.9j, 0.7, -0.8]},
        {"states": bd.hardware.reactance_states([-30, 80], 2)},
        {"states": patterns(5, 2, 4).dense()},
    ],
)
def test_other_surfaces(surface, antennas):
    rng = np.random.default_rng(0)
    b, c = links(rng, "rayleigh", 5, antennas, 12, antennas)
    found = trial(rng, b, c, 48 // antennas, 60, **surface)
    assert np.median(found.error) < 1e-5
    assert found.share.mean() > 0.99


@pytest.mark.parametrize(("n_rx", "n", "n_tx"), [(1, 1, 1), (4, 2, 4), (2, 8, 20), (20, 8, 1)])
def test_more_antennas_than_elements(n_rx, n, n_tx):
    rng = np.random.default_rng(0)
    count = 2 * least_count(min(n_rx, n), n, min(n_tx, n), n)
    assert np.median(trial(rng, *links(rng, "rayleigh", 3, n_rx, n, n_tx), count, 60).error) < 1e-5


@pytest.mark.parametrize("n_tx", [1, 3])
@pytest.mark.parametrize("rows", [np.fft.fft(np.eye(17)), np.eye(17)], ids=["DFT", "on and off"])
def test_the_classical_patterns_of_a_diagonal_surface_are_exact(rows, n_tx):
    b, c, a = random(0, (1, 16), (16, n_tx), (1, n_tx))
    sent = rows[:, 1:, None] * np.eye(16)
    result = estimate(a + b @ sent @ c, sent, noise_power=1e-20)
    assert_close(result.channels.h_ri.T * result.channels.h_it, b.T * c, 1e-12, 1)
    assert_close(result.channels.h_rt, a, 1e-12, 1)
    assert result.uncertainty < 1e-15


def test_patterns_that_are_not_symmetric_tell_the_two_ends_apart():
    b, c, noise = random(0, (1, 8), (8, 1), (40, 8, 8))
    unitary = np.linalg.qr(noise)[0]
    h_ri, h_it, _ = estimate(b @ unitary @ c, unitary, noise_power=1e-18, direct=False).channels
    assert_close(h_it @ h_ri, c @ b, 1e-8, 1)


def test_the_estimate_serves_a_rate_over_a_band():
    """Each subcarrier has factors of its own, which no Theta notices."""
    b, c, a = bd.channels.draw(0, 2, 16, n_rx=2, n_tx=2, taps=3, subcarriers=4)
    sent = patterns(0, 32, 16, group_size=4)
    observed = a[:, :, None] + b[:, :, None] @ sent @ c[:, :, None]
    found = estimate(observed, sent, noise_power=1e-24).channels
    options = {"noise_power": 1e-10, "wideband": True, "group_size": 4}
    result = bd.solve_capacity(*found, **options)
    assert_close(
        found.h_rt + found.h_ri @ result.theta @ found.h_it, a + b @ result.theta @ c, 1e-10, 1
    )
    assert np.all(result.rate > 0.99 * bd.solve_capacity(b, c, a, **options).rate)


@pytest.mark.parametrize("fault", ["order", "direct link", "noise"])
def test_the_misfit_shows_a_wrong_model(fault):
    b, c, a, noise = random(0, (2, 8), (8, 2), (2, 2), (30, 2, 2))
    sent = patterns(0, 30, 8)
    observed = a + b @ sent @ c + (0.1 if fault == "noise" else 0.01) * noise
    observed = observed[::-1] if fault == "order" else observed
    power = 1e-4 * np.mean(abs(noise) ** 2)
    with nullcontext() if fault == "noise" else pytest.warns(bd.ConvergenceWarning, match="order"):
        found = estimate(observed, sent, noise_power=power, direct=fault != "direct link")
    assert found.misfit > 30
