import re
import shlex
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import bdris_fast as bd
from judges import optimum, random
from stores import NESTING, WRITERS, cells, store, structs


def rows(output):
    return [re.split(r"\s{2,}", line) for line in output.split("\n\n")[0].splitlines()[1:]]


def printed_commands(output):
    return [shlex.split(line)[1:] for line in output.splitlines() if line.startswith("  bdris-")]


def powers(cli, path):
    """Runs each printed command, and checks it against the line above it."""
    status, output, _ = cli("inspect", path)
    assert status == 0
    found = []
    claims = re.findall(r"^([\d,]+) .* of (\d+) elements?\n  bdris", output, re.M)
    for command, (count, n) in zip(printed_commands(output), claims, strict=True):
        status, said, errors = cli(*command)
        assert (status, errors) == (0, "")
        assert re.match(f"Solved {count} .*: {n} elements", said)
        out = Path(command[command.index("-o") + 1])
        found.append(
            (loadmat(out) if out.suffix == ".mat" else dict(np.load(out)))["power"].ravel()
        )
        out.unlink()
    return found


def includes(found, expected):
    return any(p.size == np.size(expected) and np.allclose(p, expected, 1e-5) for p in found)


@pytest.mark.parametrize("kind", NESTING)
def test_the_listing(cli, kind):
    b, c = random(0, (20, 2, 6), (6, 3))
    variables = {
        "a_scalar": np.float32(2),
        "names": cells(["a name"] * 9),
        "s": {"inner": {"G": c}, "mask": np.array([True, False])},
        "trials": cells(b.astype(np.complex64)),
        "users": structs(h=b[:3], weight=[1.0, 2.0, 3.0]),
        "mixed": cells([c.real, 1.0]),
    }
    listed = rows(cli("inspect", store(kind, variables))[1])
    assert sorted(listed[:5]) == [
        ["mixed{1}", "(6, 3)", "float64"],
        ["s.inner.G", "(6, 3)", "complex128"],
        ["trials", "(2, 6, 20)", "complex64, stacked from a 1 x 20 cell array"],
        ["users.h", "(2, 6, 3)", "complex128, stacked from a 1 x 3 struct array"],
        ["users.weight", "(1, 1, 3)", "float64, stacked from a 1 x 3 struct array"],
    ]
    assert listed[5:7] == [["a_scalar", "(1, 1)", "float32"], ["mixed{2}", "(1, 1)", "float64"]]
    assert [(row[0], row[-1]) for row in listed[7:]] == [
        ("names", "a cell array of text"),
        ("s.mask", "logical"),
    ]


@pytest.mark.parametrize("kind", WRITERS)
def test_large_arrays_are_not_loaded(cli, kind):
    large = np.zeros((2000, 2000))
    nested = {"s": {"first": large, "second": large[:7]}} if kind in NESTING else {}
    path = store(kind, {"large": large, **nested})
    cli("inspect", path)
    tracemalloc.start()
    output = cli("inspect", path)[1]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < large.nbytes / 4
    assert output.count("(2000, 2000)") == 1 + len(nested)


@pytest.mark.parametrize("kind", ["npz", "h5", "v7", "v7.3"])
@pytest.mark.parametrize("n_tx", [4, 8])
@pytest.mark.parametrize("names", [["Hr", "G", "Hd"], ["G", "Hr", "x"], ["h_ri", "h_it", "Hd"]])
def test_every_command_runs_and_one_is_right(cli, kind, n_tx, names):
    h = random(1, (16, 4, 3), (16, n_tx, 3), (n_tx, 4, 3))
    variables = {**dict(zip(names, h, strict=True)), "snr": np.arange(7.0), "N": 16}
    found = powers(cli, store(kind, variables, "my channels"))
    assert includes(
        found, [optimum(h[0][..., k].T, h[1][..., k], h[2][..., k].T) for k in range(3)]
    )


@pytest.mark.parametrize("kind", NESTING)
def test_commands_for_nested_channels(cli, kind):
    b, c, a = random(2, (5, 2, 6), (5, 6, 3), (5, 2, 3))
    expected = list(map(optimum, b, c, a))
    assert includes(powers(cli, store(kind, {"s": structs(r=b, g=c, d=a)})), expected)
    assert includes(
        powers(cli, store(kind, {"r": cells(b), "g": cells(c), "d": cells(a)})), expected
    )
    assert includes(powers(cli, store(kind, {"H": cells([b[0], c[0], a[0]])})), expected[0])
    row, column = b[0, :1], c[0, :, :1]
    one = store(kind, {"s": {"r": row, "g": column, "d": 2j}})
    assert includes(powers(cli, one), optimum(row, column, [[2j]]))


def test_commands_for_parts_and_for_sionna(cli):
    r, x = random(3, (10, 6), (10, 6))
    path = store(
        "npz", {"a": r.view(float).reshape(10, 6, 2), "b": x.view(float).reshape(10, 6, 2)}
    )
    assert includes(powers(cli, path), list(map(optimum, r[:, None], x[..., None])))
    (found,) = powers(cli, Path(bd.__file__).parent / "data" / "street-canyon.npz")
    assert found.size == 96


def test_too_many_readings_or_none(cli):
    many = {f"x{k}": h for k, h in enumerate(random(4, *[(4, 4)] * 4))}
    assert "many readings" in cli("inspect", store("npz", many))[1]
    assert "No two arrays" in cli("inspect", store("npz", {"a": np.ones(3), "b": np.ones(4)}))[1]
    status, output, errors = cli("inspect", "missing.mat")
    assert (status, output, errors.count("\n")) == (1, "", 1)
