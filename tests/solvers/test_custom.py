"""How good the answers to a caller's objective are."""

from functools import partial

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._backends.numpy.search.objectives import water_filled
from bdris_fast._study.soak import surfaces
from bdris_fast._study.soak.fields import sum_rate
from bdris_fast._study.soak.structured_channels import STRUCTURED_KINDS, structured_links
from bdris_fast.hardware import phase_states
from judges import assert_close, assert_same_bits, hard_links, norm, optimum, random, searched


def adjoint(m):
    return m.conj().swapaxes(-1, -2)


def capacity(h):
    left, s, right = np.linalg.svd(h, full_matrices=False)
    nats, (p,) = water_filled(s[None] ** 2)
    return nats / np.log(2), left * (2 * p * s / (1 + p * s**2) / np.log(2)) @ right


def log_determinant(h, w):
    received, bits = h @ w, 1 / np.log(2) / (len(h) if h.ndim == 3 else 1)
    covariance = np.eye(h.shape[-2]) + received @ adjoint(received)
    slope = 2 * bits * np.linalg.solve(covariance, received)
    return bits * np.linalg.slogdet(covariance)[1].sum(), slope @ adjoint(w), adjoint(h) @ slope


def total_gain(h):
    return np.vdot(h, h).real, 2 * h


def leakage(h):
    leaks = h - np.diag(h.diagonal())
    return -np.vdot(leaks, leaks).real, -2 * leaks


@pytest.mark.parametrize(
    ("factor", "offset", "has_gradient"),
    [
        (1, 0, True),
        (1, 0, False),
        (1e-20, 0, True),
        (1e-20, 0, False),
        (1, 1000, True),
        (1, 1000, False),
        (1e250, -2e251, True),
        (1e-250, 0, True),
    ],
)
def test_a_capacity_in_any_unit(backend, factor, offset, has_gradient):
    def objective(h):
        value, gradient = capacity(h)
        return (
            (value * factor + offset, gradient * factor)
            if has_gradient
            else value * factor + offset
        )

    count = 2 if has_gradient and backend != "numpy" else 1
    for size, link, _ in searched("max-min-rate", count)[:: 1 if has_gradient else 3]:
        result = bd.solve_custom(*link, objective=objective, group_size=size, backend=backend)
        b, c, a = link
        rates = np.array([capacity(h)[0] for h in a + b @ result.theta.dense() @ c])
        assert_close(result.value, rates * factor + offset, 1e-12, 20 * factor + abs(offset))
        assert (
            np.mean(rates - bd.solve_capacity(*link, noise_power=1, group_size=size).rate) > -0.01
        )
        assert (result.precoder, result.converged.all()) == (None, True)


@pytest.mark.parametrize("wideband", [False, True])
@pytest.mark.parametrize("tx_power", [1e-3, 10])
def test_a_log_determinant_with_its_precoder(backend, wideband, tx_power):
    b, c, a = random(0, (3, 3, 12), (3, 12, 4), (3, 3, 4))
    options = {"tx_power": tx_power, "wideband": wideband, "group_size": 4, "backend": backend}
    result = bd.solve_custom(b, c, a, objective=log_determinant, streams=3, **options)
    h, sent = a + b @ result.theta.dense() @ c, (abs(result.precoder) ** 2).sum(axis=(1, 2))
    rates = np.array([log_determinant(*pair)[0] for pair in zip(h, result.precoder, strict=True)])
    assert_close(result.value, rates.mean() if wideband else rates, 1e-10)
    assert_close(sent.mean() if wideband else sent, tx_power, 1e-12)
    assert rates.mean() > 0.995 * bd.solve_capacity(b, c, a, noise_power=1, **options).rate.mean()


def test_a_sum_rate_drops_no_user_at_a_high_snr(backend):
    count = 1 if backend == "numpy" else 8
    link = [3 * h[:count] for h in random(0, (8, 4, 16), (8, 16, 4), (8, 4, 4))]
    result = bd.solve_custom(*link, objective=sum_rate, streams=4, group_size=1, backend=backend)
    assert np.mean(result.value / bd.solve_sum_rate(*link, noise_power=1, group_size=1).rate) > 0.98


def test_differences_in_the_precoder_and_more_streams_than_antennas(backend):
    link = random(0, (2, 6), (6, 2), (2, 2))
    result = bd.solve_custom(
        *link, objective=lambda h, w: log_determinant(h, w)[0], streams=3, backend=backend
    )
    assert result.precoder.shape == (2, 3)
    assert result.value == pytest.approx(bd.solve_capacity(*link, noise_power=1).rate, rel=1e-5)


@pytest.mark.usefixtures("native")
@pytest.mark.parametrize(
    ("surface", "least"),
    [({"group_size": 1}, 0.995), ({"wiring": "stem"}, 0.995), ({"states": phase_states(2)}, 0.99)],
    ids=["diagonal", "stem", "phases"],
)
def test_on_structured_channels(surface, least):
    rng = np.random.default_rng(0)
    links = [structured_links(rng, kind, 2, 4, 16, 4) for kind in STRUCTURED_KINDS]
    b, c = (np.concatenate(h)[:, 0] for h in zip(*links, strict=True))
    result = bd.solve_custom(b, c, objective=log_determinant, streams=4, **surface)
    assert np.mean(result.value / bd.solve_capacity(b, c, noise_power=1, **surface).rate) > least


