"""The stub, the extension and the NumPy backend offer one interface."""

import ast
import inspect
import re
from importlib import import_module
from pathlib import Path

import bdris_fast as bd
from bdris_fast._backends.numpy import NumpyBackend


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


def test_the_stub_matches_both_backends(native):
    core = import_module("bdris_fast._core")
    stub = ast.parse((Path(bd.__file__).parent / "_core.pyi").read_text()).body
    declared = [node for node in stub if not isinstance(node, (ast.Import, ast.ImportFrom))]
    assert {getattr(node, "name", None) or node.target.id for node in declared} == public(core)

    methods = {node.name: node.args.posonlyargs for node in declared[-1].body}
    assert methods.keys() - {"__init__"} == public(core.Backend)
    assert public(core.Backend) - public(NumpyBackend) == {"vector_bytes"}
    for name in public(NumpyBackend):
        native_count = 1 + len(re.findall(r"\barg\d+:", getattr(core.Backend, name).__doc__))
        numpy_count = len(inspect.signature(getattr(NumpyBackend, name)).parameters)
        assert len(methods[name]) == native_count == numpy_count, name
