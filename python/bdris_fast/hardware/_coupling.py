"""A surface whose elements couple: the public face, and its checks."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import DOUBLE, SINGLE, as_array, check_finite, precision
from .._inputs.conversion import broadcast_batches
from .._inputs.machine import memory_bytes, too_large
from .._inputs.options import positive
from .._problem.coupling import Elements, Frame
from .._problem.passive import passive_impedances
from .._problem.problem import Problem
from .._problem.scope import check_uncoupled
from .._problem.shapes import read_mimo, read_siso
from .._solvers.result import Result, meets_bound
from .._solvers.siso import solve_siso
from .._theta.circuit import read_reactance, scattering_to_reactance
from .._theta.form import restored
from .._theta.scattering import (
    Scattering,
    invertible_susceptance,
    is_load,
    restriction_of,
)
from .._types import Array, Shape
from ..channels import Channels

_ASYMMETRY = 1e-4  # Of the largest entry. Up to here, Z and S have the same symmetric part.


@dataclass(frozen=True, eq=False, repr=False)
class CoupledResult(Result):
    """The result of ``Coupling.solve_siso``.

    Attributes:
        susceptance: ``(..., N, N)``, the load's ``B = -inv(X)`` in siemens, in float64. It is zero
            outside the wiring.
        channel: ``(...)``, what that load delivers.
        power: ``(...)``, ``tx_power * abs(channel) ** 2``.
        upper_bound: ``(...)``, the power of the best fully connected load.
        converged: ``(...)``, false where ``max_iter`` ran out. In a result that was stored
            without it, it is true only where the power meets the bound.
    """

    __module__ = "bdris_fast.hardware"
    susceptance: Array
    channel: Array
    power: Array
    upper_bound: Array
    converged: Array

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "converged" not in state:
            vars(self)["converged"] = meets_bound(self.power, self.upper_bound)


class Coupling(Elements):
    """Elements with the impedance matrix ``z_ii``, loaded by a lossless network of reactance X.

    The channel is ``(z_rt - z_ri @ inv(jX + z_ii) @ z_it) / (2 * z0)``, with all in ohms. The
    matrix is factored here, once for any number of channels. Every solver takes it as
    ``coupling=``.

    Args:
        z_ii: ``(N, N)``, symmetric, with a positive definite real part. One that misses either by
            the noise of a measurement is taken as the nearest that does not.
        z0: the impedance of the transmitter and the receiver.
    """

    __module__ = "bdris_fast.hardware"

    def __init__(self, z_ii: ArrayLike, z0: float = 50.0) -> None:
        frame = _factored(z_ii, z0 := positive("z0", z0))
        super().__init__(frame, z0)
        # For ``solve_siso``, which returns no Theta and so may choose its waves. Rounding asks for
        # the array's largest impedance, and a resonance with its least resistance for a lower one.
        reference = np.abs(frame.z).max() ** 0.75 * frame.resistances[0] ** 0.25
        self._in_own_waves = Elements(frame, float(reference))

    @property
    def z_ii(self) -> Array:
        """``(N, N)``, what was given, made reciprocal and passive."""
        return self._frame.z

    @property
    def z0(self) -> float:
        """In ohms."""
        return self._z0

    def __repr__(self) -> str:
        return f"Coupling(N={len(self.z_ii)}, z0={self.z0:g})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Coupling, (self.z_ii, self.z0)

    def channel(
        self, reactance: ArrayLike, z_ri: ArrayLike, z_it: ArrayLike, z_rt: ArrayLike | None = None
    ) -> Array:
        """The channel ``(..., Nr, Nt)`` under any real symmetric ``reactance (..., N, N)``.

        The impedances are matrices, as for ``solve_mimo``. It costs O(N^3) for each reactance.
        """
        x = read_reactance("reactance", reactance, self.z0)
        self._check_size("reactance", x.shape[-1])
        problem, (b, c, a) = self._read(read_mimo, z_ri, z_it, z_rt)
        batch = broadcast_batches(reactance=x.shape[:-2], channels=problem.batch)
        _check_room(48 * x.size + 32 * math.prod(batch) * math.prod(c.shape[-2:]), batch)
        loaded = self.z_ii + 1j * x
        if math.prod(x.shape[:-2]) < math.prod(batch):
            currents = np.linalg.inv(loaded) @ c
        else:
            currents = np.linalg.solve(loaded, np.broadcast_to(c, (*batch, *c.shape[-2:])))
        with np.errstate(all="ignore"):
            return _rounded((a - b @ currents) / (2 * self.z0), problem)

    def decouple(self, z_ri: ArrayLike, z_it: ArrayLike, z_rt: ArrayLike | None = None) -> Channels:
        """The channels of the same link without coupling, for any fully connected solver.

        The impedances are matrices, as for ``solve_mimo``. There is a direct link even where
        ``z_rt`` is None: what the elements scatter by themselves.
        """
        problem, (b, c, a) = self._read(read_mimo, z_ri, z_it, z_rt)
        with np.errstate(all="ignore"):
            b = _whitened(self._frame, b.swapaxes(-1, -2)).swapaxes(-1, -2)
            c = _whitened(self._frame, c)
            a = a - b @ c
            root = math.sqrt(2 * self.z0)
            return Channels(*(_rounded(h, problem) for h in (b / root, c / root, a / root**2)))

    def reactance(self, theta: Scattering | ArrayLike) -> Array:
        """X ``(..., N, N)`` in ohms, for a fully connected Theta of the decoupled channels."""
        if isinstance(theta, Scattering):
            self._check_size("theta", theta.shape[-1])
            if is_load(theta):
                raise ValueError(
                    "theta was solved with coupling=, so it is the load's already; its X is "
                    "theta.reactance()"
                )
            if restriction := restriction_of(theta):
                raise ValueError(
                    f"theta must be fully connected, not {restriction}. Undoing the coupling "
                    "mixes all elements, so X would not keep that; for other surfaces pass "
                    "coupling= to solve_siso or any other solver"
                )
            uncoupled = theta.reactance(z0=1.0)
        else:
            uncoupled = scattering_to_reactance(theta, z0=1.0)
            self._check_size("theta", uncoupled.shape[-1])
        x = self._frame.root @ uncoupled @ self._frame.root - self.z_ii.imag
        return (x + x.swapaxes(-1, -2)) / 2

    def solve_siso(
        self,
        z_ri: ArrayLike,
        z_it: ArrayLike,
        z_rt: ArrayLike | None = None,
        *,
        group_size: int | None = None,
        groups: ArrayLike | None = None,
        wiring: str | ArrayLike = "full",
        restarts: int = 0,
        tx_power: float = 1.0,
        max_iter: int | None = None,
        backend: str = "auto",
        threads: int | None = None,
    ) -> CoupledResult:
        """The load that maximises the power, for vectors and options as in ``bd.solve_siso``.

        Fully connected or as one tree it is the global optimum, in O(N^2) a link. For several
        groups, diagonal included, the search is local, and takes O(N^3) a step.
        """
        problem, (r, x, direct) = self._read(read_siso, z_ri, z_it, z_rt)
        own, real = self._in_own_waves, problem.dtype.char.lower()
        _check_room(8 * problem.n**2 * (math.prod(problem.batch) + 24), problem.batch)
        gain = own._z0 / self.z0  # The channel is still that between ports of z0.
        options: dict[str, Any] = {"group_size": group_size, "groups": groups, "wiring": wiring}
        options |= {
            "restarts": restarts,
            "max_iter": max_iter,
            "backend": backend,
            "threads": threads,
        }
        result = solve_siso(r * gain, x, direct * gain, coupling=own, tx_power=tx_power, **options)
        with np.errstate(over="ignore", under="ignore"):
            values = result.power.astype(real), result.upper_bound.astype(real)
            channel = result.channel.astype(problem.dtype)
        out = (
            invertible_susceptance(result.theta, own._z0, threads),
            channel,
            *values,
            result.converged,
        )
        return CoupledResult(*(restored(np.asarray(a))[()] for a in out))

    def _read(self, read: Callable[..., Problem], *given: Any) -> tuple[Problem, list[Array]]:
        """By the solvers' rules, as finite arrays in double precision."""
        try:
            problem = read(*given)
        except (TypeError, ValueError) as error:
            raise type(error)(f"with z_ri, z_it and z_rt as the channels: {error}") from None
        self._check_size("z_ri", problem.n)
        check_uncoupled(problem.scope)
        for name, value in zip(("z_ri", "z_it", "z_rt"), given, strict=True):
            check_finite(name, as_array(name, 0 if value is None else value))
        link = (problem.h_ri, problem.h_it, 0 if problem.h_rt is None else problem.h_rt)
        return problem, [np.asarray(z, DOUBLE) for z in link]

    def _check_size(self, name: str, n: int) -> None:
        if n != len(self.z_ii):
            raise ValueError(f"{name} has {n} elements, but z_ii has the shape {self.z_ii.shape}")


