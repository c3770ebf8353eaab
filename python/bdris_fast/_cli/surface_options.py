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
        "A NAME is a variable, as for --h-ri, or Touchstone files: one for --coupling, and one for "
        "each setting of --states or --component.",
    )
    names: dict[str, Any] = {"metavar": "NAME", "nargs": "+"}
    add = surface.add_mutually_exclusive_group().add_argument
    add("--group-size", type=count_from(1), metavar="N", help="default: fully connected")
    add("--groups", type=integers, metavar="A,B,...", help="a label for each element")
    add = surface.add_mutually_exclusive_group().add_argument
    kinds = f"{_NAMES}, or pairs from 0 such as 0-1,1-2"
    add("--wiring", type=wiring, metavar="KIND", help=f"{kinds}; the result lists the components")
    add("--bits", type=count_from(1), metavar="B", help="a diagonal surface with 2^B phases")
    add("--states", **names, help="the reflection coefficients or blocks of a group")
    add = surface.add_argument
    add("--component", **names, help="the admittances of each component, in siemens")
    add("--not-reciprocal", action="store_true", help="blocks need not be symmetric")
    either = surface.add_mutually_exclusive_group().add_argument
    either(
        "--coupling",
        **names,
        help="the elements' impedances; the channels are then in ohms too",
    )
    either(
        "--h-ii",
        metavar="NAME",
        help="the channel from the elements to the elements; default: h_ii, if the file has it",
    )
    either(
        "--ignore-coupling",
        action="store_true",
        help="the channels are no impedances, whatever their names, and h_ii is left out",
    )
    add(
        "--z0",
        type=float,
        metavar="OHM",
        help=f"of a coupling or of Touchstone states; default: {Z0:g}",
    )
    add(
        "--frequency",
        type=frequencies,
        metavar="HZ",
        help="picks from tables over frequency; with --wideband A,B,... or FIRST:LAST",
    )
    add("--table-frequencies", metavar="NAME", help="those of an array; default: freq beside it")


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
