"""Channel models: statistical fading with ``draw``, and waves from positions with ``geometric``."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import EllipsisType
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._geometry import propagation
from ._geometry.arrays import AntennaArray, in_metres, planar_array
from ._geometry.options import (
    ENDS,
    line_of_sight_share,
    read_clusters,
    read_offsets,
    read_propagation,
)
from ._inputs.machine import memory_bytes, too_large
from ._inputs.options import (
    check_carrier,
    generator,
    not_negative,
    one_of,
    positive,
    real_number,
    whole_number,
)
from ._inputs.scoped import ScopedArray as ScopedArray  # Pickles name it here.
from ._types import Array

__all__ = [
    "REFLECTIVE",
    "TRANSMISSIVE",
    "AntennaArray",
    "Channels",
    "Scenario",
    "draw",
    "geometric",
    "planar_array",
    "steering_vector",
]

Nodes: TypeAlias = AntennaArray | ArrayLike | Sequence[AntennaArray | ArrayLike]
ForEachLink: TypeAlias = float | Mapping[str, float]


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Positions (x, y) in metres, and the path gain ``L0 * distance ** -exponent`` of each link.

    The defaults are the reflective setting of Nerini, Shen and Clerckx.
    ``reference_gain_db`` is L0, at 1 m.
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
        for link, ends in ENDS.items():
            not_negative(f"exponent_{link}", getattr(self, f"exponent_{link}"))
            if self._offset(link) == 0:
                raise ValueError(f"{' and '.join(ends)} are both at {getattr(self, ends[0])}")

    def path_gain(self, link: str) -> float:
        """The mean of ``abs(h) ** 2`` on the link ``"ri"``, ``"it"`` or ``"rt"``."""
        distance = abs(self._offset(one_of("link", link, ENDS)))
        return 10 ** (self.reference_gain_db / 10) * distance ** -getattr(self, f"exponent_{link}")

    def _offset(self, link: str) -> complex:
        to, start = (complex(*getattr(self, end)) for end in ENDS[link])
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
            modulus and an independent uniform phase, as in ``bdris-fast figures``.
        correlation: in [0, 1]. The scattered parts at surface elements i and j have the
            correlation ``correlation ** abs(i - j)``.
        taps: the scattered part of each link is this many independent taps of equal mean power,
            one sample apart. The line of sight comes with the first.
        subcarriers: of an OFDM band, no fewer than ``taps``. Each has the link's mean path gain.

    Example:
        >>> import bdris_fast as bd
        >>> [h.shape for h in bd.channels.draw(0, 100, 64, n_rx=2, n_tx=4, rician_db=3)]
        [(100, 2, 64), (100, 64, 4), (100, 2, 4)]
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
    share = line_of_sight_share(rician_db)
    if rician_db is None and line_of_sight == "steering":
        raise ValueError(
            "line_of_sight='steering' needs rician_db: Rayleigh fading has no such part"
        )

    links = []
    for link, ends in ENDS.items():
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


def geometric(
    rng: np.random.Generator | int,
    trials: int,
    transmitter: Nodes,
    surface: Nodes,
    receivers: Nodes,
    *,
    frequency: float,
    rician_db: ForEachLink | EllipsisType | None = ...,
    exponent: ForEachLink = 2.0,
    gain_db: ForEachLink = 0.0,
    clusters: int | ArrayLike | None = None,
    scatterers: int | None = None,
    cluster_radius: float | None = None,
    max_delay: float | None = None,
    subcarriers: int | None = None,
    bandwidth: float | None = None,
) -> Channels:
    """Channels between isotropic antennas at given places. The defaults are free space.

    The line of sight is a spherical wave, so it is right in the near field too. Scattered waves
    bounce once, at a point that all antennas and users share. The shapes are ``(trials, K, N)``,
    ``(trials, N, Nt)`` and ``(trials, K, Nt)``, with any subcarriers after the trials.

    ``rician_db``, ``exponent`` and ``gain_db`` are one number for all three links, or a dictionary
    with some of the keys ``"ri"``, ``"it"`` and ``"rt"``. The other links keep the default.

    Args:
        rng: a NumPy Generator, or a seed for one.
        trials: how many times to draw the scatterers.
        transmitter: a placed ``planar_array``, the position ``(x, y, z)`` of one antenna in
            metres, or a list of those, whose antennas are numbered in turn. An array
            ``(trials, K, 3)`` gives K single antennas new places in each trial.
        surface: the same, for the elements.
        receivers: the same, for the users' antennas.
        frequency: of the carrier, in hertz.
        rician_db: the Rician factor, which is the power in the line of sight over the scattered
            power, in dB. By default there is only the line of sight, as with ``math.inf``. With
            ``-math.inf`` or None there is none.
        exponent: the mean power falls with this power of the distance, from its value in free
            space at 1 m.
        gain_db: is added to a link, for the gains of antennas or the loss in a wall.
            ``-math.inf`` blocks the link.
        clusters: how many clusters of scatterers to draw for each link and trial; None is 6. Or
            their centres ``(C, 3)`` in metres, which then serve all three links. This and the next
            three need ``rician_db``.
        scatterers: in each cluster, by default 10. All have the same mean power, and fade
            independently.
        cluster_radius: in metres, of the ball that they lie in; by default 1.
        max_delay: in seconds, by default 100e-9. A drawn cluster lies anywhere that makes its path
            at most this much later than the line of sight.
        subcarriers: S, for an OFDM link. Subcarrier s is ``(s - S // 2) * bandwidth / S`` above
            the carrier.
        bandwidth: in hertz, with ``subcarriers``.

    Example:
        >>> import bdris_fast as bd
        >>> station = bd.channels.planar_array(1, 4).place((0, 0, 10))
        >>> surface = bd.channels.planar_array(8, 8).place((40, 5, 3), facing=(40, 0, 3))
        >>> users = [(42, 0, 1.5), (38, 1, 1.5)]
        >>> link = bd.channels.geometric(
        ...     0, 100, station, surface, users, frequency=3.5e9, rician_db=5, gain_db={"rt": -30}
        ... )
        >>> [h.shape for h in link]
        [(100, 2, 64), (100, 64, 4), (100, 2, 4)]
    """
    rng, trials = generator(rng), whole_number("trials", trials, 0)
    frequency = positive("frequency", frequency)
    check_carrier(frequency)
    wavelength = propagation.SPEED_OF_LIGHT / frequency
    given = {"transmitter": transmitter, "surface": surface, "receivers": receivers}
    places = {
        name.removesuffix("s"): in_metres(name, nodes, wavelength, trials)
        for name, nodes in given.items()
    }
    spread = {"scatterers": scatterers, "cluster_radius": cluster_radius, "max_delay": max_delay}
    scattering = read_clusters(rician_db, wavelength, trials, clusters=clusters, **spread)
    links = {link: read_propagation(link, rician_db, exponent, gain_db) for link in ENDS}
    if (subcarriers is None) != (bandwidth is None):
        raise ValueError("subcarriers and bandwidth go together; give both, or neither")
    count = 1 if subcarriers is None else whole_number("subcarriers", subcarriers)
    nt, n, k = (points.shape[1] for points in places.values())
    entries = (trials + 3) * count * (k * n + n * nt + k * nt)
    entries += 4 * propagation.entries_of(scattering) * (nt + n + k)
    if 16 * entries > memory_bytes():
        raise too_large("drawing these channels", 16 * entries, "draw fewer trials at a time")
    offsets = read_offsets(count, bandwidth, frequency)
    channels = []
    for link, names in ENDS.items():
        ends = {name: places[name] for name in names}
        h = propagation.channel(rng, trials, ends, frequency, offsets, links[link], scattering)
        channels.append(h[:, 0] if subcarriers is None else h)
    return Channels(*channels)


def _read_taps(taps: Any, subcarriers: Any) -> int:
    count = whole_number("taps", taps)
    if subcarriers is None and count > 1:
        raise ValueError(f"taps={count} needs subcarriers: on one carrier, taps add up to one")
    if subcarriers is not None and whole_number("subcarriers", subcarriers) < count:
        raise ValueError(f"subcarriers must be at least taps = {count}, got {subcarriers}")
    return count


def _correlate(h: Array, rho: float) -> None:
    """Exponential correlation along the first axis, in place: a first-order recursion."""
    for i in range(1, len(h)):
        h[i] = rho * h[i - 1] + math.sqrt(1 - rho**2) * h[i]