@pytest.mark.parametrize(("n_rx", "n", "n_tx"), [(4, 32, 4), (2, 16, 5), (6, 4, 3)])
def test_total_gain_meets_its_closed_form(backend, n_rx, n, n_tx):
    b, c = random(1, (2, n_rx, n), (2, n, n_tx))
    result = bd.solve_custom(b, c, objective=total_gain, reciprocal=False, backend=backend)
    first, second = (np.linalg.svd(h, compute_uv=False)[:, : min(n_rx, n_tx)] for h in (b, c))
    gain = (abs(b @ result.theta.dense() @ c) ** 2).sum(axis=(1, 2))
    assert_close(gain, ((first * second) ** 2).sum(axis=1), 1e-4)


def test_the_power_of_one_stream_is_optimal_on_hard_channels(backend):
    def power(h):
        left, s, right = np.linalg.svd(h)
        return s[0] ** 2, 2 * s[0] * np.outer(left[:, 0], right[0])

    links = [h[:: 3 if backend == "numpy" else 1] for h in hard_links(0, 1, 3, 8, 2)]
    result = bd.solve_custom(*links, objective=power, backend=backend)
    assert_close(result.value, [optimum(*link) for link in zip(*links, strict=True)], 1e-5)


def test_the_leakage_between_pairs_vanishes(backend):
    b, c, a = random(2, (2, 4, 32), (2, 32, 4), (2, 4, 4))
    result = bd.solve_custom(b, c, a, objective=leakage, group_size=4, tol=1e-12, backend=backend)
    for h in a + b @ result.theta.dense() @ c:
        assert -leakage(h)[0] < 1e-12 * total_gain(h)[0]


@pytest.mark.parametrize("wiring", ["full", "stem"])
@pytest.mark.parametrize("is_real", [False, True])
@pytest.mark.parametrize("shape", [(1, 3), (3, 1), (2, 2)])
def test_a_large_surface_can_hide_from_the_receiver(backend, shape, is_real, wiring):
    """It must send the waves where no antenna is, so outside the span of the channels."""
    b, c = (h.real if is_real else h for h in random(3, (shape[0], 24), (24, shape[1])))
    result = bd.solve_custom(
        b,
        c,
        objective=lambda h: (-total_gain(h)[0], -2 * h),
        wiring=wiring,
        tol=1e-12,
        backend=backend,
    )
    assert norm(b @ result.theta.dense() @ c) < 1e-4 * norm(b) * norm(c)


@pytest.mark.parametrize("refusal", [-np.inf, np.nan])
@pytest.mark.parametrize("has_gradient", [False, True])
@pytest.mark.parametrize("surface", [{}, {"states": phase_states(3)}], ids=["full", "phases"])
def test_a_refused_point_shortens_the_step(backend, refusal, has_gradient, surface):
    def objective(h):
        """Its top lies a twentieth below the wall."""
        power = total_gain(h)[0]
        value = np.log(power) + np.log(40 - power) / 19 if 0 < power < 40 else refusal
        slope = 1 / power - 1 / (19 * (40 - power))
        return (value, 2 * h * slope) if has_gradient else value

    link = random(4, (1, 16), (16, 1))
    result = bd.solve_custom(*link, objective=objective, backend=backend, **surface)
    assert total_gain(result.channel)[0] == pytest.approx(38, rel=0.02 if surface else 1e-3)


def test_a_heavy_penalty_holds_its_constraint(backend):
    """The first user's power, with the second's at most 1. Apart, they do not hinder each other."""

    def objective(h):
        wanted, excess = abs(h[0, 0]) ** 2, max(abs(h[1, 0]) ** 2 - 1, 0)
        return wanted - 1e3 * excess**2, 2 * h * [[1], [-2e3 * excess]]

    b, c = random(5, (2, 12), (12, 1))
    result = bd.solve_custom(b, c, objective=objective, backend=backend)
    # In the plane of the two rows the wave may lean towards the second by 1 / (|b_1| |c|).
    first, second, sent = (np.linalg.norm(h) for h in (*b, c))
    angle = np.arccos(1 / (second * sent)) - np.arccos(abs(np.vdot(*b)) / (first * second))
    assert angle > 0
    assert result.value == pytest.approx((first * sent * np.cos(angle)) ** 2, rel=1e-3)
    assert abs(result.channel[1, 0]) ** 2 < 1.01


@pytest.mark.usefixtures("native")
def test_single_precision_and_a_links_place_in_the_batch():
    b, c = random(6, (3, 2, 8), (3, 8, 2), dtype=np.complex64)
    solve = partial(bd.solve_custom, objective=log_determinant, streams=2, group_size=4)
    whole = solve(b, c)
    assert (whole.value.dtype, whole.precoder.dtype) == (np.float32, np.complex64)
    assert_same_bits(whole, solve(b[2], c[2]), 2)
    assert_close(whole.value, solve(b.astype(complex), c).value, 1e-5)


def test_a_null_by_the_precoder_is_not_chased_to_underflow(native):
    """On the sixth link the best value is 0, and each sweep takes a share of what is left."""
    residuals, _ = surfaces.judge("custom with a precoder on a band", "varactors", True, 2753)
    assert residuals.max() <= surfaces.LIMIT
