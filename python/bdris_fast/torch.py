"""Theta inside a PyTorch graph. PyTorch is imported at the first call."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ._extras import require
from ._theta.scattering import Scattering

if TYPE_CHECKING:
    from torch import Tensor

__all__ = ["matmul"]


def matmul(theta: Scattering, m: Tensor) -> Tensor:
    """``theta @ m`` for a CPU tensor, in O(N) a column, and differentiable in ``m``.

    Theta is a constant. If it is optimal, that still gives the gradient of the optimum.

    Args:
        theta: ``(..., N, N)``, from any solver.
        m: ``(..., N, columns)`` or ``(N,)``, real or complex. Batch axes broadcast.

    Returns:
        A complex tensor, in single precision if both arguments are.
    """
    require("bdris_fast.torch.matmul", "torch", extra="torch")
    from ._theta.autograd import multiply

    if not isinstance(theta, Scattering):
        raise TypeError(
            f"theta must be the .theta of a solver's result, got {type(theta).__name__}"
        )
    return multiply(theta, m)
