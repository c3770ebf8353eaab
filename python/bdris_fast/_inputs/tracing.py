"""Keeps ``torch.compile`` out of the solvers, whose NumPy it would rewrite as tensor operations.

Each solver asks for itself, since a decorator would add a tenth to the time of a small call.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from inspect import signature
from typing import Any, TypeVar

import numpy as np

Answer = TypeVar("Answer")


def is_traced() -> bool:
    if "torch._dynamo" not in sys.modules:
        return False
    import torch

    return torch.compiler.is_dynamo_compiling()


def untraced(solver: Callable[..., Answer], local_names: dict[str, Any]) -> Answer:
    """The compiled graph ends before this call, and a new one begins after it."""
    import torch

    def call() -> Answer:  # The compiler adds names of its own.
        result = solver(**{name: local_names[name] for name in signature(solver).parameters})
        # PyTorch 2.7 makes a tensor of every member, and cannot of a bool of NumPy 2.3 or later.
        members = vars(result)
        members |= {name: np.array(one) for name, one in members.items() if type(one) is np.bool_}
        return result

    return torch.compiler.disable(call)()
