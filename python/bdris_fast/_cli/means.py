"""Which batch axes of a file's channels share a Theta, and how its ``h_ii`` goes with them."""

from __future__ import annotations

import argparse
import re

import numpy as np

from .._files.load import Loaded
from .._types import Array

_NAMES = {
    "subcarrier": re.compile(r"(sub[-_]?)?carriers?|freq(s|uency|uencies)?|tones?|sc", re.I),
    "draw": re.compile(r"draws?", re.I),
}


def configure(parser: argparse.ArgumentParser) -> None:
    means = parser.add_argument_group("one Theta for many channels")
    either = means.add_mutually_exclusive_group().add_argument
    either(
        "--wideband",
        action="store_true",
        help="find one Theta for all subcarriers, which are the axis that --axes names subcarrier, "
        "or else the last batch axis",
    )
    either(
        "--per-subcarrier",
        action="store_true",
        help="find a Theta for each subcarrier; no hardware can do that, so it is an upper bound",
    )
    means.add_argument(
        "--ergodic",
        action="store_true",
        help="find one Theta for all draws of the channels (statistical CSI), which are the axis "
        "that --axes names draw, or else the last other batch axis",
    )


def shared_axes(problem: Loaded, options: argparse.Namespace) -> dict[str, int]:
    """The batch axis of the draws and then that of the subcarriers, if the options ask for them."""
    if not (options.wideband or options.per_subcarrier):
        _check_one_carrier(problem, options)
    names = list(problem.reading.batch_names)
    flags = {"subcarrier": "wideband", "draw": "ergodic"}
    wanted = [kind for kind, flag in flags.items() if vars(options)[flag]]
    if len(names) < len(wanted):
        axes = " ".join(reversed(wanted))
        raise ValueError(
            f"--{flags[wanted[-1]]} needs an axis of {wanted[-1]}s, but the file holds "
            f"{problem.reading.describe()}. Name it, as in --axes 'rx n {axes}, n tx {axes}'"
        )
    found = {}
    for kind in wanted:
        if named := list(filter(_NAMES[kind].fullmatch, names)):
            found[kind] = kind if kind in named else named[-1]
    for kind in wanted:
        if kind not in found:
            found[kind] = [name for name in names if name not in found.values()][-1]
    return {kind: names.index(found[kind]) for kind in reversed(wanted)}


def echo_of(problem: Loaded) -> Array | None:
    """With as many batch axes as the channels, in their order."""
    if "h_ii" not in problem.others:
        return None
    (given, is_last, _), n = problem.others["h_ii"], problem.reading.sizes[1]
    batch = problem.channels[0].shape[:-2]
    h_ii = np.atleast_2d(given)
    spare = (None,) * (len(batch) + 2 - h_ii.ndim)
    h_ii = np.moveaxis(h_ii[(..., *spare)], (0, 1), (-2, -1)) if is_last else h_ii[spare]
    lengths = zip(h_ii.shape, batch, strict=False)
    if h_ii.shape[len(batch) :] != (n, n) or any(own not in (1, full) for own, full in lengths):
        whole = (n, n, *batch) if is_last else (*batch, n, n)
        raise ValueError(
            f"h_ii has the shape {given.shape}, but these channels need {(n, n)} or {whole}. To "
            "solve without it pass --ignore-coupling"
        )
    return h_ii


def _check_one_carrier(problem: Loaded, options: argparse.Namespace) -> None:
    """Sionna's layout names its frequencies unasked, so there only a sum of rates minds."""
    for name in filter(_NAMES["subcarrier"].fullmatch, problem.reading.long_batch):
        if options.axes is not None or options.objective in ("capacity", "sum-rate"):
            raise ValueError(
                f"the axis {name!r} has {problem.reading.lengths[name]} subcarriers, and hardware "
                "has one Theta for them all. For that pass --wideband. For a Theta of its own on "
                "each, which is an upper bound, pass --per-subcarrier"
            )
