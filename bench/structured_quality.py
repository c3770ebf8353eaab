"""Prints our answers over the best known ones, on channels with zeros and few paths."""

from functools import partial
from pathlib import Path

import numpy as np

import bdris_fast as bd
from bdris_fast._study.soak import rivals
from bdris_fast._study.soak.structured_channels import structured_links
from bdris_fast._study.timing import best_seconds
from cases import surface_name
from report import RESTARTS, table

FILES = Path(__file__).parents[1] / "tests" / "data" / "structured"
LINKS, N, N_TX = 100, 16, 4
# The kind of channel, rows of h_ri, subcarriers, the group size, and the objective.
DRAWS = [
    ("few paths", 4, 1, 1, "capacity"),
    ("line of sight", 8, 1, 2, "sum rate"),
    ("sectors", 4, 1, 2, "sum rate"),
    ("near and far", 4, 1, 2, "weighted sum rate"),
    ("scattered users", 8, 1, 2, "sum rate"),
    ("few paths", 4, 4, 2, "capacity"),
    ("panels", 4, 4, 4, "capacity"),
    ("scattered users", 4, 4, 2, "sum rate"),
    ("near and far", 4, 4, 2, "weighted sum rate"),
]


def summary(ratios: np.ndarray) -> list[str]:
    return [f"{ratios.mean():.4f}", f"{ratios.min():.3f}"]


def stored(prefix: str) -> str:
    rows = []
    for path in sorted(FILES.glob(f"{prefix}*.npz")):
        data = dict(np.load(path))
        b, c = (data[name].astype(complex) for name in ("h_ri", "h_it"))
        options = {name: data[name] for name in ("noise_power", "weights") if name in data}
        solve = {"p": bd.solve_mimo, "c": bd.solve_capacity, "s": bd.solve_sum_rate}[path.stem[0]]
        for size, best in zip(data["group_sizes"], data["best_known"].T, strict=True):
            results = (solve(b, c, group_size=size, restarts=k, **options) for k in (0, RESTARTS))
            ours, most = (result.rate if options else result.power for result in results)
            ratios = ours / np.fmax(best, most)
            rows.append([path.stem, surface_name(b.shape[-1], size), *summary(ratios)])
    return table(["links", "surface", "mean", "least"], rows)


def drawn(kind: str, n_rx: int, tones: int, size: int, objective: str) -> list[str]:
    rng = np.random.default_rng(0)
    b, c = structured_links(rng, kind, LINKS, n_rx, N, N_TX, tones)
    b *= 10 ** rng.uniform(0, 1.5, (LINKS, 1, 1, 1)) / N  # An SNR of 0 to 30 dB, when focused.
    weights = None if objective == "capacity" else np.ones((LINKS, n_rx))
    if objective == "weighted sum rate":
        weights = 1 / np.log2(1.01 + N * (np.abs(b) ** 2).sum(axis=3).mean(axis=1))
    solve = bd.solve_capacity if weights is None else partial(bd.solve_sum_rate, weights=weights)
    solve = partial(solve, b, c, noise_power=1, wideband=True, group_size=size)

    rival = rivals.best_rate(rng, b, c, np.zeros((LINKS, tones, n_rx, N_TX)), size, weights)
    best = np.maximum(rival, solve(restarts=127, max_iter=10**6).rate)
    calls = [partial(solve, restarts=count, threads=1) for count in (0, 7)]
    once, again = (summary(call().rate / best) for call in calls)
    cost = best_seconds(calls[1]) / best_seconds(calls[0])
    link = f"{objective}, {n_rx}x{N_TX}" + (f", {tones} subcarriers" if tones > 1 else "")
    return [kind, link, str(size), *once, *again, f"{cost:.1f}x"]


heading = ["channel", "link", "group", "mean", "least", "7 restarts: mean", "least", "time"]
print(stored("power"), stored("[cs]"), sep="\n\n", end="\n\n", flush=True)
print(table(heading, [drawn(*draw) for draw in DRAWS]))
