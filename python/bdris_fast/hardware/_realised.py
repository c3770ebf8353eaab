"""What a circuit scatters once its components have loss, or away from its frequency."""

from __future__ import annotations

import contextlib
import math

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import positive_reals
from .._inputs.conversion import broadcast_batches
from .._inputs.machine import memory_bytes, too_large
from .._problem.components import SHORT
from .._problem.grouping import read_grouping
from .._theta.form import place_rows
from .._theta.scattering import Scattering
from .._types import Array


def realised(
    theta: Scattering, *, quality_factor: ArrayLike = math.inf, frequency_ratio: ArrayLike = 1.0
) -> Array:
    """The dense Theta ``(..., N, N)`` of the circuit of ``theta.branches()``, as built.

    A component of positive susceptance s is a capacitor, and one of negative s an inductor. Both
    options broadcast against the batch. It costs O(Ng^3) for each group.

    Args:
        theta: a solver's result. A plain matrix would not say which components exist.
        quality_factor: Q at the operating frequency. A component's conductance is ``abs(s) / Q``.
        frequency_ratio: the operating frequency over the one that ``theta`` was solved for.
    """
    if not isinstance(theta, Scattering):
        raise TypeError(
            "theta must be the .theta of a solver's result, which knows its components; got "
            f"{type(theta).__name__}"
        )
    quality = positive_reals("quality_factor", quality_factor, may_be_infinite=True)
    ratio = positive_reals("frequency_ratio", frequency_ratio)
    *own, n, _ = theta.shape
    batch = broadcast_batches(
        theta=tuple(own), quality_factor=quality.shape, frequency_ratio=ratio.shape
    )
    if (size := 64 * math.prod(batch) * n * n) > memory_bytes():
        raise too_large(f"realising a Theta of shape {(*batch, n, n)}", size, "split the batch")
    pairs, designed = theta.branches(z0=1.0)
    with np.errstate(over="ignore", under="ignore"):
        s = np.where(designed > 0, designed * ratio[..., None], designed / ratio[..., None])
        s = np.clip(s, -SHORT, SHORT)
        conductance = np.minimum(np.abs(s) / quality[..., None], SHORT)
    out = np.zeros((*batch, n, n), complex)
    i, j = pairs.T
    out[..., i, j] = out[..., j, i] = conductance + 1j * s

    grouping = read_grouping(n, None, theta.groups)
    for run in grouping:
        elements, identity = grouping.elements(run), np.eye(run.size)
        components = out[..., elements[:, :, None], elements[:, None, :]]
        y = np.where(identity, components.sum(axis=-1, keepdims=True), -components)
        place_rows(out, False, elements, slice(None), 2 * _inverse(identity + y) - identity)
    return out.astype(theta.dtype, copy=False)


def _inverse(m: Array) -> Array:
    """Refuses where rounding has lost the ports beside the components between them."""
    with contextlib.suppress(np.linalg.LinAlgError), np.errstate(under="ignore"):
        inverse = np.linalg.inv(m)
        condition = (np.abs(inverse) * np.abs(m).sum(axis=-1)[..., None, :]).sum(axis=-1)  # Skeel's
        if np.all(condition < 1e13):
            return inverse
    raise ValueError(
        "at this quality_factor and frequency_ratio, components short some elements together so "
        "well that double precision cannot solve the circuit; frequency_ratio is a ratio near 1, "
        "and quality_factor is usually 10 or more"
    )
