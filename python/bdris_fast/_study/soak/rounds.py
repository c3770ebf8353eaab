"""One round of the soak: everything in it follows from its seed."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ... import solve_capacity, solve_mimo, solve_siso, solve_sum_rate
from ..._types import Array
from .hard_channels import ARRAY_KINDS, SISO_KINDS, gaussian, mimo_links, perturbed, siso_groups

SISO_LIMIT = 1e-12
MIMO_LIMIT = RATE_LIMIT = 1e-6
_JUDGED_WHOLE = 48  # Up to so many antennas, the judge leaves out none.
_GROUP_SIZES = (1, 2, 2, 3, 3, 4, 4, 4, 5, 6, 7, 8, 9, 16, 33, 64, 257)


class Round(NamedTuple):
    residuals: Array  # Of each group or link; infinite where a result was NaN.
    description: str


def siso(seed: int) -> Round:
    rng = np.random.default_rng(seed)
    size, groups = int(rng.choice(_GROUP_SIZES)), int(rng.choice([1, 2, 3, 4]))
    method = str(rng.choice(["givens", "eig"]))
    each = groups * max(1, 8192 // (groups * size * (size + 4)))
    pairs = [siso_groups(rng, kind, each, size) for kind in SISO_KINDS]
    mixed = rng.permutation(each * len(pairs))
    r, x = (
        perturbed(rng, np.concatenate(h))[mixed].reshape(-1, groups, size)
        for h in zip(*pairs, strict=True)
    )
    r = r * 10 ** rng.uniform(-6, 6, (len(r), groups, 1))
    direct = gaussian(rng, len(r)) * rng.integers(2, size=len(r))

    # The judge sees the channels before this exact scaling. Opposite factors keep the power.
    scale = 2.0 ** (
        rng.integers(-700, 701, (len(r), groups, 1)) * rng.integers(2, size=(len(r), 1, 1))
    )
    opposite = bool(rng.integers(4))
    scaled = (h.reshape(len(r), -1) for h in (r * scale, x / scale if opposite else x * scale))
    result = solve_siso(next(scaled), next(scaled), direct, group_size=size, method=method)

    theta = result.theta.blocks()
    norms = np.linalg.norm(r, axis=-1) * np.linalg.norm(x, axis=-1)
    delivered = np.einsum("...i,...ij,...j->...", r, theta, x)
    wanted = norms * np.exp(1j * np.angle(direct + 0.0))[:, None]
    errors = [structure_error(theta), 2 * relative(delivered, wanted)]
    if opposite:
        bound = (np.abs(direct) + norms.sum(axis=-1)) ** 2
        errors += [relative(value, bound)[:, None] for value in (result.power, result.upper_bound)]
    return Round(worst(errors), f"{groups} groups of {size}, {method}")


def mimo(seed: int) -> Round:
    rng = np.random.default_rng(seed)
    n_rx, n, n_tx, each = _mimo_sizes(rng, large=seed % 2 == 1)
    b, c, a = _mixed_links(rng, each, n_rx, n, n_tx)
    given, level = _rescaled(rng, b, c, a)
    result = solve_mimo(*given)

    theta, g, w = result.theta.dense(), result.combiner, result.precoder
    delivered = np.abs(np.einsum("...i,...ij,...j->...", g, a + b @ theta @ c, w)) ** 2
    optimum = fully_connected_optimum(b, c, a)
    reported = [value / level**2 for value in (result.power, result.upper_bound)]
    errors = [relative(value, optimum) for value in (delivered, *reported)]
    errors += [np.abs(np.linalg.norm(beam, axis=-1) - 1) for beam in (g, w)]
    errors += [structure_error(theta), np.where(result.converged, 0, np.inf)]
    return Round(worst(errors), f"{n_rx} x {n_tx}, N = {n}")


def rates(seed: int) -> Round:
    rng = np.random.default_rng(seed)
    n_rx, n_tx, tones = (int(rng.choice(c)) for c in ([1, 2, 3, 4, 7], [1, 2, 4, 9], [1, 1, 2, 5]))
    n, has_users = int(rng.choice([1, 2, 3, 4, 6, 12, 30])), bool(rng.integers(2))
    size = int(rng.choice([n, *(d for d in range(1, n) if n % d == 0)])) if rng.integers(2) else n
    b, c, a = (
        h.reshape(-1, tones, *h.shape[1:]) for h in _mixed_links(rng, 2 * tones, n_rx, n, n_tx)
    )
    given, level = _rescaled(rng, b, c, a)
    b_norm, c_norm, a_norm = (np.linalg.norm(h, axis=(2, 3)) for h in (b, c, a))
    reach = (a_norm + b_norm * c_norm).max(axis=1)
    noise = np.where(reach > 0, reach, 1) ** 2 * 10 ** rng.uniform(-8, 6, len(b))
    weights = rng.choice([0, 0.3, 1, 1, 1], (len(b), n_rx))
    solve = partial(solve_sum_rate, weights=weights) if has_users else solve_capacity
    result = solve(*given, noise_power=noise * level**2, wideband=True, group_size=size)

    theta, w = result.theta.dense(), result.precoder
    h = a + b @ theta @ c
    received = h @ w / np.sqrt(noise)[:, None, None, None]
    rate = (weights * user_rates(received)).sum(axis=1) if has_users else capacity(received)
    missed = np.abs(result.channel / level[:, None, None, None] - h).max(axis=(1, 2, 3))
    errors = [
        np.abs(result.rate - rate) / np.maximum(rate, 1e-12),
        missed / np.where(reach > 0, reach, 1),
        np.abs((np.abs(w) ** 2).sum(axis=(2, 3)).mean(axis=1) - 1),
        structure_error(theta[:, 0]),
        np.where(result.converged & (result.rate <= result.upper_bound), 0, np.inf),
    ]
    if size == n and tones == 1:  # No less than the best single stream.
        for rows in np.arange(n_rx)[:, None] if has_users else [np.arange(n_rx)]:
            snr = fully_connected_optimum(b[:, 0, rows], c[:, 0], a[:, 0, rows]) / noise
            alone = np.log1p(snr) / np.log(2) * (weights[:, rows[0]] if has_users else 1)
            errors.append(relative(np.minimum(rate, alone), alone))
    kind = "sum rate" if has_users else "capacity"
    return Round(worst(errors), f"{kind}, {n_rx} x {n_tx} x {tones}, N = {n} in groups of {size}")


def capacity(received: Array) -> Array:
    """In bits, of H W ``(..., S, Nr, streams)`` over the noise's amplitude."""
    gains = np.linalg.svd(received, compute_uv=False) ** 2
    return np.log1p(gains).sum(axis=-1).mean(axis=-1) / np.log(2)


