"""Solve hard random channels, and report the worst residual and its seed."""

from __future__ import annotations

import argparse
import itertools
from collections.abc import Callable

from .._study.soak import hardware, rounds
from .common import count_from, progress


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--groups", type=count_from(0), default=10**6, metavar="N", help="SISO; default: 1e6")
    add("--links", type=count_from(0), default=10**4, metavar="N", help="MIMO; default: 1e4")
    add("--rates", type=count_from(0), metavar="N", help="links; default: a tenth of --links")
    add("--built", type=count_from(0), metavar="N", help="trees, and states; default: as --links")
    add("--seed", type=count_from(0), default=0, metavar="S", help="of the first round; default: 0")


def run(options: argparse.Namespace) -> int:
    rates = options.links // 10 if options.rates is None else options.rates
    built = options.links if options.built is None else options.built
    passed = [
        _soak(rounds.siso, options.groups, "SISO groups", rounds.SISO_LIMIT, options.seed),
        _soak(rounds.mimo, options.links, "MIMO links", rounds.MIMO_LIMIT, options.seed),
        _soak(rounds.rates, rates, "rate links", rounds.RATE_LIMIT, options.seed),
        _soak(hardware.trees, built, "links with trees", hardware.TREE_LIMIT, options.seed),
        _soak(hardware.states, built, "links with states", hardware.STATE_LIMIT, options.seed),
    ]
    return 0 if all(passed) else 1


def _soak(
    one_round: Callable[[int], rounds.Round], wanted: int, unit: str, limit: float, first_seed: int
) -> bool:
    if wanted == 0:
        return True
    done, failures, worst = 0, 0, (-1.0, 0, "")
    with progress(wanted, unit) as advance:
        for seed in itertools.count(first_seed):
            residuals, description = one_round(seed)
            advance(min(residuals.size, wanted - done))
            done += residuals.size
            failures += int((residuals > limit).sum())
            worst = max(worst, (float(residuals.max()), seed, description))
            if done >= wanted:
                break
    print(
        f"{done:,} {unit}: {failures} above {limit:g}; worst residual {worst[0]:.2e} "
        f"at seed {worst[1]} ({worst[2]})"
    )
    return failures == 0
