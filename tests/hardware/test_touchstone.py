"""Touchstone files, written by the specification from circuits whose values are known."""

import pickle
import sys
from pathlib import Path

import numpy as np
import pytest

from bdris_fast.hardware import read_touchstone, varactor
from judges import assert_close
from measurements import dipoles, s_of, write_touchstone

pytest.importorskip("skrf")
F = np.array([2.3e9, 2.4e9, 2.5e9])
Y = varactor(F, levels=4)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def array(n):
    return dipoles(n) + 10j * np.arange(1, 4)[:, None, None] * np.eye(n)


@pytest.mark.parametrize("n", [1, 2, 5])
@pytest.mark.parametrize(
    ("options", "keywords", "stored"),
    [
        ("Hz S RI R 50", None, s_of),
        ("GHz S MA R 75", None, lambda z: s_of(z, 75)),
        ("MHz S DB R 50", [], s_of),
        ("Hz Z RI R 50", None, lambda z: z / 50),
        ("Hz Z RI R 50", [], lambda z: z),
        ("Hz Y RI R 50", [], np.linalg.inv),
        ("Hz Y RI R 1", None, np.linalg.inv),
    ],
)
def test_an_array(n, options, keywords, stored):
    unit = {"Hz": 1, "MHz": 1e6, "GHz": 1e9}[options.split()[0]]
    name = f"a.s{n}p" if keywords is None else "a.ts"
    write_touchstone(name, F / unit, stored(array(n)), options, keywords)
    assert_close(read_touchstone(name, 2.4e9), array(n)[1], 1e-8, 50)
    assert_close(read_touchstone(name, F[::-1]), array(n)[::-1], 1e-8, 50)
    between = (3 * s_of(array(n)[0]) + s_of(array(n)[1])) / 4
    assert_close(s_of(read_touchstone(name, 2.325e9)), between, 1e-8, 1)


def test_half_a_matrix_and_a_reference_for_each_port():
    z, references = array(2)[1], np.array([50, 75])
    scaled = z / np.sqrt(np.outer(references, references))
    half = s_of(scaled, 1)[np.triu_indices(2)].view(float)
    Path("a.ts").write_text(
        "[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 21_12\n"
        "[Number of Frequencies] 1\n[Reference] 50 75\n[Matrix Format] Upper\n[Network Data]\n"
        f"2.4 {' '.join(map(str, half))}\n[End]\n"
    )
    assert_close(read_touchstone("a.ts"), z, 1e-8, 50)


@pytest.mark.parametrize("z0", [50, 75])
def test_states(z0):
    files = [write_touchstone(f"{q}.s1p", F, s_of(1 / y[:, None, None])) for q, y in enumerate(Y)]
    expected = (1 - z0 * Y) / (1 + z0 * Y)
    assert_close(read_touchstone(files, 2.4e9, z0=z0), expected[:, 1], 1e-8, 1)
    assert read_touchstone(files, 2.4e9).shape == (4,)
    assert_close(read_touchstone(files, F, z0=z0)[..., 0, 0], expected, 1e-8, 1)
    one_way = np.array([[[0, 0.9], [0.1j, 0]]])
    assert np.array_equal(read_touchstone([write_touchstone("a.s2p", F[:1], one_way)]), one_way)


@pytest.mark.parametrize("fixture", ["one port", "series", "shunt"])
def test_components(fixture):
    y = 50 * Y[..., None, None]
    s = {
        "one port": (1 - y) / (1 + y),
        "series": (np.eye(2) + 2 * y * (1 - np.eye(2))) / (1 + 2 * y),
        "shunt": (2 * (1 - np.eye(2)) - y * np.eye(2)) / (2 + y),
    }[fixture]
    files = [write_touchstone(f"{q}.s{s.shape[-1]}p", F, own) for q, own in enumerate(s)]
    assert_close(read_touchstone(files, F, kind="component"), Y, 1e-10)
    assert_close(read_touchstone(files, 2.5e9, kind="component"), Y[:, 2], 1e-10)


def test_an_ideal_switch():
    for ports, states in ((1, [[[1]], [[-1]]]), (2, [np.eye(2), 1 - np.eye(2)])):
        files = [write_touchstone(f"{q}.s{ports}p", [1e9], [s]) for q, s in enumerate(states)]
        is_open, is_short = abs(read_touchstone(files, kind="component"))
        assert is_open < 1e-12 < 1e12 < is_short < np.inf


class Trap:
    def __reduce__(self):
        return Path("unpickled").touch, ()


GOOD = "# GHz S RI R 50\n2.3 1 0\n2.4 0.9 0.1\n2.5 -0.9 0\n"


@pytest.mark.parametrize(
    ("name", "content", "frequency", "message"),
    [
        ("a.s1p", GOOD, None, r"3 frequencies, from 2.3e\+09 to 2.5e\+09. Choose with"),
        ("a.s1p", GOOD, 2.4, "2.4 is outside.*hertz"),
        ("a.s1p", GOOD, 2.45e9, "too far to tell"),
        ("a.s1p", GOOD.replace(" S ", " Y "), 2.4e9, "Y parameters in version 1.*Export S"),
        ("a.s3p", GOOD, 2.4e9, "the ports that its name says"),
        ("a.s1p", GOOD[:-3], 2.4e9, "cut short"),
        ("a.s1p", GOOD.replace("2.3", "2.6"), 2.4e9, "do not ascend"),
        ("a.s1p", GOOD.replace("0.1", "nan"), 2.4e9, "not finite"),
        ("a.s1p", GOOD.replace(".", ","), 2.4e9, "'2,3'"),
        ("a.s1p", GOOD[16:], 2.4e9, "lacks the line that gives its units"),
        ("a.s1p", GOOD[:16], 2.4e9, "data for 0 frequencies"),
        ("a.s999999999p", GOOD, 2.4e9, "too short for 999,999,999 ports"),
        (
            "a.ts",
            "[Version] 2.0\n#\n[Number of Ports] 1\n[Number of Frequencies] 2\n1 0 0",
            1e9,
            "cut short",
        ),
        ("a.txt", GOOD, 2.4e9, "ends in .s1p"),
        ("a.s1p", pickle.dumps(Trap(), 0).decode(), 2.4e9, "lacks the line"),
    ],
)
def test_faults_are_named(name, content, frequency, message):
    Path(name).write_text(content)
    with pytest.raises(ValueError, match=f"{name}: .*{message}"):
        read_touchstone(name, frequency)
    assert not Path("unpickled").exists()


def test_files_that_are_no_table(monkeypatch):
    one, two, three = (write_touchstone(f"a.s{n}p", F, s_of(array(n))) for n in (1, 2, 3))
    line = write_touchstone("line.s2p", F, [1j - 1j * np.eye(2)] * 3)
    for files, kind, message in [
        ([one, two], "states", "1 and 2 ports"),
        ([one, one], "coupling", "one file"),
        ([], "states", "got 0 files"),
        ([three], "component", "one or two"),
        ([line], "component", "De-embed"),
    ]:
        with pytest.raises(ValueError, match=message):
            read_touchstone(files, 2.4e9, kind=kind)
    with pytest.raises(ValueError, match=r"1.s1p: .* is outside"):
        read_touchstone([write_touchstone(f"{k}.s1p", [F[k]], [1]) for k in (0, 1)])
    monkeypatch.setitem(sys.modules, "skrf", None)
    with pytest.raises(ImportError, match="pip install scikit-rf"):
        read_touchstone(one, 2.4e9)
