"""What ``Scattering`` asks of a stored form. It has checked all the arguments by then."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from .._types import Array, Shape
from .grouping import Grouping


class Form(Protocol):
    """An immutable batch of surfaces that share a grouping."""

    grouping: Grouping
    backend: str
    dtype: np.dtype[Any]  # Theta's.

    @property
    def batch(self) -> Shape: ...

    def take(self, key: tuple[Any, ...]) -> Form:
        """A NumPy index over the batch axes."""

    def expand(self, out: Array, as_blocks: bool, threads: Any) -> None:
        """Writes Theta, or its blocks."""

    def apply(self, x: Array, out: Array, threads: Any) -> bool:
        """Writes Theta x, in the batch and precision of ``out``. False if x may not be finite."""

    def with_eigenvalues(self, function: Callable[[Array], Array]) -> Form:
        """In double precision, with ``j * function(phase)`` for each eigenvalue other than j."""

    def by_element(self) -> tuple[Array, Array]:
        """Real V ``(..., N, m)`` and d ``(..., G, m)``: a block is ``j I + V diag(d - j) V^T``."""

    def state(self) -> dict[str, Any]:
        """Its own entries in a pickle."""
