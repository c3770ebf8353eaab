"""What the layers ask of their arguments: a device, a precision, and who wants a gradient."""

from __future__ import annotations

from typing import Any

import torch
from torch import Tensor

from .._inputs.arrays import as_array
from .._inputs.arrays import precision as array_precision

_AT_MOST_SINGLE = (torch.complex64, torch.float32, torch.complex32, torch.float16, torch.bfloat16)


def device_of(channels: dict[str, Any]) -> torch.device:
    """As in PyTorch, a single number on the CPU goes with tensors anywhere."""
    devices = {
        name: h.device
        for name, h in channels.items()
        if isinstance(h, Tensor) and (h.ndim or h.device.type != "cpu")
    }
    first, *others = list(devices.values()) or [torch.device("cpu")]
    if any(device != first for device in others):
        places = ", ".join(f"{name} is on {device}" for name, device in devices.items())
        raise ValueError(f"{places}; move them to one device with .to()")
    return first


def precision(*dtypes: torch.dtype) -> torch.dtype:
    """complex64 if all are of single precision or less, else complex128."""
    is_single = all(dtype in _AT_MOST_SINGLE for dtype in dtypes)
    return torch.complex64 if is_single else torch.complex128


def as_tensor(name: str, value: Any) -> Tensor:
    if not isinstance(value, Tensor):
        return _from_array(name, value)
    if value.layout != torch.strided:
        raise TypeError(f"{name} must be dense, got {value.layout}; pass {name}.to_dense()")
    return value


@torch.compiler.disable  # type: ignore[untyped-decorator]
def _from_array(name: str, value: Any) -> Tensor:
    check_constant(name, value, "a list would lose it, so join its tensors with torch.stack")
    array = as_array(name, value)
    dtype: str = array_precision(array).char
    dtype = {"c": dtype, "b": "?"}.get(array.dtype.kind, dtype.lower())
    return torch.from_numpy(array.astype(dtype, "C"))


def may_be_differentiated(value: Any) -> bool:
    """Within ``torch.vmap`` a tensor does not show whether it is, so there it counts as such."""
    return isinstance(value, Tensor) and (is_transformed(value) or _has_derivative(value))


def is_transformed(tensor: Tensor) -> bool:
    """Whether a transform of ``torch.func`` wraps it."""
    return torch.func.debug_unwrap(tensor) is not tensor


def check_constant(name: str, value: Any, advice: str) -> None:
    """A derivative that would be lost in silence is refused."""
    if isinstance(value, (list, tuple)):
        for item in value:
            check_constant(name, item, advice)
    elif isinstance(value, Tensor) and _has_derivative(value):
        raise TypeError(f"{name} needs a gradient; {advice}")


def _has_derivative(tensor: Tensor) -> bool:
    is_backward = tensor.requires_grad and torch.is_grad_enabled()
    return is_backward or torch.autograd.forward_ad.unpack_dual(tensor).tangent is not None
