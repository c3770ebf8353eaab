"""From whatever the caller holds to clean NumPy arrays."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import Any, NoReturn, TypeAlias

import numpy as np

from .._types import Array, Shape

SINGLE = np.dtype(np.complex64)
DOUBLE = np.dtype(np.complex128)
Frozen: TypeAlias = tuple[bytes, np.dtype[Any], Shape]
HIGHEST_DB = -20  # Of a channel's gain.
_HOST_DEVICES = (1, 3, 11)  # DLPack's codes for the CPU, and for CUDA's and ROCm's pinned memory.


def as_array(name: str, value: Any) -> Array:
    """A plain numeric array, which shares memory with ``value`` where it can."""
    array = value if type(value) is np.ndarray else any_array(name, value)
    if array.dtype.kind not in "cfiub":
        if array.dtype.name == "bfloat16":
            return array.astype(np.float32)
        if set(array.dtype.names or ()) == {"real", "imag"}:  # How h5py shows MATLAB's complex.
            return joined(as_array(name, array["real"]), as_array(name, array["imag"]))
        given = "None" if value is None else f"{type(value).__name__} with dtype {array.dtype}"
        raise TypeError(f"{name} must hold real or complex numbers, got {given}")
    return array


def real_array(name: str, value: Any, meaning: str = "") -> Array:
    """``meaning`` follows "must be real" in the message."""
    array = as_array(name, value)
    if array.dtype.kind in "cb":
        raise TypeError(f"{name} must be real{meaning}, got {array.dtype}")
    return array


def frozen(value: Any) -> Frozen | None:
    """A small array as the key of a cache, which stays right if the caller changes the array."""
    if type(value) is np.ndarray and 0 < value.nbytes <= 4096 and value.dtype.kind in "cfiu":
        return value.tobytes(), value.dtype, value.shape
    return None


def thawed(key: Frozen) -> Array:
    return np.frombuffer(key[0], key[1]).reshape(key[2])


def joined(real: Array, imaginary: Array) -> Array:
    array = np.empty(real.shape, precision(real, imaginary))
    array.real, array.imag = real, imaginary
    return array


def all_real(arrays: Iterable[Any]) -> bool:
    return all(array.dtype.kind != "c" for array in arrays)


def may_be_decibels(h: Array) -> bool:
    """Gains in dB are all real and well below 0. The first number clears almost any array."""
    return h.dtype.kind in "fi" and h.size > 1 and h.item(0) <= HIGHEST_DB


def without_zero(channels: list[Array]) -> list[Array]:
    """A lone 0 stands for no direct link, whatever the antennas."""
    is_zero = len(channels) == 3 and channels[2].size == 1 and channels[2].item() == 0
    return channels[:2] if is_zero else channels


def any_array(name: str, value: Any) -> Array:
    """As ``as_array``, but of any dtype."""
    if isinstance(value, (list, tuple)):
        value = _plain_items(name, value, ())
    else:
        value = _plain(name, value, ())
    try:
        return np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array of numbers: {error}") from None


def _plain_items(name: str, items: Any, index: Shape) -> Any:
    """NumPy drops the masks of arrays inside a list, and cannot read every tensor there."""
    if not isinstance(items, (list, tuple)):
        return _plain(name, items, index)
    if all(type(item) in (complex, float, int) for item in items):
        return items
    return [_plain_items(name, item, (*index, i)) for i, item in enumerate(items)]


def _plain(name: str, value: Any, index: Shape) -> Any:
    if isinstance(value, (np.ndarray, np.generic)):
        if "numpy.ma" in sys.modules and np.ma.is_masked(value):
            where = _format_index(index + _first(np.ma.getmaskarray(value)))
            raise ValueError(f"{name}{where} is masked; fill or drop the masked entries")
        return value
    if not _is_on_host(value):
        raise TypeError(
            f"{name} is on {getattr(value, 'device', 'a GPU')}; move it to the CPU first, with "
            ".cpu() in PyTorch or jax.device_get() in JAX. The solvers in bdris_fast.torch take "
            "tensors on any device"
        )
    if hasattr(value, "resolve_conj"):  # PyTorch
        from .tensors import to_numpy

        return to_numpy(name, value)
    if not hasattr(value, "__array__") and hasattr(value, "__dlpack__"):
        return np.from_dlpack(value)
    return value


def _is_on_host(value: Any) -> bool:
    # JAX's shards have no DLPack.
    if hasattr(value, "sharding") and hasattr(value, "devices"):
        return all(device.platform == "cpu" for device in value.devices())
    if hasattr(getattr(value, "device", None), "type"):  # PyTorch
        return value.device.type == "cpu"
    return not hasattr(value, "__dlpack_device__") or value.__dlpack_device__()[0] in _HOST_DEVICES


def precision(*arrays: Array) -> np.dtype[Any]:
    """complex64 if every array is of single precision or less, else complex128."""
    for array in arrays:
        if array.dtype.char not in "Ffe":
            return DOUBLE
    return SINGLE


def packing_bytes(array: Array, core_axes: int, dtype: np.dtype[Any]) -> int:
    """The size of the copy that ``packed`` makes."""
    own = distinct(array, core_axes)
    return 0 if _is_packed(own, dtype) else own.size * dtype.itemsize


def packed(array: Array, core_axes: int, dtype: np.dtype[Any]) -> Array:
    """Aligned, C-contiguous and of this dtype. A batch axis that only repeats gets length 1."""
    if _is_packed(array, dtype):
        return array
    if 0 not in array.strides and np.can_cast(array.dtype, dtype):  # The usual case, and quicker.
        return array.astype(dtype, order="C")
    with np.errstate(over="ignore", under="ignore"):
        return np.require(distinct(array, core_axes), dtype, ["C", "A"])


def _is_packed(array: Array, dtype: np.dtype[Any]) -> bool:
    flags = array.flags
    return array.dtype == dtype and flags.c_contiguous and flags.aligned


def distinct(array: Array, core_axes: int) -> Array:
    """A view in which a batch axis that only repeats has length 1."""
    key = [slice(None if step else 1) for step in array.strides[: array.ndim - core_axes]]
    return array[(*key, ...)]


def check_finite(name: str, array: Array) -> None:
    bad = ~np.isfinite(array)
    if bad.any():
        index = _first(bad)
        raise ValueError(f"{name}{_format_index(index)} is {array[index]}; it must be finite")


def check_not_negative(name: str, array: Array) -> None:
    _check_each(name, array, array < 0, ">= 0")


def check_positive(name: str, array: Array) -> None:
    _check_each(name, array, array <= 0, "positive")


def positive_reals(name: str, value: Any, may_be_infinite: bool = False) -> Array:
    array = real_array(name, value)
    check_positive(name, np.where(may_be_infinite & (array == np.inf), 1, array))
    return array.astype(float)


def _check_each(name: str, array: Array, bad: Array, rule: str) -> None:
    check_finite(name, array)
    if bad.any():
        index = _first(bad)
        raise ValueError(f"{name}{_format_index(index)} is {array[index]}; it must be {rule}")


def explain_not_finite(dtype: np.dtype[Any], otherwise: str = "", **arguments: Any) -> NoReturn:
    """The kernels notice NaN and infinity for free; only then is the place looked up."""
    arrays = {name: as_array(name, v) for name, v in arguments.items() if v is not None}
    for name, array in arrays.items():
        check_finite(name, array)
    with np.errstate(over="ignore"):
        names = [name for name, a in arrays.items() if not np.isfinite(a.astype(dtype)).all()]
    if not names:
        raise ValueError(otherwise)
    raise ValueError(f"{' and '.join(names)} is too large for {dtype}, the precision of this call")


def check_out(out: Any, shape: Shape, dtype: np.dtype[Any]) -> None:
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be a NumPy array, got {type(out).__name__}")
    if out.shape != shape:
        raise ValueError(f"out must have shape {shape}, got {out.shape}")
    if out.dtype != dtype:
        raise TypeError(f"out must have dtype {dtype}, got {out.dtype}")
    if not (out.flags.c_contiguous and out.flags.aligned):
        raise ValueError(f"out must be aligned and C-contiguous, got strides {out.strides}")
    if not out.flags.writeable:
        raise ValueError("out is read-only; pass a writeable array")


def _first(flags: Array) -> Shape:
    return tuple(int(i) for i in np.unravel_index(np.argmax(flags), flags.shape))


def _format_index(index: Shape) -> str:
    return f"[{', '.join(map(str, index))}]" if index else ""
