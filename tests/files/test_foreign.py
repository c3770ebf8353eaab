"""Formats that are not read are named, and the line that converts each is followed."""

import gzip
import pickle
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from judges import assert_close, optimum, random
from stores import store

B, C = random(0, (2, 6), (6, 3))
BOTH = {"h_ri": B, "h_it": C}


def converted(text, what):
    assert what in text
    exec(text.partition(" in Python: ")[2], {})
    (path,) = Path().glob("*-converted.npz")
    return path


def pickled(path, value):
    Path(path).write_bytes(pickle.dumps(value))


# The lines leave their files for Python to close.
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")


@pytest.mark.parametrize(
    ("name", "save", "what"),
    [
        ("Ann's data.pkl", pickled, "a Python pickle"),
        ("a.PICKLE", pickled, "a Python pickle"),
        ("a.npy", np.save, "such as a dictionary"),
        ("a.npz", np.savez, "such as a dictionary"),
    ],
)
def test_a_dictionary(cli, run, fails, name, save, what):
    save(name, BOTH)
    text = fails(name)
    assert "If you trust it" in text
    assert cli("inspect", name)[2] == text
    assert_close(run(converted(text, what))["power"], optimum(B, C), 1e-9)


def test_one_pickled_array_as_another_file(run, fails):
    pickled("g.pkl", C)
    path = store("npz", {"h_ri": B})
    other = converted(fails(path, "--h-it", "g.pkl"), "a Python pickle")
    assert_close(run(path, "--h-it", other)["power"], optimum(B, C), 1e-9)


@pytest.mark.parametrize(
    ("name", "content", "what"),
    [
        ("a.mat", b"Octave-1-L\0\4\0\0\0h_ri", "Octave's binary format"),
        ("a.bin", b"Octave-1-B\1", "Octave's binary format"),
        ("a.mat", gzip.compress(b"# Created by Octave 7", mtime=0), "(-zip)"),
        ("a.mat.gz", gzip.compress(b"Octave-1-L", mtime=0), "(-zip)"),
        ("a.txt", b"# Created by Octave 7", "Octave's text format"),
        ("a.dat", b"\0\1", "binary, or text in UTF-16"),
        ("a.s2p", b"# GHz S MA R 50", "holds no channels"),
        ("a.mat", b"1.5 NaN\n-Inf 2e-3\n", "save -ascii"),
        ("a.pt", b"PK\3\4", "a PyTorch file"),
        ("a.npy.gz", gzip.compress(b"\x93NUMPY", mtime=0), "the name must end in"),
        ("a.mat", b"\x1f\x8b damaged", "(-zip)"),
    ],
)
def test_formats_are_named(fails, name, content, what):
    Path(name).write_bytes(content)
    assert what in fails(name)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
@pytest.mark.parametrize("option", ["-binary", "-float-binary", "-zip", "-text", "-v6', '-zip"])
def test_octave_converts_its_own_files(run, fails, option):
    def octave(line):
        subprocess.run(["octave-cli", "--norc", "--eval", line], check=True, capture_output=True)

    store("v7", BOTH)
    octave(f"load in.mat; save('{option}', 'Ann''s.mat', 'h_ri', 'h_it')")
    octave(fails("Ann's.mat").partition(" in Octave: ")[2])
    assert_close(run("Ann's-converted.mat")["power"], optimum(B, C), 1e-6)
