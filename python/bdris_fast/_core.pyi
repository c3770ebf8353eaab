from typing import Any, final

import numpy as np

from ._surface.grouping import Grouping
from ._types import Array, Rows, Shape

compiler: str
eigen_version: str

def usable_instruction_sets() -> list[str]: ...

@final
class Backend:
    def __init__(self, surface_table: object, link_table: object, /) -> None: ...
    @property
    def vector_bytes(self) -> int: ...
    def empty(self, entries: int, dtype: np.dtype[Any], /) -> Array: ...
    def solve_siso(
        self,
        grouping: Grouping,
        batch: Shape,
        h_ri: Rows,
        h_it: Rows,
        h_rt: Rows | None,
        tx_power: float,
        method: str,
        threads: int,
        /,
    ) -> list[Array] | None: ...
    def solve_mimo(
        self,
        grouping: Grouping,
        batch: Shape,
        n_rx: int,
        n_tx: int,
        h_ri: Rows,
        h_it: Rows,
        h_rt: Rows | None,
        weights: Rows | None,
        tx_power: float,
        method: str,
        tol: float,
        max_iter: int,
        threads: int,
        /,
    ) -> list[Array] | None: ...
    def expand(
        self, grouping: Grouping, modes: Array, out: Array, as_blocks: bool, threads: int, /
    ) -> None: ...
    def apply(
        self, grouping: Grouping, batch: Shape, modes: Rows, x: Rows, out: Array, threads: int, /
    ) -> bool: ...
