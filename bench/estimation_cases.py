"""The benchmark's cases for estimation, which are timed in units of one SVD."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

import bdris_fast as bd
from bdris_fast._study.soak.hard_channels import gaussian
from cases import Contender, surface_name
from rate_cases import NOISE_POWER


class Pilots(NamedTuple):
    antennas: int  # At each end.
    n: int
    size: int
    patterns: int
    calls: int
    in_units: float | None = None

    @property
    def name(self) -> str:
        link = f"{self.antennas}x{self.antennas}, {surface_name(self.n, self.size)}"
        return f"estimation, {link}, {self.patterns} patterns"


ESTIMATES = [Pilots(4, 64, 64, 66, 4, 80), Pilots(1, 256, 256, 1024, 1)]


def ours(case: Pilots) -> Contender:
    """A call for each link, so each pays for reading and checking the patterns."""
    rng = np.random.default_rng(0)
    b, c, a = bd.channels.draw(rng, case.calls, case.n, n_rx=case.antennas, n_tx=case.antennas)
    patterns = bd.estimation.patterns(rng, case.patterns, case.n, group_size=case.size)
    clean = a[:, None] + b[:, None] @ (patterns @ c[:, None])
    observed = clean + np.sqrt(NOISE_POWER) * gaussian(rng, *clean.shape)
    estimate = partial(bd.estimation.estimate, patterns=patterns, noise_power=NOISE_POWER)

    def check(results: list[bd.estimation.EstimationResult]) -> float:
        errors = []
        for result, seen in zip(results, observed, strict=True):
            h_ri, h_it, h_rt = result.channels
            residual = seen - h_rt - h_ri @ (patterns @ h_it)
            errors.append(abs(np.mean(abs(residual) ** 2) / NOISE_POWER / result.misfit - 1))
            assert result.converged
            assert result.misfit < 0.6  # Half of the noise is fitted.
        assert max(errors) < 1e-12
        return float(max(errors))

    return Contender(lambda: [estimate(seen) for seen in observed], check, case.calls)
