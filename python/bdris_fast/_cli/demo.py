"""Compare the architectures on a Rayleigh link and in a ray-traced street canyon."""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from typing import Any

import numpy as np

from .. import build_info, from_sionna, solve_capacity, solve_mimo, solve_siso
from .._study.timing import best_seconds
from .._types import Array
from ..channels import draw
from ..hardware import varactor

_TX_POWER, _NOISE_POWER = 1, 1e-12  # A receiver's noise in 20 MHz, with a figure of 11 dB.
_ARCHITECTURES = {
    "diagonal": 1,
    "groups of 2": 2,
    "groups of 4": 4,
    "groups of 8": 8,
    "fully connected": None,
}


def configure(parser: argparse.ArgumentParser) -> None:
    """The demo has no options."""


def street_canyon() -> list[Array]:
    """h_ri, h_it and h_rt as matrices, with the batch axes (user, 1, 1, subcarrier)."""
    with (
        (files("bdris_fast") / "data" / "street-canyon.npz").open("rb") as file,
        np.load(file) as data,
    ):
        return [from_sionna(data[name]) for name in ("h_ri", "h_it", "h_rt")]


def run(options: argparse.Namespace) -> None:
    info = build_info()
    print(
        f"bdris-fast {info['version']}, {info['backend']} backend ({info['isa'] or 'no extension'})"
    )
    print("Speeds are for one thread.")
    _paper(1000 if info["backend"] == "native" else 40)
    _canyon()


def _paper(links: int) -> None:
    r, x, _ = draw(0, links, 64)
    print(f"\nThe paper's link: 64 elements, one antenna at each end, {links:,} Rayleigh channels.")
    print("The direct link is blocked. Gains are in mean power, over the diagonal surface.")
    print(f"{'architecture':24}{'gain':>8}{'share of bound':>16}{'solves/s':>14}")
    surfaces: dict[str, dict[str, Any]] = {n: {"group_size": k} for n, k in _ARCHITECTURES.items()}
    surfaces["tridiagonal"] = {"wiring": "tridiagonal"}
    surfaces["varactors, diagonal"] = {"group_size": 1, "component": varactor(2.4e9)}
    surfaces["varactors, groups of 4"] = {"group_size": 4, "component": varactor(2.4e9)}
    powers = {}
    for name, surface in surfaces.items():
        count = links // 10 if "component" in surface else links  # Those take far longer.
        solve = partial(solve_siso, r[:count], x[:count], threads=1, **surface)
        start = time.perf_counter()
        result = solve()
        seconds = time.perf_counter() - start
        speed = count / (seconds if seconds > 0.03 else best_seconds(solve))
        powers[name] = result.power
        gain = 10 * np.log10(result.power.mean() / powers["diagonal"][:count].mean())
        share = (result.power / result.upper_bound).mean()
        print(f"{name:24}{gain:5.2f} dB{share:16.6f}{speed:14,.0f}")
    print("The varactors are real ones at 2.4 GHz, with loss and 64 settings. The rest is ideal.")


def _canyon() -> None:
    b, c, a = street_canyon()
    reached = b.any(axis=(1, 2, 3, 4, 5)) | a.any(axis=(1, 2, 3, 4, 5))
    print(f"\nStreet canyon: {len(b)} users, {b.shape[3]} subcarriers, {b.shape[-1]} elements.")
    print(f"{np.count_nonzero(~reached)} users have no path. They are solved too, with zero power.")
    print(f"Gains are over no surface, in {b.dtype}.")
    _explain(b[..., 0, :], c[..., 0], a[..., 0, 0])

    print("\nOne antenna at each end")
    siso = [np.ascontiguousarray(h) for h in (b[..., 0, :], c[..., 0], a[..., 0, 0])]
    _table(solve_siso, siso, np.abs(siso[2]), "distance from bound", _distance)
    print(f"\nAll antennas, {a.shape[-2]} x {a.shape[-1]}")
    mimo = [np.ascontiguousarray(h) for h in (b, c, a)]
    _table(solve_mimo, mimo, np.linalg.norm(a, 2, axis=(-2, -1)), "worst bound / power", _ratio)
    _rates(mimo, reached)


def _explain(r: Array, x: Array, direct: Array) -> None:
    """Why the surface and its connections gain so little there."""
    r, x, direct = (np.abs(h).astype(float) for h in np.broadcast_arrays(r, x, direct[..., None]))
    most = np.linalg.norm(r, axis=-1) * np.linalg.norm(x, axis=-1)
    heard = (most > 0) & (direct[..., 0] > 0)
    lead = 20 * np.log10(np.median(direct[heard, 0] / most[heard]))
    spread = -20 * np.log10(np.median((r * x).sum(axis=-1)[heard] / most[heard]))
    print(
        f"They are small, since the direct link is typically {lead:.0f} dB above the reflected one."
    )
    print("And with few paths all elements hear about the same strength, so connecting them")
    print(f"raises even the reflected signal by only {spread:.2f} dB.")


def _rates(channels: list[Array], reached: Any) -> None:
    print(f"\nTwo streams and one Theta for the band, {_TX_POWER} W over {_NOISE_POWER} W of noise")
    print(f"{'architecture':17}{'mean bit/s/Hz':>14}  best gain  mean bound / rate{'solves/s':>14}")
    capacity = partial(
        solve_capacity, noise_power=_NOISE_POWER, tx_power=_TX_POWER, wideband=True, threads=1
    )
    without = capacity(0 * channels[0], *channels[1:]).rate[reached]
    print(f"{'no surface':17}{without.mean():14.3f}")
    for name, size in _ARCHITECTURES.items():
        start = time.perf_counter()
        result = capacity(*channels, group_size=size)
        speed = result.rate.size / (time.perf_counter() - start)
        rate, bound = result.rate[reached], result.upper_bound[reached]
        best, gap = (rate - without).max(), bound.mean() / rate.mean()
        print(f"{name:17}{rate.mean():14.3f}{best:11.3f}{gap:19.4f}{speed:14,.0f}")


def _distance(ratios: Array) -> str:
    return f"{np.abs(1 / ratios - 1).max():.1e}"


def _ratio(ratios: Array) -> str:
    return f"{ratios.max():.6f}"


def _table(
    solver: Callable[..., Any],
    channels: list[Array],
    direct: Array,
    heading: str,
    summarise: Callable[[Array], str],
) -> None:
    print(f"{'architecture':17}{'mean gain':>11}{'best gain':>11}{heading:>22}{'solves/s':>14}")
    for name, size in _ARCHITECTURES.items():
        solve = partial(solver, *channels, group_size=size, threads=1)
        result = solve()
        power, bound = (values.astype(np.float64) for values in (result.power, result.upper_bound))
        gains = 10 * np.log10(power[direct > 0] / direct[direct > 0] ** 2)
        quality = summarise(bound[bound > 0] / power[bound > 0])
        speed = power.size / best_seconds(solve)
        print(f"{name:17}{gains.mean():8.3f} dB{gains.max():8.3f} dB{quality:>22}{speed:14,.0f}")
