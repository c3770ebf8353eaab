"""Names the formats that are not read, each with the line that converts it."""

from __future__ import annotations

import re
import zlib
from contextlib import suppress
from pathlib import Path

from ..hardware._touchstone import is_touchstone
from .nodes import FileError

_TORCH, _PICKLE = (".pt", ".pth"), (".pkl", ".pickle")
SUFFIXES = (*_TORCH, *_PICKLE)
_OCTAVE = {b"# Created by Octave": "text", b"Octave-1-": "binary"}
_NUMBERS = re.compile(rb"\s*[-+\dIN][-+.,\s\deEijInfNa]*")


def refuse(path: Path, start: bytes, is_read: bool, formats: str) -> None:
    """``start`` is the file's first bytes, and ``is_read`` says that its suffix is one of ours."""
    suffix, name, packed = path.suffix.lower(), repr(str(path)), start.startswith(b"\x1f\x8b")
    with suppress(zlib.error):
        start = zlib.decompressobj(31).decompress(start, len(start)) if packed else start
    octave = next((kind for sign, kind in _OCTAVE.items() if start.startswith(sign)), None)
    if octave or (packed and (suffix == ".mat" or start.startswith(b"MATLAB"))):
        what = f"Octave's {'compressed (-zip)' if packed else octave} format"
        out = str(_converted(path, ".mat"))
        source, target = ("'" + text.replace("'", "''") + "'" for text in (str(path), out))
        line = f"s = load({source}); save('-v7', {target}, '-struct', 's')"
        raise FileError(
            f"this is {what}, which is not read. Write it with save -v7, or convert it in Octave: "
            f"{line}"
        )
    if suffix == ".mat" and _NUMBERS.fullmatch(start):
        raise FileError(
            "this is text from save -ascii, and not a .mat file. It has lost any imaginary parts, "
            "which save -v7 keeps. If it had none, end its name in .txt"
        )
    if suffix in _TORCH:
        what = "a PyTorch file"
        advice = _in_python(path, "torch, ", f"torch.load({name}, map_location='cpu')")
    elif suffix in _PICKLE:
        what = "a Python pickle, which is unsafe to load"
        advice = _in_python(path, "pickle, ", f"pickle.load(open({name}, 'rb'))")
    elif is_read:
        return
    elif is_touchstone(path):
        raise FileError(
            "a Touchstone file holds no channels; give it to --coupling, --states or --component"
        )
    else:
        raise FileError(f"the name must end in {formats}")
    raise FileError(f"this is {what}. The formats that are read are {formats}. {advice}")


def pickled_array(path: Path, member: str) -> FileError:
    """For the file that NumPy makes of a dictionary. ``member`` is its name in an archive."""
    index = f"[{member!r}]" * (path.suffix.lower() == ".npz")
    value = f"np.load({str(path)!r}, allow_pickle=True){index}.tolist()"
    return FileError(
        "it holds a pickled object, such as a dictionary, which is unsafe to load. "
        + _in_python(path, "", value)
    )


def _in_python(path: Path, modules: str, value: str) -> str:
    """Unpickling runs code from the file."""
    return (
        f"If you trust it, convert it in Python: import {modules}numpy as np; d = {value}; "
        f"np.savez({str(_converted(path, '.npz'))!r}, **(d if isinstance(d, dict) else {{'h': d}}))"
    )


def _converted(path: Path, suffix: str) -> Path:
    return path.with_name(f"{path.stem}-converted{suffix}")
