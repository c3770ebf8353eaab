"""The change of variables that removes coupling.

With R = Re Z and X + Im Z = R^(1/2) X' R^(1/2), the inverse of jX + Z is
R^(-1/2) (I - Theta) R^(-1/2) / 2, where Theta belongs to the reactance X' at a reference of 1.
"""

from __future__ import annotations

import numpy as np

from .._types import Array


def real_times(matrix: Array, columns: Array) -> Array:
    """A real matrix times complex ones, item by item, so that none depends on the batch."""
    return (matrix @ np.ascontiguousarray(columns, complex).view(float)).view(complex)


class Frame:
    """For symmetric impedances ``z (..., N, N)`` whose real part is positive definite."""

    def __init__(self, z: Array) -> None:
        self.z, self.imag = z, np.ascontiguousarray(z.imag)
        self.resistances, vectors = np.linalg.eigh(z.real)
        # Anything lower is rounding, and whoever made z has refused it or can bear it.
        roots = np.sqrt(
            np.maximum(self.resistances, 1e-16 * np.abs(z).max(axis=(-1, -2))[..., None])
        )
        self.root = vectors * roots[..., None, :] @ vectors.swapaxes(-1, -2)
        self.inverse_root = vectors / roots[..., None, :] @ vectors.swapaxes(-1, -2)

    def decoupled(self, z_ri: Array, z_it: Array, z_rt: Array) -> tuple[Array, Array, Array]:
        """b, c and a, for which ``z_rt - z_ri inv(jX + z) z_it`` is ``a + b Theta c``."""
        b = real_times(self.inverse_root, z_ri.swapaxes(-1, -2)).swapaxes(-1, -2) / np.sqrt(2)
        c = real_times(self.inverse_root, z_it) / np.sqrt(2)
        return b, c, z_rt - b @ c

    def reactance(self, uncoupled: Array) -> Array:
        """X from X'."""
        x = self.root @ uncoupled @ self.root - self.imag
        return (x + x.swapaxes(-1, -2)) / 2
