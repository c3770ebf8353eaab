from typing import Any, final

import numpy as np

from ._problem.grouping import Grouping
from ._problem.problem import Options, Problem
from ._problem.surface import Restriction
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
    def solve(self, problem: Problem, options: Options, /) -> dict[str, Array] | None: ...
    def expand(
        self, grouping: Grouping, modes: Array, out: Array, as_blocks: bool, threads: int, /
    ) -> None: ...
    def apply(
        self, grouping: Grouping, modes: Array, x: Array, out: Array, threads: int, /
    ) -> bool: ...
    def apply_restricted(
        self, restriction: Restriction, settings: Array, x: Array, out: Array, threads: int, /
    ) -> bool: ...
