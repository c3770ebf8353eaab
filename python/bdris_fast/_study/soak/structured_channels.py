"""Channels with the zeros and the few paths of real links, on which a careless search stalls."""

from __future__ import annotations

import numpy as np

from ..._types import Array
from .hard_channels import gaussian

STRUCTURED_KINDS = (
    "panels",
    "panels in sight",
    "sectors",
    "polarisations",
    "few paths",
    "scattered users",
    "line of sight",
    "near and far",
)
_LONGEST_DELAY = 4  # In samples, so a band of more subcarriers is smooth.


def structured_links(
    rng: np.random.Generator, kind: str, count: int, n_rx: int, n: int, n_tx: int, tones: int = 1
) -> tuple[Array, Array]:
    """B ``(count, tones, Nr, N)`` and C ``(count, tones, N, Nt)``, with entries of about 1.

    The rows of B are one array's antennas for "few paths", and otherwise users.
    """
    paths = 1 if "sight" in kind else 3
    if kind in ("panels", "sectors", "polarisations"):
        b, c = (_rayleigh(rng, count, tones, *shape) for shape in ((n_rx, n), (n, n_tx)))
    else:
        arrays = [n_rx] if kind == "few paths" else [1] * n_rx
        b = np.concatenate([_rays(rng, paths, count, tones, rows, n) for rows in arrays], axis=2)
        c = _rays(rng, paths, count, tones, n, n_tx)
    rows, elements = np.arange(n_rx)[:, None], np.arange(n)
    match kind:
        case "panels" | "panels in sight":  # Each user sees a part of the surface.
            b = b * (elements * n_rx // n == rows)
        case "sectors":  # A cell has two elements back to back, and the users stand on either side.
            b = b * (elements % 2 == rng.integers(2, size=(count, 1, n_rx, 1)))
            c = c * (elements[:, None] % 2 == 0)
        case "polarisations":
            b = b * (elements % 2 == rows % 2)
            c = c * (elements[:, None] % 2 == np.arange(n_tx) % 2)
        case "near and far":  # The last user is 40 dB below the first.
            b = b * np.geomspace(1, 0.01, n_rx)[:, None]
    return b, c


def _rayleigh(rng: np.random.Generator, count: int, tones: int, rows: int, columns: int) -> Array:
    taps = gaussian(rng, count, min(tones, _LONGEST_DELAY), rows, columns)
    return np.fft.fft(taps, tones, axis=1) / np.sqrt(taps.shape[1])


def _rays(
    rng: np.random.Generator, paths: int, count: int, tones: int, rows: int, columns: int
) -> Array:
    """Between two linear arrays. Each path is 5 dB below the one before."""
    gains = 10 ** (-np.arange(paths) / 4) * np.exp(2j * np.pi * rng.random((count, paths)))
    gains /= np.linalg.norm(gains, axis=1, keepdims=True)
    turns = [rng.uniform(-_LONGEST_DELAY / tones, 0, (count, paths, 1))]
    turns += list(rng.uniform(-0.5, 0.5, (2, count, paths, 1)))
    factors = (
        np.exp(2j * np.pi * turn * np.arange(size))
        for turn, size in zip(turns, (tones, rows, columns), strict=True)
    )
    return np.einsum("lp,lps,lpi,lpj->lsij", gains, *factors)
