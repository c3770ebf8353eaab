"""The gains that no Theta exceeds, and the direction in which to start."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._types import Array
from ..links import group_sums
from ..scaling import abs2


class Bound(NamedTuple):
    gains: Array  # (S, streams), which weakly log-majorise those of H.
    start: Array  # A D to align H with.
    paths: Array  # (S, streams, Nt), the directions in which to send, from the strongest on.


def find_bound(sizes: Array, a: Array, b: Array, c: Array) -> Bound:
    """With A = U s V^H, H is [U s^(1/2), B] times a contraction times [s^(1/2) V^H; C]."""
    streams = min(a.shape[1:])
    b_norms, c_norms = (
        np.sqrt(group_sums(abs2(h).sum(axis=axis), sizes)) + 1e-150 for h, axis in ((b, 1), (c, 2))
    )
    ratios = np.repeat(np.sqrt(c_norms / b_norms), sizes, axis=1)
    u, s, vh = np.linalg.svd(a, full_matrices=False)
    receiving = np.concatenate([u * np.sqrt(s)[:, None, :], b * ratios[:, None, :]], axis=2)
    sending = np.concatenate([vh * np.sqrt(s)[:, :, None], c / ratios[:, :, None]], axis=1)
    left, first, _ = np.linalg.svd(receiving, full_matrices=False)
    _, second, right = np.linalg.svd(sending, full_matrices=False)
    polar = u * (s > 1e-8 * s[:, :1])[:, None, :] @ vh
    start = polar + 0.1 * left[:, :, :streams] @ right[:, :streams]
    return Bound((first[:, :streams] * second[:, :streams]) ** 2, start, right[:, :streams])
