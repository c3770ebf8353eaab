"""Takes the noise out of measured networks. ``call/passive.hpp`` has the same rule for C++.

A network analyser measures S, so noise is judged there. The nearest reciprocal S is its symmetric
part, and the nearest passive one has its singular values cut off at 1.
"""

from __future__ import annotations

import numpy as np

from .._types import Array

MOST_GAIN = 1.13  # About 1 dB. A cell is measured against a metal plate, which leaves ripple.
_MOST_ARRAY_GAIN = 1.05  # An array is measured at calibrated ports.
MOST_SKEW = 0.03  # Between S[i, j] and S[j, i].
_NEARLY_SHORT = 0.025  # Of z0. On S, any matrix below this is a short circuit with noise.
GAIN_ADVICE = "Up to 1 dB is taken as the noise of a measurement; for more, check the calibration"


def cayley(m: Array) -> Array:
    """S from admittances times z0, -S from impedances over z0, and each of them back again."""
    identity = np.eye(m.shape[-1])
    return 2 * np.linalg.inv((1 + 1e-15) * identity + m) - identity  # A pole stays finite.


def passive_states(blocks: Array) -> Array:
    """For blocks that gain. Those that are further from symmetric than noise stay so."""
    turned = blocks.swapaxes(1, 2)
    is_reciprocal = np.abs(blocks - turned).max(axis=(1, 2), keepdims=True) <= MOST_SKEW
    left, gains, right = np.linalg.svd(np.where(is_reciprocal, (blocks + turned) / 2, blocks))
    return left * np.minimum(gains, 1)[:, None] @ right


def lossless_admittances(y: Array) -> Array:
    """Those that reflect with the same phases, all times z0. A noisy short circuit stays one."""
    return -1j * np.tan(np.angle((1 - y) / (1 + y)) / 2)


def passive_impedances(z: Array, z0: float) -> Array:
    """Every mode keeps the loss that the noise could hide, since one without any has no bound."""
    if np.abs(z).max() < _NEARLY_SHORT * z0:
        raise ValueError(
            f"z_ii is not passive or not symmetric, and at most {np.abs(z).max():.3g} ohm, which "
            "is too little to be measured. If it is an S matrix, pass z0 * inv(I - S) @ (I + S)"
        )
    s = -cayley(z / z0)
    skew = np.abs(s - s.T)
    if not skew.max() <= MOST_SKEW:
        i, j = np.unravel_index(skew.argmax(), skew.shape)
        raise ValueError(
            f"z_ii is not symmetric, as a reciprocal array's is: [{i}, {j}] is {z[i, j]:.6g} and "
            f"[{j}, {i}] is {z[j, i]:.6g}. As S parameters they differ by {skew.max():.2g}, and "
            f"noise explains {MOST_SKEW}. Check the calibration, and that both triangles are there"
        )
    left, gains, right = np.linalg.svd((s + s.T) / 2)
    if gains[0] > _MOST_ARRAY_GAIN:
        raise ValueError(
            f"z_ii is not passive: as S parameters it amplifies by {gains[0]:.4g}, and noise "
            f"explains {_MOST_ARRAY_GAIN}. Check the calibration, or add the elements' resistance "
            "to the diagonal"
        )
    noise = max(gains[0] - 1, np.linalg.norm(skew, axis=1).max())
    return z0 * cayley(left * -np.minimum(gains, 1 - noise) @ right)
