"""The benchmark's cases: what is timed, what it is compared with, and how it is checked."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import bdris_fast as bd
from bdris_fast._study import baselines
from bdris_fast._study.timing import best_seconds

Array = np.ndarray


class Contender(NamedTuple):
    call: Callable[[], Any]
    check: Callable[[Any], float]  # Raises if the answer is wrong, and returns its error.
    surfaces: int


class Siso(NamedTuple):
    name: str
    n: int
    size: int
    use: str  # "blocks", "dense" or "apply"
    batch: int | None
    baseline_batch: int | None  # Less than `batch` where the baseline would take seconds.
    over_baseline: float | None = None  # The targets.
    over_floor: float | None = None


class Mimo(NamedTuple):
    n_rx: int
    n_tx: int
    n: int
    size: int
    batch: int
    baseline_batch: int
    over_baseline: float | None = None

    @property
    def name(self) -> str:
        return f"{self.n_rx}x{self.n_tx}, {surface_name(self.n, self.size)}"


def surface_name(n: int, size: int) -> str:
    return f"N={n}, " + {1: "diagonal", n: "fully connected"}.get(size, f"groups of {size}")


SISO = [
    Siso("N=64, groups of 4, blocks()", 64, 4, "blocks", 8192, 8192, 30, 2),
    Siso("N=64, groups of 2, blocks()", 64, 2, "blocks", 8192, 8192, None, 2),
    Siso("N=64, diagonal, blocks()", 64, 1, "blocks", 8192, 8192, None, 2.5),
    Siso("N=64, groups of 8, blocks()", 64, 8, "blocks", 8192, 2048),
    Siso("N=64, fully connected, dense()", 64, 64, "dense", 512, 512, 40, 2),
    Siso("N=64, fully connected, apply()", 64, 64, "apply", 8192, 512, 200),
    Siso("N=1024, fully connected, apply()", 1024, 1024, "apply", 64, 2, 8000),
    Siso("N=64, one call, dense()", 64, 64, "dense", None, None, 30),
]
MIMO = [Mimo(4, 4, 64, 64, 1024, 256, 250), Mimo(4, 4, 64, 4, 1024, 1024, 30)]
ARRAYS = [
    Mimo(4, 5, 64, 64, 1024, 32),
    Mimo(4, 5, 64, 4, 1024, 128),
    Mimo(8, 8, 64, 64, 32, 32, 200),
    Mimo(8, 8, 64, 4, 128, 128, 20),
    Mimo(1, 64, 64, 4, 64, 64, 10),
    Mimo(4, 64, 256, 4, 16, 16, 7),
    Mimo(4, 256, 256, 256, 4, 4, 25),
    Mimo(4, 256, 256, 4, 8, 8, 4),
    Mimo(1, 512, 16, 16, 64, 64, 20),
    Mimo(4, 1024, 64, 4, 8, 8, 8),
]
LARGE = Mimo(4, 256, 256, 4, 1, 1)


def siso_channels(case: Siso, batch: int | None, dtype: Any = np.complex128) -> list[Array]:
    h_ri, h_it, _ = bd.channels.draw(0, batch or 1, case.n)
    return [(h if batch else h[0]).astype(dtype) for h in (h_ri, h_it)]


def _checker(case: Siso, r: Array, x: Array, order: Any = slice(None)) -> Callable[[Array], float]:
    def check(output: Array) -> float:
        left, right = (
            h[..., order].astype(complex).reshape(-1, case.n // case.size, case.size)
            for h in (r, x)
        )
        if case.use == "apply":
            reflected = output[..., order].reshape(right.shape)
        else:
            reflected = (output.reshape(*right.shape, case.size) @ right[..., None])[..., 0]
        bound = (np.linalg.norm(left, axis=-1) * np.linalg.norm(right, axis=-1)).sum(axis=-1) ** 2
        error = float(np.abs(np.abs((left * reflected).sum(axis=(1, 2))) ** 2 / bound - 1).max())
        assert error < (1e-12 if r.dtype == np.complex128 else 2e-5)
        return error

    return check


def ours(
    case: Siso, dtype: Any = np.complex128, shuffled: bool = False, method: str = "givens"
) -> Contender:
    r, x = siso_channels(case, case.batch, dtype)
    labels = np.arange(case.n) // case.size
    if shuffled:
        labels = np.random.default_rng(0).permutation(labels)
    groups, size = (labels, None) if shuffled else (None, case.size)

    def call() -> Array:
        theta = bd.solve_siso(r, x, group_size=size, groups=groups, method=method, threads=1).theta
        return (
            theta.apply(x, threads=1)
            if case.use == "apply"
            else getattr(theta, case.use)(threads=1)
        )

    return Contender(call, _checker(case, r, x, np.argsort(labels, kind="stable")), case.batch or 1)


def baseline(case: Siso) -> Contender:
    r, x = siso_channels(case, case.baseline_batch)

    def call() -> Array:
        if case.use == "apply":
            return baselines.reflect(r, x, case.size, x[..., None])
        return baselines.blocks(r, x, case.size)

    return Contender(call, _checker(case, r, x), case.baseline_batch or 1)


def floor(case: Siso) -> Contender:
    """Copies the inputs and fills the output's bytes, in memory that is used again, as ours is."""
    inputs = siso_channels(case, case.batch)
    copies = [np.ones_like(h) for h in inputs]
    output = np.full(inputs[0].nbytes * (1 if case.use == "apply" else case.size), 2, np.uint8)

    def call() -> None:
        np.copyto(copies[0], inputs[0])
        np.copyto(copies[1], inputs[1])
        output.fill(1)

    def check(_: None) -> float:
        assert np.array_equal(copies, inputs)
        assert (output == 1).all()
        return 0.0

    return Contender(call, check, case.batch or 1)