def _factored(z_ii: ArrayLike, z0: float) -> Frame:
    given = as_array("z_ii", z_ii)
    if given.ndim != 2 or not given.shape[0] == given.shape[1] > 0:
        hint = "; pass one frequency at a time" if given.ndim == 3 else ""
        raise ValueError(f"z_ii must have shape (N, N) with N >= 1, got {given.shape}{hint}")
    check_finite("z_ii", given)
    z = given.astype(DOUBLE)
    # Row sums bound how far rounding and the asymmetry can move an eigenvalue.
    noise = (1e-5 if precision(given) == SINGLE else 1e-9) * np.abs(z).sum(axis=1).max()
    with np.errstate(all="ignore"):
        skew, frame = np.abs(z - z.T), Frame(restored(z / 2 + z.T / 2))
        is_active = frame.resistances[0] < skew.sum(axis=1).max() - noise
        if is_active or skew.max() > _ASYMMETRY * np.abs(z).max():
            z = passive_impedances(z, z0)
            frame = Frame(restored(z / 2 + z.T / 2))
    if (least := frame.resistances[0]) <= noise:
        raise ValueError(
            f"z_ii is too near singular: its real part has the eigenvalue {least:.3g} ohm, and "
            f"below {noise:.3g} the result would be rounding noise. Dense arrays without loss are "
            "like this; add the elements' loss resistance to the diagonal"
        )
    return frame


def _whitened(frame: Frame, columns: Array) -> Array:
    """R^(-1/2) / sqrt(2) times them, item by item, so that none depends on the batch."""
    parts = np.ascontiguousarray(columns, complex).view(float)
    return (frame.inverse_root @ parts).view(complex) / np.sqrt(2)


def _rounded(h: Array, problem: Problem) -> Array:
    rounded = np.ascontiguousarray(h, problem.dtype)
    if not np.isfinite(rounded).all():
        raise ValueError(f"these impedances make a channel too large for {problem.dtype}")
    return rounded


def _check_room(size: int, batch: Shape) -> None:
    if size > memory_bytes():
        raise too_large(f"a coupled batch of shape {batch}", size, "split the batch")
