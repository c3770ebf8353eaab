"""The layout that docs/architecture.md describes."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path
from runpy import run_path

ROOT = Path(__file__).parents[1]
HEADERS = ROOT / "cpp" / "include" / "bdris"
PACKAGE = ROOT / "python" / "bdris_fast"
CPP_LAYERS = [
    *("simd", "linalg", "surface", "siso", "mimo"),
    *("design", "search", "objective", "batch", "call"),
]
PYTHON_LAYERS = [
    "_inputs",
    "_geometry",
    "_problem",
    "_backends",
    "_theta",
    "_solvers",
    "_torch",
    "hardware",
    "estimation",
    "_files",
    "_study",
    "_cli",
]


def test_only_the_public_headers_lie_at_the_top():
    public = {"bdris", "mimo", "options", "rates", "scattering", "siso", "surface"}
    assert {p.stem for p in HEADERS.iterdir()} == {"detail", *public}
    assert {p.name for p in (HEADERS / "detail").iterdir()} == set(CPP_LAYERS)


def test_a_private_header_includes_only_earlier_layers():
    for rank, layer in enumerate(CPP_LAYERS):
        for path in (HEADERS / "detail" / layer).iterdir():
            used = re.findall(r'#include "bdris/(?:detail/)?(\w+[/.])', path.read_text("utf-8"))
            plain_data = {"options.", "surface."} if layer == "call" else set()
            assert set(used) <= {f"{name}/" for name in CPP_LAYERS[: rank + 1]} | plain_data, path


def test_the_search_names_no_objective():
    kinds = "".join(p.read_text("utf-8") for p in (HEADERS / "detail" / "objective").iterdir())
    names = re.findall(r'ObjectiveKind k(\w+)\{"([\w-]+)"', kinds)
    assert len(names) >= 6
    pattern = "|".join(f'\\bk?{name}\\b|"{text}"' for name, text in names) + "|is_power"
    for path in (HEADERS / "detail" / "search").iterdir():
        assert not re.findall(pattern, path.read_text("utf-8")), path


def test_a_module_imports_only_earlier_layers():
    for rank, layer in enumerate(PYTHON_LAYERS):
        paths = list((PACKAGE / layer).rglob("*.py"))
        assert paths
        for path in paths:
            package = ".".join(path.parent.relative_to(PACKAGE.parent).parts)
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                if isinstance(node, ast.ImportFrom):
                    name = resolve_name("." * node.level + (node.module or ""), package)
                    used = {f"{name}.{alias.name}".split(".")[1] for alias in node.names}
                    assert not used & set(PYTHON_LAYERS[rank + 1 :]), path


def test_cpp_has_the_defaults_of_python():
    writer = run_path(str(ROOT / "cpp" / "write_defaults.py"))
    assert writer["HEADER"].read_text("utf-8") == writer["header"](), "run cpp/write_defaults.py"
