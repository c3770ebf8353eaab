"""Channels from the observations of pilots: the checks, and the loop over the batch."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import DOUBLE, as_array, explain_not_finite, positive_reals, precision
from .._inputs.conversion import broadcast_batches
from .._inputs.machine import memory_bytes, too_large
from .._inputs.options import true_or_false
from .._inputs.scoped import Scope, scoped
from .._problem.table import ROUNDING
from .._solvers.convergence import report
from .._theta.form import restored
from .._theta.scattering import Scattering
from .._types import Array, Shape
from ..channels import Channels
from ._blocks import read_patterns
from ._identifiability import check_count, check_identifiable
from ._result import EstimationResult
from ._sight import candidates
from ._training import Training, prepare
from ._units import estimate_links

_CHUNK_BYTES = 2**24  # Of work space, for the links that are fitted together.
_ADVICE = (
    "The pilots do not determine their channels, so a Theta from those delivers less than it "
    "reports. Send longer pilots, or more patterns: a channel of low rank needs as many as single "
    "antennas do. Where .misfit is well above 1, check the patterns' order, direct and noise_power"
)


def estimate(
    observed: ArrayLike,
    patterns: Scattering | ArrayLike,
    *,
    noise_power: ArrayLike,
    direct: bool = True,
) -> EstimationResult:
    """The channels that explain what was observed while the surface took each pattern.

    They are found up to what no Theta of the patterns' grouping can tell apart, such as a factor
    that moves from ``h_it`` to ``h_ri`` within a group. So a solver takes those groups for
    them by default, and refuses larger ones.

    Args:
        observed: ``(..., count, Nr, Nt)``, ``h_rt + h_ri @ patterns[t] @ h_it`` plus noise.
        patterns: ``(count, N, N)``, as a ``Scattering``, or an array whose zeros give the groups.
        noise_power: ``(...)``, the variance of the noise in each entry of ``observed``.
        direct: False if there is no direct link.
    """
    direct = true_or_false("direct", direct)
    y, noise = as_array("observed", observed), positive_reals("noise_power", noise_power)
    blocks, states = read_patterns(patterns)
    _check_shape(y.shape, blocks.length)
    batch = broadcast_batches(observed=y.shape[:-3], noise_power=noise.shape)
    dtype, n, (count, n_rx, n_tx) = precision(y), blocks.grouping.n, y.shape[-3:]
    check_count(blocks, n_rx, n_tx, direct)

    links, work, limits = math.prod(batch), _work_bytes(count, n_rx, n, n_tx), np.finfo(dtype)
    cores: list[Shape] = [(n_rx, n), (n, n_tx), (n_rx, n_tx)]
    kinds = [(core, dtype) for core in cores]
    kinds += [((), np.dtype(kind)) for kind in (limits.dtype, limits.dtype, np.intp, bool)]
    size = work + links * sum(math.prod(core) * kind.itemsize for core, kind in kinds)
    if size > memory_bytes():
        raise too_large("this estimate", size, "split the batch, or use fewer elements")
    with np.errstate(over="ignore"):
        if not np.isfinite(y.astype(dtype, copy=False)).all():
            explain_not_finite(dtype, observed=y)
    training = prepare(blocks, states, direct)
    check_identifiable(training, n_rx, n_tx)

    members = [np.empty((links, *core), kind) for core, kind in kinds]
    y = np.broadcast_to(y, (1, *batch, count, n_rx, n_tx))
    noise, step = np.broadcast_to(noise, (1, *batch)), max(1, _CHUNK_BYTES // work)
    with np.errstate(under="ignore", over="ignore"):
        for first in range(0, links, step):
            part = np.unravel_index(np.arange(first, min(first + step, links)), noise.shape)
            own = y[part].astype(DOUBLE, order="C")
            found = estimate_links(training, own, noise[part], float(limits.eps))
            for whole, values in zip(members, found, strict=True):
                whole[first : first + step] = values
    h_ri, h_it, h_rt, *rest = (restored(m).reshape((*batch, *m.shape[1:]))[()] for m in members)
    scope = _scope(training, n_rx * n_tx)
    channels = Channels(scoped(h_ri, scope, -1), scoped(h_it, scope, -2), h_rt if direct else None)
    result = EstimationResult(channels, *rest)
    report(result.converged, _ADVICE)
    return result


def _scope(training: Training, pairs: int) -> Scope:
    """The Thetas for which the estimate predicts the channel, with so many pairs of antennas."""
    states = training.states
    if states is not None and _span_all_blocks(states - training.direct * states[0]):
        states = None
    is_symmetric = pairs == 1 and training.varying.blocks.is_symmetric
    return Scope(training.grouping.labels(), "were estimated from patterns", is_symmetric, states)


def _span_all_blocks(states: Array) -> bool:
    """Whether a sum of them makes a random symmetric block, and so any."""
    block = np.random.default_rng(0).standard_normal(states.shape[1:])
    wanted, columns = (block + block.T).ravel(), states.reshape(len(states), -1).T
    return np.allclose(columns @ np.linalg.lstsq(columns, wanted, ROUNDING)[0], wanted, 0, 1e-3)


def _work_bytes(count: int, n_rx: int, n: int, n_tx: int) -> int:
    """For one link: its regressions, its observations, and the search for a path."""
    regressions = min(max(n_rx, n_tx), n) * n * (n + count)
    paths = 64 * n * n + candidates(count, n) * count * (6 * n + 40)
    return DOUBLE.itemsize * (6 * regressions + 8 * count * n_rx * n_tx + paths)


def _check_shape(shape: Shape, count: int) -> None:
    if len(shape) >= 3 and shape[-3] == count and 0 not in shape[-2:]:
        return
    hint = ""
    if shape[-1:] == (count,):
        hint = "; for one antenna at each end pass observed[..., None, None]"
        if len(shape) >= 3:
            hint += ", and for (..., Nr, Nt, count) np.moveaxis(observed, -1, -3)"
    elif shape[-2:-1] == (count,):
        hint = "; for one antenna that receives pass observed[..., None, :]"
    elif count in shape[:-3]:
        hint = f"; pass np.moveaxis(observed, {shape.index(count)}, -3)"
    raise ValueError(
        f"observed must have shape (..., {count}, Nr, Nt), a matrix for each of the {count} "
        f"patterns, got {shape}{hint}"
    )
