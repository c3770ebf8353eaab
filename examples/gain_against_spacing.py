"""Plots channel gain against the spacing of 8 x 8 dipoles, aware and unaware of their coupling.

Needs Matplotlib. Usage: python gain_against_spacing.py [coupling.png]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import bdris_fast as bd

TRIALS, SIDE = 30, 8
SPACINGS = [0.25, 0.3, 0.35, 0.4, 0.5, 0.6, 0.75]  # In wavelengths. The dipoles are 0.25 long.
WIRINGS = {"fully connected": {}, "tree": {"wiring": "tridiagonal"}, "diagonal": {"group_size": 1}}

grid = np.indices((SIDE, SIDE)).reshape(2, -1).T
z_ri, z_it = np.random.default_rng(0).standard_normal((2, TRIALS, 2 * SIDE**2)).view(complex)
couplings = [bd.hardware.Coupling(bd.hardware.dipole_impedances(grid * d)) for d in SPACINGS]
uncoupled = bd.hardware.Coupling(50 * np.eye(SIDE**2))
reference = uncoupled.solve_siso(z_ri, z_it).power.mean()

figure = Figure(layout="constrained")
axes = figure.subplots()
print(f"At a spacing of {SPACINGS[0]}, in dB over a fully connected surface without coupling")
for (name, wiring), colour in zip(WIRINGS.items(), ("C0", "C1", "C2"), strict=True):
    naive = -np.linalg.inv(uncoupled.solve_siso(z_ri, z_it, **wiring).susceptance)
    powers = [
        (
            c.solve_siso(z_ri, z_it, **wiring).power.mean(),
            np.mean(abs(c.channel(naive, z_ri[:, None, :], z_it[:, :, None])) ** 2),
        )
        for c in couplings
    ]
    aware, unaware = 10 * np.log10(np.transpose(powers) / reference)
    axes.plot(SPACINGS, aware, "x-" if name == "tree" else "o-", c=colour, label=f"{name}, aware")
    axes.plot(SPACINGS, unaware, ".--", c=colour, label=f"{name}, unaware")
    print(f"{name:16} aware {aware[0]:5.2f}, unaware {unaware[0]:5.2f}")
    assert np.all(aware > unaware)
axes.set(xlabel="Spacing (wavelengths)", ylabel="Gain over fully connected without coupling (dB)")
axes.grid(alpha=0.3)
axes.legend()
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "coupling.png")
