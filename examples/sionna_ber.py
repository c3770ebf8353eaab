"""A link-level simulation in Sionna: pilots, an estimate, a Theta from it, and the bit error rate.

Needs Sionna 2 (pip install sionna-no-rt). Usage: python sionna_ber.py [ber.png]
Two streams of 16-QAM cross channels with several taps, and one Theta serves the whole band, as in
hardware. Each subcarrier's channels are estimated, and the equaliser too knows only that estimate.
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
from torch import Tensor

import bdris_fast as bd

BATCH, N, STREAMS, SUBCARRIERS, SYMBOLS, BITS = 100, 16, 2, 16, 14, 4
PATTERNS, PILOTS = 34, 8  # Twice the least number, and the OFDM symbols that each is held for.
SNRS_DB = np.arange(0, 21, 4)  # Of the direct link alone.
config.device, config.seed = "cpu", 1
frequencies = subcarrier_frequencies(SUBCARRIERS, 240e3)


def draw(rx_antennas: int, tx_antennas: int, gain_db: float) -> Tensor:
    """Matrices (batch, frequency, rx_ant, tx_ant), with a delay spread of 100 ns."""
    model = TDL("A", 100e-9, 3.5e9, num_rx_ant=rx_antennas, num_tx_ant=tx_antennas)
    response = cir_to_ofdm_channel(frequencies, *model(BATCH, 1, 1.0))
    return response[:, 0, :, 0, :, 0].movedim(-1, 1) * 10 ** (gain_db / 20)


def estimate(noise_power: float, size: int) -> list[Tensor]:
    """Orthogonal pilots, of the same power as the data, while the surface takes each pattern."""
    patterns = bd.estimation.patterns(0, PATTERNS, N, group_size=size)
    h_ri, h_it, h_rt = (h[:, :, None] for h in links)
    pilots = torch.fft.fft(torch.eye(PILOTS))[:STREAMS] / STREAMS**0.5
    clean = (h_rt + h_ri @ bd.torch.matmul(patterns, h_it).cfloat()) @ pilots
    energy = PILOTS / STREAMS  # Of each antenna's pilots.
    observed = AWGN()(clean, noise_power) @ pilots.mH / energy
    found = bd.estimation.estimate(observed, patterns, noise_power=noise_power / energy)
    return [torch.tensor(h) for h in found.channels]


def bit_error_rate(channel: Tensor, believed: Tensor, noise_power: float) -> float:
    """Every stream carries 16-QAM, so they share the power equally."""
    h, known = (x.expand(SYMBOLS, *x.shape) / STREAMS**0.5 for x in (channel, believed))
    bits = BinarySource()([SYMBOLS, BATCH, SUBCARRIERS, STREAMS * BITS])
    received = AWGN()((h @ Mapper("qam", BITS)(bits)[..., None])[..., 0], noise_power)
    covariance = noise_power * torch.eye(STREAMS, dtype=h.dtype).expand(h.shape)
    symbols, errors = lmmse_equalizer(received, known, covariance)
    decided = Demapper("maxlog", "qam", BITS, hard_out=True)(symbols, errors)
    return float((decided != bits).float().mean())


def design(believed: list[Tensor], size: int) -> tuple[Tensor, Tensor]:
    """The channel under the Theta that is best for what is believed, and its prediction."""
    noise = noise_powers[-1]  # The highest SNR, where water-filling too shares the power equally.
    best = bd.torch.solve_capacity(*believed, noise_power=noise, wideband=True, group_size=size)
    return links[2] + links[0] @ best.theta @ links[1], best.channel


links = [draw(STREAMS, N, -10), draw(N, STREAMS, -10), draw(STREAMS, STREAMS, 0)]
noise_powers = (10 ** (-SNRS_DB / 10)).tolist()
figure = Figure(layout="constrained")
axes = figure.subplots()


def show(name: str, rates: list[float], style: str) -> float:
    axes.semilogy(SNRS_DB, np.where(rates, rates, np.nan), style, label=name)
    print(f"{name:27} bit error rate {rates[3]:.2e} at {SNRS_DB[3]} dB")
    return rates[3]


alone = [bit_error_rate(links[2], links[2], power) for power in noise_powers]
estimated = [show("no surface, known", alone, "k--")]
sizes = {"diagonal": 1, "groups of 4": 4, "fully connected": N}
for colour, (name, size) in enumerate(sizes.items()):
    best = design(links, size)
    ideal = [bit_error_rate(*best, p) for p in noise_powers]
    real = [bit_error_rate(*design(estimate(p, size), size), p) for p in noise_powers]
    known = show(f"{name}, known", ideal, f"C{colour}--")
    estimated.append(show(f"{name}, estimated", real, f"C{colour}o-"))
    assert known < estimated[-1]

title = f"{STREAMS} streams of 16-QAM, N = {N}, {PATTERNS} patterns"
axes.set(xlabel="SNR without the surface (dB)", ylabel="Bit error rate", title=title)
axes.grid(alpha=0.3)
axes.legend()
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "ber.png")
assert np.all(np.diff(estimated) < 0)
