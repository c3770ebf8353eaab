"""Show how the package was built and how it runs here."""

from __future__ import annotations

import argparse

from .. import build_info
from .common import built_folder


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--cmake-dir", action="store_true", help="print only bdris_DIR, for CMake's find_package"
    )


def run(options: argparse.Namespace) -> None:
    if options.cmake_dir:
        print(built_folder("cmake"))
        return
    for key, value in build_info().items():
        print(f"{key + ':':16}{' '.join(value) if isinstance(value, list) else value}")
