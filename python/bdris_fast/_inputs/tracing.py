"""Keeps ``torch.compile`` out of the solvers, whose NumPy it would rewrite as tensor operations.

Each solver asks for itself, since a decorator would add a tenth to the time of a small call.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any, TypeVar

Answer = TypeVar("Answer")


def is_traced() -> bool:
    if "torch._dynamo" not in sys.modules:
        return False
    import torch

    return torch.compiler.is_dynamo_compiling()


def untraced(solver: Callable[..., Answer], arguments: dict[str, Any]) -> Answer:
    """The compiled graph ends before this call, and a new one begins after it."""
    import torch

    return torch.compiler.disable(solver)(**arguments)
