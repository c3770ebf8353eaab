"""From channels to the component values of an 8 x 8 surface wired in tiles of 2 x 2."""

import numpy as np

import bdris_fast as bd

row, column = np.divmod(np.arange(64), 8)  # Swap the two if elements are numbered by column.
tiles = row // 2 * 4 + column // 2

h_ri, h_it, h_rt = (h[0] for h in bd.channels.draw(1, 1, 64, rician_db=3))
result = bd.solve_siso(h_ri, h_it, h_rt, groups=tiles, tx_power=10)

print("tile  element  reactance matrix X (ohms)")
for tile, block in enumerate(result.theta.reactance(blocks=True)):
    for element, values in zip(np.flatnonzero(tiles == tile), block, strict=True):
        print(f"{tile:4}  ({row[element]}, {column[element]}) ", *(f"{x:10.1f}" for x in values))

theta = bd.reactance_to_scattering(result.theta.reactance())
rebuilt = 10 * abs(h_rt + h_ri @ theta @ h_it) ** 2
print(
    f"The circuit delivers {rebuilt * 1e9:.2f} nW; the bound is {result.upper_bound * 1e9:.2f} nW."
)
np.testing.assert_allclose(rebuilt, result.upper_bound, rtol=1e-7)
