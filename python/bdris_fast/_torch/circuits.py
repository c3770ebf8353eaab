"""The port voltages of a sparse circuit, by eliminating many ports at once.

Each round removes ports that have few wires and none between them, and puts a mesh in the place of
each one's star. A chain of N ports takes about log2(N) rounds, and each copies all the ports. The
rounds depend on the wiring alone, and are planned on the host.
"""

from __future__ import annotations

from functools import lru_cache
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from .._types import Array


class _Round(NamedTuple):
    """Indices. A ray is a wire of a removed port, and a pair of its rays makes a wire of a mesh."""

    ports: Any
    centres: Any  # Of each ray, its place in ``ports``.
    ends: Any  # Of each ray, the port that stays.
    rays: Any  # Their places among the wires.
    first: Any  # Of each pair, the places of its two rays,
    second: Any
    mesh: Any  # and its place among the wires.


def voltages(pairs: Array, entries: Tensor, x: Tensor, are_components: bool) -> Tensor:
    """``inv(I + z0 Y) x``. ``pairs`` lists each port with itself, and then the wires.

    For each pair, ``entries`` holds that entry of z0 Y, or else its component's admittance. Neither
    is made from the other, since a near-short would round away whatever is added to it.
    """
    n = x.shape[-1]
    plan, count = _plan(n, pairs[n:].astype(np.int64).tobytes())
    rounds = [_Round(*(torch.tensor(a, device=x.device) for a in own)) for own in plan]
    batch = torch.broadcast_shapes(x.shape[:-1], entries.shape[:-1])
    # With the ports first, each index moves a whole contiguous batch.
    entries = entries[(None,) * (len(batch) + 1 - entries.ndim)].movedim(-1, 0)
    v = x.to(entries.dtype).expand(*batch, n).movedim(-1, 0).contiguous()
    own = 1 + entries[torch.tensor(np.argsort(pairs[:n, 0]), device=x.device)]
    added = entries.new_zeros(count + n - len(pairs), *entries.shape[1:])
    wires, steps = torch.cat([entries[n:] if are_components else -entries[n:], added]), []
    for ports, centres, ends, rays, first, second, mesh in rounds:
        star, pivots, driven = wires[rays], own[ports], v[ports]
        total = pivots.index_add(0, centres, star) if are_components else pivots
        shares = star / total[centres]
        wires = wires.index_add(0, mesh, shares[first] * star[second])
        own = own.index_add(0, ends, shares * (pivots[centres] if are_components else -star))
        v = v.index_add(0, ends, shares * driven[centres])
        steps.append((ports, centres, ends, shares, driven / total))
    for ports, centres, ends, shares, alone in reversed(steps):
        v = v.index_put((ports,), alone.index_add(0, centres, shares * v[ends]))
    return v.movedim(0, -1)


@lru_cache(maxsize=8)
def _plan(n: int, wires: bytes) -> tuple[list[_Round], int]:
    """The rounds, and the number of wires with those that they add."""
    stars: dict[int, dict[int, int]] = {port: {} for port in range(n)}  # To a neighbour, the wire.
    count, rounds = 0, []
    for i, j in np.frombuffer(wires, np.int64).reshape(-1, 2).tolist():
        stars[i][j] = stars[j][i] = count
        count += 1
    while stars:
        now, blocked = _Round([], [], [], [], [], [], []), set[int]()
        most = 2 * min(map(len, stars.values()))  # Larger stars wait, since they add more wires.
        for port in sorted(stars, key=lambda port: len(stars[port])):
            if port in blocked or len(stars[port]) > most:
                continue
            star = stars.pop(port)
            for (a, i), (b, j) in combinations(enumerate(star, len(now.rays)), 2):
                if j not in stars[i]:
                    stars[i][j] = stars[j][i] = count
                    count += 1
                now.first.append(a)
                now.second.append(b)
                now.mesh.append(stars[i][j])
            for end in star:
                del stars[end][port]
            blocked.update(star)
            now.centres.extend([len(now.ports)] * len(star))
            now.ends.extend(star)
            now.rays.extend(star.values())
            now.ports.append(port)
        rounds.append(_Round(*(np.array(indices, np.int64) for indices in now)))
    return rounds, count
