"""Prints how tight the MIMO bounds are, and the ascent's power over Algorithm 2's."""

import numpy as np

import bdris_fast as bd

b, c, a = bd.channels.draw(0, 10_000, 64, n_rx=4, n_tx=4)
b_norm, c_norm, a_norm = (np.linalg.norm(h, 2, axis=(1, 2)) for h in (b, c, a))
print(
    "| architecture | paper's bound / power | our bound / power "
    "| ascent / Algorithm 2: mean | best | share below 0.999 |"
)
print("| --- " * 6 + "|")
for name, size in {
    "fully connected": 64,
    "groups of 4": 4,
    "groups of 2": 2,
    "diagonal": 1,
}.items():
    ours = bd.solve_mimo(b, c, a, group_size=size)
    gain = ours.power / bd.solve_mimo(b, c, a, group_size=size, method="alternating").power
    print(
        f"| {name} | {np.mean((a_norm + b_norm * c_norm) ** 2 / ours.power):.2f} "
        f"| {np.mean(ours.upper_bound / ours.power):.6f} | {gain.mean():.4f} | {gain.max():.2f} "
        f"| {np.mean(gain < 0.999):.2%} |"
    )
