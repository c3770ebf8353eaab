"""The toolbox, written by the installed command and built by Octave."""

import os
import shutil
import subprocess

import pytest
from scipy.io import loadmat, savemat

from bdris_fast import build_info
from bdris_fast._cli import main


def run_octave(script, folder):
    (folder / "script.m").write_text(script, encoding="utf-8")
    command = ["octave-cli", "--quiet", "--norc", "--no-history", "script.m"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="session")
def toolbox(tmp_path_factory):
    if not (shutil.which("mkoctfile") and build_info()["available_isas"]):
        pytest.skip("needs Octave's mkoctfile, and the C++ headers")
    home = tmp_path_factory.mktemp("octave")
    assert main(["matlab", str(home / "tool box")]) == 0
    strict = os.environ.get("BDRIS_WERROR") == "ON"
    flags = os.environ.get("CXXFLAGS", "-O1")  # That compiles in half the time.
    run_octave(
        f"setenv('CXXFLAGS', '{flags}{' -Wall -Wextra -Wshadow -Werror' * strict}');"
        + """
        addpath('tool box', 'tool box/compat');
        calls = {@() getfield(bdris.solve_siso(2, 3), 'power'), @() func_upper_bound_GC(2, 3, 0)};
        for call = calls, fail('call{1}()', 'run bdris.build'); end
        before = {pwd(), path(), getenv('CXXFLAGS')};
        bdris.build;
        assert({pwd(), path(), getenv('CXXFLAGS')}, before);
        for call = calls, assert(call{1}(), 36, 1e-12); end
        """,
        home,
    )
    return (home / "tool box").rename(home / "moved box")


@pytest.fixture
def octave(toolbox, tmp_path):
    """Runs a script on these variables, and returns its workspace with what it printed."""

    def run(script, path=toolbox, **variables):
        savemat(tmp_path / "given.mat", {"is_loaded": True, **variables})
        printed = run_octave(
            f"addpath('{path}'); load given.mat\n{script}\nsave -v7 found.mat", tmp_path
        )
        return {**loadmat(tmp_path / "found.mat"), "printed": printed}

    return run
