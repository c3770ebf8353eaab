from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(cli):
    """Solves a file, and returns the result's variables with the output under "said"."""

    def solve(path, *options):
        status, output, errors = cli("solve", path, "-o", "out.npz", "--force", *options)
        assert status == 0, errors
        assert "warning" not in errors
        with np.load("out.npz") as out:
            return {**out, "said": output + errors}

    return solve


@pytest.fixture
def fails(cli):
    def solve(path, *options):
        status, output, errors = cli("solve", path, "-o", "never.npz", *options)
        assert status != 0
        assert (output, errors.count("\n")) == ("", 1), errors
        assert not Path("never.npz").exists()
        return errors

    return solve


@pytest.fixture
def h5py():
    return pytest.importorskip("h5py")
