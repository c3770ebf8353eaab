"""Write the toolbox for MATLAB and Octave, which then needs no Python."""

from __future__ import annotations

import argparse
from pathlib import Path

from .common import built_folder
from .shell import printable

_COMPILED = ("+bdris/+internal/gateway", "compat/func_theta", "compat/func_upper_bound_GC")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        type=Path,
        metavar="DIR",
        help="the folder to write to, which is made if it does not exist",
    )
    parser.add_argument(
        "--force", action="store_true", help="replace files that differ, as when upgrading"
    )


def run(options: argparse.Namespace) -> None:
    folder: Path = options.folder
    contents = _contents(built_folder("matlab"), folder)
    contents |= _contents(built_folder("include"), folder / "include")
    changed = [path for path, data in contents.items() if _read(path) != data]
    existing = [path for path in changed if path.exists()]
    if existing and not options.force:
        others = f" and {len(existing) - 1} more" * (len(existing) > 1)
        raise OSError(
            f"the toolbox would replace {existing[0]}{others}; pass --force, or a new folder"
        )
    try:
        if changed:  # The gateway was compiled from other sources.
            for binary in [path for name in _COMPILED for path in folder.glob(f"{name}.mex*")]:
                binary.unlink()
        for path in changed:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(contents[path])
    except OSError as error:
        raise OSError(f"cannot write the toolbox in {folder}: {error.strerror}") from None
    quoted = str(folder.resolve()).replace("'", "''")
    print(printable(f"The toolbox is in {folder}. In MATLAB or Octave, run once:"))
    print(printable(f"  addpath('{quoted}'); bdris.build"))


def _contents(source: Path, target: Path) -> dict[Path, bytes]:
    files = (path for path in sorted(source.rglob("*")) if path.is_file())
    return {target / path.relative_to(source): path.read_bytes() for path in files}


def _read(path: Path) -> bytes | None:
    return path.read_bytes() if path.is_file() else None
