"""The grouped power search on channels with zeros and few paths, judged by how good it is."""

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._study.soak import quality, rivals
from bdris_fast._study.soak.structured_channels import STRUCTURED_KINDS, structured_links
from judges import assert_close, assert_same_bits, delivered, labels_of, norm, random, structured

FILES = pytest.mark.parametrize(
    "name", ["both-sides", "panels", "panels-line-of-sight", "two-polarisations"]
)


def assert_good(result, b, c, a, size, best):
    power = delivered(result, b, c, a, labels_of(b.shape[-1], size))
    assert result.converged.all()
    assert_close(power, norm(result.channel) ** 2, 1e-6)
    assert np.mean(power / best) >= 0.999
    assert np.min(power / best) >= 0.95


@pytest.mark.parametrize("antennas", [3, 6, 40])
@pytest.mark.parametrize(
    "surface",
    [
        {"group_size": 1},
        {"group_size": 1, "wiring": "tridiagonal"},
        {"states": bd.hardware.phase_states(1)},
    ],
    ids=["continuous", "forest", "states"],
)
@pytest.mark.parametrize(
    ("b", "c", "power"), [([10, 1, 9], [1, 10, 9], 6561), ([3, 0, 2], [0, 3, 2], 16)]
)
def test_the_best_path_is_the_strongest_at_neither_end(backend, antennas, surface, b, c, power):
    b, c = np.eye(antennas, 3) * b, (np.eye(antennas, 3) * c).T
    for solve in (bd.solve_mimo, bd.solve_multiuser):
        result = solve(b, c, backend=backend, **surface)
        assert_close(result.power, power, 1e-9)
        assert result.converged


@FILES
@pytest.mark.parametrize("leak", [0, 1e-4])
def test_files(backend, name, leak):
    """Zeros at -80 dB change the best power by less than 0.1%."""
    data = structured(f"power-{name}")
    b, c = (data[key] for key in ("h_ri", "h_it"))
    b, c = (
        h + leak * z * (h == 0) for h, z in zip((b, c), random(0, b.shape, c.shape), strict=True)
    )
    for size, best in zip(data["group_sizes"], data["best_known"].T, strict=True):
        assert_good(bd.solve_mimo(b, c, group_size=size, backend=backend), b, c, None, size, best)


@pytest.mark.parametrize("kind", STRUCTURED_KINDS)
@pytest.mark.parametrize(("n_rx", "n_tx", "size"), [(4, 4, 2), (2, 3, 4), (6, 24, 1)])
def test_fresh_channels(backend, kind, n_rx, n_tx, size):
    rng = np.random.default_rng(0)
    b, c = (h[:, 0] for h in structured_links(rng, kind, 10, n_rx, 12, n_tx))
    best = rivals.best_power(rng, b, c, np.zeros((10, n_rx, n_tx)), size, starts=8)
    assert_good(bd.solve_mimo(b, c, group_size=size, backend=backend), b, c, None, size, best)


@pytest.mark.parametrize("level", [1e-2, 1e-3, 1e-4, 1e-5, 1e-6])
def test_a_faint_direct_link_does_not_use_up_the_iterations(backend, level):
    data = structured("power-panels")
    b, c, a = data["h_ri"], data["h_it"], level * random(1, (40, 4, 4))[0]
    result = bd.solve_mimo(b, c, a, group_size=4, backend=backend)
    assert_good(result, b, c, a, 4, data["best_known"][:, 1])
    alone = bd.solve_mimo(b[7], c[7], a[7], group_size=4, backend=backend)
    assert_same_bits(result, alone, 7)


@pytest.mark.parametrize("antennas", [4, 7, 40])
@pytest.mark.parametrize("stop", [{"max_iter": 1}, {"max_iter": 3}, {"tol": 0.1}])
@pytest.mark.unconverged
def test_an_early_stop_still_reports_the_channels_best_beams(backend, antennas, stop):
    b, c = random(2, (30, antennas, 8), (30, 8, antennas))
    b, c = (h * (np.random.default_rng(0).random(h.shape) < 0.3) for h in (b, c))
    result = bd.solve_mimo(b, c, group_size=2, backend=backend, **stop)
    assert_close(delivered(result, b, c, None, labels_of(8, 2)), norm(result.channel) ** 2, 1e-6)


def test_every_panel_serves_its_user(backend):
    data = structured("power-panels-line-of-sight")
    b, c, weights = data["h_ri"], data["h_it"], [1, 2, 0.5, 1e-3]
    each = 8**2 * 4  # The elements of a panel in phase, and the antennas too.
    for surface in ({"group_size": 1}, {"group_size": 4, "wiring": "tridiagonal"}):
        result = bd.solve_multiuser(b, c, weights=weights, backend=backend, **surface)
        assert_close(result.user_power, each, 1e-5)
    # One of four phases is always within 45 degrees, which keeps half of the power.
    two_bits = bd.solve_multiuser(b, c, states=bd.hardware.phase_states(2), backend=backend)
    assert np.all(two_bits.user_power > each / 2)


@FILES
def test_forests_match_their_groups(backend, name):
    data = structured(f"power-{name}")
    b, c = data["h_ri"], data["h_it"]
    result = bd.solve_mimo(b, c, group_size=4, wiring="arrowhead", backend=backend)
    assert_good(result, b, c, None, 4, data["best_known"][:, 1])


def test_soak_rounds(native):
    residuals = np.concatenate([quality.power(seed).residuals for seed in range(8)])
    assert residuals.max() <= quality.POWER_LIMITS[0]
    assert residuals.mean() <= quality.POWER_LIMITS[1]
