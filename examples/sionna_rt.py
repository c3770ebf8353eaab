"""Traces a street with Sionna RT, solves a surface in it, and checks the rate that arrives.

Two streams share one Theta for the band.
Needs the ray tracer (pip install sionna-rt), which on a CPU needs a recent LLVM. On Debian 12,
install libllvm19 and set DRJIT_LIBLLVM_PATH=/usr/lib/x86_64-linux-gnu/libLLVM-19.so.
"""

import numpy as np
from sionna import rt

import bdris_fast as bd

CARRIER, ROWS, COLUMNS = 3.5e9, 4, 8
OFFSETS = np.linspace(-5e6, 5e6, 8)  # Of the subcarriers from the carrier.
NOISE_POWER = 1e-12  # With 1 W sent.
scene = rt.load_scene(rt.scene.simple_street_canyon)
scene.frequency = CARRIER

# A position and an array (rows, columns) for each end.
station = [-30.0, 0.0, 12.0], (1, 4)
surface = [0.0, 7.0, 4.0], (ROWS, COLUMNS)
user = [1.0, 5.5, 3.0], (1, 2)


def trace(sender: tuple, receiver: tuple) -> rt.Paths:
    scene.tx_array, scene.rx_array = (
        rt.PlanarArray(num_rows=rows, num_cols=columns, pattern="iso", polarization="V")
        for _, (rows, columns) in (sender, receiver)
    )
    scene.add([rt.Transmitter("from", sender[0]), rt.Receiver("to", receiver[0])])
    paths = rt.PathSolver()(scene, max_depth=2, samples_per_src=100_000)
    scene.remove("from")
    scene.remove("to")
    return paths


def physical(paths: rt.Paths) -> np.ndarray:
    """(frequency, rx_ant, tx_ant), summed here from each path's gain and whole delay."""
    gains = (np.array(paths.a[0]) + 1j * np.array(paths.a[1]))[0, :, 0]
    delays = np.array(paths.tau, float)[0, 0]
    return np.einsum(
        "rtp,fp->frt", gains, np.exp(-2j * np.pi * np.outer(CARRIER + OFFSETS, delays))
    )


# The surface is the transmitter of h_ri, and the receiver of h_it.
traced = [trace(surface, user), trace(station, surface), trace(station, user)]
channels = [bd.from_sionna(paths, OFFSETS) for paths in traced]
h_ri, h_it, h_rt = map(physical, traced)

column, row = np.divmod(np.arange(ROWS * COLUMNS), ROWS)  # Sionna numbers elements by column.
wirings = {
    "diagonal": {"group_size": 1},
    "2 x 2 tiles": {"groups": row // 2 * COLUMNS + column // 2},
    "fully connected": {},
}
band = {"noise_power": NOISE_POWER, "wideband": True}  # The batch is (rx, tx, time, frequency).
print(f"no surface       {bd.solve_capacity(0 * h_ri, h_it, h_rt, **band).rate:6.3f} bit/s/Hz")
for name, wiring in wirings.items():
    result = bd.solve_capacity(*channels, **band, **wiring)
    theta, precoder, rate = result.theta[0, 0, 0, 0], result.precoder[0, 0, 0], result.rate[0, 0, 0]
    received = (h_rt + h_ri @ theta.dense() @ h_it) @ precoder  # (frequency, antenna, stream)
    snrs = np.linalg.svd(received, compute_uv=False) ** 2 / NOISE_POWER
    delivered = np.log2(1 + snrs).sum(axis=1).mean()
    streams = " and ".join(f"{snr:.1f}" for snr in 10 * np.log10(snrs.mean(axis=0)))
    print(f"{name:16} {rate:6.3f} solved, {delivered:6.3f} delivered, in streams of {streams} dB")
    np.testing.assert_allclose(delivered, rate, rtol=1e-3)  # The tracer has single precision.
