"""OFDM in NumPy alone.

A Theta for each subcarrier is an upper bound, not a design: hardware has one Theta for the whole
band. This compares that bound with the Theta of the centre subcarrier, used on all of them.
"""

import numpy as np

import bdris_fast as bd

TRIALS, TAPS, SUBCARRIERS, N = 100, 4, 64, 64
NOISE = 1e-9  # Over the transmitted power.

taps = bd.channels.draw(1, TRIALS * TAPS, N)
profile = np.exp(-np.arange(TAPS))
phases = np.exp(-2j * np.pi * np.outer(np.arange(SUBCARRIERS), np.arange(TAPS)) / SUBCARRIERS)
to_frequency = phases * np.sqrt(profile / profile.sum())
h_ri, h_it, h_rt = (
    np.einsum("kt,bt...->bk...", to_frequency, h.reshape(TRIALS, TAPS, *h.shape[1:])) for h in taps
)


def mean_rate(channel: np.ndarray) -> float:
    return float(np.log2(1 + abs(channel) ** 2 / NOISE).mean())


print(f"Rate in bit/s/Hz; {mean_rate(h_rt):.2f} with no surface")
print("architecture     one Theta for the band   a Theta per subcarrier (upper bound)")
for name, size in {"diagonal": 1, "groups of 4": 4, "fully connected": None}.items():
    each = bd.solve_siso(h_ri, h_it, h_rt, group_size=size)
    centre = each.theta[:, SUBCARRIERS // 2, None]
    shared = h_rt + (h_ri * centre.apply(h_it)).sum(axis=-1)
    print(f"{name:16} {mean_rate(shared):22.2f} {mean_rate(each.channel):24.2f}")
    assert (abs(shared) <= abs(each.channel) * (1 + 1e-12)).all()
