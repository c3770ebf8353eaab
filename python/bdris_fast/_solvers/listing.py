"""Groups of real components with so few settings that all of them can be listed as states."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._backends.numpy import circuits
from .._problem.components import Components
from .._problem.grouping import read_grouping
from .._problem.table import Table, table_of
from .._problem.wiring import Wiring
from .._types import Array

_MOST_STATES = 4096
_MOST_ENTRIES = 2**19  # Of all their blocks, on all subcarriers.


class Listing(NamedTuple):
    table: Table
    slots: Array  # (groups, components of one)
    shape: tuple[int, ...]  # A state is a flat index into the settings of those components.

    def states(self, settings: Array | None) -> Array | None:
        if settings is None:
            return None
        own = np.moveaxis(settings[..., self.slots], -1, 0)
        return np.ascontiguousarray(np.ravel_multi_index(tuple(own), self.shape))

    def settings(self, states: Array) -> Array:
        own = np.stack(np.unravel_index(states, self.shape), axis=-1)
        flat = own.reshape(*states.shape[:-1], self.slots.size)
        return flat[..., np.argsort(self.slots, axis=None)]


def listing_of(components: Components, is_coupled: bool) -> Listing | None:
    """For groups that are alike. With coupling, only a single element's states are quick to try."""
    wiring, walk, choices = components.wiring, components.walk, len(components.table)
    size, groups = map(int, walk.runs[0, :2])
    each, rest = divmod(components.width, groups)
    if rest or len(walk.runs) > 1 or each > np.log2(_MOST_STATES):
        return None
    count, tones = choices**each, components.tones
    if size > 1 and (is_coupled or count > min(_MOST_STATES, _MOST_ENTRIES / tones / size**2)):
        return None
    places = wiring.entries()[0]
    slots = np.argsort(places[:, 0] // size, kind="stable").reshape(groups, each)
    if (places[slots] - size * np.arange(groups)[:, None, None] != places[slots[0]]).any():
        return None
    one, chords = read_grouping(size, None, None), wiring.chords[: each - 2 * size + 1]
    group = components._replace(wiring=Wiring(one, one, wiring.steps[:size], chords))
    every = np.indices((choices,) * each).reshape(each, count, 1, 1).transpose(1, 2, 3, 0)
    with np.errstate(under="ignore"):
        blocks = circuits.scatter(
            group, every * tones + np.arange(tones)[:, None, None], np.eye(size)
        )
        table = table_of(walk, blocks.reshape(-1, size, size), tones)
    return Listing(table, slots, (choices,) * each)
