"""Default answers on links whose local maxima differ much."""

import json
import math
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._study.soak import fields
from bdris_fast._study.soak.field_channels import FIELD_KINDS, field_links
from bdris_fast._study.soak.hardware import circuit_at
from bdris_fast._study.soak.rounds import user_rates
from bdris_fast._study.soak.surfaces import channel_of
from bdris_fast.hardware import Coupling, dipole_impedances, phase_states
from judges import labels_of, norm, random, reach

# For each file: the round of the soak with such links, and the least mean and single ratio.
PROBLEMS = {
    "overloaded-min-power": (fields.min_power, 0.98, 0.8),
    "wideband-weighted-sum-rate": (fields.wideband, 0.99, 0.96),
    "coupled-diagonal-power": (fields.coupled, 0.99, 0.85),
    "custom-sum-rate": (fields.custom, 0.99, 0.95),
}


# The same two limits, for surfaces of real parts.
BUILT = {
    "pin-diodes-power": (1 - 1e-6, 1 - 1e-6),
    "two-bit-varactors-power": (0.985, 0.95),
    "switches-power": (0.96, 0.88),
    "pin-diodes-min-power": (0.97, 0.8),
    "one-bit-min-power": (0.97, 0.8),
    "one-bit-mimo-power": (0.997, 0.97),
    "coupled-two-bit-power": (0.985, 0.9),
    "arrowhead-sum-rate": (0.985, 0.94),
}
LIMITS = {name: own[1:] for name, own in PROBLEMS.items()} | BUILT


def ratios_to_the_best_known(name, backend):
    """Of what the precoder delivers, through a Theta that is rebuilt from any settings."""
    with np.load(Path(__file__).parents[1] / "data" / "hard" / f"{name}.npz") as file:
        data = dict(file)
    b, c, a = (data[key].astype(complex) for key in ("h_ri", "h_it", "h_rt"))
    options = json.loads(str(data["options"])) | {"backend": backend}
    options |= {key: data[key] for key in data.keys() & {"weights", "states", "component"}}
    options |= {"coupling": Coupling(data["coupling"])} if "coupling" in data else {}
    options |= {"objective": fields.sum_rate} if "custom" in name else {}
    result, best = getattr(bd, str(data["solver"]))(b, c, a, **options), data["best_known"]
    theta = result.theta.dense()
    if "component" in data:
        theta = circuit_at(result.theta.pairs, result.theta.state, data["component"])[:, 0]
    elif "states" in data:
        theta = data["states"][result.theta.state][..., None] * np.eye(theta.shape[-1])
    if b.ndim == 2:
        b, c, a = b[:, None], c[..., None], a[:, None, None]
    h = channel_of(theta, b, c, a, options.get("coupling"))
    if hasattr(result, "power"):
        return norm(h) ** 2 / best
    received = h @ result.precoder / np.sqrt(options.get("noise_power", 1))
    rates = user_rates(received.reshape(len(b), -1, *received.shape[-2:]))
    sent = (abs(result.precoder) ** 2).sum(axis=(-2, -1)).reshape(len(b), -1).mean(axis=1)
    if "sinr" in options:
        assert rates.min() > np.log2(1 + options["sinr"]) * (1 - 1e-9)
        return best / sent
    assert sent.max() < 1 + 1e-9
    return (options.get("weights", 1) * rates).sum(axis=1) / best


@pytest.mark.parametrize("name", LIMITS)
def test_stored_links(native, name):
    ratios, (mean, least) = ratios_to_the_best_known(name, "native"), LIMITS[name]
    assert np.minimum(ratios, 1).mean() >= mean
    assert ratios.min() >= least


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_numpy_keeps_up_on_the_stored_links(native, name):
    ours, plain = (ratios_to_the_best_known(name, own).mean() for own in ("native", "numpy"))
    assert plain >= 0.99 * ours


@pytest.mark.parametrize("seed", range(len(FIELD_KINDS)))
@pytest.mark.parametrize("name", PROBLEMS)
def test_fresh_links(native, name, seed):
    one_round, mean, least = PROBLEMS[name]
    ratios = 1 - one_round(seed).residuals
    assert ratios.mean() >= mean
    assert ratios.min() >= least


