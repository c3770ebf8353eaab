"""A link-level simulation: Sionna's OFDM channels and 16-QAM modem around the solver.

Needs Sionna 2 (pip install sionna-no-rt). Usage: python sionna_ber.py [ber.png]
Each link fades flatly, so one Theta serves the whole band, as in hardware.
"""

import sys

import numpy as np
import torch
from matplotlib.figure import Figure
from sionna.phy import config
from sionna.phy.channel import (
    ApplyOFDMChannel,
    RayleighBlockFading,
    cir_to_ofdm_channel,
    subcarrier_frequencies,
)
from sionna.phy.mapping import BinarySource, Demapper, Mapper

import bdris_fast as bd

BATCH, N, SUBCARRIERS, BITS = 4000, 16, 32, 4
SNRS_DB = np.arange(-6, 21, 2)  # Of the direct link alone.
config.device, config.seed = "cpu", 1
frequencies = subcarrier_frequencies(SUBCARRIERS, 30e3)


def draw(rx_antennas: int, tx_antennas: int, gain_db: float) -> np.ndarray:
    """Matrices (batch, rx, tx, time, frequency, rx_ant, tx_ant)."""
    paths, delays = RayleighBlockFading(1, rx_antennas, 1, tx_antennas)(BATCH, 1)
    return bd.from_sionna(cir_to_ofdm_channel(frequencies, paths, delays) * 10 ** (gain_db / 20))


def bit_error_rates(channel: np.ndarray) -> list[float]:
    h = torch.tensor(channel).reshape(BATCH, 1, 1, 1, 1, 1, SUBCARRIERS)
    mapper, demapper = Mapper("qam", BITS), Demapper("maxlog", "qam", BITS, hard_out=True)
    rates = []
    for noise in 10 ** (-SNRS_DB / 10):
        bits = BinarySource()([BATCH, 1, 1, 1, SUBCARRIERS * BITS])
        received = ApplyOFDMChannel()(mapper(bits), h, float(noise))
        gain = h[:, :, :, 0, 0]
        decided = demapper(received / gain, float(noise) / gain.abs() ** 2)
        rates.append(float((decided != bits).float().mean()))
    return rates


h_ri, h_it, h_rt = draw(1, N, -10), draw(N, 1, -10), draw(1, 1, 0)
curves = {"no surface": bit_error_rates(h_rt)}
for name, size in {"diagonal": 1, "groups of 4": 4, "fully connected": None}.items():
    # The first subcarrier's row, column and direct link give the Theta for all of them.
    theta = bd.solve_siso(*(h[..., :1, :, :] for h in (h_ri, h_it, h_rt)), group_size=size).theta
    curves[name] = bit_error_rates(h_rt + h_ri @ theta @ h_it)

figure = Figure(layout="constrained")
axes = figure.subplots()
for name, rates in curves.items():
    axes.semilogy(SNRS_DB, np.where(rates, rates, np.nan), marker="o", label=name)
    print(f"{name:16} bit error rate {rates[5]:.2e} at {SNRS_DB[5]} dB")
axes.set(xlabel="SNR without the surface (dB)", ylabel="Bit error rate", title=f"16-QAM, N = {N}")
axes.grid(alpha=0.3)
axes.legend()
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "ber.png")
assert np.all(np.diff([rates[5] for rates in curves.values()]) < 0)
