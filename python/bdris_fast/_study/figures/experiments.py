"""The Monte Carlo experiments of Figures 2 to 7."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ... import Estimate, channels, in_sector, solve_mimo, solve_multiuser, solve_siso
from ..._types import Array

SIZES = range(8, 65, 8)
FADINGS = {"rayleigh": None, "rician3db": 3.0}
FULLY = 0


class Experiment(NamedTuple):
    figure: int
    title: str
    antennas: list[tuple[int, int]]
    groups: list[int]  # In cells. A cell is one element, or two on a transmissive surface.
    cell: int = 1


EXPERIMENTS = {
    "siso-reflective": Experiment(2, "SISO, reflective", [(1, 1)], [1, 2, 3, 4, FULLY]),
    "siso-transmissive": Experiment(3, "SISO, transmissive", [(1, 1)], [1, 2, 3, 4, FULLY], 2),
    "mimo-no-direct": Experiment(
        4,
        "MIMO, no direct link, fully connected",
        [(1, 2), (1, 4), (2, 2), (2, 4), (4, 4)],
        [FULLY],
    ),
    "mimo": Experiment(5, "MIMO with a direct link", [(1, 2), (2, 2), (4, 4)], [1, 2, FULLY]),
    "multiuser-no-direct": Experiment(
        6, "Multi-user, no direct links, fully connected", [(k, 4) for k in range(2, 7)], [FULLY]
    ),
    "multiuser": Experiment(
        7, "Multi-user with direct links", [(2, 4), (4, 4), (6, 4)], [1, 2, FULLY]
    ),
}


class Point(NamedTuple):
    experiment: str
    fading: str
    n_rx: int
    n_tx: int
    n_elements: int

    def group_sizes(self) -> dict[int, int]:
        """The size in elements of each of the experiment's groups that fits this surface."""
        setup = EXPERIMENTS[self.experiment]
        sizes = {group: group * setup.cell or self.n_elements for group in setup.groups}
        return {group: size for group, size in sizes.items() if self.n_elements % size == 0}


# By point, then by "power", "upper" or "lower" and the group.
Results = dict[Point, dict[tuple[str, int], Estimate]]


def all_points() -> list[Point]:
    return [
        Point(name, fading, n_rx, n_tx, cells * setup.cell)
        for name, setup in EXPERIMENTS.items()
        for fading in FADINGS
        for n_rx, n_tx in setup.antennas
        for cells in SIZES
    ]


def simulate(point: Point, rng: np.random.Generator, count: int) -> dict[tuple[str, int], Array]:
    """Powers and the paper's bounds. The architectures share their channels."""
    run = _single_antennas if point.experiment.startswith("siso") else _many_antennas
    return dict(run(point, rng, count))


def _single_antennas(
    point: Point, rng: np.random.Generator, count: int
) -> Iterator[tuple[tuple[str, int], Array]]:
    cell = EXPERIMENTS[point.experiment].cell
    scenario = channels.REFLECTIVE if cell == 1 else channels.TRANSMISSIVE
    h_ri, h_it, h_rt = channels.draw(
        rng,
        count,
        point.n_elements // cell,
        scenario=scenario,
        rician_db=FADINGS[point.fading],
        line_of_sight="random",
    )
    if cell == 2:
        h_ri, h_it = in_sector(h_ri, 2), in_sector(h_it, 1)
    for group, size in point.group_sizes().items():
        result = solve_siso(h_ri, h_it, h_rt, group_size=size, tx_power=scenario.tx_power)
        yield ("power", group), result.power
        yield ("upper", group), result.upper_bound


def _many_antennas(
    point: Point, rng: np.random.Generator, count: int
) -> Iterator[tuple[tuple[str, int], Array]]:
    b, c, a = channels.draw(
        rng,
        count,
        point.n_elements,
        n_rx=point.n_rx,
        n_tx=point.n_tx,
        rician_db=FADINGS[point.fading],
        line_of_sight="random",
    )
    solve = solve_mimo if point.experiment.startswith("mimo") else solve_multiuser
    tx_power = channels.REFLECTIVE.tx_power
    if point.experiment.endswith("no-direct"):
        result = solve(b, c, tx_power=tx_power)
        yield ("power", FULLY), result.power
        yield ("upper", FULLY), result.upper_bound
        return
    (u_a, s_a, vh_a), (u_b, s_b, _), (_, s_c, vh_c) = (
        np.linalg.svd(h, full_matrices=False) for h in (a, b, c)
    )
    yield ("upper", FULLY), tx_power * (s_a[:, 0] + s_b[:, 0] * s_c[:, 0]) ** 2
    starts = [
        (u[:, None, :, 0].conj(), vh[:, 0, :, None].conj()) for u, vh in ((u_a, vh_a), (u_b, vh_c))
    ]
    for group, size in point.group_sizes().items():
        result = solve(b, c, a, group_size=size, tx_power=tx_power, method="alternating")
        yield ("power", group), result.power
        from_starts = [
            solve_siso(g @ b, c @ w, (g @ a @ w)[:, 0, 0], group_size=size, tx_power=tx_power).power
            for g, w in starts
        ]
        yield ("lower", group), np.maximum(*from_starts)


def csv_text(results: Results) -> str:
    lines = ["experiment,fading,n_rx,n_tx,n_elements,group_size,trials,mean_power_w,std_error_w"]
    for point, estimates in results.items():
        for group, size in point.group_sizes().items():
            power = estimates["power", group]
            fields = (*point, size, power.trials, f"{power.mean:.5e}", f"{power.std_error:.2e}")
            lines.append(",".join(map(str, fields)))
    return "\n".join(lines) + "\n"
