"""Files past a limit are refused in little memory, and what is not asked for is not opened."""

import subprocess
import sys
import tracemalloc
import zipfile

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._files import mat5, stream
from judges import assert_close, optimum, random
from stores import (
    FILES,
    cells,
    compressed,
    doubles,
    element,
    matrix,
    repeated_cells,
    store,
    structs,
    write_mat,
)

B, C = (h.real for h in random(0, (2, 6), (6, 3)))
CHANNELS = doubles("h_ri", B) + doubles("h_it", C)
LEAF = doubles("", np.ones((1, 1)))


def nested(name, width, depth):
    return repeated_cells(name, width, nested("", width, depth - 1) if depth > 1 else LEAF)


def in_a_struct(name, **fields):
    names = b"".join(key.encode().ljust(8, b"\0") for key in fields)
    head = element(5, np.int32(8).tobytes(), "<") + element(1, names, "<")
    return matrix(name, 2, [1, 1], head + b"".join(fields.values()))


@pytest.fixture
def opened(monkeypatch):
    names, read = [], mat5._matrix
    monkeypatch.setattr(mat5, "_matrix", lambda *given: names.append(given[1]) or read(*given))
    return names


@pytest.mark.parametrize(("width", "depth"), [(1_000_000, 1), (1000, 2), (10, 6), (2, 19)])
def test_cells_that_are_not_asked_for(cli, run, opened, width, depth):
    beside = in_a_struct("s", junk=nested("", width, depth), G=doubles("", C))
    path = write_mat(compressed(nested("junk", width, depth)), CHANNELS, compressed(beside))
    assert_close(run(path, "--h-it", "s.G")["power"], optimum(B, C), 1e-9)
    assert len(opened) < 50_000
    assert "--h-ri h_ri --h-it h_it" in cli("inspect", path)[1]
    assert len(opened) < 150_000


@pytest.mark.parametrize("block", [8, 1000])
def test_compressed_cells_are_read_in_any_order(monkeypatch, block):
    monkeypatch.setattr(stream, "_BLOCK", block)
    b, c = random(1, (40, 3, 10), (40, 10, 2))
    path = store("v7", {"s": structs(g=c, r=[cells([h]) for h in b])})
    for k in (39, 0, 17):
        found = bd.load_channels(path, h_ri=f"s({k + 1}).r{{1}}", h_it=f"s({k + 1}).g", h_rt=None)
        assert np.array_equal(found.h_ri, b[k]) & np.array_equal(found.h_it, c[k])
    found = bd.load_channels(path, h_ri="s.r", h_it="s.g")
    assert np.array_equal(found.h_ri, b) & np.array_equal(found.h_it, c)


def long_text():
    with open("x.csv", "wb") as file:
        file.truncate(256_000_001)
    return "x.csv", "--h-it", "x.csv"


def many_members():
    with zipfile.ZipFile("x.npz", "w") as archive:
        for k in range(100_001):
            archive.writestr(f"{k}.npy", b"")
    return ("x.npz",)


def in_hdf5(shape, dtype):
    h5py = pytest.importorskip("h5py")
    with h5py.File("x.h5", "w") as file:
        file["h_ri"] = B
        file.create_dataset("h_it", shape, dtype or h5py.ref_dtype, chunks=True)
    return ("x.h5",)


def in_mat(variable):
    return write_mat(CHANNELS, compressed(variable)), "--h-it", "x"


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (long_text, "the limit for text is 256 MB"),
        (many_members, "more than 100,000 variables"),
        (lambda: [write_mat(CHANNELS * 50_001)], "more than 100,000 variables"),
        (lambda: in_mat(nested("x", 1_000_001, 1)), "more than 1,000,000 items"),
        (lambda: in_mat(nested("x", 1001, 2)), "1,002,001 items, and the limit is 1,000,000"),
        (lambda: in_mat(matrix("x", 2, [2**30, 2**30], b"")), "more than 1,000,000 items"),
        (lambda: in_mat(matrix("x", 6, [2**30, 2**20], b"")), "more than this machine's"),
        (lambda: in_mat(matrix("x", 6, [1, 1], element(9, bytes(10**8), "<"))), "too long"),
        (lambda: in_hdf5((10**5, 10**5), None), "more than 1,000,000 items"),
        (lambda: in_hdf5((10**7, 10**7), "f8"), "more than this machine's"),
    ],
)
def test_a_file_past_a_limit(fails, write, message):
    arguments = write()
    tracemalloc.start()
    said = fails(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert message in said
    assert peak < 80e6


def test_a_stack_that_grows_after_its_first_cell(fails, opened):
    x = matrix("x", 1, [1, 2], nested("", 1, 1) + nested("", 1000, 2))
    assert "the limit is 1,000,000" in fails(*in_mat(x))
    assert len(opened) < 50_000


def test_a_name_that_is_not_utf8(h5py, cli, run):
    assert_close(run(FILES / "latin-1.h5")["power"], 72.35, 1e-4)
    with h5py.File("x.h5", "w") as file:
        file["h_ri"], file[b"gr\xf6\xdfe"] = B, C
    assert "gr\\xf6\\xdfe" in cli("inspect", "x.h5")[1]
    assert_close(run("x.h5", "--h-it", "gr\\xf6\\xdfe")["power"], optimum(B, C), 1e-9)


@pytest.mark.parametrize("mode", ["r", "a"])
def test_a_file_that_another_process_has_open(h5py, cli, mode):
    path = store("h5", {"h_ri": B, "h_it": C})
    script = f"import h5py; f = h5py.File('{path}', '{mode}'); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as other:
        other.stdout.readline()
        _, output, errors = cli("solve", path, "-o", "out.npz")
        other.communicate(b"\n")
    assert "Solved" in output or (mode == "a" and "open for writing" in errors)


def test_a_missing_plugin_is_named(h5py, fails):
    with h5py.File("x.h5", "w") as file:
        file["h_ri"] = B
        options = {"compression": 32999, "allow_unknown_filter": True, "chunks": C.shape}
        file.create_dataset("h_it", C.shape, "f8", **options).id.write_direct_chunk((0, 0), b"abc")
    assert "h_it is compressed by an HDF5 plugin that is not installed (filter 32999" in fails(
        "x.h5"
    )
