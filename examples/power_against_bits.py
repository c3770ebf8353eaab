"""Plots received power against the bits that set each varactor, for each size of group.

Needs Matplotlib. Usage: python power_against_bits.py [bits.png]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import bdris_fast as bd

TRIALS, N = 100, 32
BITS = range(1, 7)
GROUPS = {"diagonal": 1} | {f"groups of {k}": k for k in (2, 4, 8, 16)} | {"fully connected": N}

h_ri, h_it, _ = bd.channels.draw(0, TRIALS, N)
diagonal = bd.solve_siso(h_ri, h_it, group_size=1).power.mean()


def gain(**surface: object) -> float:
    """In dB, over an ideal diagonal surface."""
    return 10 * np.log10(bd.solve_siso(h_ri, h_it, **surface).power.mean() / diagonal)


figure = Figure(figsize=(6.4, 4), layout="constrained")
axes = figure.subplots()
tables = [bd.hardware.varactor(2.4e9, levels=2**bits) for bits in BITS]
print(f"{'dB, for bits':16}" + "".join(f"{bits:7}" for bits in [*BITS, "  ideal"]))
for name, size in GROUPS.items():
    gains, ideal = [gain(group_size=size, component=one) for one in tables], gain(group_size=size)
    print(f"{name:16}" + "".join(f"{one:7.2f}" for one in (*gains, ideal)))
    (line,) = axes.plot(BITS, gains, marker="o", label=name)
    axes.plot(BITS[-1] + 1, ideal, marker="*", markersize=10, color=line.get_color())
    assert gains[0] < gains[-1] < ideal
axes.set_xticks([*BITS, BITS[-1] + 1], [*map(str, BITS), "ideal"])
axes.set(xlabel=f"Bits for each varactor, N = {N}")
axes.set(ylabel="Power over an ideal diagonal surface (dB)")
axes.grid(alpha=0.3)
axes.legend(loc="lower right")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "bits.png")
