import re
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import bdris_fast as bd
from judges import DTYPES, assert_close, random, tolerance
from stores import store

MANUAL = (Path(__file__).parents[2] / "docs" / "files.md").read_text("utf-8")
REBUILD = re.search(r"^def rebuild.*?\n\n", MANUAL, re.M | re.S)[0]


def rebuild(v, d, groups):
    exec(REBUILD, scope := {"np": np})
    return scope["rebuild"](v, d, groups)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(
    "groups", [[0] * 12, range(12), [0, 1, 2, 3] * 3, [5, 1, 1, 7, 5, 5, 9, 5, 5, 9, 9, 5]]
)
def test_the_manual_rebuilds_the_compact_form(run, cli, dtype, groups):
    b, c, a = random(0, (3, 2, 2, 12), (12, 3), (3, 2, 2, 3), dtype=dtype)
    path = store("npz", {"h_ri": b, "h_it": c, "h_rt": a})
    options = ["--theta", "compact", "--groups", ",".join(map(str, groups))]
    out = run(path, *options)
    assert not {"theta", "theta_blocks"} & set(out)
    theta = rebuild(out["theta_v"][2, 1], out["theta_d"][2, 1], out["groups"])
    assert_close(
        theta, bd.solve_mimo(b, c, a, groups=groups).theta[2, 1].dense(), tolerance(dtype), 1
    )
    assert_close(a[2, 1] + b[2, 1] @ theta @ c, out["channel"][2, 1], 10 * tolerance(dtype), 1)

    assert cli("solve", path, "-o", "out.mat", *options)[0] == 0
    mat = loadmat("out.mat")
    v, d = (mat[name][:, :, 2, 1] for name in ("theta_v", "theta_d"))
    assert np.array_equal(rebuild(v, d, mat["groups"].ravel().astype(int) - 1), theta)


def test_a_theta_too_large_for_a_mat_file(fails, cli):
    r, x = random(1, (1024, 200), (1024, 200))
    path = store("v6", {"h_ri": r, "h_it": x})
    forms = re.findall(r"--theta (\w+)", fails(path, "-o", "out.mat"))
    assert forms == ["compact", "none"]
    expected = (np.linalg.norm(r, axis=0) * np.linalg.norm(x, axis=0)) ** 2
    for form in forms:
        assert cli("solve", path, "-o", f"{form}.mat", "--theta", form)[0] == 0
        assert_close(loadmat(f"{form}.mat")["power"].ravel(), expected, 1e-12)
    assert not any(name.startswith("theta") for name in loadmat("none.mat"))
    assert Path("compact.mat").stat().st_size < 1.1 * path.stat().st_size
    out = loadmat("compact.mat")
    theta = rebuild(out["theta_v"][..., 7], out["theta_d"][..., 7], np.zeros(1024, int))
    assert_close(abs(r[:, 7] @ theta @ x[:, 7]) ** 2, expected[7], 1e-12)
