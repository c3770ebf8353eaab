"""Plots received power against the number of tunable components, ideal and with loss.

Needs Matplotlib. Usage: python power_against_components.py [components.png]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import bdris_fast as bd

TRIALS, N = 300, 64
QUALITIES = {"Ideal components": np.inf, "Quality factor 200": 200, "Quality factor 50": 50}
FAMILIES = {
    "diagonal": [{"group_size": 1}],
    "forest": [{"group_size": size, "wiring": "tridiagonal"} for size in (2, 4, 8, 16)],
    "tree": [{"wiring": "tridiagonal"}],
    "arrowhead tree": [{"wiring": "arrowhead"}],
    "group": [{"group_size": size} for size in (2, 4, 8, 16)],
    "fully connected": [{}],
}

h_ri, h_it, _ = bd.channels.draw(0, TRIALS, N)
diagonal = bd.solve_siso(h_ri, h_it, group_size=1).power.mean()


def measure(wiring: dict) -> list[float]:
    """The components, and for each quality the gain in dB over an ideal diagonal surface."""
    theta = bd.solve_siso(h_ri, h_it, **wiring).theta
    built = (bd.hardware.realised(theta, quality_factor=q) for q in QUALITIES.values())
    powers = [np.mean(abs(np.einsum("bi,bij,bj->b", h_ri, m, h_it)) ** 2) for m in built]
    return [len(theta.branches()[0]), *(10 * np.log10(power / diagonal) for power in powers)]


figure = Figure(figsize=(10, 3.6), layout="constrained")
panels = figure.subplots(1, len(QUALITIES), sharey=True)
points = {name: np.array([measure(w) for w in wirings]) for name, wirings in FAMILIES.items()}
print(f"{'':16}components" + "".join(f"{title:>20}" for title in QUALITIES))
for (name, rows), marker in zip(points.items(), "so^v.D", strict=True):
    for count, *gains in rows:
        print(f"{name:16}{count:10.0f}" + "".join(f"{gain:17.2f} dB" for gain in gains))
    for axes, gains in zip(panels, rows.T[1:], strict=True):
        axes.semilogx(rows[:, 0], gains, marker=marker, label=name)
for axes, title in zip(panels, QUALITIES, strict=True):
    axes.set(title=title, xlabel=f"Components, N = {N}")
    axes.grid(alpha=0.3)
panels[0].set_ylabel("Power over an ideal diagonal surface (dB)")
panels[0].legend(loc="lower right")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "components.png")
assert np.allclose(points["forest"][:, 1], points["group"][:, 1])
assert np.isclose(points["tree"][0, 1], points["fully connected"][0, 1])
