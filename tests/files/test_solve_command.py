from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, savemat
from scipy.linalg import block_diag
from scipy.sparse import csc_array

import bdris_fast as bd
from bdris_fast._cli import job
from judges import assert_close, labels_of, random, reach
from stores import NESTING, WRITERS

DATA = Path(__file__).parents[1] / "data"
CANYON = Path(bd.__file__).parent / "data" / "street-canyon.npz"


@pytest.fixture
def solve(cli, tmp_path):
    def run(path, *options):
        status, output, errors = cli("solve", path, "-o", tmp_path / "out.npz", "--force", *options)
        assert status == 0, errors
        assert "Mean power" in output
        return dict(np.load(tmp_path / "out.npz"))

    return run


def npz(folder, **variables):
    np.savez(folder / "in.npz", **variables)
    return folder / "in.npz"


@pytest.mark.parametrize(
    "shapes",
    [
        [(5, 8), (5, 8), (5,)],
        [(5, 8), (8,), (5, 1)],
        [(5, 1, 8), (5, 8, 1), (5, 1, 1)],
        [(5, 1, 8), (8, 1), (5,)],
        [(8,), (8, 1), ()],
        [(1, 8), (8, 1), (1, 1)],
    ],
)
def test_siso_in_npz(solve, tmp_path, shapes):
    r, x, direct = random(0, *shapes)
    other = np.array([{}], dtype=object)
    out = solve(
        npz(tmp_path, HRI=r, h_It=x, hRT=direct, other=other), "--group-size", 4, "--tx-power", 2
    )
    r, x, direct = r.reshape(-1, 8), x.reshape(-1, 8), direct.ravel()
    theta = np.array([block_diag(*blocks) for blocks in out["theta_blocks"].reshape(-1, 2, 4, 4)])
    bound = 2 * (abs(direct) + reach(r, x, labels_of(8, 4))) ** 2
    assert (out["link"], out["format_version"]) == ("siso", 1)
    assert out["power"].shape == shapes[0][:1] if len(r) > 1 else out["power"].shape == ()
    for power in (
        out["power"],
        out["upper_bound"],
        2 * abs(direct + np.einsum("...i,...ij,...j", r, theta, x)) ** 2,
    ):
        assert_close(power, bound, 1e-12)


@pytest.mark.parametrize("writer", NESTING)
@pytest.mark.parametrize("dtype", [np.complex128, np.complex64])
def test_mimo_in_mat_has_the_batch_last(solve, tmp_path, writer, dtype):
    b, c, a = random(1, (2, 6, 5, 4), (6, 3), (2, 3, 5), dtype=dtype)
    WRITERS[writer](tmp_path / "in.mat", {"note": "text", "hRI": b, "H_IT": c, "hrt": a})
    out = solve(tmp_path / "in.mat")
    expected = bd.solve_mimo(b.transpose(2, 3, 0, 1), c, a.transpose(2, 0, 1)[:, None])
    for name in ("power", "precoder", "combiner", "channel", "converged"):
        np.testing.assert_array_equal(out[name], getattr(expected, name), strict=True)


@pytest.mark.parametrize("writer", NESTING)
@pytest.mark.parametrize(
    "shapes",
    [
        [(8, 5), (8, 5), (1, 5)],
        [(8, 5), (8, 1), (5, 1)],
        [(1, 8, 5), (8, 1, 5), (1, 1, 5)],
        [(1, 8, 5), (8, 1, 5), (1, 5)],
        [(1, 8), (8, 1), (1, 1)],
        [(8, 1), (8, 1), (1, 1)],
    ],
)
def test_siso_in_mat(solve, tmp_path, writer, shapes):
    r, x, direct = random(2, *shapes)
    WRITERS[writer](tmp_path / "in.mat", {"hRI": r, "hIT": x.real, "hRT": direct})
    amplitude = abs(direct.ravel()) + reach(r.reshape(8, -1).T, x.real.reshape(8, -1).T, [0] * 8)
    assert_close(solve(tmp_path / "in.mat")["power"], amplitude**2, 1e-12)


