"""Networks at any frequency, from those at which they are known."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._inputs.text import FileError
from .._types import Array

_SAME = 1e-7  # Frequencies in single precision differ by so much.
_WIDEST_STEP = 1.0  # On S. That is a turn of 60 degrees, whose chord loses 1.2 dB.


def _unchanged(values: Array) -> Array:
    return values


def at_frequencies(
    values: Array,
    known: Array,
    wanted: Array | None,
    as_s: Callable[[Array], Array] = _unchanged,
    from_s: Callable[[Array], Array] = _unchanged,
) -> Array:
    """``(len(wanted), ...)`` from ``values (len(known), ...)``, along straight lines on S."""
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
        (low, high), (a, b) = (
            known[above - 1 : above + 1],
            as_s(values[order[above - 1 : above + 1]]),
        )
        if (step := np.abs(b - a).max()) > _WIDEST_STEP:
            raise FileError(
                f"its S parameters move by {step:.2g} from {low:g} to {high:g}, which is too far "
                "to tell what lies between. Choose one of those, or measure more frequencies"
            )
        picked.append(from_s(a + (b - a) * (frequency - low) / (high - low)))
    return np.array(picked)
