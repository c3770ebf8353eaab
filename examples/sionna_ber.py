"""A link-level simulation: Sionna's OFDM channels, 16-QAM modem and equaliser around the solver.

Needs Sionna 2 (pip install sionna-no-rt). Usage: python sionna_ber.py [ber.png]
Two streams cross channels with several taps, and one Theta serves the whole band, as in hardware.
"""

import sys

import numpy as np
import torch
from matplotlib.figure import Figure
from sionna.phy import config
from sionna.phy.channel import AWGN, cir_to_ofdm_channel, subcarrier_frequencies
from sionna.phy.channel.tr38901 import TDL
from sionna.phy.mapping import BinarySource, Demapper, Mapper
from sionna.phy.mimo import lmmse_equalizer

import bdris_fast as bd

BATCH, N, STREAMS, SUBCARRIERS, BITS = 1000, 16, 2, 32, 4
SNRS_DB = np.arange(0, 25, 3)  # Of the direct link alone.
config.device, config.seed = "cpu", 1
frequencies = subcarrier_frequencies(SUBCARRIERS, 120e3)


def draw(rx_antennas: int, tx_antennas: int, gain_db: float) -> np.ndarray:
    """Matrices (batch, frequency, rx_ant, tx_ant), with a delay spread of 100 ns."""
    model = TDL("A", 100e-9, 3.5e9, num_rx_ant=rx_antennas, num_tx_ant=tx_antennas)
    response = cir_to_ofdm_channel(frequencies, *model(BATCH, 1, 1.0))
    return bd.from_sionna(response * 10 ** (gain_db / 20))[:, 0, 0, 0]


def bit_error_rate(channel: np.ndarray, noise_power: float) -> float:
    """Every stream carries 16-QAM, so they share the power equally."""
    h = torch.tensor(channel) / STREAMS**0.5
    bits = BinarySource()([BATCH, SUBCARRIERS, STREAMS * BITS])
    received = AWGN()((h @ Mapper("qam", BITS)(bits)[..., None])[..., 0], noise_power)
    covariance = noise_power * torch.eye(STREAMS, dtype=h.dtype).expand(h.shape)
    symbols, errors = lmmse_equalizer(received, h, covariance)
    decided = Demapper("maxlog", "qam", BITS, hard_out=True)(symbols, errors)
    return float((decided != bits).float().mean())


h_ri, h_it, h_rt = draw(STREAMS, N, -10), draw(N, STREAMS, -10), draw(STREAMS, STREAMS, 0)
noise_powers = (10 ** (-SNRS_DB / 10)).tolist()
channels = {"no surface": h_rt}
for name, size in {"diagonal": 1, "groups of 4": 4, "fully connected": None}.items():
    # Designed for the highest SNR, where water-filling too shares the power equally.
    theta = bd.solve_capacity(
        h_ri, h_it, h_rt, noise_power=noise_powers[-1], wideband=True, group_size=size
    ).theta
    channels[name] = h_rt + h_ri @ theta @ h_it  # Theta is (BATCH, 1, N, N).
curves = {name: [bit_error_rate(h, p) for p in noise_powers] for name, h in channels.items()}

figure = Figure(layout="constrained")
axes = figure.subplots()
for name, rates in curves.items():
    axes.semilogy(SNRS_DB, np.where(rates, rates, np.nan), marker="o", label=name)
    print(f"{name:16} bit error rate {rates[3]:.2e} at {SNRS_DB[3]} dB")
title = f"{STREAMS} streams of 16-QAM, N = {N}"
axes.set(xlabel="SNR without the surface (dB)", ylabel="Bit error rate", title=title)
axes.grid(alpha=0.3)
axes.legend()
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "ber.png")
assert np.all(np.diff([rates[3] for rates in curves.values()]) < 0)
