"""Chooses between the native kernels, for the best instruction set, and NumPy."""

from __future__ import annotations

import math
import os
import warnings
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from .._inputs.machine import default_threads, memory_bytes, too_large
from .._inputs.options import one_of
from .._types import Array, Shape
from .._version import __version__
from .numpy import NumpyBackend

if TYPE_CHECKING:
    from .._core import Backend

AnyBackend: TypeAlias = "Backend | NumpyBackend"
INSTRUCTION_SETS = ("baseline", "avx2", "avx512")
BACKENDS = ("auto", "native", "numpy")
_AUTO = BACKENDS[0]  # Python shares this string, so the default needs no check.
_NUMPY = NumpyBackend()


class Native(NamedTuple):
    backend: Backend
    isa: str
    usable: list[str]
    compiler: str
    eigen: str


@cache
def load_native() -> Native | ImportError:
    """The kernels, or why they are missing. Only the chosen modules are ever loaded."""
    cap = os.environ.get("BDRIS_ISA", "").strip().lower() or INSTRUCTION_SETS[-1]
    one_of("BDRIS_ISA", cap, INSTRUCTION_SETS)
    try:
        core = import_module(".._core", __package__)
        usable = core.usable_instruction_sets()
        isa = usable[: INSTRUCTION_SETS.index(cap) + 1][-1]
        surfaces = import_module(f".._kernels_{isa}", __package__)
        # Four antennas fill an AVX2 register, so there is no wider module for MIMO links.
        links = import_module(f".._kernels_{isa.replace('avx512', 'avx2')}", __package__)
    except ImportError as error:
        return error
    backend = core.Backend(surfaces.table, links.table)
    return Native(backend, isa, usable, core.compiler, core.eigen_version)


def select(backend: Any) -> AnyBackend:
    if backend is not _AUTO and one_of("backend", backend, BACKENDS) == "numpy":
        return _NUMPY
    native = load_native()
    if isinstance(native, Native):
        return native.backend
    if backend == "native":
        raise ImportError(
            f"backend='native' needs the compiled extension ({native}); reinstall bdris-fast "
            "with a C++ compiler, or use backend='numpy'"
        )
    _warn_once(str(native))
    return _NUMPY


def allocate(backend: str, shape: Shape, dtype: np.dtype[Any], advice: str) -> Array:
    """An uninitialised array for a result, or an error that gives its size and the advice."""
    entries = math.prod(shape)
    if entries < 2**16:
        return np.empty(shape, dtype)
    # The system would grant more than there is, and fail only as the array is filled.
    if entries * dtype.itemsize <= memory_bytes():
        with suppress(MemoryError):
            return select(backend).empty(entries, dtype).reshape(shape)
    raise too_large(f"an array of shape {shape}", entries * dtype.itemsize, advice)


@cache
def _warn_once(reason: str) -> None:
    warnings.warn(
        f"bdris-fast has no compiled extension ({reason}) and falls back to the much slower "
        "NumPy backend; pass backend='numpy' to choose that without this warning",
        RuntimeWarning,
        stacklevel=4,
    )


def build_info() -> dict[str, Any]:
    """How the package was built and how it runs here.

    The keys are ``version``, ``backend`` (what ``"auto"`` gives), ``compiler``, ``eigen``, ``isa``
    (the instruction set in use), ``available_isas``, ``vector_bytes`` and ``threads`` (the
    default). Without the extension, ``compiler``, ``eigen`` and ``isa`` are None.
    """
    loaded = load_native()
    native = loaded if isinstance(loaded, Native) else None
    return {
        "version": __version__,
        "backend": "native" if native else "numpy",
        "compiler": native and native.compiler,
        "eigen": native and native.eigen,
        "isa": native and native.isa,
        "available_isas": list(native.usable) if native else [],
        "vector_bytes": native.backend.vector_bytes if native else 0,
        "threads": default_threads(),
    }
