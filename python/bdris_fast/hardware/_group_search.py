"""The local search for a coupled surface in groups.

With the others fixed, a group sees a Schur complement: a small fully connected surface, which has a
closed form. A sweep solves each in turn. Links are a flat batch of rows, columns and 1 x 1
matrices, with the elements sorted by group.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._problem.grouping import Grouping
from .._types import Array
from ._frame import Frame

_TOL = 1e-6  # The fractional gain in amplitude at which the sweeps end.
_SWEEPS = 200
# Of a mode's X'. Taking X out again costs its cube in rounding, and this limit 4e-8 of the power.
_LARGEST = 1e4


class GroupSearch:
    def __init__(self, z: Array, grouping: Grouping, solve_siso: Callable[..., Any]) -> None:
        self.z, self.solve_siso, sizes = z, solve_siso, grouping.sizes()
        self.groups = [slice(end - m, end) for m, end in zip(sizes, np.cumsum(sizes), strict=True)]
        self.labels = np.repeat(np.arange(len(sizes)), sizes)
        self.is_wired = self.labels[:, None] == self.labels
        self.apart = Frame(z * self.is_wired)  # As if there were no coupling between groups.

    def currents(self, z_ri: Array, z_it: Array, z_rt: Array) -> Array:
        """``inv(jX + z) z_it`` for the best X that it meets, from the optimum of ``apart`` on."""
        x = self._closed_form(self.apart, z_ri, z_it, z_rt, groups=self.labels) * self.is_wired
        currents, best = np.zeros_like(z_it), np.full(z_rt.shape, -1.0)
        which = np.arange(len(x))
        for _ in range(_SWEEPS):
            inverse = np.linalg.inv(self.z + 1j * x)  # Afresh, so that rounding does not add up.
            sent, heard = inverse @ z_it[which], z_ri[which] @ inverse
            channel = z_rt[which] - z_ri[which] @ sent
            amplitude, before = np.abs(channel), best[which]
            currents[which] = np.where(amplitude > before, sent, currents[which])
            best[which] = np.maximum(amplitude, before)
            going = (amplitude > before * (1 + _TOL))[:, 0, 0]
            if not going.any():
                break
            which, x = which[going], x[going]
            bordered = np.concatenate([inverse, sent.swapaxes(1, 2), heard], axis=1)
            self._sweep(x, bordered[going], channel[going])
        return currents

    def _closed_form(self, frame: Frame, *link: Array, groups: Array | None = None) -> Array:
        b, c, a = frame.decoupled(*link)
        theta = self.solve_siso(b, c, a[:, 0, 0], groups=groups).theta
        uncoupled = theta.reactance(z0=1.0, threads=1)
        if (is_open := np.linalg.norm(uncoupled, axis=(1, 2)) > _LARGEST).any():
            values, vectors = np.linalg.eigh(uncoupled[is_open])
            limited = np.clip(values, -_LARGEST, _LARGEST)[:, None, :]
            uncoupled[is_open] = vectors * limited @ vectors.swapaxes(1, 2)
        return frame.reactance(uncoupled)

    def _sweep(self, x: Array, columns: Array, channel: Array) -> None:
        """Updates x. ``columns`` is the inverse, and as two more rows its products with the link.

        By Woodbury's identity each group changes them by its own columns times some weights. Only
        later groups need that, so each gathers the changes when its turn comes.
        """
        weights = np.empty_like(columns)
        for group in self.groups:
            first, size = group.start, group.stop - group.start
            own = columns[:, first:, group]
            own += columns[:, first:, :first] @ weights[:, group, :first].swapaxes(1, 2)
            loaded = np.linalg.inv(own[:, :size])  # What the group sees, plus its own jX.
            seen = loaded - 1j * x[:, group, group]
            z_it, z_ri = loaded @ own[:, -2, :, None], own[:, -1:] @ loaded
            z_rt = channel + own[:, -1:] @ z_it
            x[:, group, group] = self._closed_form(Frame(seen), z_ri, z_it, z_rt)
            inverse = np.linalg.inv(seen + 1j * x[:, group, group])
            channel = z_rt - z_ri @ inverse @ z_it
            weights[:, first:, group] = own @ (loaded @ inverse @ loaded - loaded)
