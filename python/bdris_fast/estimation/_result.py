"""What ``estimate`` returns."""

from __future__ import annotations

from dataclasses import dataclass

from .._solvers.result import Result
from .._types import Array
from ..channels import Channels


@dataclass(frozen=True, eq=False, repr=False)
class EstimationResult(Result):
    """The result of ``estimate``.

    Attributes:
        channels: ``h_ri (..., Nr, N)``, ``h_it (..., N, Nt)`` and ``h_rt (..., Nr, Nt)``, which is
            None with ``direct=False``. The first two know the patterns' groups.
        misfit: ``(...)``, the mean square residual over ``noise_power``. A good fit has at most
            about 1. Well above that the fit failed, or the model or the noise is not as given.
        uncertainty: ``(...)``, from 0 to 1. About this share of the reflected power is missed by
            the channel that is predicted for another random pattern. It is large where the pilots
            do not determine the channels, however small the misfit.
        iterations: ``(...)``, over all starts.
        converged: ``(...)``, false where the uncertainty is above 0.15, or where the fit is not
            sure of a lower one.
    """

    __module__ = "bdris_fast.estimation"
    channels: Channels
    misfit: Array
    uncertainty: Array
    iterations: Array
    converged: Array

    def __repr__(self) -> str:
        h_ri, h_it, _ = self.channels
        text = f"EstimationResult(h_ri {h_ri.shape}, h_it {h_it.shape}"
        for name in ("misfit", "uncertainty") if self.misfit.size else ():
            values = getattr(self, name)
            text += f", {'largest ' if values.ndim else ''}{name}={values.max():.3g}"
        return f"{text}{self._flags()})"
