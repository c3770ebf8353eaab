"""Stress-test the solvers on hard random channels, and report the worst error and its seed."""

from __future__ import annotations

import argparse
import itertools
from collections.abc import Callable
from functools import partial

from .._study.soak import fields, hardware, quality, rounds, surfaces
from .common import count_from, progress


def configure(parser: argparse.ArgumentParser) -> None:
    add = partial(parser.add_argument, type=count_from(0), metavar="N")
    add("--groups", help="how many SISO groups to solve (default: 1e6)")
    add("--links", help="how many MIMO links to solve for power (default: 1e4)")
    add("--rates", help="how many links to solve for a rate (default: a tenth of --links)")
    add("--built", help="how many links to solve on trees, and on states (default: as --links)")
    add(
        "--surfaces",
        help="how many links to spread over every solver and surface (default: 1e4 if no other "
        "count is given, else 0)",
    )
    add(
        "--structured",
        help="how many links with zeros or few paths to compare with an independent search for "
        "power. A tenth as many are compared for rates, and a twentieth for each of four hard "
        "problems (default: 1e3 if no other count is given, else 0)",
    )
    add("--seed", default=0, metavar="S", help="the seed of the first round (default: 0)")


def run(options: argparse.Namespace) -> int:
    def count(given: int | None, default: int) -> int:
        return default if given is None else given

    links = count(options.links, 10**4)
    built = count(options.built, links)
    is_plain = {options.groups, options.links, options.rates, options.built} == {None}
    structured = count(options.structured, 1000 if is_plain and options.surfaces is None else 0)
    combined = count(options.surfaces, 10**4 if is_plain and options.structured is None else 0)
    soak = partial(_soak, first_seed=options.seed)
    passed = [
        soak(rounds.siso, count(options.groups, 10**6), "SISO groups", rounds.SISO_LIMIT),
        soak(rounds.mimo, links, "MIMO links", rounds.MIMO_LIMIT),
        soak(rounds.rates, count(options.rates, links // 10), "rate links", rounds.RATE_LIMIT),
        soak(hardware.trees, built, "links with trees", hardware.TREE_LIMIT),
        soak(hardware.states, built, "links with states", hardware.STATE_LIMIT),
        soak(surfaces.surfaces, combined, "links on any surface", surfaces.LIMIT),
        soak(quality.power, structured, "structured links", *quality.POWER_LIMITS),
        soak(quality.rates, structured // 10, "structured rate links", *quality.RATE_LIMITS),
        *(soak(own[0], structured // 20, *own[1:]) for own in fields.ROUNDS),
    ]
    return 0 if all(passed) else 1


def _soak(
    one_round: Callable[[int], rounds.Round],
    wanted: int,
    unit: str,
    limit: float,
    mean_limit: float | None = None,
    *,
    first_seed: int,
) -> bool:
    if wanted == 0:
        return True
    done, failures, total, worst = 0, 0, 0.0, (-1.0, 0, "")
    with progress(wanted, unit) as advance:
        for seed in itertools.count(first_seed):
            residuals, description = one_round(seed)
            advance(min(residuals.size, wanted - done))
            done += residuals.size
            failures += int((residuals > limit).sum())
            total += float(residuals.sum())
            worst = max(worst, (float(residuals.max()), seed, description))
            if done >= wanted:
                break
    mean = (total - worst[0]) / max(done - 1, 1)  # The worst link has a limit of its own.
    note = "" if mean_limit is None else f"; mean of the rest {mean:.1e}, limit {mean_limit:g}"
    print(
        f"{done:,} {unit}: {failures} above {limit:g}; worst residual {worst[0]:.2e} "
        f"at seed {worst[1]} ({worst[2]}){note}"
    )
    return failures == 0 and (mean_limit is None or mean <= mean_limit)
