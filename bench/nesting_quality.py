"""Prints how often a surface is more than 1% below one that it contains, on the soak's channels.

It fails if that is so on 1% of the links of any kind, or if ideal wires lose to the diagonal.
"""

from collections import defaultdict
from itertools import product
from typing import Any

import numpy as np

import bdris_fast as bd
from bdris_fast._study.soak import surfaces
from bdris_fast._study.soak.field_channels import FIELD_KINDS, field_links
from bdris_fast._study.soak.hard_channels import gaussian
from bdris_fast._study.soak.objectives import Task
from bdris_fast.hardware import Coupling, dipole_impedances, phase_states, varactor
from report import table

KINDS = (*surfaces.KINDS, *FIELD_KINDS)
ROUNDS = 20  # For each solver and ladder, with one link of each kind.
_SOLVERS = ("siso", "mimo", "capacity", "sum rate", "minimum power")
_GROUPS = [{"group_size": size} for size in (1, 2, 4, 8)]
_WIRES = [{"group_size": 1}, {"wiring": "tridiagonal"}, {"wiring": "band:2"}]
_SWITCH, _WITH_OPEN = {"component": [0, 1e3]}, {"component": [0, 0.02j, -0.02j]}
LADDERS: dict[str, list[dict[str, Any]]] = {  # Each surface contains those before it.
    "bits of phases": [{"states": phase_states(bits)} for bits in (1, 2, 3)],
    "bits of varactors": [
        {"group_size": 4, "component": varactor(2.4e9, levels=levels)} for levels in (2, 4, 64)
    ],
    "groups of switches": [own | _SWITCH for own in _GROUPS],
    "wires of switches": [own | _SWITCH for own in _WIRES],
    "groups of reactances": [own | _WITH_OPEN for own in _GROUPS],
    "wires of reactances": [own | _WITH_OPEN for own in _WIRES],
    "ideal wires": _WIRES,
    "ideal stems": [{"group_size": 1}, {"wiring": "arrowhead"}, {"wiring": "stem:2"}],
}


def rungs(solver: str, ladder: str, seed: int) -> np.ndarray:
    """The value of each surface on each kind. Those that are only rounding count as equal."""
    rng = np.random.default_rng(seed)
    n = int(rng.choice([16, 32]))
    n_rx, n_tx = (1, 1) if solver == "siso" else sorted(rng.integers(2, 5, 2).tolist())
    links = [surfaces.link_of(rng, kind, 1, n_rx, n, n_tx) for kind in surfaces.KINDS]
    links += [[h[0] for h in field_links(rng, kind, 1, n_rx, n, n_tx)] for kind in FIELD_KINDS]
    link = [np.stack(h) for h in zip(*links, strict=True)]
    reach = surfaces.reach_of(*link)
    noise = reach**2 * 10 ** rng.uniform(-4, -1, len(reach))
    task = Task(solver, link, np.ones((len(reach), n_rx)), noise, {})
    values = [task.reported(task.solve(**surface))[0] for surface in LADDERS[ladder]]
    return np.maximum(values, task.least_size(reach))


def is_behind(values: np.ndarray) -> np.ndarray:
    """For each surface but the first."""
    return values[1:] < 0.99 * np.maximum.accumulate(values)[:-1]


def on_resonant_dipoles() -> np.ndarray:
    """The powers of 1, 2 and 3 bits on an array with little loss, for 200 links of 4 x 4."""
    positions = np.indices((6, 6)).reshape(2, -1).T / 4
    coupling = Coupling(dipole_impedances(positions, self_impedance=14.5))
    rng = np.random.default_rng(0)
    link = [100 * gaussian(rng, 200, *shape) for shape in ((4, 36), (36, 4))]
    ladder = LADDERS["bits of phases"]
    return np.array([bd.solve_mimo(*link, coupling=coupling, **own).power for own in ladder])


behind, below_diagonal = defaultdict(list), 0.0
for seed, (ladder, solver, _) in enumerate(product(LADDERS, _SOLVERS, range(ROUNDS))):
    values = rungs(solver, ladder, seed)
    behind[ladder].extend(is_behind(values))
    if "ideal" in ladder:
        below_diagonal = max(below_diagonal, (1 - values / values[0]).max())
rows = [[name, f"{np.size(own):,}", f"{np.mean(own):.2%}"] for name, own in behind.items()]
resonant = is_behind(on_resonant_dipoles())
rows.append(["bits of phases, resonant dipoles", f"{resonant.size:,}", f"{resonant.mean():.2%}"])
print(table(["surfaces", "comparisons", "more than 1% behind"], rows))
by_kind = np.concatenate(list(behind.values())).mean(axis=0)
print(f"\nThe worst kind of channel is {KINDS[by_kind.argmax()]!r}, with {by_kind.max():.2%}.")
print(f"Ideal wires are at most {below_diagonal:.0e} below the diagonal.")
raise SystemExit(int(by_kind.max() >= 0.01 or below_diagonal > 1e-5))
