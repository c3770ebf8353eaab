"""The options that say how channels are stored, which ``solve`` and ``inspect`` share."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from .._files.guess import LAYOUTS
from .._files.load import Request
from .._files.spelling import COMMAND
from .._inputs.axes import read_conjugate


def configure(parser: argparse.ArgumentParser, with_cascade: bool = False) -> None:
    stored = parser.add_argument_group("how the channels are stored")
    add = stored.add_argument
    name: dict[str, Any] = {"metavar": "NAME", "default": ...}
    forms = "Hr, channel.forward, H{2}, other.mat:Hr or Hr_real,Hr_imag"
    add(
        "--h-ri",
        **name,
        help=f"the variable with the channel from the surface to the receiver, such as {forms}",
    )
    add("--h-it", **name, help="the same, from the transmitter to the surface")
    direct = stored.add_mutually_exclusive_group().add_argument
    direct("--h-rt", **name, help="the same, for the direct link")
    direct(
        "--no-direct",
        action="store_true",
        help="solve without a direct link, whatever the file holds",
    )
    if with_cascade:
        direct(
            "--direct-last",
            action="store_true",
            help="take the last element of --cascaded as the direct link",
        )
        add(
            "--cascaded",
            metavar="NAME",
            help="the cascaded channel of a diagonal surface, in place of h_ri and h_it",
        )
    link = stored.add_mutually_exclusive_group().add_argument
    link(
        "--link",
        choices=("siso", "mimo"),
        help="say which kind of link it is, if the shapes fit both",
    )
    link(
        "--multiuser",
        action="store_const",
        dest="link",
        const="multiuser",
        help="take each row of h_ri as a user",
    )
    order = stored.add_mutually_exclusive_group().add_argument
    order(
        "--axes",
        metavar="TEXT",
        help='name the axes of each channel, as in "n rx trial, n tx trial, tx rx trial", '
        "where n is the elements",
    )
    order(
        "--layout",
        choices=LAYOUTS,
        help="take the axes in a usual order (default: batch-last in .mat, else batch-first)",
    )
    add(
        "--conjugate",
        default="",
        metavar="h_ri,h_rt",
        help="conjugate these channels; the model h_d^H + h_r^H Theta G needs h_ri,h_rt",
    )


def check_cascade(options: argparse.Namespace) -> None:
    if options.cascaded is None:
        if options.direct_last:
            raise ValueError("--direct-last needs --cascaded")
    elif (options.h_ri, options.h_it) != (..., ...) or options.layout == "sionna":
        raise ValueError("--cascaded takes the place of --h-ri, --h-it and --layout sionna")
    elif len({"h_ri", "h_it"} & {*read_conjugate(options.conjugate)}) == 1:
        raise ValueError(
            "--cascaded is a product, so --conjugate takes both h_ri and h_it or neither"
        )


def request(path: Path, options: argparse.Namespace) -> Request:
    return Request(
        path,
        (options.h_ri, options.h_it, None if options.no_direct else options.h_rt),
        COMMAND,
        axes=options.axes,
        conjugate=read_conjugate(options.conjugate),
        layout=options.layout,
        link=options.link,
    )
