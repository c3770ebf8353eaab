"""Refuses patterns that could not tell channels apart even without noise."""

from __future__ import annotations

from itertools import product

import numpy as np

from .._problem.grouping import Grouping
from .._types import Array
from ._blocks import Blocks, Dense
from ._training import Training

_ROUNDING = 1e-6  # Of an entry, in patterns that were once in single precision.
_MOST_UNKNOWNS = 2048  # Or 3 N if that is more. The Jacobian of a larger link is not factored.
_PROBES = 8


def _unknowns(grouping: Grouping, n_rx: int, n_tx: int) -> int:
    """The entries of B and C, less a factor for each group."""
    return (n_rx + n_tx) * grouping.n - len(grouping.sizes())


def least_count(grouping: Grouping, n_rx: int, n_tx: int, direct: bool) -> int:
    """Each pattern gives Nr Nt equations. Antennas beyond the N-th repeat those of others."""
    r, t = min(n_rx, grouping.n), min(n_tx, grouping.n)
    return -(-_unknowns(grouping, r, t) // (r * t)) + direct


def check_count(blocks: Blocks, n_rx: int, n_tx: int, direct: bool) -> None:
    grouping = blocks.grouping
    if blocks.length < (least := least_count(grouping, n_rx, n_tx, direct)):
        raise ValueError(
            f"{blocks.length} patterns are too few: {n_rx} x {n_tx} antennas, N = {grouping.n}, "
            f"{grouping.describe()}, {'with' if direct else 'without'} a direct link, need at "
            f"least {least}. With noise, take {2 * least}"
        )


def _check_changes(training: Training) -> None:
    grouping = training.grouping
    varying, shared = training.powers
    is_fixed = varying <= _ROUNDING**2 * (varying + shared).max()
    if is_fixed.any():
        cause = "is the same in all, like the direct link" if training.direct else "is zero in all"
        raise _refusal(f"the block of element {_element_of(grouping, np.argmax(is_fixed))} {cause}")


def _element_of(grouping: Grouping, group: np.intp) -> int:
    """The first element of a group, which is counted as the runs hold them."""
    return int(np.concatenate([grouping.elements(run)[:, 0] for run in grouping])[group])


def check_identifiable(training: Training, n_rx: int, n_tx: int) -> None:
    """A change of generic channels that these patterns miss must be missed by any other."""
    _check_changes(training)
    grouping, n = training.grouping, training.grouping.n
    full = (min(n_rx, n), min(n_tx, n))

    def is_small(antennas: tuple[int, int]) -> bool:
        return sum(antennas) * n <= max(_MOST_UNKNOWNS, 3 * n)

    # Patterns that do for fewer antennas do for more, and those take far less time.
    first = _fewest_antennas(grouping, full, training.freedom)
    if is_small(first) and _hidden_element(training, *first) is None:
        return
    values = np.linalg.svd(training.varying.entries().T, compute_uv=False)
    rank, element = int(np.count_nonzero(values > _ROUNDING * values[0])), None
    for antennas in filter(is_small, dict.fromkeys([_fewest_antennas(grouping, full, rank), full])):
        if (element := _hidden_element(training, *antennas)) is None:
            return

    # A short table of states may have a lower rank, and still be all that the surface can take.
    distinct, least = rank + training.direct, least_count(grouping, n_rx, n_tx, training.direct)
    if distinct < least and (element is not None or training.states is None):
        raise _refusal(
            f"only {distinct} of the {training.varying.length} are linearly independent, and "
            f"{least} are needed for this surface ({grouping.describe()})"
        )
    if element is not None:
        raise _refusal(
            f"the blocks of element {element} are too few or too much alike to predict other "
            f"settings of this surface ({grouping.describe()}). Use more patterns, drawn at random"
        )


def _fewest_antennas(grouping: Grouping, most: tuple[int, int], count: int) -> tuple[int, int]:
    """For which so many patterns give enough equations."""
    pairs = product(range(1, most[0] + 1), range(1, most[1] + 1))
    enough = ((r, t) for r, t in pairs if r * t * count >= _unknowns(grouping, r, t))
    return min(enough, key=sum, default=most)


def _refusal(cause: str) -> ValueError:
    return ValueError(f"these patterns cannot tell the channels apart: {cause}")


def _hidden_element(training: Training, n_rx: int, n_tx: int) -> int | None:
    """One of a group that the patterns leave undetermined, if there is any."""
    rng, grouping, n = np.random.default_rng(0), training.grouping, training.grouping.n
    rows, change = rng.standard_normal((2, n_rx + n_tx, 2 * n)).view(complex)
    b, c = rows[None, :n_rx], rows[None, n_rx:]
    gram = _gram(training.transposed.after(c)[0], training.varying.after(b)[0])
    ridge = _ROUNDING**2 * gram.diagonal().real.mean()
    gram[np.diag_indices_from(gram)] += ridge
    hidden = ridge * np.linalg.solve(gram, change.ravel()).reshape(1, -1, n)

    probed = _probed(training, rng, np.concatenate([hidden[:, :n_rx], b]))
    effects = probed[0, :, None] * c[0, :, None] + probed[1, :, None] * hidden[0, n_rx:, None]
    starts = np.cumsum(grouping.sizes()) - grouping.sizes()
    by_group = np.abs(np.add.reduceat(effects, starts, axis=-1)).max(axis=(0, 1, 2))
    if by_group.max() < 1e-2:
        return None
    return _element_of(grouping, by_group.argmax())


def _gram(x: Array, z: Array) -> Array:
    """J^H J over the rows of B and then of C^T, from Theta C ``(Nt, T, N)`` and B Theta."""
    (n_tx, count, n), n_rx = x.shape, len(z)
    own = [v.reshape(-1, n).conj().T @ v.reshape(-1, n) for v in (x, z)]
    cross = x.swapaxes(0, 1).reshape(count, -1).conj().T @ z.swapaxes(0, 1).reshape(count, -1)
    cross = cross.reshape(n_tx, n, n_rx, n).transpose(2, 1, 0, 3).reshape(n_rx * n, n_tx * n)
    return np.block(
        [[np.kron(np.eye(n_rx), own[0]), cross], [cross.conj().T, np.kron(np.eye(n_tx), own[1])]]
    )


def _probed(training: Training, rng: np.random.Generator, rows: Array) -> Array:
    """Times random sums of blocks that the surface can take, less what the direct link explains."""
    grouping, states = training.grouping, training.states
    if states is None:
        runs = [rng.standard_normal((r.groups, r.size, _PROBES, r.size)) / r.size for r in grouping]
        return Dense(grouping, [run + run.swapaxes(1, 3) for run in runs]).after(rows)
    size, groups = grouping.runs[0]
    weights = rng.standard_normal((_PROBES, len(states))) / (len(states) * size) ** 0.5
    sums = np.tile(np.tensordot(weights, states, 1).swapaxes(0, 1), (groups, 1, 1, 1))
    shared = training.varying.parts_after(rows)[1]
    return Dense(grouping, [sums]).after(rows) - weights.sum(axis=1)[:, None] * shared
