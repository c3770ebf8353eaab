"""PyTorch's tensors on the CPU as NumPy arrays. Importing this imports PyTorch."""

from __future__ import annotations

from typing import Any, NoReturn

import torch

from .._types import Array


def to_numpy(name: str, tensor: torch.Tensor) -> Array:
    """The values without their gradient, in the same memory where that is possible."""
    tensor = tensor.detach()
    try:
        return _values(tensor)
    except RuntimeError:  # Inside a transform of torch.func, only a Function sees the values.
        arrays: list[Array] = []
        _Unwrap.apply(tensor, name, lambda plain: arrays.append(_values(plain)))
        return arrays[0]


def _values(tensor: torch.Tensor) -> Array:
    if tensor.dtype in (torch.bfloat16, torch.complex32):  # NumPy has neither.
        tensor = tensor.cfloat() if tensor.is_complex() else tensor.float()
    return tensor.numpy(force=True)


class _Unwrap(torch.autograd.Function):  # type: ignore[misc]
    @staticmethod
    def forward(tensor: torch.Tensor, name: str, keep: Any) -> None:
        keep(tensor)

    @staticmethod
    def setup_context(*_: Any) -> None:
        pass

    @staticmethod
    def vmap(info: Any, axes: Any, tensor: torch.Tensor, name: str, keep: Any) -> NoReturn:
        raise TypeError(
            f"{name} is mapped by torch.vmap, which only the channels and powers of the solvers "
            "in bdris_fast.torch can be"
        )
