"""Pictures of a design, of a search and of a sweep. They need Matplotlib.

Each function draws on ``ax``, or else on a new figure, and returns Matplotlib's axes. Show the
figure with ``plt.show()``, or save it with ``ax.figure.savefig(path)``.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._extras import require
from ._geometry.arrays import AntennaArray, direction, planar_array, radians
from ._inputs.arrays import as_array, check_finite
from ._inputs.options import one_of
from ._solvers.result import Result
from ._study.sweep import Estimate
from ._theta.scattering import Scattering, is_load
from ._types import Array
from .units import linear_to_db

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["history", "pattern", "sweep", "theta", "wiring"]

_PATTERN_RANGE = 40  # The dB that are shown below the peak.
_OBJECTIVES = {
    "power": "Received power",
    "rate": "Rate (bit/s/Hz)",
    "tx_power": "Transmit power",
    "value": "Objective",
}


def theta(
    design: Result | Scattering | ArrayLike, *, part: str = "magnitude", ax: Axes | None = None
) -> Axes:
    """The entries of one scattering matrix, as an image with a colour bar.

    Args:
        design: the result for one link, or one Theta, such as ``result.theta[0]``.
        part: ``"magnitude"``, or ``"phase"``, which leaves the zeros blank.
        ax: the axes to draw on.
    """
    matrix = np.asarray(_one_theta(design))
    if one_of("part", part, ("magnitude", "phase")) == "phase":
        values = np.where(matrix == 0, np.nan, np.angle(matrix, deg=True))
        label, colours, limits = "Phase (degrees)", "hsv", (-180, 180)
    else:
        values, label, colours, limits = abs(matrix), "Magnitude", "Blues", (0, abs(matrix).max())
    ax = _axes(ax)
    image = ax.imshow(values, cmap=colours, vmin=limits[0], vmax=limits[1])
    ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0, 0.05, 1)), label=label)
    ax.set(xlabel="From element", ylabel="To element")
    ax.locator_params(integer=True)
    return ax


def wiring(
    design: Result | Scattering, surface: AntennaArray | None = None, *, ax: Axes | None = None
) -> Axes:
    """The architecture as a graph: a dot for each element, and a line for each pair that is joined.

    Each element also has a component to ground, which is not drawn.

    Args:
        design: a result, or its ``theta``. All links of a batch have the same wiring.
        surface: the ``planar_array`` whose elements these are. Without it they lie on a circle,
            clockwise from the top.
        ax: the axes to draw on.
    """
    given = _theta_of(design)
    if not isinstance(given, Scattering):
        raise TypeError("a matrix does not show its wiring; pass a solver's result or its .theta")
    n = given.shape[-1]
    if surface is None:
        places = 1j * np.exp(-2j * math.pi * np.arange(n) / n)
    else:
        places = _layout(surface, n) @ np.array([1, 1j])
    pairs = given.pairs
    first, second = places[pairs[pairs[:, 0] != pairs[:, 1]]].T[..., None]
    # On a grid the lines bend, so that a long one does not hide those along its way.
    t = np.linspace(0, 1, 2 if surface is None else 13)
    curves = first + (second - first) * (t + 0.4j * t * (1 - t))
    line = np.pad(curves, [(0, 0), (0, 1)], constant_values=np.nan).ravel()
    ax = _axes(ax)
    ax.plot(line.real, line.imag, color="C0", linewidth=min(1.5, 8 / math.sqrt(len(curves) + 1)))
    ax.scatter(places.real, places.imag, s=min(200, 6400 / n), c="white", ec="black", zorder=3)
    for k, place in enumerate(places if n <= 32 else []):
        ax.text(place.real, place.imag, str(k), ha="center", va="center_baseline", size=8)
    ax.set_aspect("equal")
    ax.margins(0.1)
    ax.set_axis_off()
    return ax


def pattern(
    design: Result | Scattering | ArrayLike,
    h_it: ArrayLike,
    surface: AntennaArray | None = None,
    *,
    precoder: ArrayLike | None = None,
    elevation: float = 0.0,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The far-field beam pattern that one Theta makes of the incoming waves, against the azimuth.

    The gain is over one isotropic antenna that sends all the power which reaches the surface.
    The elements are taken to be isotropic, and neither coupled nor in series.

    Args:
        design: the result for one link, which brings its precoder; or one Theta.
        h_it: that link's channel to the surface, ``(N,)`` or ``(N, Nt)``.
        surface: the ``planar_array`` whose elements these are. Without it they form one row, half
            a wavelength apart, as for ``steering_vector``.
        precoder: ``(Nt,)``, or ``(Nt, streams)``, whose powers add. One antenna needs none.
        elevation: of the cut, in radians above the surface's broadside.
        label: for a legend.
        ax: the axes to draw on.
    """
    matrix = _one_theta(design)
    if isinstance(matrix, Scattering) and is_load(matrix):
        raise ValueError("with coupling, Theta is only the load, and does not give the pattern")
    n = matrix.shape[-1]
    layout = _layout(planar_array(1, n) if surface is None else surface, n)
    waves = _matrix_of_one_link("h_it", h_it, n)
    precoder = getattr(design, "precoder", None) if precoder is None else precoder
    if precoder is not None:
        waves = waves @ _matrix_of_one_link("precoder", precoder, waves.shape[1])
    elif waves.shape[1] > 1:
        raise ValueError(f"h_it is from {waves.shape[1]} antennas, so pass their precoder=")
    if not waves.any():
        raise ValueError("no power reaches the surface, so it has no pattern")
    waves = waves / abs(waves).max()
    leaving, up = matrix @ waves, radians("elevation", elevation)
    # The lobes narrow as the surface widens.
    degrees = np.linspace(-90, 90, 1 + 360 * (2 + int(np.ptp(layout[:, 0])) // 16))
    steps = 2j * math.pi * direction(np.radians(degrees), up)[:, 1:]
    powers = np.array([np.sum(abs(np.exp(layout @ step) @ leaving) ** 2) for step in steps])
    gains = linear_to_db(powers / np.sum(abs(waves) ** 2) + 1e-30)
    ax = _axes(ax)
    ax.plot(degrees, gains, label=label)
    peak = ax.dataLim.ymax
    ax.set(xlim=(-90, 90), xticks=range(-90, 91, 30), ylim=(peak - _PATTERN_RANGE, peak + 3))
    return _labelled(ax, "Azimuth from broadside (degrees)", "Gain (dBi)")


def history(result: Result, *, label: str | None = None, ax: Axes | None = None) -> Axes:
    """The objective after each iteration, with a line for each link.

    Args:
        result: of a solver that was called with ``history=True``.
        label: for a legend. The lines of one call share it, and their colour.
        ax: the axes to draw on.
    """
    if not isinstance(result, Result) or result.history is None:
        raise ValueError("result must come from a solver that was called with history=True")
    values = as_array("history", result.history)
    # A column of NaN parts each link's line from the next.
    values = np.concatenate([values, np.full((*values.shape[:-1], 1), np.nan)], axis=-1)
    steps = np.broadcast_to(1 + np.arange(values.shape[-1]), values.shape)
    ax = _axes(ax)
    ax.plot(steps.ravel(), values.ravel(), ".-", markersize=3, linewidth=1, label=label)
    ax.locator_params("x", integer=True)
    name = next(text for member, text in _OBJECTIVES.items() if hasattr(result, member))
    return _labelled(ax, "Iteration", name)


def sweep(
    points: Iterable[Any],
    results: Sequence[Mapping[Any, Estimate]],
    *,
    db: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """The means of ``bd.sweep`` against its points, with bars of one standard error.

    Args:
        points: a number or a name for each result.
        results: as ``bd.sweep`` returns them. Each key is a line, and is its label.
        db: shows the means, which are powers, in decibels.
        ax: the axes to draw on.
    """
    x = [point if isinstance(point, (int, float, np.number)) else str(point) for point in points]
    if not all(isinstance(one, Mapping) for one in results):
        raise TypeError("sweep takes the points first, and then the list that bd.sweep returned")
    if len(x) != len(results):
        raise ValueError(f"there are {len(x)} points, but {len(results)} results")
    ax, missing = _axes(ax), Estimate(math.nan, math.nan, 0)
    for key in {key: None for one in results for key in one}:
        found = [one.get(key, missing) for one in results]
        mean, error = np.transpose([(one.mean, one.std_error) for one in found])
        if db:  # To first order.
            mean, error = linear_to_db(mean), 10 / math.log(10) * error / np.where(mean, mean, 1)
        ax.errorbar(np.array(x), mean, error, marker="o", markersize=4, capsize=3, label=str(key))
    return _labelled(ax, ax.get_xlabel(), ax.get_ylabel() or ("Mean (dB)" if db else "Mean"))


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    require("bdris_fast.plot", "matplotlib", extra="plot")
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def _labelled(ax: Axes, x: str, y: str) -> Axes:
    ax.set(xlabel=x, ylabel=y)
    ax.grid(True, alpha=0.3)
    if ax.get_legend_handles_labels()[1]:
        ax.legend()
    return ax


def _theta_of(design: Any) -> Scattering | Array:
    given = design.theta if isinstance(design, Result) else design
    if given is None:
        raise ValueError("this result has no surface, so there is no Theta to draw")
    given = given.numpy() if hasattr(given, "blocks") and hasattr(given, "numpy") else given
    return given if isinstance(given, Scattering) else as_array("theta", given)


def _one_theta(design: Any) -> Scattering | Array:
    given = _theta_of(design)
    if given.ndim < 2 or given.shape[-1] != given.shape[-2]:
        raise ValueError(f"Theta must be a square matrix, got shape {given.shape}")
    batch = given.shape[:-2]
    if math.prod(batch) != 1:
        index = ", ".join("0" * len(batch))
        raise ValueError(f"this is a batch of shape {batch}; pass one, such as .theta[{index}]")
    return given[(0,) * len(batch)]


def _matrix_of_one_link(name: str, value: ArrayLike, rows: int) -> Array:
    array = as_array(name, value)
    check_finite(name, array)
    while array.ndim > 1 and len(array) == 1 and (array.ndim > 2 or rows > 1):
        array = array[0]
    if array.ndim not in (1, 2) or len(array) != rows:
        raise ValueError(
            f"{name} must be for one link on one carrier, ({rows},) or ({rows}, columns); got "
            f"shape {array.shape}"
        )
    return array.reshape(rows, -1)


def _layout(surface: Any, n: int) -> Array:
    if not isinstance(surface, AntennaArray):
        raise TypeError(f"surface must be a planar_array, got {type(surface).__name__}")
    if len(surface) != n:
        raise ValueError(f"surface has {len(surface)} elements, but Theta has {n}")
    return surface.layout
