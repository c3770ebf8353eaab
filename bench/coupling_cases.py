"""The benchmark's cases for coupling, each beside a loop that factors Z_II for every channel."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

import bdris_fast as bd
from cases import Array, Contender, surface_name


class Coupled(NamedTuple):
    n: int
    size: int
    wiring: str
    batch: int
    loop_batch: int

    @property
    def name(self) -> str:
        is_full = self.wiring == "full"
        return "coupled, " + (surface_name(self.n, self.size) if is_full else f"N={self.n}, tree")


COUPLED = [
    Coupled(64, 64, "full", 512, 32),
    Coupled(64, 64, "tridiagonal", 512, 32),
    Coupled(64, 1, "full", 32, 2),
    Coupled(256, 256, "full", 32, 4),
    Coupled(256, 256, "tridiagonal", 32, 4),
    Coupled(256, 1, "full", 4, 1),
]


def _contender(case: Coupled, is_loop: bool) -> Contender:
    side, count = round(case.n**0.5), case.loop_batch if is_loop else case.batch
    z_ii = bd.hardware.dipole_impedances(np.indices((side, side)).reshape(2, -1).T / 4)
    r, x = (
        np.random.default_rng(0)
        .standard_normal((count, 2, 2 * case.n))
        .view(complex)
        .swapaxes(0, 1)
    )
    options = {"group_size": case.size, "wiring": case.wiring, "threads": 1}
    coupling = bd.hardware.Coupling(z_ii)

    def call() -> list[Any]:
        if not is_loop:
            return [coupling.solve_siso(r, x, **options)]
        links = zip(r[:, None], x[:, None], strict=True)
        return [bd.hardware.Coupling(z_ii).solve_siso(*link, **options) for link in links]

    def joined(results: list[Any], name: str) -> Array:
        return np.concatenate([getattr(result, name) for result in results])

    def check(results: list[Any]) -> float:
        y = 1j * joined(results, "susceptance")
        currents = y @ np.linalg.solve(np.eye(case.n) + z_ii @ y, x[..., None])
        power = np.abs((r * currents[..., 0]).sum(axis=1) / 100) ** 2
        error = float(np.abs(power / joined(results, "power") - 1).max())
        assert error < 1e-9
        assert np.all(power / joined(results, "upper_bound") > (1 - 1e-6 if case.size > 1 else 0.4))
        return error

    return Contender(call, check, count)


def ours(case: Coupled) -> Contender:
    return _contender(case, is_loop=False)


def loop(case: Coupled) -> Contender:
    return _contender(case, is_loop=True)
