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
from bdris_fast._study.soak.rounds import user_rates
from bdris_fast.hardware import Coupling
from judges import labels_of, random, reach

# For each file: the round of the soak with such links, and the least mean and single ratio.
PROBLEMS = {
    "overloaded-min-power": (fields.min_power, 0.98, 0.8),
    "wideband-weighted-sum-rate": (fields.wideband, 0.99, 0.96),
    "coupled-diagonal-power": (fields.coupled, 0.99, 0.85),
    "custom-sum-rate": (fields.custom, 0.99, 0.95),
}


def ratios_to_the_best_known(name, backend):
    """Of what the dense Theta and the precoder deliver."""
    with np.load(Path(__file__).parents[1] / "data" / "hard" / f"{name}.npz") as file:
        data = dict(file)
    b, c, a = (data[key].astype(complex) for key in ("h_ri", "h_it", "h_rt"))
    options = json.loads(str(data["options"])) | {"backend": backend}
    solve, best = partial(getattr(bd, str(data["solver"])), b, c, a, **options), data["best_known"]
    if "coupling" in data:
        load = 1j * solve(coupling=Coupling(data["coupling"])).theta.reactance()
        currents = np.linalg.solve(load + data["coupling"], c[..., None])[..., 0]
        return abs((a - (b * currents).sum(axis=1)) / 100) ** 2 / best
    own = {"weights": data["weights"]} if "weights" in data else {}
    result = solve(**own | ({"objective": fields.sum_rate} if "custom" in name else {}))
    received = (a + b @ result.theta.dense() @ c) @ result.precoder
    rates = user_rates(received.reshape(len(b), -1, *received.shape[-2:]))
    sent = (abs(result.precoder) ** 2).sum(axis=(-2, -1)).reshape(len(b), -1).mean(axis=1)
    if "sinr" in options:
        assert rates.min() > np.log2(1 + options["sinr"]) * (1 - 1e-9)
        return best / sent
    assert sent.max() < 1 + 1e-9
    return (own.get("weights", 1) * rates).sum(axis=1) / best


@pytest.mark.parametrize("name", PROBLEMS)
def test_stored_links(native, name):
    ratios, (_, mean, least) = ratios_to_the_best_known(name, "native"), PROBLEMS[name]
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


@pytest.mark.parametrize("wiring", ["tridiagonal", "arrowhead"])
@pytest.mark.parametrize("kind", FIELD_KINDS)
def test_few_wires_lose_nothing_to_the_diagonal(native, kind, wiring):
    link = [h[:, 0] for h in field_links(np.random.default_rng(1), kind, 8, 4, 16, 4)]
    solve = partial(bd.solve_sum_rate, *link, noise_power=1)
    assert np.all(solve(wiring=wiring).rate > 0.999 * solve(group_size=1).rate)
