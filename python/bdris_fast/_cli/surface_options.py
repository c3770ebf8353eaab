"""The options of ``solve`` that say what the surface can do."""

from __future__ import annotations

import argparse
import re
from typing import Any

from .._problem.components import Z0
from .._problem.wiring import WIRINGS
from ..hardware import phase_states
from .common import count_from, integers
from .tables import frequencies

_NAMES = f"{', '.join(WIRINGS)}, band, stem, band:Q, stem:Q"


def wiring(text: str) -> str | list[list[int]]:
    if text in WIRINGS or re.fullmatch(r"(band|stem)(:\d+)?", text):
        return text
    if not re.fullmatch(r"\d{1,18}-\d{1,18}(,\d{1,18}-\d{1,18})*", text.replace(" ", "")):
        raise argparse.ArgumentTypeError(
            f"must be {_NAMES}, or pairs of elements such as 0-1,1-2; got {text!r}"
        )
    return [[int(end) for end in pair.split("-")] for pair in text.split(",")]


def configure(parser: argparse.ArgumentParser) -> None:
    surface = parser.add_argument_group(
        "the surface",
        "By default it is fully connected, with ideal components. A NAME is a variable, written as "
        "for --h-ri. It may also be a Touchstone file for --coupling, or one such file for each "
        "setting of --states or --component.",
    )
    names: dict[str, Any] = {"metavar": "NAME", "nargs": "+"}
    add = surface.add_mutually_exclusive_group().add_argument
    add(
        "--group-size",
        type=count_from(1),
        metavar="N",
        help="connect the elements in groups of N; 1 is a diagonal (single-connected) surface",
    )
    add(
        "--groups",
        type=integers,
        metavar="A,B,...",
        help="give each element a label, and connect those with the same",
    )
    add = surface.add_mutually_exclusive_group().add_argument
    add(
        "--wiring",
        type=wiring,
        metavar="KIND",
        help=f"connect the elements of each group as {_NAMES}; or list the pairs, counted from 0, "
        "as in 0-1,1-2. The result then lists the components",
    )
    add(
        "--bits",
        type=count_from(1),
        metavar="B",
        help="make it diagonal, with 2^B equally spaced phases",
    )
    add(
        "--states",
        **names,
        help="choose from this codebook of reflection coefficients, or of a group's matrices",
    )
    add = surface.add_argument
    add("--component", **names, help="set each component to one of these admittances, in siemens")
    add("--not-reciprocal", action="store_true", help="allow a Theta that is not symmetric")
    either = surface.add_mutually_exclusive_group().add_argument
    either(
        "--coupling",
        **names,
        help="the impedance matrix of mutually coupled elements; the three channels must then be "
        "impedances in ohms too",
    )
    either(
        "--h-ii",
        metavar="NAME",
        help="the channel from the elements to the elements, such as their S parameters (default: "
        "the variable h_ii, if there is one)",
    )
    either(
        "--ignore-coupling",
        action="store_true",
        help="take variables named like impedances as ordinary channels, and leave out any h_ii",
    )
    add(
        "--z0",
        type=float,
        metavar="OHM",
        help=f"the reference impedance for a coupling or for Touchstone states (default: {Z0:g})",
    )
    add(
        "--frequency",
        type=frequencies,
        metavar="HZ",
        help="take measured data at this frequency; with --wideband, give one for each subcarrier, "
        "as A,B,... or FIRST:LAST",
    )
    add(
        "--table-frequencies",
        metavar="NAME",
        help="the variable with the frequencies of a measured array (default: one named like freq)",
    )


def check(options: argparse.Namespace) -> None:
    if options.bits is not None and (options.groups or (options.group_size or 1) > 1):
        raise ValueError("--bits makes a diagonal surface; leave out --group-size and --groups")
    if options.not_reciprocal and options.theta == "compact":
        raise ValueError("--theta compact holds only symmetric blocks; leave it out")
    if options.cascaded is not None:
        is_grouped = options.groups or (options.group_size or 1) > 1
        if is_grouped or options.wiring not in (None, "full") or options.coupling or options.h_ii:
            raise ValueError(
                "--cascaded is right only for a diagonal surface without coupling, since products "
                "do not determine the two channels; leave out groups, --wiring, --h-ii and "
                "--coupling"
            )
        options.group_size = 1


def keywords(options: argparse.Namespace) -> dict[str, Any]:
    """For any solver, beside the tables."""
    given = {name: vars(options)[name] for name in ("group_size", "groups", "wiring")}
    surface = {name: value for name, value in given.items() if value is not None}
    if options.bits is not None:
        surface["states"] = phase_states(options.bits)
    if options.not_reciprocal:
        surface["reciprocal"] = False
    return surface
