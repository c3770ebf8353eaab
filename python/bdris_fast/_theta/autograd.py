"""Theta @ m as an operation that PyTorch can differentiate. Importing this imports PyTorch."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import torch

from .._types import Array
from .scattering import Scattering, transposed


def multiply(theta: Scattering, m: torch.Tensor) -> torch.Tensor:
    if not isinstance(m, torch.Tensor):
        raise TypeError(f"m must be a tensor, got {type(m).__name__}; for arrays, write theta @ m")
    if m.layout != torch.strided:
        raise TypeError(f"m must be dense, got {m.layout}; pass m.to_dense()")
    if m.shape == theta.shape[-1:]:
        return _Product.apply(_Map(theta), m[:, None])[..., 0]
    return _Product.apply(_Map(theta), m)


@dataclass(frozen=True)
class _Map:
    """Theta, or Theta^H."""

    theta: Scattering
    is_adjoint: bool = False

    def __call__(self, m: torch.Tensor) -> Array:
        return (transposed(self.theta) @ m.conj()).conj() if self.is_adjoint else self.theta @ m

    def derivative(self, m: torch.Tensor) -> torch.Tensor:
        """One that is not finite is no bad input: it travels on, as NaN."""
        lost = ~m.isfinite().all(dim=-2, keepdim=True)
        return _Product.apply(self, m.masked_fill(lost, 0)).masked_fill(lost, torch.nan)


class _Product(torch.autograd.Function):  # type: ignore[misc]
    """It is linear, so each derivative is such a product too, and has derivatives of its own."""

    @staticmethod
    def forward(linear: _Map, m: torch.Tensor) -> torch.Tensor:
        return torch.from_numpy(linear(m))

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[_Map, torch.Tensor], output: Any) -> None:
        ctx.linear, ctx.is_complex = inputs[0], inputs[1].is_complex()

    @staticmethod
    def backward(ctx: Any, gradient: torch.Tensor) -> tuple[None, torch.Tensor]:
        """PyTorch itself sums over the batch axes that m lacks."""
        product = _Map(ctx.linear.theta, not ctx.linear.is_adjoint).derivative(gradient)
        return None, product if ctx.is_complex else product.real

    @staticmethod
    def jvp(ctx: Any, _: None, tangent: torch.Tensor) -> torch.Tensor:
        return ctx.linear.derivative(tangent)

    @staticmethod
    def vmap(_: Any, axes: tuple[None, int], linear: _Map, m: torch.Tensor) -> Any:
        """The mapped axis joins the columns."""
        m = m.movedim(axes[1], -1)
        product = _Product.apply(linear, m.flatten(-2)).unflatten(-1, m.shape[-2:])
        return product, product.ndim - 1
