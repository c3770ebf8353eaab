"""Channel models: the paper's geometry and path loss, with Rayleigh or Rician fading."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ._inputs.options import generator, not_negative, one_of, real_number, whole_number
from ._inputs.scoped import ScopedArray as ScopedArray  # Pickles name it here.
from ._types import Array

__all__ = ["REFLECTIVE", "TRANSMISSIVE", "Channels", "Scenario", "draw", "steering_vector"]

_ENDS = {
    "ri": ("receiver", "surface"),
    "it": ("surface", "transmitter"),
    "rt": ("receiver", "transmitter"),
}


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Positions (x, y) in metres, and the path gain ``L0 * distance ** -exponent`` of each link.

    The defaults are the paper's reflective setting. ``reference_gain_db`` is L0, at 1 m.
    ``tx_power``, in watts, is there to be passed to a solver; it does not enter the channels.
    """

    transmitter: tuple[float, float] = (0.0, 0.0)
    surface: tuple[float, float] = (50.0, 2.0)
    receiver: tuple[float, float] = (52.0, 0.0)
    reference_gain_db: float = -30.0
    exponent_rt: float = 3.5
    exponent_ri: float = 2.8
    exponent_it: float = 2.0
    tx_power: float = 10.0

    def __post_init__(self) -> None:
        for name in ("transmitter", "surface", "receiver"):
            position = getattr(self, name)
            if np.shape(position) != (2,):
                raise ValueError(f"{name} must be a position (x, y), got {position!r}")
            object.__setattr__(self, name, tuple(real_number(name, v) for v in position))
        real_number("reference_gain_db", self.reference_gain_db)
        not_negative("tx_power", self.tx_power)
        for link, ends in _ENDS.items():
            not_negative(f"exponent_{link}", getattr(self, f"exponent_{link}"))
            if self._offset(link) == 0:
                raise ValueError(f"{' and '.join(ends)} are both at {getattr(self, ends[0])}")

    def path_gain(self, link: str) -> float:
        """The mean of ``abs(h) ** 2`` on the link ``"ri"``, ``"it"`` or ``"rt"``."""
        distance = abs(self._offset(one_of("link", link, _ENDS)))
        return 10 ** (self.reference_gain_db / 10) * distance ** -getattr(self, f"exponent_{link}")

    def _offset(self, link: str) -> complex:
        to, start = (complex(*getattr(self, end)) for end in _ENDS[link])
        return to - start


REFLECTIVE = Scenario()
TRANSMISSIVE = Scenario(receiver=(52.0, 4.0), exponent_rt=4.0)


class Channels(NamedTuple):
    """The three links, in the order that the solvers take them."""

    h_ri: Array
    h_it: Array
    h_rt: Array | Any  # None from ``arrange`` and ``load_channels`` if there is no direct link.


def steering_vector(n: int, angle: float, spacing: float = 0.5) -> Array:
    """The response ``(n,)`` of a uniform line of antennas, ``spacing`` wavelengths apart.

    ``angle`` is in radians from broadside.
    """
    step = 2 * math.pi * real_number("spacing", spacing) * math.sin(real_number("angle", angle))
    return np.exp(1j * step * np.arange(whole_number("n", n)))


