"""OFDM: one Theta for the whole band, as hardware has.

Beside it are the Theta that is best for the centre subcarrier alone, and a Theta for each
subcarrier, which no surface can have. All three get their power water-filled over the band.
"""

import numpy as np

import bdris_fast as bd

TRIALS, TAPS, SUBCARRIERS, N = 20, 4, 64, 64
NOISE_POWER = 1e-9  # With 1 W sent.

h_ri, h_it, h_rt = bd.channels.draw(1, TRIALS, N, taps=TAPS, subcarriers=SUBCARRIERS)


def rate_of(channel: np.ndarray) -> np.ndarray:
    """The capacity of a fixed channel: a direct link beside a surface that reaches nobody."""
    return bd.solve_capacity(0 * h_ri, h_it, channel, noise_power=NOISE_POWER, wideband=True).rate


print(f"Mean rate in bit/s/Hz; {rate_of(h_rt).mean():.2f} with no surface")
print("architecture     the centre's Theta   one for the band   one each (cannot be built)")
for name, size in {"diagonal": 1, "groups of 4": 4, "fully connected": None}.items():
    band = bd.solve_capacity(
        h_ri, h_it, h_rt, noise_power=NOISE_POWER, wideband=True, group_size=size
    )
    assert band.theta.shape == (TRIALS, 1, N, N)
    assert np.allclose(h_rt + h_ri @ band.theta @ h_it, band.channel, atol=0)

    each = bd.solve_siso(h_ri, h_it, h_rt, group_size=size).theta
    centre = each[:, SUBCARRIERS // 2, None]
    low, high = (rate_of(h_rt + h_ri @ theta @ h_it).mean() for theta in (centre, each))
    print(f"{name:16} {low:18.2f} {band.rate.mean():18.2f} {high:28.2f}")
    assert low < band.rate.mean() < high
