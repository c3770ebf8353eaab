"""Theta inside a graph, and objectives of tensors. PyTorch is imported at the first call."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from ._extras import require
from ._theta.scattering import Scattering

if TYPE_CHECKING:
    from torch import Tensor

__all__ = ["matmul", "with_gradient"]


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


def with_gradient(function: Callable[..., Tensor]) -> Callable[..., Any]:
    """Turns a function of tensors into an objective for ``solve_custom``, with its gradient.

    Args:
        function: of ``h``, or of ``h`` and ``w``, as complex128 tensors on the CPU. It returns one
            real number as a tensor. The ``.grad`` of other tensors in it is left as it is.
    """
    require("bdris_fast.torch.with_gradient", "torch", extra="torch")
    from ._problem.autograd import value_and_gradients

    if not callable(function):
        raise TypeError(f"with_gradient takes a function of tensors, got {function!r}")
    return partial(value_and_gradients, function)