def test_subcarriers_serve_different_users(backend):
    """Two users share one antenna, and each is a little the stronger on one subcarrier."""
    a = np.array([[10, 9], [9, 10]]).reshape(2, 2, 1)
    nothing = np.zeros((2, 2, 2)), np.zeros((2, 2, 1))
    result = bd.solve_sum_rate(*nothing, a, noise_power=1, wideband=True, backend=backend)
    assert result.rate == pytest.approx(np.log2(101), rel=1e-5)


@pytest.mark.parametrize("has_gradient", [False, True])
@pytest.mark.parametrize("size", [1, 16])
@pytest.mark.parametrize("decibels", [14, 16, 20])
def test_an_error_rate_has_the_optimum_of_its_snr(backend, decibels, size, has_gradient):
    b, c = random(0, (1, 16), (16, 1))
    most = reach(b[0], c[:, 0], labels_of(16, size))
    s = 10 ** (decibels / 10) / most**2

    def objective(h):
        root = math.sqrt(s) * np.linalg.norm(h)
        slope = 2 / math.sqrt(math.pi) * math.exp(-(root**2)) * s * h / root
        return (-math.erfc(root), slope) if has_gradient else -math.erfc(root)

    result = bd.solve_custom(b, c, objective=objective, group_size=size, backend=backend)
    assert -result.value == pytest.approx(math.erfc(10 ** (decibels / 20)), rel=0.01, abs=0)


@pytest.mark.parametrize("kind", FIELD_KINDS)
def test_interfering_pairs_lose_nothing_to_the_diagonal(native, kind):
    def sum_rate(h):
        return fields.sum_rate(h, np.eye(5))[:2]

    link = [h[:, 0] for h in field_links(np.random.default_rng(0), kind, 3, 5, 16, 5)]
    solve = partial(bd.solve_custom, *link, objective=sum_rate)
    diagonal = solve(group_size=1).value
    for size in (4, 16):
        assert np.all(solve(group_size=size).value > 0.999 * diagonal)


@pytest.mark.parametrize(
    "wiring", ["tridiagonal", "arrowhead", [(k, 15 - k // 2) for k in range(8)]], ids=len
)
@pytest.mark.parametrize("kind", FIELD_KINDS)
def test_few_wires_lose_nothing_to_the_diagonal(native, kind, wiring):
    link = [h[:, 0] for h in field_links(np.random.default_rng(1), kind, 8, 4, 16, 4)]
    solve = partial(bd.solve_sum_rate, *link, noise_power=1)
    assert np.all(solve(wiring=wiring).rate > (1 - 2e-6) * solve(group_size=1).rate)


@pytest.mark.parametrize("kind", FIELD_KINDS)
def test_switches_lose_nothing_to_fewer_switches(native, kind):
    link = [h[:, 0] for h in field_links(np.random.default_rng(2), kind, 12, 1, 32, 1)]
    solve = partial(bd.solve_siso, *link, component=[0, 1e3])
    exact = solve(group_size=4).power
    assert np.all(solve(group_size=8).power > 0.99 * exact)
    assert np.all(solve().power > 0.99 * exact)
    assert np.all(solve(wiring="band:3").power > 0.99 * solve(group_size=1).power)


def test_more_bits_give_more_on_resonant_dipoles(native):
    """The resonances are narrow, so single links may fall a little behind."""
    positions = np.indices((6, 6)).reshape(2, -1).T / 4
    coupling = Coupling(dipole_impedances(positions, self_impedance=14.5))
    solve = partial(bd.solve_mimo, *random(0, (6, 4, 36), (6, 36, 4)), coupling=coupling)
    powers = np.array([solve(states=phase_states(bits)).power for bits in (1, 2, 3)])
    gains = powers[1:] / powers[:-1]
    assert np.all(gains.mean(axis=1) > 1.1)
    assert gains.min() > 0.8
