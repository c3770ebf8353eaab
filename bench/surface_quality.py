"""Prints our means beside the best known ones, on tests/data/searched."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import bdris_fast as bd
from report import RESTARTS, table

SEARCHED = Path(__file__).parents[1] / "tests" / "data" / "searched"
SURFACES: dict[str, dict[str, dict[str, Any]]] = {  # In the order of each file's columns.
    "capacity-bits": {f"{k}-bit phases": {"states": bd.hardware.phase_states(k)} for k in (1, 2)},
    "narrow-bands-capacity": {name: {"wiring": name} for name in ("band:1", "band:3")},
    "not-reciprocal": {
        f"groups of {k}, not reciprocal": {"group_size": k, "reciprocal": False} for k in (2, 4, 32)
    },
}

rows = []
for file, surfaces in SURFACES.items():
    data = np.load(SEARCHED / f"{file}.npz")
    link = [data[name].astype(complex) for name in ("h_ri", "h_it", "h_rt")]
    for (name, options), best in zip(surfaces.items(), data["best_known"].T, strict=True):
        once, again, most = (
            bd.solve_capacity(*link, noise_power=1, restarts=k, **options) for k in (0, 7, RESTARTS)
        )
        ideal = bd.solve_capacity(*link, noise_power=1, groups=once.theta.groups)
        rates = once.rate, again.rate, np.fmax(best, most.rate), ideal.rate
        rows.append([name, *(f"{rate.mean():.2f}" for rate in rates)])
print(table(["surface", "ours", "7 restarts", "best known", "ideal symmetric groups"], rows))

USERS = {  # Each file's solver, and the names of its value and bound.
    "two-antenna-users": (partial(bd.solve_sum_rate, user_antennas=2), "rate", "upper_bound"),
    "max-min-rate": (bd.solve_max_min_rate, "rate", "upper_bound"),
    "min-power": (partial(bd.solve_min_power, sinr=10), "tx_power", "lower_bound"),
}
rows = []
for file, (solve, value, bound) in USERS.items():
    data = np.load(SEARCHED / f"{file}.npz")
    link = [data[name].astype(complex) for name in ("h_ri", "h_it", "h_rt")]
    for size, best in zip(data["group_sizes"], data["best_known"].T, strict=True):
        result, most = (
            solve(*link, noise_power=1, group_size=size, restarts=k) for k in (0, RESTARTS)
        )
        better = np.fmin if value == "tx_power" else np.fmax
        values = getattr(result, value), better(best, getattr(most, value)), getattr(result, bound)
        rows.append([file, str(size), *(f"{one.mean():#.4g}" for one in values)])
print("\n" + table(["links", "group", "ours", "best known", "our bound"], rows))
