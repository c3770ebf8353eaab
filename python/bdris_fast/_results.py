"""What the solvers return. Unbatched input gives NumPy scalars where the shape is ``(...)``."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ._scattering import Scattering
from ._types import Array


class _Result:
    theta: Scattering
    power: Array
    upper_bound: Array

    def __repr__(self) -> str:
        text = f"{type(self).__name__}({self.theta!r}"
        if self.power.size:
            mean = "mean " if self.power.ndim else ""
            with np.errstate(over="ignore"):
                text += f", {mean}power={self.power.mean():.4g}"
                text += f", {mean}upper_bound={self.upper_bound.mean():.4g}"
        return text + ")"

    def __setstate__(self, state: dict[str, Any]) -> None:
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        vars(self).update(state)


@dataclass(frozen=True, eq=False, repr=False)
class SisoResult(_Result):
    """The result of ``solve_siso``.

    Attributes:
        theta: the scattering matrices ``(..., N, N)``.
        channel: ``(...)``, ``h_rt + h_ri @ theta @ h_it``.
        power: ``(...)``, ``tx_power * abs(channel) ** 2``.
        upper_bound: ``(...)``, the most that any Theta of this architecture delivers.
    """

    __module__ = "bdris_fast"
    theta: Scattering
    channel: Array
    power: Array
    upper_bound: Array


@dataclass(frozen=True, eq=False, repr=False)
class MimoResult(_Result):
    """The result of ``solve_mimo``.

    Attributes:
        theta: the scattering matrices ``(..., N, N)``.
        precoder: ``(..., Nt)``, of unit norm.
        combiner: ``(..., Nr)``, of unit norm.
        channel: ``(..., Nr, Nt)``, ``h_rt + h_ri @ theta @ h_it``.
        power: ``(...)``, ``tx_power * abs(combiner @ channel @ precoder) ** 2``.
        upper_bound: ``(...)``, proven for every Theta of this architecture and all beamformers.
        iterations: ``(...)``, over all starts; 0 for a closed form.
        converged: ``(...)``, false where ``max_iter`` ran out.
    """

    __module__ = "bdris_fast"
    theta: Scattering
    precoder: Array
    combiner: Array
    channel: Array
    power: Array
    upper_bound: Array
    iterations: Array
    converged: Array


@dataclass(frozen=True, eq=False, repr=False)
class MultiuserResult(_Result):
    """The result of ``solve_multiuser``. Members not listed are those of ``MimoResult``.

    Attributes:
        channel: ``(..., K, Nt)``, without the weights.
        user_power: ``(..., K)``, ``tx_power * abs(channel @ precoder) ** 2``.
        power: ``(...)``, the weighted sum of ``user_power``.
    """

    __module__ = "bdris_fast"
    theta: Scattering
    precoder: Array
    channel: Array
    user_power: Array
    power: Array
    upper_bound: Array
    iterations: Array
    converged: Array
