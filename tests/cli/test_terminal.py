"""The command in a terminal or a pipe: progress, signals, and names that a terminal would obey."""

import os
import shutil
import signal
import subprocess
import sys
import sysconfig
import threading
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

from bdris_fast._cli import common, job
from judges import optimum, random

on_posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savez("in.npz", h_ri=np.ones(4), h_it=np.ones(4))


@pytest.mark.parametrize(("each", "per_call"), [(0.2, 0), (1e-3, 0), (1e-6, 1e-3), (1e-3, 2)])
def test_chunks_follow_the_measured_time(monkeypatch, each, per_call):
    clock = [0.0]
    monkeypatch.setattr(job, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    count, parts, times = int(200 / each), [], [0.0]
    for part in job._chunks(count, 2, 10**6):
        clock[0] += per_call + each * (part.stop - part.start) / 2
        parts.append(part)
        times.append(clock[0])
    assert [0, *(part.stop for part in parts)] == [*(part.start for part in parts), count]
    assert max(later - earlier for earlier, later in pairwise(times)) < 1 + 5 * per_call
    assert clock[0] < 150  # The links themselves take 100 s.


@pytest.mark.parametrize("has_tqdm", [True, False])
def test_progress_shows_before_the_first_link_is_done(monkeypatch, has_tqdm):
    if not has_tqdm:
        monkeypatch.setitem(sys.modules, "tqdm", None)
    shown = threading.Event()

    def write(text):
        if "0%" in text:
            shown.set()

    terminal = SimpleNamespace(write=write, flush=lambda: None, isatty=lambda: True)
    monkeypatch.setattr(sys, "stderr", terminal)
    with common.progress(8, "links", delay=0.05):
        assert shown.wait(60)


@on_posix
@pytest.mark.parametrize(
    ("name", "is_ignored"), [("SIGHUP", False), ("SIGTERM", False), ("SIGHUP", True)]
)
def test_a_signal_while_writing_leaves_nothing(name, is_ignored):
    script = f"""if True:
        import signal, sys, numpy
        from bdris_fast._cli import main
        signal.signal(signal.{name}, signal.{"SIG_IGN" if is_ignored else "SIG_DFL"})
        numpy.savez = lambda *given, **arrays: signal.raise_signal(signal.{name})
        sys.exit(main("solve in.npz -o out.npz".split()))
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=False)
    assert done.returncode == (0 if is_ignored else 130)  # As under nohup.
    assert sorted(os.listdir()) == ["in.npz"] + ["out.npz"] * is_ignored


@on_posix
@pytest.mark.parametrize("command", ["demo", "info", "--help", "solve in.npz -o out.npz"])
def test_a_closed_pipe_is_quiet(command):
    reader, writer = os.pipe()
    os.close(reader)
    words = [sys.executable, "-m", "bdris_fast", *command.split()]
    done = subprocess.run(words, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert done.stderr == b""
    assert done.returncode in (0, 128 + signal.SIGPIPE)
    assert os.path.exists("out.npz") == command.startswith("solve")


@on_posix
def test_escape_characters_in_names_stay_text(cli, monkeypatch):
    b, c, a = random(0, (2, 16), (16, 4), (2, 4))
    name, file = "Hr\x1b[2J\x07'\u202e", "a\x1b]0;b.npz"
    np.savez(file, **{name: b, "G": c, "Hd\x1b[0m": a})
    listing = cli("inspect", file)[1]
    said = [
        listing,
        cli("solve", file, "-o", "out.npz")[2],
        cli("solve", file, "-o", "out.npz", "--h-ri", name, "--h-it", "G")[2],
        cli("solve", "in.npz", "-o", "\x1b.npz")[1],
        cli("solve", "in.npz", "-o", "out.npz", "\x1b")[2],
    ]
    assert all(text.replace("\n", "").isprintable() and "\\x1b" in text for text in said)
    if shutil.which("bash"):
        monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
        line = next(line for line in listing.splitlines() if line.startswith("  bdris-fast"))
        subprocess.run(["bash", "-c", line], check=True, capture_output=True)
        with np.load(file.replace(".npz", "-result.npz")) as out:
            assert out["power"] == pytest.approx(optimum(b, c, a), 1e-6)
