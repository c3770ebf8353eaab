"""Prints our means beside those of published solvers, on the links of tests/data/peers."""

from pathlib import Path

import numpy as np

import bdris_fast as bd
from cases import surface_name
from report import RESTARTS, table

PEERS = Path(__file__).parents[1] / "tests" / "data" / "peers"

rows = []
for kind in ("capacity", "sum-rate", "wideband"):
    solve = bd.solve_sum_rate if kind == "sum-rate" else bd.solve_capacity
    for path in sorted(PEERS.glob(f"{kind}-*.npz")):
        data = dict(np.load(path))
        channels = [data[name] for name in ("h_ri", "h_it", "h_rt")]
        options = {name: data[name] for name in ("noise_power", "tx_power")}
        for column, size in enumerate(data["group_sizes"]):
            options |= {"group_size": size, "wideband": kind == "wideband"}
            once, again, most = (solve(*channels, restarts=k, **options) for k in (0, 7, RESTARTS))
            peer, best = (data[k][:, column] if k in data else None for k in ("peer", "best_known"))
            rates = [peer, once.rate, again.rate, np.fmax(best, most.rate), once.upper_bound]
            links = [path.stem.rpartition("-")[0], surface_name(channels[0].shape[-1], size)]
            rows.append(links + ["" if rate is None else f"{rate.mean():.3f}" for rate in rates])
heading = ["links", "surface", "published", "ours", "7 restarts", "best known", "our bound"]
print(table(heading, rows), end="\n\n")

rows = []
for path in sorted(PEERS.glob("coupling-*.npz")):
    data = dict(np.load(path))
    row, column = np.divmod(np.arange(data["z_ri"].shape[1]), 8)
    z_ii = bd.hardware.dipole_impedances(np.c_[column, row] * data["spacing"])
    link = [data[name] for name in ("z_ri", "z_it", "z_rt")]
    ratios = (
        bd.hardware.Coupling(z_ii).solve_siso(*link, group_size=1).power / data["peer_diagonal"]
    )
    rows.append([path.stem, f"{ratios.mean():.4f}", f"{ratios.min():.4f}"])
print(table(["diagonal surface", "our power / published: mean", "least"], rows))
