"""Plots capacity and sum rate against SNR, for each architecture.

Needs Matplotlib. Usage: python rate_against_snr.py [rates.png]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import bdris_fast as bd

TRIALS, N, ANTENNAS = 50, 64, 4
SNRS_DB = np.arange(-20, 21, 5)  # Between two antennas, without the surface.
ARCHITECTURES = {"diagonal": 1, "groups of 2": 2, "groups of 4": 4, "fully connected": None}
OBJECTIVES = {"Capacity, 4 x 4": bd.solve_capacity, "Sum rate, 4 users": bd.solve_sum_rate}

h_ri, h_it, h_rt = bd.channels.draw(0, TRIALS, N, n_rx=ANTENNAS, n_tx=ANTENNAS)
# A column of noise powers broadcasts against the trials, so one call sweeps the SNR.
noise_power = bd.channels.REFLECTIVE.path_gain("rt") / 10 ** (SNRS_DB[:, None] / 10)

figure = Figure(figsize=(9, 3.8), layout="constrained")
panels = figure.subplots(1, 2, sharey=True)
for axes, (title, solve) in zip(panels, OBJECTIVES.items(), strict=True):
    curves = {"no surface": solve(0 * h_ri, h_it, h_rt, noise_power=noise_power).rate}
    for name, size in ARCHITECTURES.items():
        result = solve(h_ri, h_it, h_rt, noise_power=noise_power, group_size=size)
        curves[name] = result.rate
    curves["upper bound"] = result.upper_bound
    for name, rates in curves.items():
        axes.plot(SNRS_DB, rates.mean(axis=1), "k:" if name == "upper bound" else ".-", label=name)
    axes.set(title=f"{title}, N = {N}", xlabel="SNR without the surface (dB)")
    axes.grid(alpha=0.3)
    assert np.all(np.diff([rates.mean(axis=1) for rates in curves.values()], axis=0) > 0)
panels[0].set_ylabel("Mean rate (bit/s/Hz)")
panels[0].legend()
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "rates.png")
