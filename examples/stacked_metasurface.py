"""Plots the capacity through a stacked metasurface against its number of layers.

Needs Matplotlib. Usage: python stacked_metasurface.py [stack.png]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import bdris_fast as bd

TRIALS, SIDE, ANTENNAS, NOISE_POWER = 20, 6, 4, 1e-11
LAYERS = [1, 2, 3, 4, 6, 8]
SURFACES = {"groups of 4": 4, "diagonal": 1}

# Rayleigh-Sommerfeld diffraction between two layers. Lengths are in wavelengths.
SPACING, GAP = 0.5, 0.5
positions = SPACING * np.indices((SIDE, SIDE)).reshape(2, -1).T
distances = np.hypot(np.linalg.norm(positions[:, None] - positions, axis=-1), GAP)
hop = SPACING**2 * GAP / distances**2 * (1 / (2 * np.pi * distances) - 1j)
hop *= np.exp(2j * np.pi * distances)
hop /= max(1, np.linalg.norm(hop, 2))  # Sampling the integral must not make the gap amplify.
left, _, right = np.linalg.svd(hop)
GAPS = {"lossless gaps": (left @ right, ".-"), "open gaps": (hop, ".:")}

h_ri, h_it, _ = bd.channels.draw(0, TRIALS, SIDE**2, n_rx=ANTENNAS, n_tx=ANTENNAS)
figure = Figure(figsize=(6, 4.2), layout="constrained")
axes = figure.subplots()
for gaps, (between, line) in GAPS.items():
    links = [bd.in_series(h_ri, [between] * (layers - 1), h_it) for layers in LAYERS]
    for k, (name, size) in enumerate(SURFACES.items()):
        options = {"noise_power": NOISE_POWER, "group_size": size}
        rates = [bd.solve_capacity(**link, **options).rate.mean() for link in links]
        assert max(rates[1:]) > rates[0]
        axes.plot(LAYERS, rates, f"C{k}{line}", label=f"{name}, {gaps}")
whole = bd.solve_capacity(h_ri, h_it, noise_power=NOISE_POWER).rate.mean()
axes.axhline(whole, color="k", linestyle="--", label="one fully connected layer")
axes.set(xlabel="Layers", ylabel="Mean capacity (bit/s/Hz)")
axes.set_title(f"{ANTENNAS} x {ANTENNAS}, layers of {SIDE} x {SIDE} elements")
axes.grid(alpha=0.3)
figure.legend(loc="outside lower center", ncols=2)
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "stack.png")
