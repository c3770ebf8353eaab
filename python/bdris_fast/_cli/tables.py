"""``--states``, ``--component`` and ``--coupling``, from files to what the solvers take."""

from __future__ import annotations

import argparse
import glob
import math
from pathlib import Path
from typing import Any

import numpy as np

from .._files.load import Other, Request
from .._files.nodes import FileError
from .._files.variables import located
from .._problem.components import Z0
from .._problem.passive import MOST_SKEW, cayley
from .._types import Array
from ..hardware import Coupling, read_touchstone
from ..hardware._frequencies import at_frequencies
from ..hardware._touchstone import is_touchstone

USES = ("states", "component", "coupling")


def frequencies(text: str) -> list[float] | tuple[float, float]:
    """A list, or the two ends of a band."""
    values = [float(item) for item in text.split(":" if ":" in text else ",")]
    if not all(0 < value < math.inf for value in values) or text.count(":") > 1:
        raise argparse.ArgumentTypeError(
            f"must be positive, as in 2.4e9 or 2.3e9:2.5e9; got {text!r}"
        )
    return (values[0], values[1]) if ":" in text else values


class Tables:
    """Each is Touchstone files, or a variable that ``request`` is made to ask for."""

    def __init__(self, options: argparse.Namespace, request: Request) -> None:
        self._options, self._z0 = options, Z0 if options.z0 is None else options.z0
        self.files: dict[str, list[Path]] = {}
        self.picked: dict[str, Array] = {}  # The frequencies at which each was taken.
        for use in filter(vars(options).get, USES):
            names = vars(options)[use]
            paths = [path for name in names for path in _paths(name, request.path)]
            if all(map(is_touchstone, paths)) and (len(paths) > 1 or paths[0].exists()):
                self.files[use] = paths
            elif len(names) == 1:
                request.others[use] = names[0]
            else:
                raise ValueError(
                    f"--{use} takes one name, or Touchstone files; got {' '.join(names)}"
                )
        if options.z0 is not None and not options.coupling and "states" not in self.files:
            raise ValueError(
                f"--z0 needs --coupling, or Touchstone files as --states; else z0 is {Z0:g} ohms"
            )
        if options.frequency is not None:
            request.frequencies = options.table_frequencies or ...
        elif options.table_frequencies:
            raise ValueError("--table-frequencies needs --frequency, which picks from them")

    def keywords(self, stored: dict[str, Other], tones: int | None) -> dict[str, Any]:
        """For any solver. ``tones`` counts the subcarriers of a band."""
        found: dict[str, Any] = {}
        for use in USES:
            if use in self.files:
                band = self._band(use, tones)
                at = band if band is None or tones else band[0]
                z0 = self._z0 if self._options.coupling else self._options.z0
                found[use] = read_touchstone(self.files[use], at, kind=use, z0=z0)
            elif use in stored:
                read = self._impedances if use == "coupling" else self._table
                found[use] = read(use, stored[use], tones)
        if self._options.frequency is not None and not self.picked:
            raise ValueError(
                "--frequency picks from --states, --component or --coupling, and none of those is "
                "a Touchstone file or an array with its frequencies beside it"
            )
        if "coupling" in found:
            found["coupling"] = Coupling(self._at_the_middle(found["coupling"]), self._z0)
        return found

    def _at_the_middle(self, z: Array) -> Array:
        """The first of several. A solve has one coupling, so the others must be near it."""
        if z.ndim != 3 or z.shape[1] != z.shape[2]:
            return z
        s = cayley(z / self._z0) if len(z) > 2 else z[:1]
        if (change := np.abs(s - s[0]).max()) > MOST_SKEW:
            raise ValueError(
                f"a solve holds one coupling over the band, but this one's S parameters change by "
                f"{change:.2g}, and noise explains {MOST_SKEW}. To design for one frequency's all "
                "the same, give --frequency only that, or --coupling its N x N matrix"
            )
        return z[0]

    def _band(self, use: str, tones: int | None) -> Array | None:
        if (given := self._options.frequency) is None:
            return None
        band = np.array(given)
        if isinstance(given, tuple):
            band = np.linspace(given[0], given[1], tones or 2)
        if len(band) != (tones or 1) and (use, len(band)) != ("coupling", 1):
            wanted = "one, unless you pass --wideband"
            if tones:
                wanted = f"one for each of the {tones} subcarriers, or their ends as FIRST:LAST"
            raise ValueError(f"--frequency takes {wanted}; got {len(band)}")
        if use == "coupling":
            band = np.array([(band.min() + band.max()) / 2, *band])
        return self.picked.setdefault(use, band)

    def _impedances(self, use: str, stored: Other, tones: int | None) -> Array:
        z = stored.array
        if z.ndim == 3 and _has_blocks_first(z, stored.is_batch_last):
            z = np.moveaxis(z, -1, 0)
        if z.ndim != 3 or z.shape[1] != z.shape[2]:
            return z
        return self._picked(use, z, stored, tones)

    def _table(self, use: str, stored: Other, tones: int | None) -> Array:
        table, known = stored.array, stored.frequencies
        if table.ndim == 2 and 1 in table.shape:
            return table.ravel()
        count = tones if known is None else len(known)
        if use == "states" and table.ndim == 2 and count not in table.shape:
            if stored.is_batch_last and len(table) == table.shape[1]:  # MATLAB drops a Q of 1.
                return table[None]
        elif table.ndim == 2:
            table = table.T if len(table) == count != table.shape[1] else table
        elif use == "states" and table.ndim > 2 and _has_blocks_first(table, stored.is_batch_last):
            table = table.T.swapaxes(-1, -2)
        if table.ndim != 2 and (use, table.ndim) != ("states", 4):
            return table
        blocks = (table[..., None, None] if table.ndim == 2 else table).swapaxes(0, 1)
        blocks = self._picked(use, blocks, stored, tones).swapaxes(0, 1)
        blocks = blocks if tones else blocks[:, 0]
        is_plain = use == "component" or (not tones and blocks.shape[-1] == 1)
        return blocks[..., 0, 0] if is_plain else blocks

    def _picked(self, use: str, values: Array, stored: Other, tones: int | None) -> Array:
        """At the solve's frequencies, from ``values`` whose first axis is those they are for."""
        known, what = stored.frequencies, f"--{use} {vars(self._options)[use][0]}"
        if known is not None and len(known) == len(values):
            unit = {"coupling": self._z0, "component": 1 / self._z0}.get(use)
            try:
                return at_frequencies(values, known, self._band(use, tones), unit)
            except FileError as error:
                raise FileError(f"{what}: {error}") from None
        if known is None and len(values) == (1 if use == "coupling" else tones or 1):
            return values
        advice = "Pick with --frequency, and store them beside it as a vector freq"
        if self._options.frequency is not None:
            advice = f"Name a vector of those {len(values)} with --table-frequencies"
        elif use != "coupling":
            advice += f"; or solve {len(values)} subcarriers with --wideband"
        raise ValueError(f"{what} {stored.array.shape} is for {len(values)} frequencies. {advice}")


def _paths(text: str, first_file: Path) -> list[Path]:
    """Names between commas, or a pattern, which the shells of Windows do not expand."""
    if not is_touchstone(path := Path(text)) or (path := located(text, first_file)).exists():
        return [path]
    if "," in text:
        return [path for part in text.split(",") for path in _paths(part.strip(), first_file)]
    here, beside = (sorted(glob.glob(text, root_dir=root)) for root in (None, first_file.parent))
    return [located(match, first_file) for match in here or beside] or [path]


def _has_blocks_first(table: Array, is_batch_last: bool) -> bool:
    """As in MATLAB. The layout decides where both orders fit."""
    shape = table.shape
    return shape[0] == shape[1] and (is_batch_last or shape[-1] != shape[-2])
