"""Plots what one Theta for many draws delivers on fresh ones, beside a Theta for each draw.

Needs Matplotlib. Usage: python statistical_csi.py [draws.png]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import bdris_fast as bd

N, NOISE_POWER, FRESH, DESIGNS = 32, 1e-10, 2000, 8
DRAWS = [1, 2, 5, 10, 20, 50, 100, 200]
SCENE = {"n_rx": 2, "n_tx": 2, "rician_db": 5}

h_ri, h_it, h_rt = fresh = bd.channels.draw(0, FRESH, N, **SCENE)
reported, delivered = [], []
for count in DRAWS:
    draws = bd.channels.draw(count, DESIGNS * count, N, **SCENE)
    known = [h.reshape(DESIGNS, count, *h.shape[1:]) for h in draws]
    design = bd.solve_capacity(*known, noise_power=NOISE_POWER, group_size=4, ergodic=True)
    # Theta stays, and each fresh draw gets its own precoder.
    channels = h_rt + h_ri @ (design.theta @ h_it)
    delivered.append(bd.solve_capacity(h_rt=channels, noise_power=NOISE_POWER).rate.mean())
    reported.append(design.rate.mean())
each = bd.solve_capacity(*fresh, noise_power=NOISE_POWER, group_size=4).rate.mean()
without = bd.solve_capacity(h_rt=h_rt, noise_power=NOISE_POWER).rate.mean()
assert without < delivered[0] < delivered[-1] < each
assert np.isclose(delivered[-1], reported[-1], rtol=0.03)

figure = Figure(figsize=(6, 3.8), layout="constrained")
axes = figure.subplots()
axes.axhline(each, color="k", linestyle="--", label="a Theta for each draw")
axes.semilogx(DRAWS, reported, ".-", label="one Theta, on the draws it knows")
axes.semilogx(DRAWS, delivered, ".-", label="one Theta, on fresh draws")
axes.axhline(without, color="k", linestyle=":", label="no surface")
axes.set(xlabel="Draws that the design knows", ylabel="Mean capacity (bit/s/Hz)")
axes.set_title(f"2 x 2, N = {N} in groups of 4, Rician factor 5 dB")
axes.grid(alpha=0.3)
axes.legend(loc="lower right", bbox_to_anchor=(1, 0.08))
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "draws.png")
