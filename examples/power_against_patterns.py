"""Plots the power that estimated channels deliver, against the number of patterns and the SNR.

Needs Matplotlib. Usage: python power_against_patterns.py [patterns.png]
The surface is fully connected, with one antenna at each end and a direct link.
"""

import sys
import warnings

import numpy as np
from matplotlib.figure import Figure

import bdris_fast as bd

TRIALS, N, SNR_DB = 40, 32, 20
FEW, MANY = 2 * (2 * N), 2 * (N * (N + 1) // 2 + 1)  # Twice what each method needs.
COUNTS, SNRS_DB = [96, FEW, 192, 264, 384, MANY // 2, 750, MANY], range(-5, 31, 5)

warnings.simplefilter("ignore", bd.ConvergenceWarning)  # The curves reach below the noise.
rng = np.random.default_rng(0)
h_ri, h_it, h_rt = bd.channels.draw(rng, TRIALS, N, n_rx=1, n_tx=1)
optimum = bd.solve_mimo(h_ri, h_it, h_rt).power


def observe(count: int, snr_db: float) -> tuple[np.ndarray, bd.Scattering, float]:
    """The SNR is that of the reflected signal."""
    patterns = bd.estimation.patterns(rng, count, N)
    reflected = h_ri[:, None] @ patterns @ h_it[:, None]
    noise_power = np.mean(abs(reflected) ** 2) * 10 ** (-snr_db / 10)
    noise = rng.normal(0, np.sqrt(noise_power / 2), (TRIALS, count, 1, 2)).view(complex)
    return h_rt[:, None] + reflected + noise, patterns, noise_power


def share(theta: np.ndarray) -> float:
    return np.mean(abs(h_rt + h_ri @ theta @ h_it).ravel() ** 2 / optimum)


def ours(count: int, snr_db: float) -> float:
    observed, patterns, noise_power = observe(count, snr_db)
    found = bd.estimation.estimate(observed, patterns, noise_power=noise_power)
    return share(bd.solve_mimo(*found.channels).theta.dense())


def least_squares(count: int, snr_db: float) -> float:
    """Fits a + sum(M * Theta) with any symmetric M. The best Theta for that is M's polar factor."""
    observed, patterns, _ = observe(count, snr_db)
    (i, j), m = np.triu_indices(N), np.zeros((TRIALS, N, N), complex)
    weights = np.where(i == j, 1, np.sqrt(2))
    regressors = np.column_stack([np.ones(count), patterns.dense()[:, i, j] * weights])
    fit = np.linalg.lstsq(regressors, observed[..., 0, 0].T, rcond=None)[0].T
    m[:, i, j] = m[:, j, i] = fit[:, 1:] / weights
    left, _, right = np.linalg.svd(m)
    return share((left @ right).conj() * np.exp(1j * np.angle(fit[:, :1, None])))


by_count = {
    "estimate": [ours(count, SNR_DB) for count in COUNTS],
    "least squares": [least_squares(count, SNR_DB) for count in COUNTS],
}
by_snr = {
    f"estimate, {FEW} patterns": [ours(FEW, snr) for snr in SNRS_DB],
    f"least squares, {FEW}": [least_squares(FEW, snr) for snr in SNRS_DB],
    f"estimate, {MANY}": [ours(MANY, snr) for snr in SNRS_DB],
    f"least squares, {MANY}": [least_squares(MANY, snr) for snr in SNRS_DB],
}

figure = Figure(figsize=(10, 4.5), layout="constrained")
panels = figure.subplots(1, 2, sharey=True)
for axes, points, curves in zip(panels, (COUNTS, SNRS_DB), (by_count, by_snr), strict=True):
    axes.axhline(1, color="black", linewidth=1, label="known channels")
    print(f"{'':24}" + "".join(f"{point:7}" for point in points))
    for (name, shares), style in zip(
        curves.items(), ("C0o-", "C1s-", "C0o:", "C1s:"), strict=False
    ):
        axes.plot(points, shares, style, label=name)
        print(f"{name:24}" + "".join(f"{one:7.3f}" for one in shares))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
panels[0].set(xlabel=f"Patterns, at {SNR_DB} dB", ylabel=f"Share of the optimal power, N = {N}")
panels[1].set(xlabel="SNR of the reflected signal (dB)")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "patterns.png")
assert by_count["estimate"][1] > 0.97
assert np.all(np.greater(by_count["estimate"], by_count["least squares"]))
