"""The states that each group of a discrete surface can take."""

from __future__ import annotations

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._inputs.arrays import DOUBLE, Frozen, as_array, check_finite, frozen, thawed
from .._types import Array
from .grouping import Grouping, read_grouping
from .passive import GAIN_ADVICE, MOST_GAIN, passive_states

ROUNDING = 1e-6  # Of an amplitude, in a table that was once in single precision.
_CHUNK = 2**16  # States whose checks are held at once.


class Table(NamedTuple):
    """The native backend reads ``walk``, ``blocks``, ``ring`` and ``tones`` by name."""

    grouping: Grouping
    blocks: Array  # (Q * tones, Ng, Ng), complex128, with the subcarriers of a state together.
    ring: Array | None = None  # The states anticlockwise, if they are equally spaced on a circle.
    gain: float = 1.0  # No state amplifies by more.
    tones: int = 1

    @property
    def kind(self) -> str:
        return "states"

    @property
    def walk(self) -> Grouping:
        return self.grouping

    @property
    def width(self) -> int:
        """The groups, each of which takes a state."""
        return int(self.grouping.runs[0, 1])

    def describe(self) -> str:
        return f"{self.grouping.describe()} with {len(self.blocks) // self.tones} states"


def read_table(n: int, group_size: Any, groups: Any, states: Any, tones: int | None) -> Table:
    """``tones`` counts the subcarriers of a band."""
    given = as_array("states", states)
    if not (given.ndim == 1 or (given.ndim in (3, 4) and given.shape[-1] == given.shape[-2])):
        hint = "; see hardware.phase_states" if given.ndim == 0 else ""
        if given.ndim == 2 and given.shape[1] == tones:
            hint = "; for coefficients on each subcarrier pass states[..., None, None]"
        raise ValueError(
            "states must be reflection coefficients (Q,) or scattering blocks (Q, Ng, Ng), or for "
            f"S subcarriers (Q, S, Ng, Ng); got shape {given.shape}{hint}"
        )
    own = given.shape[1] if given.ndim == 4 else 1
    if given.ndim == 4 and own != tones:
        cause = (
            "only a rate with wideband=True has any" if tones is None else f"the link has {tones}"
        )
        raise ValueError(f"states of shape {given.shape} are for {own} subcarriers, but {cause}")
    if given.size == 0:
        raise ValueError(f"states must hold at least one state, got shape {given.shape}")
    grouping = _groups_of(given.shape[-1] if given.ndim > 1 else 1, n, group_size, groups, given)
    key = frozen(given) if groups is None else None
    return _remembered(key, grouping, own) if key else _checked(given, grouping, own)


@lru_cache(maxsize=16)
def _remembered(states: Frozen, grouping: Grouping, tones: int) -> Table:
    return _checked(thawed(states), grouping, tones)


def _checked(states: Array, grouping: Grouping, tones: int) -> Table:
    check_finite("states", states)
    size = int(grouping.runs[0, 0])
    with np.errstate(all="ignore"):
        blocks = np.array(states, DOUBLE, order="C").reshape(-1, size, size)
        gain = max(_make_passive(blocks, k, tones) for k in range(0, len(blocks), _CHUNK))
        return table_of(grouping, blocks, tones, gain)


def table_of(grouping: Grouping, blocks: Array, tones: int, gain: float = 1.0) -> Table:
    blocks.flags.writeable = False
    ring = _ring(blocks.ravel()) if blocks.shape[-1] == tones == 1 else None
    return Table(grouping, blocks, ring, gain, tones)


def _groups_of(size: int, n: int, group_size: Any, groups: Any, states: Array) -> Grouping:
    what = f"states of shape {states.shape} make groups of {size}"
    if n % size:
        raise ValueError(f"{what}, which does not divide N = {n}")
    grouping = read_grouping(n, size if group_size is groups is None else group_size, groups)
    if grouping.runs[:, 0].tolist() != [size]:
        name = "group_size" if groups is None else "groups"
        sizes = " and ".join(map(str, grouping.runs[:4, 0]))
        raise ValueError(f"{what}, but {name} makes groups of {sizes}")
    return grouping


def _make_passive(blocks: Array, first: int, tones: int) -> float:
    """In place, for one chunk. Returns the gain that rounding leaves."""
    part = blocks[first : first + _CHUNK]
    # Row sums bound the eigenvalues, which clears lossless states without an SVD.
    gains = np.sqrt(np.abs(part.conj().swapaxes(1, 2) @ part).sum(axis=2).max(axis=1))
    doubtful = ~(gains <= 1 + 1e-14)
    gains[doubtful] = np.linalg.svd(part[doubtful], compute_uv=False)[:, 0]
    worst = int(gains.argmax())
    if not gains[worst] <= MOST_GAIN:
        raise ValueError(
            f"states[{(first + worst) // tones}] amplifies by {gains[worst]:.7g}, and a passive "
            "surface by at most 1. States are complex reflection coefficients, not phases "
            f"or impedances. {GAIN_ADVICE}"
        )
    if (noisy := gains > 1 + ROUNDING).any():
        part[noisy], gains[noisy] = passive_states(part[noisy]), 1
    return float(gains.max(initial=1))


def _ring(states: Array) -> Array | None:
    count = len(states)
    order = np.argsort(np.angle(states)).astype(np.intp)
    first = states[order[0]]
    error = np.abs(states[order] - first * np.exp(2j * np.pi * np.arange(count) / count)).max()
    return order if count > 1 and abs(first) > 1e-30 and error < 1e-14 * abs(first) else None
