"""Plots received power against the number of components: ideal ones, and a real varactor.

Needs Matplotlib. Usage: python power_against_components.py [components.png]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import bdris_fast as bd

TRIALS, N = 100, 64
VARACTOR = bd.hardware.varactor(2.4e9)
PANELS = ["Ideal components", "Nearest varactor settings", "Designed for the varactor"]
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


def gain(theta: np.ndarray) -> float:
    """In dB, over an ideal diagonal surface."""
    power = abs(np.einsum("bi,bij,bj->b", h_ri, theta, h_it)) ** 2
    return 10 * np.log10(power.mean() / diagonal)


def circuit(pairs: np.ndarray, state: np.ndarray) -> np.ndarray:
    """Theta, for a varactor at these settings on these pairs of ports."""
    (i, j), y = pairs.T, np.zeros((TRIALS, N, N), complex)
    y[:, i, j] = y[:, j, i] = 50 * VARACTOR[state]
    y = np.where(np.eye(N), y.sum(axis=2, keepdims=True), -y)
    return np.linalg.solve(np.eye(N) + y, np.eye(N) - y)


def measure(surface: dict) -> list[float]:
    """The components, the gain in each panel, and that of ideal values at a Q of 50."""
    ideal = bd.solve_siso(h_ri, h_it, **surface).theta
    designed = bd.solve_siso(h_ri, h_it, component=VARACTOR, **surface).theta
    pairs, siemens = ideal.branches()
    nearest = np.array([abs(VARACTOR - 1j * own[:, None]).argmin(axis=1) for own in siemens])
    thetas = [ideal.dense(), circuit(pairs, nearest), circuit(pairs, designed.state)]
    return [len(pairs), *map(gain, thetas), gain(bd.hardware.realised(ideal, quality_factor=50))]


figure = Figure(figsize=(10, 5), layout="constrained")
panels = figure.subplots(1, len(PANELS), sharey=True)
points = {name: np.array([measure(one) for one in family]) for name, family in FAMILIES.items()}
print(f"{'':16}components       ideal     nearest    designed      Q = 50")
for (name, rows), marker in zip(points.items(), "so^v.D", strict=True):
    for count, *gains in rows:
        print(f"{name:16}{count:10.0f}" + "".join(f"{one:9.2f} dB" for one in gains))
    for axes, gains in zip(panels, rows.T[1:4], strict=True):
        axes.semilogx(rows[:, 0], gains, marker=marker, label=name)
for axes, title in zip(panels, PANELS, strict=True):
    axes.set(title=title, xlabel=f"Components, N = {N}")
    axes.grid(alpha=0.3)
panels[0].set_ylabel("Power over an ideal diagonal surface (dB)")
panels[0].legend(loc="lower right")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "components.png")
assert np.allclose(points["forest"][:, 1], points["group"][:, 1])
assert np.isclose(points["tree"][0, 1], points["fully connected"][0, 1])
assert all(np.all(rows[:, 3] > rows[:, 2]) for rows in points.values())
