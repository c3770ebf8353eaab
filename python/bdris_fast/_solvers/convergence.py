"""Says, once in a call, that some links have not converged."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from .._types import Array

RAISE_MAX_ITER = "Each has the best design so far. Raise max_iter"
_is_held = ContextVar("is_held", default=False)


class ConvergenceWarning(UserWarning):
    """``converged`` is false for some links of a search or an estimate."""

    __module__ = "bdris_fast"


def count_of(converged: Array) -> str:
    failed, total = converged.size - np.count_nonzero(converged), converged.size
    return f"{failed:,} of {total:,} link{'s' * (total != 1)} did not converge"


def report(converged: Array, advice: str) -> None:
    if 0 not in converged.tobytes() or _is_held.get():  # Quicker than .all() in a small call.
        return
    # The warning points at the first caller outside the package.
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("bdris_fast."):
        level, frame = level + 1, frame.f_back
    warnings.warn(f"{count_of(converged)}. {advice}", ConvergenceWarning, stacklevel=level)


@contextmanager
def held() -> Iterator[None]:
    """For a caller that solves in parts, and reports for them all. Other threads still warn."""
    token = _is_held.set(True)
    try:
        yield
    finally:
        _is_held.reset(token)
