import numpy as np
import pytest
from scipy.io import loadmat

import bdris_fast as bd
from bdris_fast._cli import job
from bdris_fast._study.soak.hardware import circuit_of
from judges import assert_close, random
from stores import store

B, C, A = random(0, (7, 2, 6), (7, 6, 3), (7, 2, 3))


@pytest.fixture
def path(monkeypatch):
    monkeypatch.setattr(job, "_CHUNK_ENTRIES", 60)
    return store("npz", {"h_ri": B, "h_it": C, "h_rt": A})


@pytest.mark.parametrize("form", ["blocks", "compact", "none"])
@pytest.mark.parametrize(
    ("flags", "components", "said"),
    [
        (("--wiring", "tridiagonal"), 11, "one tree,"),
        (("--wiring", "arrowhead", "--group-size", 3, "--multiuser"), 10, "a forest of 2 trees"),
        (("--wiring", "0-4,4-2,1-3"), 9, "3 trees"),
        (("--wiring", "full"), 21, "fully connected"),
    ],
)
def test_the_components_in_the_file_make_its_channel(run, path, flags, components, said, form):
    out = run(path, *flags, "--theta", form)
    assert out["susceptances"].shape == (7, components)
    assert_close(A + B @ circuit_of(out["pairs"], out["susceptances"]) @ C, out["channel"], 1e-9, 1)
    assert bool({"theta", "theta_blocks"} & out.keys()) == (form == "blocks")
    assert said in out["said"]


def test_the_states_in_the_file_make_its_channel(run):
    r, x = B[:, 0], C[..., 0]
    out = run(store("npz", {"h_ri": r, "h_it": x}), "--bits", 2)
    chosen = out["states"][out["state"]]
    assert np.array_equal(out["theta_blocks"][..., 0, 0], chosen)
    assert_close((r * chosen * x).sum(axis=1), out["channel"], 1e-13)
    assert_close(out["power"], bd.solve_siso(r, x, states=[1, 1j, -1, -1j]).power, 1e-13)
    assert "2-bit phases" in out["said"]


def test_matlab_counts_from_one(cli, run, path):
    for flags, name in ((("--bits", 1), "state"), (("--wiring", "arrowhead"), "pairs")):
        assert cli("solve", path, "-o", "out.mat", "--force", *flags)[0] == 0
        mat, out = loadmat("out.mat"), run(path, *flags)
        assert np.array_equal(mat[name], 1 + (out[name].T if name == "state" else out[name]))
    assert np.array_equal(mat["susceptances"], out["susceptances"].T)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--bits", 2, "--group-size", 2), "--bits makes a diagonal surface"),
        (("--bits", 2, "--wiring", "arrowhead"), "not allowed with"),
        (("--bits", 70), "too large"),
        (("--wiring", "tree"), "pairs of elements such as 0-1,1-2"),
        (("--wiring", "0-1,1-2,1-0"), "list each pair once"),
        (("--wiring", "band:0"), "connects nothing"),
        (("--z0", 75), "--z0 needs --coupling"),
        (("--not-reciprocal", "--theta", "compact"), "only symmetric blocks"),
        (("--not-reciprocal", "--wiring", "band"), "is reciprocal"),
        (("--states", "table"), "no variable 'table'"),
        (("--coupling", "h_rt"), "must have shape (N, N)"),
    ],
)
def test_options_that_disagree(fails, path, options, message):
    assert message in fails(path, *options)