def draw(
    rng: np.random.Generator | int,
    trials: int,
    n: int,
    *,
    n_rx: int | None = None,
    n_tx: int | None = None,
    scenario: Scenario = REFLECTIVE,
    rician_db: float | None = None,
    line_of_sight: str | None = None,
    correlation: float = 0.0,
    taps: int = 1,
    subcarriers: int | None = None,
) -> Channels:
    """Independent channels through a surface of ``n`` elements, in complex128.

    Without antenna counts the shapes are those of ``solve_siso``: ``(trials, n)`` twice and
    ``(trials,)``. With either, they are ``(trials, n_rx, n)``, ``(trials, n, n_tx)`` and
    ``(trials, n_rx, n_tx)``. With ``subcarriers`` they are always these matrices, and that axis
    follows the trials, as ``wideband=True`` takes it.

    Args:
        rng: a NumPy Generator, or a seed for one.
        n_rx: receiving antennas, or users.
        n_tx: transmitting antennas.
        rician_db: the Rician factor in dB; ``math.inf`` is pure line of sight, None is Rayleigh.
        line_of_sight: ``"steering"``, the default, is the rank-one response of half-wavelength
            arrays along the x axis, at the scenario's angles. ``"random"`` gives each entry unit
            modulus and an independent uniform phase, as behind the paper's figures.
        correlation: in [0, 1]. The scattered parts at surface elements i and j have the
            correlation ``correlation ** abs(i - j)``.
        taps: the scattered part of each link is this many independent echoes of equal mean power,
            one sample apart. The line of sight comes with the first.
        subcarriers: of an OFDM band, no fewer than ``taps``. Each has the link's mean path gain.
    """
    rng = generator(rng)
    if not isinstance(scenario, Scenario):
        raise TypeError(f"scenario must be a Scenario, got {scenario!r}")
    trials = whole_number("trials", trials, 0)
    antennas = {
        "surface": whole_number("n", n),
        "receiver": 1 if n_rx is None else whole_number("n_rx", n_rx),
        "transmitter": 1 if n_tx is None else whole_number("n_tx", n_tx),
    }
    if line_of_sight is not None:
        one_of("line_of_sight", line_of_sight, ("random", "steering"))
    if not_negative("correlation", correlation) > 1:
        raise ValueError(f"correlation must be from 0 to 1, got {correlation}")
    taps = _read_taps(taps, subcarriers)
    share = _line_of_sight_share(rician_db)
    if rician_db is None and line_of_sight == "steering":
        raise ValueError(
            "line_of_sight='steering' needs rician_db: Rayleigh fading has no such part"
        )

    links = []
    for link, ends in _ENDS.items():
        shape = (trials, antennas[ends[0]], antennas[ends[1]])
        h = rng.standard_normal((taps, *shape, 2)).view(np.complex128)[..., 0]
        if correlation and "surface" in ends:
            _correlate(np.moveaxis(h, 2 + ends.index("surface"), 0), correlation)
        h *= math.sqrt((1 - share) / (2 * taps))
        if share and line_of_sight == "random":
            h[0] += math.sqrt(share) * np.exp(2j * math.pi * rng.random(shape))
        elif share:
            offset = scenario._offset(link)
            angle = math.atan2(offset.real, offset.imag)
            arrival, departure = steering_vector(shape[1], -angle), steering_vector(shape[2], angle)
            h[0] += math.sqrt(share) * np.outer(arrival, departure)
        h = h[0] if subcarriers is None else np.fft.fft(h, subcarriers, axis=0).swapaxes(0, 1)
        links.append(np.ascontiguousarray(h) * math.sqrt(scenario.path_gain(link)))
    h_ri, h_it, h_rt = links
    if n_rx is None and n_tx is None and subcarriers is None:
        return Channels(h_ri[:, 0], h_it[..., 0], h_rt[:, 0, 0])
    return Channels(h_ri, h_it, h_rt)


def _read_taps(taps: Any, subcarriers: Any) -> int:
    count = whole_number("taps", taps)
    if subcarriers is None and count > 1:
        raise ValueError(f"taps={count} needs subcarriers: on one carrier, echoes add up to one")
    if subcarriers is not None and whole_number("subcarriers", subcarriers) < count:
        raise ValueError(f"subcarriers must be at least taps = {count}, got {subcarriers}")
    return count


def _line_of_sight_share(rician_db: float | None) -> float:
    """K / (1 + K), in a form that cannot overflow."""
    if rician_db is None:
        return 0.0
    decibels = (
        rician_db if rician_db in (math.inf, -math.inf) else real_number("rician_db", rician_db)
    )
    return (1 + math.tanh(decibels * math.log(10) / 20)) / 2


def _correlate(h: Array, rho: float) -> None:
    """Exponential correlation along the first axis, in place: a first-order recursion."""
    for i in range(1, len(h)):
        h[i] = rho * h[i - 1] + math.sqrt(1 - rho**2) * h[i]