def user_rates(received: Array) -> Array:
    powers, own = np.abs(received) ** 2, np.eye(received.shape[-1])
    sinr = (powers * own).sum(axis=-1) / (1 + (powers * (1 - own)).sum(axis=-1))
    return np.log1p(sinr).mean(axis=-2) / np.log(2)


def joint_rates(received: Array, antennas: list[int]) -> Array:
    """Of users with so many rows each, and as many columns."""
    rates, rows = [], np.arange(sum(antennas))
    for own in np.split(rows, np.cumsum(antennas)[:-1]):
        others = np.delete(received[..., own, :], own, axis=-1)
        signal = received[..., own[:, None], own]
        # The covariance of interference and noise would round the noise away. QR finds its root.
        sources = np.concatenate([others, np.broadcast_to(np.eye(len(own)), signal.shape)], axis=-1)
        root = np.linalg.qr(sources.swapaxes(-1, -2))[1].swapaxes(-1, -2)
        rates.append(capacity(np.linalg.solve(root, signal)))
    return np.stack(rates, axis=-1)


def _mixed_links(rng: np.random.Generator, each: int, *sizes: int) -> list[Array]:
    """B, C and A of every kind, half of them with noise. One round in six has no direct link."""
    links = [mimo_links(rng, kind, each, *sizes) for kind in ARRAY_KINDS]
    b, c, a = (np.concatenate(h) for h in zip(*links, strict=True))
    noisy = rng.integers(2, size=(len(b), 1, 1)) > 0
    b, c, a = (np.where(noisy, perturbed(rng, h), h) for h in (b, c, a))
    return [b, c, a * bool(rng.integers(6))]


