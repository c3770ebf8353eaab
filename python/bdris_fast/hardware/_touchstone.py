"""Touchstone files as a solver's coupling, states or component. scikit-rf parses them."""

from __future__ import annotations

import io
import math
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._extras import require
from .._inputs.arrays import positive_reals
from .._inputs.options import one_of, positive
from .._inputs.text import FileError, read_text
from .._problem.components import Z0
from .._problem.passive import cayley
from .._types import Array
from ._frequencies import at_frequencies

ENDINGS = r"\.[syz]\d+p|\.ts"
_WAVE = 150  # Ohms. Cables have less.


def is_touchstone(path: Path) -> bool:
    return bool(re.fullmatch(ENDINGS, path.suffix, re.I))


def read_touchstone(
    files: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    frequency: ArrayLike | None = None,
    *,
    kind: str | None = None,
    z0: float | None = None,
) -> Array:
    """What was measured, as a solver takes it. It needs scikit-rf.

    Args:
        files: the file of an array, or one file for each setting of a table.
        frequency: in hertz; between a file's own, S is interpolated. One for each subcarrier,
            ``(S,)``, adds that axis. It may be left out if the files have only one.
        kind: ``"coupling"`` gives the impedances ``([S,] N, N)`` in ohms, for ``Coupling``.
            ``"states"`` gives ``(Q,)`` for one port at one frequency, and else ``(Q, [S,] Ng,
            Ng)``. ``"component"`` gives admittances ``(Q, [S])`` in siemens, of a part at one port,
            or in series or shunt between two. The default is the first for a path, and the second
            for a list.
        z0: the ports' impedance in the solve, which ``"states"`` are converted to. The default is
            50 ohms, except that states at a wave's impedance, such as 377 ohms, need it stated.
    """
    if isinstance(files, (str, os.PathLike)):
        files, kind = [files], kind or "coupling"
    kind = one_of("kind", kind or "states", ("coupling", "states", "component"))
    paths = list(map(Path, files))
    if not paths or (kind == "coupling" and len(paths) > 1):
        wanted = (
            "one file with a port for each element"
            if kind == "coupling"
            else "a file for each setting"
        )
        raise ValueError(f"{kind} takes {wanted}, got {len(paths)} files")
    highest = _WAVE if z0 is None and kind == "states" else math.inf
    z0 = Z0 if z0 is None else positive("z0", z0)
    band = None if frequency is None else _read_band(frequency)
    networks: list[Array] = []
    for path in paths:
        band, own = _scattering(path, band, z0, highest)
        networks.append(own)
        if own.shape != networks[0].shape:
            raise ValueError(
                f"{paths[0]} and {path} have {networks[0].shape[1]} and {own.shape[1]} ports, so "
                "they are no settings of one part"
            )
    is_band = frequency is not None and np.ndim(frequency) > 0
    s = np.array(networks) if is_band else np.array(networks)[:, 0]
    if kind == "coupling":
        return z0 * cayley(-s[0])
    if kind == "component":
        return _admittances(s, paths[0]) / z0
    return s.ravel() if s.shape[1:] == (1, 1) else s


def _read_band(frequency: ArrayLike) -> Array:
    band = np.atleast_1d(positive_reals("frequency", frequency))
    if band.ndim != 1 or not band.size:
        raise ValueError(f"frequency must be a number or have the shape (S,), got {band.shape}")
    return band


def _scattering(path: Path, band: Array | None, z0: float, highest: float) -> tuple[Array, Array]:
    """The band, which may be the file's one frequency, and ``(S, ports, ports)`` at z0."""
    require("reading a Touchstone file", "skrf")
    from skrf.network import renormalize_s

    try:
        file = _parsed(path)
        s, references = file.s, np.asarray(file.z0, complex)
        if (reference := references.real.max()) > highest:
            raise FileError(
                f"its ports have {reference:.4g} ohms, as a plane wave's or a waveguide's do. If "
                f"it holds what the cell reflects, pass --z0 {reference:.4g}, or z0= in Python. If "
                f"it is the load of an antenna, pass that antenna's, such as {Z0:g}"
            )
        if (references != z0).any():
            s = renormalize_s(
                s, references, np.full_like(references, z0), s_def=file.s_def or "power"
            )
        return file.f if band is None else band, at_frequencies(s, file.f, band)
    except FileError as error:
        raise FileError(f"{path}: {error}") from None
    except OSError as error:
        raise OSError(f"cannot read {path}: {error.strerror}") from None
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise FileError(
            f"{path}: cut short, damaged, or not a Touchstone file with the ports that its name "
            f"says ({str(error.__context__ or error).strip()})"
        ) from None


def _parsed(path: Path) -> Any:
    from skrf.io.touchstone import Touchstone  # skrf.Network would first try to unpickle it.

    if not is_touchstone(path):
        raise FileError("the name of a Touchstone file ends in .s1p, .s2p and so on, or in .ts")
    text = read_text(path)
    if not re.search(r"^[ \t]*#", text, re.M):
        raise FileError("it lacks the line that gives its units, such as # GHz S MA R 50")
    ports = [path.suffix[2:-1] or "1", *re.findall(r"\[number of ports\]\s*(\d+)", text, re.I)]
    if max(map(int, ports)) ** 2 > len(text):
        raise FileError(f"it is too short for {max(map(int, ports)):,} ports")
    # scikit-rf 2.3 transposes half a matrix of two ports before it mirrors it.
    if re.search(r"\[matrix format\]\s*(upper|lower)", text, re.I):
        text = re.sub(r"\b21_12\b", "12_21", text)
    stream = io.StringIO(text)
    stream.name = path.name
    with np.errstate(all="ignore"):
        file = Touchstone(stream)
    if file.parameter in "ygh" and file.version == "1.0" and np.any(file.z0 != 1):
        raise FileError(
            f"it has {file.parameter.upper()} parameters in version 1 of the format, which some "
            "programs multiply by the reference and others divide by it. Export S parameters, or "
            "version 2"
        )
    if not len(file.f) or file.frequency_nb not in (None, len(file.f)):
        raise FileError(f"it is cut short: it has data for {len(file.f)} frequencies")
    if not (np.isfinite(file.s).all() and (np.diff(file.f, prepend=0) >= 0).all()):
        raise ValueError("its numbers are not finite, or its frequencies do not ascend")
    return file


def _admittances(s: Array, path: Path) -> Array:
    """Times z0. Two ports have the B of their ABCD matrix in series, and its C in shunt."""
    if s.shape[-1] == 1:
        return cayley(s)[..., 0, 0]
    if s.shape[-1] > 2:
        raise ValueError(
            f"{path} has {s.shape[-1]} ports, and a component has one or two. A whole cell's files "
            "are states"
        )
    through = (s[..., 0, 1] + s[..., 1, 0]) / 2
    b, c = ((1 + k * s[..., 0, 0]) * (1 + k * s[..., 1, 1]) - through**2 for k in (1, -1))
    series, shunt = np.abs(b).sum(), np.abs(c).sum()
    if min(series, shunt) >= max(series, shunt) / 2:
        raise ValueError(
            f"{path} and the other settings are not one part in series or in shunt between their "
            "two ports. De-embed the fixture, or take a whole cell's files as states"
        )
    above, below = (2 * through, b) if series > shunt else (c, 2 * through)
    return above / np.where(below == 0, 1e-15, below)
