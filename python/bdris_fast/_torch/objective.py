"""A caller's function of tensors for ``solve_custom``, with its gradient."""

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
        if isinstance(value, list) and all(getattr(one, "ndim", None) == 0 for one in value):
            value = torch.stack(value)
        if isinstance(value, (tuple, list)):
            raise TypeError("with_gradient takes a function that returns the value alone")
        is_plain = getattr(value, "requires_grad", False) and not value.is_complex()
        if not is_plain or (value.numel() != 1 and (value.ndim > 1 or not value.numel())):
            return value  # The solver takes differences, or says what is wrong with it.
        found = [
            torch.autograd.grad(one, leaves, retain_graph=True, allow_unused=True)
            for one in value.reshape(-1)
        ]
    by_leaf = (
        torch.stack([torch.zeros_like(leaf) if g is None else g for g in rows])
        for leaf, *rows in zip(leaves, *found, strict=True)
    )
    return value.detach(), *(rows.squeeze(0) for rows in by_leaf)