@pytest.mark.parametrize("name", ["row-v4", "row-v6", "mimo-v7"])
def test_files_from_octave(solve, name):
    """The arrays are those of tests/data/make_octave_files.m."""

    def wave(*shape):
        k = np.arange(1, np.prod(shape) + 1).reshape(shape, order="F")
        return np.sqrt(k) * np.exp(1j * k**2)

    if name.startswith("row"):
        expected = (0.5 + np.linalg.norm(wave(1, 6)) * np.linalg.norm(np.arange(1, 7))) ** 2
    else:
        expected = bd.solve_mimo(
            *(np.moveaxis(wave(*shape, 4), -1, 0) for shape in [(2, 6), (6, 3), (2, 3)])
        ).power
    assert_close(solve(DATA / f"octave-{name}.mat")["power"], expected, 1e-7)


def test_a_sparse_variable(solve, tmp_path):
    savemat(tmp_path / "in.mat", {"hRI": csc_array([[0, 3.0]]), "hIT": [[2], [0]]})
    assert solve(tmp_path / "in.mat")["power"] == pytest.approx(36)


def test_mat_output_has_the_batch_last(cli, tmp_path):
    b, c = random(3, (5, 2, 6), (5, 6, 3))
    folder = tmp_path / "ein Ordner ü 信道"
    folder.mkdir()
    source = npz(folder, h_ri=b, h_it=c).rename(folder / "CH 1.NPZ")
    assert cli("solve", source, "-o", folder / "é.MAT", "--groups", "0,1,2,0,1,2")[0] == 0
    out = loadmat(folder / "é.MAT", appendmat=False)
    theta = np.zeros((6, 6), complex)
    for g in range(3):
        members = np.flatnonzero(out["groups"] == g + 1)
        theta[np.ix_(members, members)] = out["theta_blocks"][:, :, g, 4]
    assert_close(
        abs(out["combiner"][:, 4] @ b[4] @ theta @ c[4] @ out["precoder"][:, 4]) ** 2,
        out["power"][4, 0],
        1e-12,
    )


def test_users_unequal_groups_and_many_chunks(solve, tmp_path, monkeypatch):
    monkeypatch.setattr(job, "_CHUNK_ENTRIES", 60)
    b, c = random(4, (7, 3, 5), (5, 2))
    out = solve(
        npz(tmp_path, h_ri=b, h_it=c),
        "--multiuser",
        "--weights",
        "1,0,2.5",
        "--groups",
        "0,1,0,1,1",
        "--method",
        "alternating",
    )
    expected = bd.solve_multiuser(
        b, c, weights=[1, 0, 2.5], groups=[0, 1, 0, 1, 1], method="alternating"
    )
    for name in ("theta", "power", "user_power"):
        assert np.array_equal(out[name], getattr(expected, name))


def test_shapes_that_an_option_or_the_direct_link_decides(solve, tmp_path):
    square = dict(zip(["h_ri", "h_it"], random(5, (4, 4), (4, 4)), strict=True))
    assert solve(npz(tmp_path, **square), "--link", "siso")["power"].shape == (4,)
    assert solve(npz(tmp_path, **square), "--link", "mimo")["power"].shape == ()
    assert solve(npz(tmp_path, **square, h_rt=np.ones(4)))["link"] == "siso"
    assert solve(npz(tmp_path, **square, h_rt=np.ones((4, 4))))["link"] == "mimo"
    columns = npz(tmp_path, h_ri=np.ones((4, 1)), h_it=np.ones((4, 1)))
    assert solve(columns, "--axes", "trial n, trial n")["power"].tolist() == [1] * 4


def test_sionna_layout(solve):
    with np.load(CANYON) as data:
        b, c, a = (data[name] for name in ("h_ri", "h_it", "h_rt"))
    out = solve(CANYON, "--layout", "sionna", "--group-size", 4)
    assert out["power"].shape == (24, 1, 1, 4)
    assert (
        out["power"][1, 0, 0, 2]
        == bd.solve_mimo(
            b[1, :, 0, :, 0, 2], c[0, :, 0, :, 0, 2], a[1, :, 0, :, 0, 2], group_size=4
        ).power
    )
    users = bd.solve_multiuser(
        b[..., 3].reshape(48, 64), c[..., 3].reshape(64, 4), a[..., 3].reshape(48, 4)
    )
    assert np.array_equal(
        solve(CANYON, "--layout", "sionna", "--multiuser")["user_power"][0, 0, 3], users.user_power
    )
