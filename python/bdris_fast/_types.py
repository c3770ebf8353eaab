"""Type aliases shared by the package."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Shape: TypeAlias = tuple[int, ...]

# A batch operand: C-contiguous values, and which of them each batch item uses (None: its own).
Rows: TypeAlias = tuple[Array, Array | None]
