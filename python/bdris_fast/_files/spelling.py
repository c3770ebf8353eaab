"""Words advice for its reader: as options of the command, or as keywords of ``load_channels``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from .._inputs.axes import Reading
from .._inputs.hints import CONJUGATE, conjugation, has_columns


class Spelling(NamedTuple):
    is_command: bool
    names: str
    no_direct: str
    axes_form: str
    conjugate: str

    def axes(self, reading: Reading) -> str:
        return self.axes_form.format(reading.text())

    def offer(self, readings: Sequence[Reading]) -> str:
        return ", or ".join(f"{self.axes(r)} for {r.describe()}" for r in readings)

    def conjugation(self, readings: Sequence[Reading]) -> str:
        return conjugation(self.conjugate) if any(map(has_columns, readings)) else ""


COMMAND = Spelling(
    True, "--h-ri, --h-it and --h-rt", "--no-direct", '--axes "{}"', "--conjugate h_ri,h_rt"
)
PYTHON = Spelling(False, "h_ri=, h_it= and h_rt=", "h_rt=None", 'axes="{}"', CONJUGATE)
