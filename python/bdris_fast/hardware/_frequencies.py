"""Networks at any frequency, from those at which they are known."""

from __future__ import annotations

import numpy as np

from .._inputs.text import FileError
from .._problem.passive import cayley
from .._types import Array

_SAME = 1e-7  # Frequencies in single precision differ by so much.
_WIDEST_STEP = 1.0  # On S. That is a turn of 60 degrees, whose chord loses 1.2 dB.


def at_frequencies(
    values: Array, known: Array, wanted: Array | None, unit: float | None = None
) -> Array:
    """``(len(wanted), ...)`` from ``values (len(known), ...)``, along straight lines on S.

    They are S, or else impedances with the ``unit`` z0, or admittances with 1 / z0.
    """
    order = np.argsort(known, kind="stable")
    known, ends = known[order], f"{known.min():g} to {known.max():g}"
    if wanted is None:
        if len(known) > 1:
            raise FileError(
                f"it has {len(known)} frequencies, from {ends}. Choose with --frequency, or in "
                "Python with frequency="
            )
        return values
    picked = []
    for frequency in wanted:
        nearest, above = np.abs(known - frequency).argmin(), np.searchsorted(known, frequency)
        if abs(known[nearest] - frequency) <= _SAME * frequency:
            picked.append(values[order[nearest]])
            continue
        if not 0 < above < len(known):
            raise FileError(
                f"its frequencies run from {ends}, and {frequency:g} is outside those. Is it in "
                "their unit? That of Touchstone files is hertz"
            )
        low, high = known[above - 1 : above + 1]
        pair = values[order[above - 1 : above + 1]]
        a, b = pair if unit is None else cayley(pair / unit)
        if (step := np.abs(b - a).max()) > _WIDEST_STEP:
            raise FileError(
                f"its S parameters move by {step:.2g} from {low:g} to {high:g}, which is too far "
                "to tell what lies between. Choose one of those, or measure more frequencies"
            )
        s = a + (b - a) * (frequency - low) / (high - low)
        picked.append(s if unit is None else unit * cayley(s))
    return np.array(picked)
