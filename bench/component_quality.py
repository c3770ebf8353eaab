"""Prints how good the designs for real components are: beside the best known, and brute force."""

from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import bdris_fast as bd
from bdris_fast._study.soak.hardware import circuit_of
from bdris_fast.hardware import varactor
from report import RESTARTS, table

SEARCHED = Path(__file__).parents[1] / "tests" / "data" / "searched"
FILES = ("varactor-power", "one-bit-power", "varactor-capacity", "varactor-band-capacity")
ONE_BIT = np.array([0.006j, -0.006j])
SMALL: dict[str, tuple[int, dict[str, Any], np.ndarray]] = {
    "N=5, fully connected, 0.006j or -0.006j S": (5, {}, ONE_BIT),
    "N=3, fully connected, 3-bit varactor": (3, {}, varactor(2.4e9, levels=8)),
    "N=6, groups of 2, 2-bit varactor": (6, {"group_size": 2}, varactor(2.4e9, levels=4)),
    "N=5, tridiagonal, 2-bit varactor": (5, {"wiring": "tridiagonal"}, varactor(2.4e9, levels=4)),
    "N=5, fully connected, open or short": (5, {}, np.array([0j, 1e3])),
}

rows = []
for file in FILES:
    data = np.load(SEARCHED / f"{file}.npz")
    b, c, a = (data[name].astype(complex) for name in ("h_ri", "h_it", "h_rt"))
    for surface, best in zip(data["surfaces"].tolist(), data["best_known"].T, strict=True):
        options = {"wiring": surface} if "band" in surface else {"group_size": int(surface[11:])}
        options["component"] = data["component"]
        if "power" in file:
            solve, name = partial(bd.solve_siso, b, c, a, **options), "power"
        else:
            options |= {"noise_power": 1, "wideband": b.ndim > 3}
            solve, name = partial(bd.solve_capacity, b, c, a, **options), "rate"
        *ours, most = (getattr(solve(restarts=k), name) for k in (0, 7, RESTARTS))
        rows.append([file, surface, *(f"{np.mean(own / np.fmax(best, most)):.3f}" for own in ours)])
print(table(["links", "surface", "ours / best known", "7 restarts"], rows), end="\n\n")

rows = []
for name, (n, options, component) in SMALL.items():
    r, x, _ = bd.channels.draw(0, 200, n)
    results = [bd.solve_siso(r, x, component=component, restarts=k, **options) for k in (0, 7)]
    pairs = results[0].theta.pairs
    every = circuit_of(pairs, np.array(list(product(component, repeat=len(pairs)))))
    best = np.array([abs(every @ own @ row).max() for row, own in zip(r, x, strict=True)]) ** 2
    rows.append([name, f"{len(every):,}"])
    for result in results:
        shares = result.power / best
        rows[-1] += [
            f"{np.mean(shares > 1 - 1e-6):.0%}",
            f"{shares.mean():.3f}",
            f"{shares.min():.2f}",
        ]
print(
    table(
        [
            "SISO power",
            "settings",
            "optimal",
            "mean",
            "least",
            "7 restarts: optimal",
            "mean",
            "least",
        ],
        rows,
    )
)
