"""What holds without PyTorch. tests/pytorch has the rest."""

import sys

import pytest

import bdris_fast as bd
from judges import run_python


def test_pytorch_is_neither_imported_nor_hidden():
    script = """
        import sys
        from bdris_fast import *
        import bdris_fast.torch
        print("torch" in sys.modules, "torch" in globals())
    """
    assert run_python(script) == "False False\n"


def test_a_call_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(ImportError, match=r"needs the torch extra.*pip install torch"):
        bd.torch.matmul(bd.solve_siso([1], [1]).theta, None)
