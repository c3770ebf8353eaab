"""The options of ``solve`` that say what is optimised."""

from __future__ import annotations

import argparse

from .common import integers, numbers
from .job import RATES

ONLY_FOR = {
    "noise_power": tuple(RATES),
    "user_antennas": ("sum-rate",),
    "tx_antennas": tuple(name for name in RATES if name != "min-power"),
    "sinr": ("min-power",),
    "tx_power": ("power", *(name for name in RATES if name != "min-power")),
}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the objective").add_argument
    add(
        "--objective",
        choices=("power", *RATES),
        default="power",
        help="maximise the received power (default), the capacity, the users' sum rate or their "
        "least rate; or minimise the transmit power that meets --sinr",
    )
    add("--tx-power", type=float, metavar="W", help="the transmit power in watts (default: 1)")
    add(
        "--noise-power",
        type=float,
        metavar="W",
        help="the noise in watts at each receiving antenna; every objective but power needs it",
    )
    add("--weights", type=numbers, metavar="A,B,...", help="the users' weights (default: all 1)")
    add(
        "--sinr",
        type=numbers,
        metavar="A[,B,...]",
        help="the SINR that min-power gives all users, or each one, as a ratio and not in dB",
    )
    add(
        "--user-antennas",
        type=integers,
        metavar="N[,M,...]",
        help="how many antennas each user of a sum rate has (default: 1)",
    )
    add(
        "--tx-antennas",
        type=integers,
        metavar="N[,M,...]",
        help="how many antennas each transmitter has, if each may send --tx-power (default: all "
        "antennas share one limit)",
    )
    add("--no-surface", action="store_true", help="solve the direct link alone, as a baseline")
