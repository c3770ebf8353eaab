"""Writes the defaults of the Python package as a header, which is committed.

The headers must compile without Python, and the NumPy backend must run without them.
"""

from pathlib import Path
from runpy import run_path

ROOT = Path(__file__).parents[1]
SOURCE = "python/bdris_fast/_solvers/defaults.py"
HEADER = ROOT / "cpp/include/bdris/detail/mimo/defaults.hpp"


def header() -> str:
    constants = "".join(
        f"constexpr auto k{name.title().replace('_', '')} = {value!r};\n"
        for name, value in run_path(str(ROOT / SOURCE)).items()
        if name.isupper()
    )
    return (
        f"// Written by cpp/write_defaults.py from {SOURCE}. Do not edit.\n"
        f"#pragma once\n\nnamespace bdris::detail {{\n\n{constants}\n"
        "}  // namespace bdris::detail\n"
    )


if __name__ == "__main__":
    HEADER.write_text(header(), encoding="utf-8")
