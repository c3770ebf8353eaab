"""Draws the wiring of six architectures, each with eight elements.

Needs Matplotlib. Usage: python architectures.py [architectures.png]
"""

import sys

from matplotlib.figure import Figure

import bdris_fast as bd

ARCHITECTURES = {
    "Single-connected": {"group_size": 1},
    "Group-connected": {"group_size": 4},
    "Fully connected": {},
    "Tree-connected": {"wiring": "tridiagonal"},
    "Band-connected": {"wiring": "band:2"},
    "Stem-connected": {"wiring": "stem:2"},
}

link = bd.channels.draw(3, 1, 8, n_rx=2, n_tx=2)
figure = Figure(figsize=(9, 6.4), layout="constrained")
for axes, (name, options) in zip(figure.subplots(2, 3).flat, ARCHITECTURES.items(), strict=True):
    result = bd.solve_mimo(*link, **options)
    bd.plot.wiring(result, ax=axes)
    call = ", ".join(f"{key}={value!r}" for key, value in options.items()) or "the default"
    axes.set_title(f"{name}\n{call}; {len(result.theta.pairs)} components", size=11)
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "architectures.png")
