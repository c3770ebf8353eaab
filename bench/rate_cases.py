"""The benchmark's cases for rates, which are timed in units of one SVD."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np

import bdris_fast as bd
from bdris_fast._study.soak import rounds
from cases import Contender, surface_name

NOISE_POWER = 1e-10


class Rate(NamedTuple):
    objective: str  # "capacity" or "sum rate"
    antennas: int  # At each end.
    n: int
    size: int
    batch: int
    subcarriers: int | None = None
    in_units: float | None = None  # The targets.
    surface: str = ""  # One of SURFACES.
    over_full: float | None = None

    @property
    def name(self) -> str:
        band = f", {self.subcarriers} subcarriers" if self.subcarriers else ""
        link = f"{self.antennas}x{self.antennas}{band}"
        name = f"{self.objective}, {link}, {surface_name(self.n, self.size)}"
        if "wiring" in SURFACES[self.surface]:
            name = name.removesuffix(", fully connected")
        return f"{name}, {self.surface}" if self.surface else name


SURFACES: dict[str, dict[str, Any]] = {
    "": {},
    "2-bit phases": {"states": bd.hardware.phase_states(2)},
    "not reciprocal": {"reciprocal": False},
    **{wiring: {"wiring": wiring} for wiring in ("band", "stem", "band:3")},
}


RATES = [
    Rate("capacity", 4, 64, 64, 128, None, 0.25),
    Rate("capacity", 4, 64, 4, 128, None, 0.5),
    Rate("capacity", 4, 1024, 1024, 32, None, 1),
    Rate("sum rate", 4, 64, 64, 128, None, 1.5),
    Rate("sum rate", 4, 64, 4, 64, None, 1.5),
    Rate("capacity", 1, 64, 4, 32, 64, 1.5),
    Rate("capacity", 1, 64, 64, 8, 64, 40),
    Rate("capacity", 4, 64, 1, 32, None, 2, "2-bit phases"),
    Rate("sum rate", 4, 64, 1, 32, surface="2-bit phases"),
    Rate("capacity", 4, 64, 4, 64, surface="not reciprocal"),
    Rate("capacity", 4, 64, 64, 128, surface="band", over_full=2),
    Rate("capacity", 4, 64, 64, 128, surface="stem", over_full=2),
    Rate("capacity", 4, 64, 64, 2, surface="band:3"),
]


def channels(case: Rate) -> bd.channels.Channels:
    band = {"taps": 16, "subcarriers": case.subcarriers} if case.subcarriers else {}
    return bd.channels.draw(0, case.batch, case.n, n_rx=case.antennas, n_tx=case.antennas, **band)


def ours(case: Rate) -> Contender:
    b, c, a = channels(case)
    is_capacity, is_band = case.objective == "capacity", bool(case.subcarriers)

    def check(result: Any) -> float:
        received = (a + b @ (result.theta @ c)) @ result.precoder / np.sqrt(NOISE_POWER)
        received = received if is_band else received[:, None]
        rate = rounds.capacity(received) if is_capacity else rounds.user_rates(received).sum(-1)
        error = float(np.abs(rate / result.rate - 1).max())
        assert result.converged.all()
        assert error < 1e-12
        return error

    solve = bd.solve_capacity if is_capacity else bd.solve_sum_rate
    options = {"noise_power": NOISE_POWER, "wideband": is_band, "group_size": case.size}
    options |= SURFACES[case.surface]
    return Contender(partial(solve, b, c, a, threads=1, **options), check, case.batch)


def full(case: Rate) -> Contender:
    return ours(case._replace(surface=""))


def unit(_: Rate) -> Contender:
    """About what one iteration on the whole matrix of 64 elements would cost."""
    matrices = np.random.default_rng(0).standard_normal((32, 64, 128)).view(complex)

    def check(factors: list[Any]) -> float:
        error = float(np.abs(np.array([(u * s) @ vh for u, s, vh in factors]) - matrices).max())
        assert error < 1e-12
        return error

    return Contender(lambda: [np.linalg.svd(m) for m in matrices], check, len(matrices))