def _rescaled(rng: np.random.Generator, b: Array, c: Array, a: Array) -> tuple[list[Any], Array]:
    """What the solver gets: the same links times a level each, which is returned too."""
    powers = 2.0 ** rng.integers([[-600], [-100]], [[601], [101]], (2, len(b)))
    tilt, level = powers.reshape(2, -1, *[1] * (b.ndim - 1))
    return [b * tilt * level, c / tilt, a * level if a.any() else None], powers[1]


def _mimo_sizes(rng: np.random.Generator, large: bool) -> tuple[int, int, int, int]:
    """Nr, N, Nt, and the links of each kind, which are fewer where judging them takes long."""
    n_rx, n_tx = (int(count) for count in rng.integers(1, 7, 2))
    n = int(rng.choice([1, 2, 3, 4, 8, 32, 100] if large else [1, 2, 3, 4, 8, 32]))
    if not large:
        return n_rx, n, n_tx, 14
    n_rx, n_tx = int(rng.choice([n_rx, n_rx, n_rx, 25])), int(2 ** rng.uniform(3, 10))
    each = max(1, min(8, 200 // (n_rx + min(n_tx, max(_JUDGED_WHOLE, n + n_rx)))))
    return (n_rx, n, n_tx, each) if rng.integers(3) else (n_tx, n, n_rx, each)


def fully_connected_optimum(b: Array, c: Array, a: Array) -> Array:
    """The least bound over l, by golden section with LAPACK. No Theta delivers more than this."""
    if b.shape[1] > c.shape[2]:
        b, c, a = (h.swapaxes(1, 2) for h in (c, b, a))
    b_norm, c_norm, a_norm = (np.linalg.norm(h, 2, axis=(1, 2)) for h in (b, c, a))
    if c.shape[2] > max(_JUDGED_WHOLE, sum(b.shape[1:])):  # Only this row space matters.
        rows = [h / np.where(s > 0, s, 1)[:, None, None] for h, s in ((c, c_norm), (a, a_norm))]
        basis = np.linalg.svd(np.concatenate(rows, axis=1), full_matrices=False)[2]
        c, a = (h @ basis.conj().swapaxes(1, 2) for h in (c, a))
    b, c = (h / np.where(s > 0, s, 1)[:, None, None] for h, s in ((b, b_norm), (c, c_norm)))
    reach = (b_norm * c_norm)[:, None, None]
    upper, lower = reach * (b @ b.conj().swapaxes(1, 2)), reach * (c.conj().swapaxes(1, 2) @ c)

    def bound(log_l: Array) -> Array:
        ratio = np.exp(log_l)[:, None, None]
        m = np.block([[upper * ratio, a], [a.conj().swapaxes(1, 2), lower / ratio]])
        return np.linalg.eigvalsh(m)[:, -1]

    golden = (np.sqrt(5) - 1) / 2
    far, near = np.full(len(a), -30.0), np.full(len(a), 30.0)
    inside = far + golden * (near - far)
    least = bound(inside)
    for _ in range(52):
        probe = near + golden * (far - near)
        value = bound(probe)
        better = value < least
        far, near = np.where(better, far, near), np.where(better, inside, probe)
        inside, least = np.where(better, probe, inside), np.minimum(value, least)
    return np.minimum(least, a_norm + b_norm * c_norm) ** 2


def structure_error(theta: Array) -> Array:
    mirror = theta.swapaxes(-1, -2)
    unitarity = theta @ mirror.conj() - np.eye(theta.shape[-1])
    return np.maximum(np.abs(theta - mirror), np.abs(unitarity)).max(axis=(-1, -2))


def relative(value: Array, reference: Array) -> Array:
    return np.abs(value - reference) / np.where(reference == 0, 1, np.abs(reference))


def worst(errors: list[Array]) -> Array:
    return np.nan_to_num(np.max(np.broadcast_arrays(*errors), axis=0), nan=np.inf, posinf=np.inf)