def mimo_channels(case: Mimo) -> bd.channels.Channels:
    return bd.channels.draw(0, case.batch, case.n, n_rx=case.n_rx, n_tx=case.n_tx)


def mimo_ours(case: Mimo, threads: int = 1, dtype: Any = np.complex128) -> Contender:
    b, c, a = (h.astype(dtype) for h in mimo_channels(case))

    def check(result: bd.MimoResult) -> float:
        theta = result.theta.blocks().astype(complex)
        channel = a + b @ (theta @ c.reshape(*theta.shape[:3], -1)).reshape(c.shape)
        power = np.abs(np.einsum("bi,bij,bj->b", result.combiner, channel, result.precoder)) ** 2
        assert result.converged.all()
        if case.size > 1:  # A diagonal surface has a loose bound.
            in_groups = 1.02 if case.n_tx <= 4 else 1.1
            gap = np.mean(result.upper_bound / power)
            assert gap < (1 + 1e-6 if case.size == case.n else in_groups)
        error = float(np.abs(power / result.power - 1).max())
        assert error < (1e-12 if dtype == np.complex128 else 2e-5)
        return error

    return Contender(
        lambda: bd.solve_mimo(b, c, a, group_size=case.size, threads=threads), check, len(a)
    )


def mimo_baseline(case: Mimo) -> Contender:
    b, c, a = (h[: case.baseline_batch] for h in mimo_channels(case))

    def check(power: Array) -> float:
        native = bd.solve_mimo(b, c, a, group_size=case.size, method="alternating")
        error = abs(float(np.mean(power / native.power)) - 1)
        assert error < 1e-3
        return error

    return Contender(lambda: baselines.alternate(b, c, a, case.size), check, len(a))


def importing(module: str) -> Contender:
    """A whole process, once Python has compiled the module."""
    command = [sys.executable, "-c", f"import {module}; print({module}.__name__, end='')"]
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}

    def call() -> str:
        return subprocess.check_output(command, text=True, env=environment)

    def check(name: str) -> float:
        assert name == module
        return 0.0

    call()
    return Contender(call, check, 1)


def seconds_each(contender: Contender) -> float:
    contender.check(contender.call())
    return best_seconds(contender.call, 0.3) / contender.surfaces
