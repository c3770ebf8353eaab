"""One round of the soak: everything in it follows from its seed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ... import solve_mimo, solve_siso
from ..._types import Array
from .hard_channels import ARRAY_KINDS, SISO_KINDS, gaussian, mimo_links, perturbed, siso_groups

SISO_LIMIT = 1e-12
MIMO_LIMIT = 1e-6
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
    errors = [_structure_error(theta), 2 * _relative(delivered, wanted)]
    if opposite:
        bound = (np.abs(direct) + norms.sum(axis=-1)) ** 2
        errors += [_relative(value, bound)[:, None] for value in (result.power, result.upper_bound)]
    return Round(_worst(errors), f"{groups} groups of {size}, {method}")


def mimo(seed: int) -> Round:
    rng = np.random.default_rng(seed)
    n_rx, n, n_tx, each = _mimo_sizes(rng, large=seed % 2 == 1)
    links = [mimo_links(rng, kind, each, n_rx, n, n_tx) for kind in ARRAY_KINDS]
    b, c, a = (np.concatenate(h) for h in zip(*links, strict=True))
    noisy = rng.integers(2, size=(len(b), 1, 1)) > 0
    b, c, a = (np.where(noisy, perturbed(rng, h), h) for h in (b, c, a))
    tilt, level = (
        2.0 ** rng.integers([[-600], [-100]], [[601], [101]], (2, len(b)))[..., None, None]
    )
    has_direct = bool(rng.integers(6))
    a = a * has_direct
    result = solve_mimo(b * tilt * level, c / tilt, a * level if has_direct else None)

    theta, g, w = result.theta.dense(), result.combiner, result.precoder
    delivered = np.abs(np.einsum("...i,...ij,...j->...", g, a + b @ theta @ c, w)) ** 2
    optimum = fully_connected_optimum(b, c, a)
    reported = [value / level[:, 0, 0] ** 2 for value in (result.power, result.upper_bound)]
    errors = [_relative(value, optimum) for value in (delivered, *reported)]
    errors += [np.abs(np.linalg.norm(beam, axis=-1) - 1) for beam in (g, w)]
    errors += [_structure_error(theta), np.where(result.converged, 0, np.inf)]
    return Round(_worst(errors), f"{n_rx} x {n_tx}, N = {n}")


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


def _structure_error(theta: Array) -> Array:
    mirror = theta.swapaxes(-1, -2)
    unitarity = theta @ mirror.conj() - np.eye(theta.shape[-1])
    return np.maximum(np.abs(theta - mirror), np.abs(unitarity)).max(axis=(-1, -2))


def _relative(value: Array, reference: Array) -> Array:
    return np.abs(value - reference) / np.where(reference == 0, 1, np.abs(reference))


def _worst(errors: list[Array]) -> Array:
    return np.nan_to_num(np.max(np.broadcast_arrays(*errors), axis=0), nan=np.inf, posinf=np.inf)
