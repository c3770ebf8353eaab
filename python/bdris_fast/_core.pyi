from typing import Any, final

import numpy as np

from ._inputs.problem import Options, Problem
from ._surface.grouping import Grouping
from ._types import Array

compiler: str
eigen_version: str

def usable_instruction_sets() -> list[str]: ...

@final
class Backend:
    def __init__(self, surface_table: object, link_table: object, /) -> None: ...
    @property
    def vector_bytes(self) -> int: ...
    def empty(self, entries: int, dtype: np.dtype[Any], /) -> Array: ...
    def solve_siso(self, problem: Problem, options: Options, /) -> dict[str, Array] | None: ...
    def solve_mimo(self, problem: Problem, options: Options, /) -> dict[str, Array] | None: ...
    def expand(
        self, grouping: Grouping, modes: Array, out: Array, as_blocks: bool, threads: int, /
    ) -> None: ...
    def apply(
        self, grouping: Grouping, modes: Array, x: Array, out: Array, threads: int, /
    ) -> bool: ...
