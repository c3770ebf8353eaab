"""One antenna at each end of a coupled surface.

A design is first found as the currents in the elements. They fix the voltages, and so the waves
that the load must map to each other. The uncoupled solver then finds such a load, in any wiring.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._backends.numpy.scaling import (
    ZERO_EXPONENT,
    exponents,
    phase,
    power_of,
    product,
    shifted,
    unit,
)
from .._problem.grouping import Grouping
from .._theta.scattering import invertible_susceptance
from .._types import Array
from ._frame import Frame, real_times
from ._group_search import GroupSearch

_TRUSTED = 1e-10  # A load that may miss its channel by more than this share is analysed in full.
_ASIDE = (1e-4, 1e-3, 1e-2, 1e-1)  # How far to aim beside the optimum, if the load falls short.


class CoupledSiso:
    """``solve_siso`` is the uncoupled solver, and ``surface`` its options for the wiring."""

    def __init__(
        self,
        frame: Frame,
        z0: float,
        grouping: Grouping,
        solve_siso: Callable[..., Any],
        surface: dict[str, Any],
    ) -> None:
        self.frame, self.z0, self.solve_siso, self.surface = frame, z0, solve_siso, surface
        # Of the load's waves. It is z0 without coupling. Rounding asks for the array's largest
        # impedance, and a resonance with its least resistance for something lower.
        self.reference = np.abs(frame.z).max() ** 0.75 * frame.resistances[0] ** 0.25
        self.order = np.arange(grouping.n) if grouping.order is None else grouping.order
        self.search = None
        if len(grouping.sizes()) > 1:
            self.search = GroupSearch(frame.z[np.ix_(self.order, self.order)], grouping, solve_siso)

    def solve(self, z_ri: Array, z_it: Array, z_rt: Array, tx_power: float) -> dict[str, Array]:
        """For a flat batch of rows, columns and 1 x 1 matrices."""
        of_ri, of_it, of_rt = (
            exponents(z).max(axis=(1, 2), keepdims=True) for z in (z_ri, z_it, z_rt)
        )
        exponent = np.maximum(of_ri + of_it, of_rt)
        exponent *= exponent > ZERO_EXPONENT // 2
        z_ri, z_it = shifted(z_ri, of_it - exponent), shifted(z_it, -of_it)
        z_rt, exponent = shifted(z_rt, -exponent), exponent[:, 0, 0]

        b, c, a = self.frame.decoupled(z_ri, z_it, z_rt)
        b_norm, c_norm = (np.linalg.norm(h, axis=(1, 2), keepdims=True) for h in (b, c))
        bound = (np.abs(a) + b_norm * c_norm)[:, 0, 0]
        if self.search:
            # An index array would leave strides that depend on the batch, and BLAS rounds by them.
            link = z_ri.take(self.order, axis=2), z_it.take(self.order, axis=1), z_rt
            currents = self.search.currents(*link).take(np.argsort(self.order), axis=1)
            susceptance, channel = self._load(currents, z_ri, z_it, z_rt, c_norm)
        else:
            aim = product(unit(b).conj(), phase(a))
            susceptance, channel = self._reflecting(aim, c, z_ri, z_it, z_rt, c_norm)
            # The uncoupled solver steps aside from a pole by little, but in its own waves. Where
            # Z is ill-conditioned that is far from the optimum, so step aside here instead.
            for seed, distance in enumerate(_ASIDE):
                short = np.flatnonzero(np.abs(channel) < bound * (1 - 10 * distance**2))
                if short.size == 0:
                    break
                offset = np.random.default_rng(seed).standard_normal(2 * b.shape[2]).view(complex)
                beside = unit(aim[short] + distance * unit(offset[None]))
                other, value = self._reflecting(
                    beside, *(h[short] for h in (c, z_ri, z_it, z_rt, c_norm))
                )
                wins = np.abs(value) > np.abs(channel[short])
                susceptance[short[wins]], channel[short[wins]] = other[wins], value[wins]

        # What the circuit's rounding puts above the bound is not delivered.
        excess = np.maximum(np.abs(channel) / np.where(bound > 0, bound, 1), 1)
        channel = channel / (2 * self.z0 * excess)
        bound = np.maximum(bound / (2 * self.z0), np.abs(channel))
        return {
            "susceptance": susceptance,
            "channel": shifted(channel, exponent),
            "power": power_of(np.abs(channel), exponent, np.sqrt(tx_power)),
            "upper_bound": power_of(bound, exponent, np.sqrt(tx_power)),
        }

    def _reflecting(self, aim: Array, c: Array, *link: Array) -> tuple[Array, Array]:
        """``_load`` for the surface that, without coupling, turns c to the unit row ``aim``."""
        waves = c - link[-1] * aim.swapaxes(1, 2)
        return self._load(real_times(self.frame.inverse_root, waves) / np.sqrt(2), *link)

    def _load(
        self, currents: Array, z_ri: Array, z_it: Array, z_rt: Array, c_norm: Array
    ) -> tuple[Array, Array]:
        """The susceptances that should draw these currents, and 2 z0 times their true channel."""
        frame, z0 = self.frame, self.reference
        voltages = z_it - frame.z @ currents
        outgoing = (voltages - z0 * currents).conj().swapaxes(1, 2)
        incoming, no_direct = voltages + z0 * currents, np.zeros(len(currents))
        theta = self.solve_siso(outgoing, incoming, no_direct, **self.surface).theta
        susceptance = invertible_susceptance(theta, z0, threads=1)

        # The voltages and jB times them are an exact state of the load. Its waves in the frame
        # without coupling differ from the wanted ones by at most these two terms.
        missed = 1j * real_times(susceptance, voltages) - currents
        parts = (frame.root, missed), (frame.inverse_root, real_times(frame.imag, missed))
        error = sum(np.linalg.norm(real_times(*part), axis=(1, 2)) for part in parts)
        doubtful = np.flatnonzero(error > _TRUSTED * c_norm[:, 0, 0])
        admittance = 1j * susceptance[doubtful]
        system = np.eye(len(frame.z)) + frame.z @ admittance
        currents[doubtful] = admittance @ np.linalg.solve(system, z_it[doubtful])
        return susceptance, (z_rt - z_ri @ currents)[:, 0, 0]
