"""The options of ``solve`` that say what the surface can do."""

from __future__ import annotations

import argparse
import re
from typing import Any

import numpy as np

from .._files.load import Loaded
from .._problem.components import Z0
from .._problem.wiring import WIRINGS
from .._types import Array
from ..hardware import Coupling, phase_states
from .common import count_from, integers

VARIABLES = ("states", "component", "coupling")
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
    surface = parser.add_argument_group("the surface", "A NAME is a variable, as for --h-ri.")
    add = surface.add_mutually_exclusive_group().add_argument
    add("--group-size", type=count_from(1), metavar="N", help="default: fully connected")
    add("--groups", type=integers, metavar="A,B,...", help="a label for each element")
    add = surface.add_mutually_exclusive_group().add_argument
    kinds = f"{_NAMES}, or pairs from 0 such as 0-1,1-2"
    add("--wiring", type=wiring, metavar="KIND", help=f"{kinds}; the result lists the components")
    add("--bits", type=count_from(1), metavar="B", help="a diagonal surface with 2^B phases")
    add("--states", metavar="NAME", help="the reflection coefficients or blocks of a group")
    add = surface.add_argument
    add("--component", metavar="NAME", help="the admittances of each component, in siemens")
    add("--not-reciprocal", action="store_true", help="blocks need not be symmetric")
    either = surface.add_mutually_exclusive_group().add_argument
    either(
        "--coupling",
        metavar="NAME",
        help="the elements' impedances; the channels are then in ohms too",
    )
    either(
        "--ignore-coupling",
        action="store_true",
        help="the channels are no impedances, whatever their names",
    )
    add("--z0", type=float, metavar="OHM", help=f"with --coupling; default: {Z0:g}")


def check(options: argparse.Namespace) -> None:
    if options.bits is not None and (options.groups or (options.group_size or 1) > 1):
        raise ValueError("--bits makes a diagonal surface; leave out --group-size and --groups")
    if options.z0 is not None and options.coupling is None:
        raise ValueError(f"--z0 needs --coupling; without it, z0 is {Z0:g} ohms")
    if options.not_reciprocal and options.theta == "compact":
        raise ValueError("--theta compact holds only symmetric blocks; leave it out")


def keywords(options: argparse.Namespace, loaded: Loaded) -> dict[str, Any]:
    """For any solver."""
    given = {name: vars(options)[name] for name in ("group_size", "groups", "wiring")}
    surface = {name: value for name, value in given.items() if value is not None}
    if options.bits is not None:
        surface["states"] = phase_states(options.bits)
    if options.not_reciprocal:
        surface["reciprocal"] = False
    for name, (array, is_matlab) in loaded.others.items():
        if name == "start":
            continue
        if name == "coupling":
            surface[name] = Coupling(array, Z0 if options.z0 is None else options.z0)
        elif array.ndim == 2 and 1 in array.shape and (is_matlab or name == "states"):
            surface[name] = array.ravel()
        elif name == "states":
            is_last = options.layout == "batch-last" or (is_matlab and not options.layout)
            surface[name] = _states_first(array, is_last)
        else:
            surface[name] = array
    return surface


def _states_first(table: Array, prefers_last: bool) -> Array:
    """From MATLAB's Ng x Ng x [S x] Q, if it is that. The layout decides where both orders fit."""
    shape = table.shape
    if table.ndim < 2 or shape[0] != shape[1]:
        return table
    if table.ndim == 2:
        return table[None] if prefers_last else table
    return np.swapaxes(table.T, -1, -2) if prefers_last or shape[-1] != shape[-2] else table
