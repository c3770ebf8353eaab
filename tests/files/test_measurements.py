"""The command on measured tables and arrays, over frequency."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import bdris_fast as bd
from judges import assert_close, random
from measurements import dipoles, measured, s_of, write_touchstone
from stores import FILES, store

pytest.importorskip("skrf")
F = np.linspace(2.3e9, 2.5e9, 5)
Y = bd.hardware.varactor(F, levels=3)
S = (1 - 50 * Y) / (1 + 50 * Y)
Z = dipoles(4) + 10j * np.arange(5)[:, None, None] * np.eye(4)
B, C = random(0, (5, 2, 4), (5, 4, 2))
BAND = ("--objective", "capacity", "--noise-power", 1, "--wideband")


@pytest.fixture
def link():
    return store("npz", {"h_ri": B, "h_it": C}, "link")


def rate(**surface):
    return bd.solve_capacity(B, C, noise_power=1, wideband=True, **surface).rate


def test_the_stored_array(run):
    out = run(FILES / "link.npz", "--coupling", "measured-array.s4p", "--frequency", "2.4e9")
    assert_close(out["power"], 2.24e-6, 0.01)


def test_from_a_measured_array_to_components(run, fails, link):
    write_touchstone("array.s4p", F, [s_of(measured(z, 1e-3)) for z in Z])
    out = run(link, "--coupling", "array.s4p", "--frequency", F[3], "--wiring", "band:3")
    assert out["susceptances"].shape == (5, 10)
    assert_close(out["power"], bd.solve_mimo(B, C, coupling=bd.hardware.Coupling(Z[3])).power, 0.02)
    options = ["--coupling", "array.s4p", *BAND, "--frequency"]
    assert "holds one coupling over the band" in fails(link, *options, "2.3e9:2.5e9")
    for band in ("2.395e9:2.405e9", "2.4e9"):
        out = run(link, *options, band)
        assert ("coupling at 2.4e+09 Hz" in out["said"]) == (":" in band)
        assert_close(out["coupling"], Z[2], 0.01, 50)


@pytest.mark.parametrize(
    "names", [["v0.s1p", "v1.s1p", "v2.s1p"], ["v0.s1p,v1.s1p,v2.s1p"], ["v*.s1p"]]
)
@pytest.mark.parametrize("use", ["states", "component"])
def test_a_file_for_each_setting(cli, run, link, use, names):
    for q, s in enumerate(S):
        write_touchstone(f"v{q}.s1p", F, s)
    options = [f"--{use}", *names, "--group-size", 1]
    out, expected = run(link, *options, "--frequency", F[1]), bd.solve_mimo(B, C, states=S[:, 1])
    assert_close(out["power"], expected.power, 1e-6)
    assert_close(S[out["state"], 1], out["theta_blocks"][..., 0, 0], 1e-9)
    assert out["table_files"].tolist() == ["v0.s1p", "v1.s1p", "v2.s1p"]
    assert "in this order, v0.s1p, v1.s1p, v2.s1p" in out["said"]
    for band in (",".join(map(str, F)), "2.3e9:2.5e9"):
        out = run(link, *options, "--frequency", band, *BAND)
        assert_close(out["rate"], rate(states=S[..., None, None]), 1e-6)
    assert cli("solve", "--frequency", F[1], "-o", "a.mat", f"--{use}", *names, link)[0] == 0
    assert loadmat("a.mat")["table_files"][2] == "v2.s1p"


@pytest.mark.parametrize("kind", ["npz", "v7"])
@pytest.mark.parametrize("is_last", [False, True])
def test_arrays_over_frequency(run, link, kind, is_last):
    cells = S[..., None, None] * (1 - np.eye(2))
    tables = {"Z": Z, "S": S, "Y": Y, "cells": cells}
    if is_last:
        tables = {"Z": Z.T, "S": S.T, "Y": Y.T, "cells": cells.T}
    path = store(kind, tables | {"freq": F, "f0": 2.4e9, "distances": np.arange(5.0)})

    def solved(use, name, *options):
        return run(link, f"--{use}", f"{path}:{name}", *options)

    for use, name, table in [("states", "S", S), ("component", "Y", Y), ("states", "cells", cells)]:
        assert np.array_equal(solved(use, name, "--frequency", F[3])[use], table[:, 3])
        expected = rate(**{use: table[..., None, None] if name == "S" else table})
        for options in ([], ["--frequency", "2.3e9:2.5e9"]):
            assert_close(solved(use, name, *BAND, *options)["rate"], expected, 1e-9)
    assert np.array_equal(solved("coupling", "Z", "--frequency", F[3])["coupling"], Z[3])
    middle = ("--frequency", F[:2].mean())
    assert_close(s_of(solved("coupling", "Z", *middle)["coupling"]), s_of(Z[:2]).mean(0), 1e-9, 1)
    y = 50 * solved("component", "Y", *middle)["component"]
    assert_close((1 - y) / (1 + y), S[:, :2].mean(1), 1e-9)
    out = solved("states", "S", "--frequency", 3, "--table-frequencies", f"{path}:distances")
    assert np.array_equal(out["states"], S[:, 3])


def test_the_result_holds_the_tables_that_were_used(run, link):
    np.savetxt("cell.csv", [1.05, -0.9j])
    assert_close(run(link, "--states", "cell.csv")["states"], [1, -0.9j], 1e-15)
    np.save("y.npy", [-1e-3 + 0.02j, 1e-3 - 0.02j])
    used = run(link, "--component", "y.npy")["component"]
    assert (used[0].real, used[1]) == (0, 1e-3 - 0.02j)


def test_a_cell_in_free_space(run, fails, link):
    files = [write_touchstone(f"{q}.s1p", F[:1], s[:1], "Hz S RI R 377") for q, s in enumerate(S)]
    assert "pass --z0 377" in fails(link, "--states", *files)
    assert_close(run(link, "--states", *files, "--z0", 377)["states"], S[:, 0], 1e-15)


def test_a_field_may_be_named_like_a_file(cli):
    path = store("v7", {"h_ri": B[0], "h_it": C[0], "cell": {"s1p": S[:, 0]}})
    assert cli("solve", "-o", "out.npz", "--states", "cell.s1p", path)[0] == 0
    assert np.array_equal(np.load("out.npz")["states"], S[:, 0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--coupling", "z.npy"), "is for 5 frequencies. Pick with --frequency"),
        (("--coupling", "z.npy", "--frequency", 2.4e9), "with --table-frequencies"),
        (("--states", "s.npy"), "or solve 5 subcarriers with --wideband"),
        (("--states", "a.s1p", "--frequency", "2.3e9,2.4e9"), "one, unless you pass --wideband"),
        (("--states", "a.s1p", "--frequency", 2.4e9, *BAND), "each of the 5 subcarriers"),
        (("--states", "a.s1p", "b.s1p", "--frequency", 2.4e9), "cannot read b.s1p"),
        (("--states", "none*.s1p"), "cannot read none*.s1p"),
        (("--states", "s.npy", "z.npy"), "takes one name, or Touchstone files"),
        (("--coupling", "a.s1p", "--frequency", 2.4e9), "4 elements, but the coupling has 1"),
        (("--frequency", 2.4e9), "none of those"),
        (("--frequency", "2.4GHz"), "--frequency"),
        (("--frequency", "-1"), "must be positive"),
        (("--table-frequencies", "f"), "needs --frequency"),
    ],
)
def test_what_is_missing_is_named(fails, link, options, message):
    np.save("z.npy", Z)
    np.save("s.npy", S)
    write_touchstone(Path("a.s1p"), F, S[0])
    assert message in fails(link, *options)
