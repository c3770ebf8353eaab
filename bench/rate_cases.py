"""The benchmark's cases for the search, which are timed in units of one SVD.

Earlier releases import this too, so solvers and surfaces are looked up only when a case needs them.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import bdris_fast as bd
from bdris_fast._study.soak import rounds
from cases import Contender, surface_name

NOISE_POWER = 1e-10
SINR = 10


class Rate(NamedTuple):
    objective: str  # One of OBJECTIVES.
    antennas: int  # At each end, unless n_tx is given.
    n: int
    size: int
    batch: int
    subcarriers: int | None = None
    in_units: float | None = None  # The targets.
    surface: str = ""  # One of SURFACES.
    over_full: float | None = None
    over_function: float | None = None
    n_tx: int | None = None
    over_pooled: float | None = None

    @property
    def name(self) -> str:
        band = f", {self.subcarriers} subcarriers" if self.subcarriers else ""
        link = f"{self.antennas}x{self.n_tx or self.antennas}{band}"
        name = f"{self.objective}, {link}, {surface_name(self.n, self.size)}"
        if self.surface in (*WIRINGS, "chain of varactors"):
            name = name.removesuffix(", fully connected")
        return f"{name}, {self.surface}" if self.surface else name


RIVALS = ("full", "function", "pooled")  # Contenders for the cases with a target over them.
WIRINGS = ("band", "stem", "band:3")
SURFACES: dict[str, Callable[[], dict[str, Any]]] = {
    "": dict,
    "2-bit phases": lambda: {"states": bd.hardware.phase_states(2)},
    "varactor": lambda: {"component": bd.hardware.varactor(2.4e9)},
    "chain of varactors": lambda: SURFACES["varactor"]() | {"wiring": "tridiagonal"},
    "not reciprocal": partial(dict, reciprocal=False),
    **{wiring: partial(dict, wiring=wiring) for wiring in WIRINGS},
}


RATES = [
    Rate("capacity", 4, 64, 64, 128, None, 0.25),
    Rate("capacity", 4, 64, 4, 128, None, 0.5),
    Rate("capacity", 4, 64, 1, 64),
    Rate("capacity by antenna", 4, 64, 4, 128, over_pooled=4),
    Rate("capacity", 4, 1024, 1024, 32, None, 1),
    Rate("sum rate", 4, 64, 64, 128, None, 1.5),
    Rate("sum rate", 4, 64, 4, 64, None, 1.5),
    Rate("sum rate", 4, 64, 1, 64),
    Rate("two users", 4, 64, 4, 64, None, 3),
    Rate("max-min rate", 4, 64, 4, 64, None, 1.5),
    Rate("minimum power", 4, 64, 4, 64, None, 1.5),
    Rate("custom capacity", 4, 64, 4, 32, over_function=2),
    Rate("capacity", 1, 64, 4, 32, 64, 1.5),
    Rate("capacity", 1, 64, 64, 8, 64, 40),
    Rate("capacity", 4, 64, 1, 32, None, 2, "2-bit phases"),
    Rate("sum rate", 4, 64, 1, 32, surface="2-bit phases"),
    Rate("capacity", 4, 64, 4, 16, None, 5, "varactor"),
    Rate("power", 1, 64, 4, 32, None, 1.5, "varactor"),
    Rate("capacity", 4, 64, 4, 64, surface="not reciprocal"),
    Rate("capacity", 4, 64, 64, 128, surface="band", over_full=2),
    Rate("capacity", 4, 64, 64, 128, surface="stem", over_full=2),
    Rate("capacity", 4, 64, 64, 2, surface="band:3"),
]
LARGE = [
    Rate("sum rate", 32, 256, 256, 1, n_tx=64),
    Rate("capacity", 4, 64, 4, 1, 128),
    Rate("capacity", 4, 256, 4, 1, 272, n_tx=16),
    Rate("capacity", 4, 256, 256, 1, 64),
]
SWEPT = [
    Rate("power", 1, 1024, 1024, 1, surface="chain of varactors"),
    Rate("capacity", 4, 512, 512, 1, surface="band:3"),
    Rate("power", 1, 128, 128, 4, surface="varactor"),
]
WARM = [
    Rate("capacity", 4, 64, 64, 128),
    Rate("capacity", 4, 64, 4, 128),
    Rate("capacity", 4, 64, 1, 64),
    Rate("sum rate", 4, 64, 4, 64),
    Rate("max-min rate", 4, 64, 4, 64),
    Rate("capacity", 4, 64, 4, 16, surface="varactor"),
]
SINGLE_LINKS = [
    Rate("capacity", 4, 64, 4, 1),
    Rate("sum rate", 8, 64, 1, 1, n_tx=4),
    Rate("capacity", 4, 64, 4, 1, 64),
    Rate("capacity", 4, 64, 4, 1, surface="varactor"),
]


def channels(case: Rate, seed: int = 0) -> bd.channels.Channels:
    band = {"taps": 16, "subcarriers": case.subcarriers} if case.subcarriers else {}
    n_tx = case.n_tx or case.antennas
    return bd.channels.draw(seed, case.batch, case.n, n_rx=case.antennas, n_tx=n_tx, **band)


def capacity_at_equal_power(h: np.ndarray) -> tuple[float, np.ndarray]:
    """As a user would write it, with its gradient."""
    snr = 1 / (h.shape[1] * NOISE_POWER)
    covariance = np.eye(len(h)) + snr * h @ h.conj().T
    rate = np.linalg.slogdet(covariance)[1] / np.log(2)
    return rate, np.linalg.solve(covariance, h) * (2 * snr / np.log(2))


NOISY = {"noise_power": NOISE_POWER, "threads": 1}
# Each solver with its options, and its value from H W over the noise's amplitude.
OBJECTIVES: dict[str, tuple[str, dict[str, Any], Callable[[np.ndarray], np.ndarray]]] = {
    "power": ("solve_siso", {"threads": 1}, lambda x: abs(x.ravel()) ** 2 * NOISE_POWER),
    "capacity": ("solve_capacity", NOISY, rounds.capacity),
    "capacity by antenna": (
        "solve_capacity",
        NOISY | {"tx_antennas": 1, "tx_power": 1 / 4},
        rounds.capacity,
    ),
    "sum rate": ("solve_sum_rate", NOISY, lambda x: rounds.user_rates(x).sum(-1)),
    "two users": (
        "solve_sum_rate",
        NOISY | {"user_antennas": 2},
        lambda x: rounds.joint_rates(x, [2, 2]).sum(-1),
    ),
    "max-min rate": ("solve_max_min_rate", NOISY, lambda x: rounds.user_rates(x).min(-1)),
    "minimum power": (
        "solve_min_power",
        NOISY | {"sinr": SINR},
        lambda x: rounds.user_rates(x).min(-1),
    ),
    "custom capacity": ("solve_custom", {"objective": capacity_at_equal_power}, rounds.capacity),
}


def ours(case: Rate, moved: float = 0, **options: Any) -> Contender:
    """The channels have ``moved`` by this share of another draw."""
    b, c, a = (
        h + moved * other for h, other in zip(channels(case), channels(case, 1), strict=True)
    )
    solver, own, rate_of = OBJECTIVES[case.objective]

    def check(result: Any) -> float:
        w = getattr(result, "precoder", None)
        w = np.eye(case.antennas) / np.sqrt(case.antennas) if w is None else w
        received = (a + b @ (result.theta @ c)) @ w / np.sqrt(NOISE_POWER)
        rate = rate_of(received if case.subcarriers else received[:, None])
        names = [name for name in ("rate", "value", "power") if hasattr(result, name)]
        reported = getattr(result, names[0]) if names else np.log2(1 + SINR)
        error = float(np.abs(rate / reported - 1).max())
        assert result.converged.all()
        assert error < 1e-12
        return error

    options |= {"group_size": case.size} | ({"wideband": True} if case.subcarriers else {})
    options = own | options | SURFACES[case.surface]()
    return Contender(partial(getattr(bd, solver), b, c, a, **options), check, case.batch)


def function(case: Rate) -> Contender:
    """The calls that the search makes of a custom objective, without the search."""
    points = []
    ours(case, objective=lambda h: points.append(h) or capacity_at_equal_power(h)).call()

    def check(replies: list[Any]) -> float:
        rates = rounds.capacity(np.array(points)[:, None] / np.sqrt(case.antennas * NOISE_POWER))
        error = float(np.abs(rates / [rate for rate, _ in replies] - 1).max())
        assert error < 1e-9
        return error

    return Contender(lambda: [capacity_at_equal_power(h) for h in points], check, case.batch)


def cold(case: Rate) -> Contender:
    return ours(case, 0.01)


def warm(case: Rate) -> Contender:
    return ours(case, 0.01, start=ours(case).call())


def full(case: Rate) -> Contender:
    return ours(case._replace(surface=""))


def pooled(case: Rate) -> Contender:
    """The same power in all, with one limit."""
    return ours(case._replace(objective="capacity"))


def unit(_: object) -> Contender:
    """About what one iteration on the whole matrix of 64 elements would cost."""
    matrices = np.random.default_rng(0).standard_normal((32, 64, 128)).view(complex)

    def check(factors: list[Any]) -> float:
        error = float(np.abs(np.array([(u * s) @ vh for u, s, vh in factors]) - matrices).max())
        assert error < 1e-12
        return error

    return Contender(lambda: [np.linalg.svd(m) for m in matrices], check, len(matrices))
