"""The benchmark's cases for surfaces in series and for draws, each beside its plain capacity."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np

import bdris_fast as bd
from bdris_fast._study.soak import rounds
from bdris_fast._study.soak.hard_channels import gaussian
from cases import Contender, surface_name
from rate_cases import NOISE_POWER, NOISY

N = 64


class Network(NamedTuple):
    size: int
    batch: int
    surfaces: int = 1
    draws: int = 1
    rician_db: float | None = None
    over_plain: float | None = None  # The target.

    @property
    def name(self) -> str:
        sight = "" if self.rician_db is None else f", Rician at {self.rician_db} dB"
        what = f"{self.draws} draws{sight}" if self.draws > 1 else f"{self.surfaces} in series"
        return f"{surface_name(N, self.size)}, {what}"


NETWORKS = [
    Network(1, 32, 2),
    Network(1, 32, 4, over_plain=30),
    Network(1, 16, 8),
    Network(4, 8, draws=100, over_plain=100),
    Network(4, 8, draws=100, rician_db=5, over_plain=100),
]


def _channels(case: Network) -> bd.channels.Channels:
    return bd.channels.draw(0, case.batch * case.draws, N, n_rx=4, n_tx=4, rician_db=case.rician_db)


def _contender(link: dict[str, Any], size: int, ergodic: bool = False) -> Contender:
    def check(result: Any) -> float:
        theta = result.theta.dense()
        if "h_ii" in link:
            theta = np.linalg.solve(np.eye(theta.shape[-1]) - theta @ link["h_ii"], theta)
        received = (link["h_rt"] + link["h_ri"] @ theta @ link["h_it"]) @ result.precoder
        rate = rounds.capacity((received if ergodic else received[:, None]) / np.sqrt(NOISE_POWER))
        error = float(np.abs(rate / result.rate - 1).max())
        assert result.converged.all()
        assert error < 1e-12
        return error

    call = partial(bd.solve_capacity, **link, group_size=size, ergodic=ergodic, **NOISY)
    return Contender(call, check, len(link["h_ri"]))


def ours(case: Network) -> Contender:
    """The hops are Rayleigh channels that keep the power in the mean."""
    b, c, a = channels = _channels(case)
    if case.draws > 1:
        link = {k: h.reshape(-1, case.draws, *h.shape[1:]) for k, h in channels._asdict().items()}
        return _contender(link, case.size, ergodic=True)
    hops = gaussian(np.random.default_rng(0), case.surfaces - 1, case.batch, N, N)
    hops /= np.sqrt(N * np.mean(abs(hops) ** 2))
    return _contender(bd.in_series(b, hops, c, a), case.size)


def plain(case: Network) -> Contender:
    """One surface, with a Theta for each draw."""
    return _contender(_channels(case)._asdict(), case.size)
