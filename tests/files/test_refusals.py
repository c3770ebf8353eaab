"""Every refusal is one line, a non-zero status, and an untouched output."""

import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from bdris_fast._cli import common
from bdris_fast._cli.job import Job
from bdris_fast._files import write
from judges import random
from stores import save_v73

GOOD = {"h_ri": np.ones((1, 4)), "h_it": np.ones((4, 1))}


@pytest.fixture
def refused(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("out.npz").write_bytes(b"old")
    np.savez("good.npz", **GOOD)

    def run(name, *options):
        before = sorted(Path().iterdir())
        status, output, errors = cli("solve", name, *(options or ("-o", "out.npz", "--force")))
        assert status != 0
        assert (output, errors.count("\n")) == ("", 1)
        assert Path("out.npz").read_bytes() == b"old"
        assert sorted(Path().iterdir()) == before
        return errors

    return run


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.npz", None, "No such file"),
        ("a.npz", b"", "empty"),
        ("a.mat", b"", "empty"),
        ("a.npz", b"1,2,3\n", "not an .npz"),
        ("a.mat", b"1,2,3\n" * 99, "not a .mat"),
        ("a.mat", b"# Created by Octave 7", "save -v7"),
        ("a.xlsx", b"1", ".npz or .mat"),
    ],
)
def test_wrong_files(refused, name, content, message):
    if content is not None:
        Path(name).write_bytes(content)
    assert message in refused(name)


@pytest.mark.parametrize("kind", ["npz", "v4", "v6", "v7", "v7.3"])
def test_cut_files(refused, kind):
    path = Path("a.npz" if kind == "npz" else "a.mat")
    variables = {**GOOD, "other": np.sqrt(np.arange(300.0)), "h_rt": np.ones((1, 1))}
    if kind == "npz":
        np.savez(path, **variables)
    elif kind == "v7.3":
        save_v73(str(path), variables)
    else:
        savemat(path, variables, format="4" if kind == "v4" else "5", do_compression=kind == "v7")
    whole = path.read_bytes()
    for length in [*range(3, len(whole), len(whole) // 40), len(whole) - 1]:
        path.write_bytes(whole[:length])
        assert str(path) in refused(path)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"h_ri": [1], "G": [1]}, "no variable matches h_it; it has h_ri, G"),
        ({**GOOD, "HRI": [1]}, "h_ri and HRI both match"),
        ({**GOOD, "h_rt": np.array([{}], dtype=object)}, "h_rt is a pickled"),
        ({**GOOD, "h_rt": "text"}, "h_rt must be an array of numbers"),
        ({**GOOD, "h_rt": []}, "h_rt is empty"),
        ({**GOOD, "h_it": [[1], [1], [np.nan], [1]]}, "h_it[2, 0] is nan"),
        ({**GOOD, "h_it": np.ones((5, 1))}, "h_ri (1, 4), h_it (5, 1) do not fit"),
        ({"h_ri": np.ones((3, 4)), "h_it": np.ones((3, 4)), "h_rt": np.ones(4)}, "do not fit"),
        ({"h_ri": np.ones((4, 4)), "h_it": np.ones((4, 4))}, "--link siso or --link mimo"),
        ({"h_ri": np.ones((4, 1)), "h_it": np.ones((4, 1))}, "look like 1 SISO link of 4"),
        ({"h_ri": np.ones(10**6), "h_it": np.ones(10**6)}, "cannot fit in memory: it needs 16 TB"),
    ],
)
def test_wrong_variables(refused, variables, message):
    np.savez_compressed("a.npz", **variables)
    assert message in refused("a.npz")


@pytest.mark.parametrize("save", [savemat, save_v73])
@pytest.mark.parametrize(
    "value",
    ["text", {"field": np.ones(1)}, np.array([[np.ones(2), "a"]], dtype=object), np.zeros((0, 3))],
)
def test_matlab_variables_that_are_no_channel(refused, save, value):
    save("a.mat", {**GOOD, "hRT": value})
    assert ": hRT " in refused("a.mat")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-o out.npz", "pass --force"),
        ("-o good.npz --force", "is the input"),
        ("-o missing/new.npz", "cannot write"),
        ("-o new.txt", ".npz or .mat"),
        ("-o new.npz --group-size 3", "does not divide"),
        ("-o new.npz --groups 0,x", "--groups"),
        (f"-o new.npz --groups 0,0,1,{'1' * 23}", "at most 18 digits"),
        (f"-o new.npz --user-antennas {'1' * 23}", "at most 18 digits"),
        ("-o new.npz --tx-power=-1", "--tx-power must be 0 or more"),
        ("-o new.npz --weights 1", "needs --multiuser"),
        ("-o new.npz --method ascent", "'givens', 'eig'"),
        ("-o new.npz --layout sionna", "h_ri must have Sionna's 6 or 7 axes"),
    ],
)
def test_wrong_options(refused, options, message):
    assert message in refused("good.npz", *options.split())


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_keeps_the_old_file(refused, monkeypatch, failure):
    def fail(file, **arrays):
        file.write(b"half")
        raise failure

    monkeypatch.setattr(write.np, "savez", fail)
    assert getattr(failure, "strerror", "interrupted") in refused("good.npz")


def test_a_missing_extra_is_named(refused, monkeypatch):
    save_v73("a.mat", GOOD)
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert "pip install h5py" in refused("a.mat")


def test_progress_needs_no_extra(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "tqdm", None)
    with common.progress(8, "links", delay=0) as advance:
        advance(2)
    assert capsys.readouterr().err == "25%: 2 of 8 links\n"


@pytest.mark.parametrize("objective", ["power", "sum-rate --noise-power 1"])
def test_every_variable_of_a_mat_file_is_checked_first(refused, cli, monkeypatch, objective):
    b, c = random(0, (5, 8, 2), (5, 2, 8))
    np.savez("a.npz", h_ri=b, h_it=c)
    options = ["--objective", *objective.split(), "--link", "mimo"]
    assert cli("solve", "a.npz", "-o", "new.npz", *options)[0] == 0
    with np.load("new.npz") as out:
        largest = max(array.nbytes for array in out.values())
    monkeypatch.setattr(write, "_MAT_LIMIT", largest)
    assert cli("solve", "a.npz", "-o", "fits.mat", *options)[0] == 0
    monkeypatch.setattr(write, "_MAT_LIMIT", largest - 1)
    monkeypatch.setattr(Job, "solve", None)
    assert "channel needs 5.12 kB, and a .mat" in refused("a.npz", "-o", "new.mat", *options)
