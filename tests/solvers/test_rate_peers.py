"""Against published solvers, by the mean over each file and architecture."""

from pathlib import Path

import numpy as np
import pytest

import bdris_fast as bd

PEERS = Path(__file__).parents[1] / "data" / "peers"


def means(name, solve, **options):
    """Ours, our bound, the published solver's, and the best known, for each architecture."""
    data = dict(np.load(PEERS / f"{name}.npz"))
    options |= {key: data[key] for key in ("noise_power", "tx_power")}
    channels = [data[key] for key in ("h_ri", "h_it", "h_rt")]
    results = [solve(*channels, group_size=size, **options) for size in data["group_sizes"]]
    assert all(result.converged.all() for result in results)
    ours = np.mean([(result.rate, result.upper_bound) for result in results], axis=2).T
    return *ours, data.get("peer", np.zeros(1)).mean(axis=0), data["best_known"].mean(axis=0)


@pytest.mark.parametrize("name", ["2x2-n16", "4x4-n16", "4x4-n64"])
def test_capacity(backend, name):
    rate, bound, _, best = means(f"capacity-{name}", bd.solve_capacity, backend=backend)
    assert abs(rate - best) < 0.005
    assert bound / rate < 1.035


@pytest.mark.parametrize(
    "name",
    [
        "sum-rate-blocked-n16",
        "sum-rate-blocked-n32",
        "sum-rate-direct-n16",
        "wideband-blocked-n16",
        "wideband-direct-n16",
    ],
)
@pytest.mark.slow_in_numpy
def test_sum_rate_and_bands(backend, name):
    is_band = name.startswith("wideband")
    solve = bd.solve_capacity if is_band else bd.solve_sum_rate
    rate, bound, peer, best = means(name, solve, wideband=is_band, backend=backend)
    assert np.all((rate >= 0.97 * best) & (rate >= 0.99 * peer) & (bound > best))
    if backend != "numpy":  # Which would take a minute.
        rate = means(name, solve, wideband=is_band, restarts=7)[0]
        assert np.all((rate >= 0.995 * best) & (rate >= peer))
