import pytest

pytestmark = pytest.mark.usefixtures("native")


def test_the_toolbox_is_whole(cli, tmp_path):
    status, output, _ = cli("matlab", tmp_path / "it's new" / "box")
    assert status == 0
    assert f"addpath('{tmp_path / 'it'}''s new" in output
    names = "+bdris/build.m compat/func_theta.m src/gateway.cpp include/bdris/rates.hpp"
    for name in [*names.split(), "include/Eigen/Core", "licenses/Eigen-MPL-2.0.txt"]:
        assert (tmp_path / "it's new" / "box" / name).stat().st_size > 0


def test_only_force_replaces_a_file_and_then_the_old_gateway_goes(cli, tmp_path):
    own, edited = tmp_path / "notes.txt", tmp_path / "compat" / "func_theta.m"
    own.write_text("mine")
    assert cli("matlab", tmp_path)[0] == 0
    original = edited.read_bytes()
    binaries = [
        tmp_path / "+bdris/+internal/gateway.mexa64",
        tmp_path / "compat/func_theta.mex",
    ]
    for binary in binaries:
        binary.touch()
    assert cli("matlab", tmp_path)[0] == 0

    edited.write_text("edited")
    status, _, errors = cli("matlab", tmp_path)
    assert (status, edited.read_text()) == (1, "edited")
    assert f"would replace {edited}; pass --force" in errors
    assert all(binary.exists() for binary in binaries)

    assert cli("matlab", tmp_path, "--force")[0] == 0
    assert (edited.read_bytes(), own.read_text()) == (original, "mine")
    assert not any(binary.exists() for binary in binaries)


def test_a_file_is_no_folder(cli, tmp_path):
    (tmp_path / "file").write_text("mine")
    status, _, errors = cli("matlab", tmp_path / "file", "--force")
    assert (status, (tmp_path / "file").read_text()) == (1, "mine")
    assert "cannot write the toolbox in" in errors
