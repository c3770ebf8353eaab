"""Trains a base station's phase shifters through the optimal surface. Needs PyTorch.

Sixteen antennas hang on two radio chains. The phases between them are set once, while Theta and
the digital precoder follow every channel. The solver is a layer, whose capacity has a gradient.
"""

import numpy as np
import torch

import bdris_fast as bd

ANTENNAS, CHAINS, N, NOISE_POWER = 16, 2, 32, 1e-9
rng = np.random.default_rng(0)


def draw(trials: int) -> list[torch.Tensor]:
    sizes = {"n_rx": 2, "n_tx": ANTENNAS}
    channels = bd.channels.draw(rng, trials, N, **sizes, rician_db=6, line_of_sight="steering")
    return [torch.tensor(h) for h in channels]


def capacity(phases: torch.Tensor, channels: list[torch.Tensor]) -> torch.Tensor:
    # Each chain drives its own half of the array, so the shifters keep the power.
    shifters = torch.block_diag(*torch.exp(1j * phases)) / phases.shape[1] ** 0.5
    h_ri, h_it, h_rt = channels[0], channels[1] @ shifters.T, channels[2] @ shifters.T
    best = bd.torch.solve_capacity(h_ri, h_it, h_rt, noise_power=NOISE_POWER, group_size=4)
    return best.rate.mean()


phases = torch.tensor(rng.uniform(0, 2 * np.pi, (CHAINS, ANTENNAS // CHAINS)), requires_grad=True)
optimiser = torch.optim.Adam([phases], lr=0.1, maximize=True)
held_out = draw(500)
rates = [capacity(phases, held_out).item()]
for _ in range(4):
    for _ in range(25):
        optimiser.zero_grad()
        capacity(phases, draw(32)).backward()
        optimiser.step()
    rates.append(capacity(phases, held_out).item())
print("bit/s/Hz on held-out channels, every 25 steps:", *(f"{rate:.2f}" for rate in rates))
assert rates[-1] > rates[0] + 1
