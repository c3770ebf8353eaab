"""Channels on which a careless solver fails."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._types import Array, Shape

SISO_KINDS = (
    "rayleigh",
    "real",
    "broadside",
    "monostatic",
    "opposed",
    "specular",
    "line-of-sight",
    "one-hot",
    "zero",
    "transmissive",
    "small-integers",
    "graded",
)
MIMO_KINDS = (
    "rayleigh",
    "real",
    "rank-one",
    "diagonal",
    "repeated",
    "competing",
    "monostatic",
    "small-integers",
)
# These are hard for the iterative eigensolver and the reduction that many antennas get.
ARRAY_KINDS = (
    *MIMO_KINDS,
    "line-of-sight",
    "equal",
    "nearly-equal",
    "own-subspace",
    "rank-deficient",
    "graded",
    "zero",
)


def gaussian(rng: np.random.Generator, *shape: int) -> Array:
    return rng.standard_normal((*shape, 2)).view(np.complex128)[..., 0] / np.sqrt(2)


def _phases(rng: np.random.Generator, *shape: int) -> Array:
    return np.exp(2j * np.pi * rng.random(shape))


def _integers(rng: np.random.Generator, *shape: int) -> Array:
    return rng.integers(-1, 2, shape) + 1j * rng.integers(-1, 2, shape)


def _steering(rng: np.random.Generator, count: int, n: int) -> Array:
    return np.exp(1j * np.pi * rng.uniform(-1, 1, (count, 1)) * np.arange(n))


def _with_spectrum(h: Array, singular_values: Callable[[Shape], Array]) -> Array:
    u, s, vh = np.linalg.svd(h, full_matrices=False)
    return (u * singular_values((len(h), 1, s.shape[1]))) @ vh


def siso_groups(rng: np.random.Generator, kind: str, count: int, n: int) -> tuple[Array, Array]:
    """r and x ``(count, n)``."""
    r, x = gaussian(rng, 2, count, n)
    index = np.arange(n)
    match kind:
        case "real":
            r, x = r.real + 0j, x.real + 0j
        case "broadside":
            x = np.ones_like(x)
        case "monostatic":
            r = x.copy()
        case "opposed":
            r = -x
        case "specular":
            r = x.conj() * _phases(rng, count, 1)
        case "line-of-sight":
            r, x = np.exp(1j * np.pi * rng.uniform(-1, 1, (2, count, 1)) * index)
        case "one-hot":
            r, x = (h * (index == rng.integers(n, size=(count, 1))) for h in (r, x))
        case "zero":
            r, x = (h * rng.integers(2, size=(count, 1)) for h in (r, x))
        case "transmissive":
            r, x = r * (index % 2), x * (1 - index % 2)
        case "small-integers":
            r, x = _integers(rng, 2, count, n)
        case "graded":  # Every real and imaginary part has a magnitude of its own.
            parts = rng.standard_normal((2, count, n, 2)) * 10 ** rng.uniform(
                -20, 0, (2, count, n, 2)
            )
            r, x = parts.view(np.complex128)[..., 0]
    return r, x


def perturbed(rng: np.random.Generator, h: Array) -> Array:
    """Two in three items get noise, at a level from 1e-18 to 1e-2."""
    shape = (len(h),) + (1,) * (h.ndim - 1)
    level = 10 ** rng.uniform(-18, -2, shape) * (rng.integers(3, size=shape) > 0)
    return h + level * gaussian(rng, *h.shape)


def mimo_links(
    rng: np.random.Generator, kind: str, count: int, n_rx: int, n: int, n_tx: int
) -> tuple[Array, Array, Array]:
    """B, C and A. The direct link goes from absent to dominant."""
    shapes = [(count, n_rx, n), (count, n, n_tx), (count, n_rx, n_tx)]
    b, c, a = (gaussian(rng, *shape) for shape in shapes)
    match kind:
        case "real":
            b, c, a = (h.real + 0j for h in (b, c, a))
        case "rank-one":
            b, c, a = (_phases(rng, count, p, 1) * _phases(rng, count, 1, q) for _, p, q in shapes)
        case "diagonal":
            b, c, a = (h * np.eye(*h.shape[1:]) for h in (b, c, a))
        case "repeated":
            b, c, a = (_with_spectrum(h, lambda s: rng.integers(1, 3, s)) for h in (b, c, a))
        case "equal":
            b, c, a = (_with_spectrum(h, np.ones) for h in (b, c, a))
        case "nearly-equal":
            spread = 10 ** rng.uniform(-13, -2, (count, 1, 1))
            b, c, a = (_with_spectrum(h, lambda s: 1 + spread * rng.random(s)) for h in (b, c, a))
        case "graded":
            b, c, a = (_with_spectrum(h, lambda s: 1e-12 ** rng.random(s)) for h in (b, c, a))
        case "rank-deficient":
            b, c, a = (
                h[..., :2] @ gaussian(rng, count, 2, h.shape[2])[:, : h.shape[2]] for h in (b, c, a)
            )
        case "line-of-sight":
            b, c, a = (
                _steering(rng, count, p)[..., None] * _steering(rng, count, q)[:, None]
                for _, p, q in shapes
            )
        case "own-subspace":  # The direct link has one beam to itself, and all but ties.
            last_rx, last_tx = np.arange(n_rx)[:, None] == n_rx - 1, np.arange(n_tx) == n_tx - 1
            b, c = (_with_spectrum(h, np.ones) for h in (b, c))
            b, c, a = b * (~last_rx | (n_rx == 1)), c * ~last_tx, a * last_rx * last_tx
            c, a = (np.fft.fft(h, axis=2, norm="ortho") for h in (c, a))
            b, a = (np.fft.fft(h, axis=1, norm="ortho") for h in (b, a))
            norms = np.linalg.norm(b, 2, axis=(1, 2)) * np.linalg.norm(c, 2, axis=(1, 2))
            level = norms * (1 + rng.choice([-1, 0, 1], count) * 10 ** rng.uniform(-9, 0, count))
            return b, c, a * (level / np.linalg.norm(a, axis=(1, 2)))[:, None, None]
        case "zero":  # Elements, antennas and whole channels.
            b, c, a = (
                h * rng.integers(2, size=(count, 1, q)) * (rng.integers(4, size=(count, 1, 1)) > 0)
                for h, (_, _, q) in zip((b, c, a), shapes, strict=True)
            )
        case "competing":  # Each link favours other antennas, so the top eigenvalue is multiple.
            b, c, a = (
                np.eye(p, q) * 1.0 * (np.arange(q) == rng.integers(min(p, q), size=(count, 1, 1)))
                + 0j
                for _, p, q in shapes
            )
        case "monostatic":
            shared = min(n_rx, n_tx)
            b[:, :shared] = c.swapaxes(1, 2)[:, :shared]
        case "small-integers":
            b, c, a = (_integers(rng, *shape) for shape in shapes)
    b_norm, c_norm, a_norm = (np.linalg.norm(h, axis=(1, 2), keepdims=True) for h in (b, c, a))
    strengths = rng.choice([0, 1e-6, 1e-2, 0.3, 0.5, 1, 1, 2, 3, 1e2, 1e6], (count, 1, 1))
    return b, c, a * strengths * np.maximum(b_norm * c_norm, 1) / np.where(a_norm > 0, a_norm, 1)
