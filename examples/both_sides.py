"""Hybrid mode: a surface of 32 two-sided cells serves two users in front and two behind."""

import numpy as np

import bdris_fast as bd

sectors = [1, 1, 2, 2]  # The transmitter is in sector 1.
cells_ri, cells_it, h_rt = bd.channels.draw(
    1, 200, 32, n_rx=4, n_tx=4, scenario=bd.channels.TRANSMISSIVE
)
h_ri = bd.in_sector(cells_ri, sectors)
h_it = bd.in_sector(cells_it, 1, axis=-2)

print("Mean power in nW   front 1  front 2   back 1   back 2")
for name, weights in {"equal weights": [1, 1, 1, 1], "favour the back": [1, 1, 4, 4]}.items():
    result = bd.solve_multiuser(h_ri, h_it, h_rt, weights=weights, group_size=8, tx_power=10)
    print(f"{name:17}", *(f"{power:8.1f}" for power in 1e9 * result.user_power.mean(axis=0)))
    received = (h_rt + h_ri @ result.theta @ h_it) @ result.precoder[..., None]
    np.testing.assert_allclose(10 * abs(received[..., 0]) ** 2, result.user_power, rtol=1e-9)
