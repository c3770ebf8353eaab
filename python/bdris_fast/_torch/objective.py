"""A caller's function of tensors as an objective of ``solve_custom``, with its gradient."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import torch

from .._types import Array


def value_and_gradients(function: Callable[..., Any], *point: Array) -> Any:
    """It also works inside ``no_grad`` and ``inference_mode``."""
    with torch.inference_mode(False), torch.enable_grad():
        leaves = [torch.tensor(x, device="cpu", requires_grad=True) for x in point]
        copies = [leaf.clone() for leaf in leaves]  # Which may be changed in place.
        value = function(*copies)
        if isinstance(value, (tuple, list)):
            raise TypeError("with_gradient takes a function that returns the value alone")
        if not getattr(value, "requires_grad", False) or value.numel() != 1 or value.is_complex():
            return value  # The solver takes differences, or says what is wrong with it.
        found = torch.autograd.grad(value, leaves, allow_unused=True)
    pairs = zip(point, found, strict=True)
    return value.detach(), *(0 * x if g is None else g for x, g in pairs)
