"""Channels by name, field, cell and file, in every format."""

import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, savemat
from scipy.sparse import csc_array

import bdris_fast as bd
from bdris_fast._files.nodes import MAX_DEPTH
from judges import DTYPES, assert_close, optimum, random
from stores import NESTING, WRITERS, cells, element, matrix, scenario, store, structs, write_mat

DATA = Path(__file__).parents[1] / "data"
AXES = "rx n, n tx, rx tx"


def named(r, x, d=None):
    return ["--h-ri", r, "--h-it", x, *(["--h-rt", d] if d else ["--no-direct"])]


def assert_equal(channels, expected):
    for h, original in zip(channels, expected, strict=False):
        np.testing.assert_array_equal(h, original, strict=True)


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("dtype", DTYPES)
def test_other_names(run, fails, kind, dtype):
    h = random(0, (2, 6), (6, 3), (2, 3), dtype=dtype)
    scalars = {f"s{k}": np.full((1, 1), 2.0) for k in range(25)}
    path = store(kind, {**scalars, "Hr": h[0], "G": h[1], "Hd": h[2]})
    text = fails(path)
    assert "Hr (2, 6)" in text
    assert text.index("G (6, 3)") < text.index("s0")
    assert "and 8 more" in text
    assert "--h-ri" in text
    assert_close(run(path, *named("Hr", "G", "Hd"))["power"], optimum(*h), 1e-5)
    assert_equal(bd.load_channels(path, h_ri="Hr", h_it="G", h_rt="Hd"), h)


@pytest.mark.parametrize("kind", [*NESTING, "h5"])
def test_fields(kind):
    h = random(1, (2, 6), (6, 3))
    path = store(kind, {"channel": {"note": "text", "back": h[0], "more": {"forward": h[1]}}})
    channels = bd.load_channels(path, h_ri="channel.back", h_it="channel.more.forward")
    assert_equal(channels, h)
    assert channels.h_rt is None
    assert_equal(bd.load_channels(path, h_ri="/channel/back", h_it="channel/more/forward"), h)


@pytest.mark.parametrize("kind", NESTING)
@pytest.mark.parametrize("dtype", DTYPES)
def test_cells_and_struct_arrays(kind, dtype):
    b, c = random(2, (6, 3, 3), (6, 3, 3), dtype=dtype)
    nested = cells([cells([b[k], c[k]]) for k in range(6)], (6, 1))
    variables = {
        "H": cells([b[0], "text", c[0]]),
        "hRI": cells(b),
        "hIT": cells(c, (6, 1)),
        "grid": cells(b, (2, 3)),
        "s": structs(up=b, down=c, both=[cells([b[k], c[k]]) for k in range(6)]),
        "sheet": structs((2, 3), down=c),
        "boxes": cells([{"up": h} for h in b]),
        "nested": nested,
    }
    path = store(kind, variables)

    def load(r, x, axes):
        return bd.load_channels(path, h_ri=r, h_it=x, h_rt=None, axes=axes)

    assert_equal(load("H{1}", "H{3}", "rx n, n tx"), (b[0], c[0]))
    assert_equal(load("grid{2, 2}", "s(4).down", "rx n, n tx"), (b[3], c[3]))
    assert_equal(load("nested{5}{1}", "sheet(1,3).down", "rx n, n tx"), (b[4], c[4]))
    for r, x in [(..., ...), ("s.up", "s.down"), ("boxes.up", "s.both{2}")]:
        assert_equal(load(r, x, "rx n trial, n tx trial"), (b, c))
    by_columns = [h.reshape(3, 2, 3, 3).swapaxes(0, 1) for h in (b, c)]
    assert_equal(load("grid", "sheet.down", "rx n i j, n tx i j"), by_columns)
    assert np.array_equal(load("nested", "hIT", "rx n side trial, n tx trial").h_ri, [b, c])


@pytest.mark.parametrize("kind", NESTING)
def test_cells_of_real_and_complex_items_stack_with_the_batch_last(run, kind):
    b, c = random(3, (4, 2, 6), (4, 6, 3))
    b[0] = b[0].real
    path = store(kind, {"hRI": cells([b[0].real, *b[1:]]), "hIT": cells(c)})
    assert_close(run(path)["power"], list(map(optimum, b, c)), 1e-9)


def test_a_file_for_each_channel(run, fails):
    h = random(4, (2, 6), (6, 3), (2, 3))
    Path("data").mkdir()
    first = store("v7", {"Hr": h[0]}, "data/hr")
    store("v7.3", {"s": {"G": h[1]}}, "data/g")
    np.save("data/direct link.npy", h[2])
    for folder in ("", "data/"):
        options = named("Hr", f"{folder}g.mat:s.G", f"{folder}direct link.npy")
        assert_close(run(first, *options, "--axes", AXES)["power"], optimum(*h), 1e-6)
    assert "layouts differ" in fails(first, *options)
    store("v7", {"s": {"G": h[1]}}, "g")
    assert "could be" in fails(first, *named("Hr", "g.mat:s.G"))
    assert "is the input" in fails(
        first, *named("Hr", "data/g.mat:s.G"), "-o", "data/g.mat", "--force"
    )
    assert "cannot read no.mat" in fails(first, *named("Hr", "no.mat:G"))

    np.save("r.npy", h[0])
    np.save("x.npy", h[1])
    assert_equal(bd.load_channels("r.npy", h_it="r.npy", axes="rx n, tx n"), [h[0], h[0].T])
    assert_equal(bd.load_channels("r.npy", h_it=Path("x.npy"), axes="rx n, n tx"), h[:2])


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("others", [{}, {"N": np.full((1, 1), 6.0)}])
def test_the_only_array_of_a_file_needs_no_name(run, fails, kind, others):
    b, c, a = random(4, (2, 6), (6, 3), (2, 3))
    paths = [store(kind, {name: h, **others}, name) for name, h in [("Hr", b), ("G", c), ("Hd", a)]]
    assert_close(run(paths[0], "--h-it", paths[1])["power"], optimum(b, c), 1e-9)
    out = run(paths[1], "--h-ri", paths[0], "--h-rt", paths[2])
    assert_close(out["power"], optimum(b, c, a), 1e-6)
    assert "no variable matches h_ri" in fails(paths[1], "--h-it", "G")
    assert "no variable matches h_ri" in fails(paths[2], "--h-it", paths[1], "--h-rt", "Hd")
    for variables in ({"h_it": b}, {"x": b, "y": b}):
        path = store(kind, {**variables, **others})
        assert "no variable matches h_ri" in fails(path, "--h-it", paths[1])


@pytest.mark.parametrize("direct", [[], ["--h-rt", "D{1}.user.channel"]])
def test_only_what_is_named_is_opened(h5py, run, fails, monkeypatch, direct):
    from bdris_fast._files.hdf5 import Tree

    b, a, c = random(7, (60, 1, 16), (60, 1, 4), (16, 4))
    path, opened, open_node = store("v7.3", scenario(b, a, c, paths=2)), [], Tree._node

    def counted(tree, item, name, parents):
        opened.append(name)
        return open_node(tree, item, name, parents)

    monkeypatch.setattr(Tree, "_node", counted)
    names = ["--h-ri", "D{2}.user.channel", "--h-it", "D{1}.basestation{2}.channel", *direct]
    if not direct:
        assert "D{1}.user.channel (1, 4, 60) has the shape" in fails(path, *names)
    out = run(path, *names, *["--no-direct"] * (not direct))
    assert_close(out["power"][-1], optimum(b[-1], c, *[a[-1]][: len(direct)]), 1e-6)
    assert {name for name in opened if "{60}." in name} == {
        f"D{{{k}}}.user{{60}}.channel" for k in (2, 1)[: 1 + bool(direct)]
    }


def test_a_class_that_is_no_fixed_string(h5py):
    with h5py.File("in.mat", "w") as file:
        file["h_ri"], file["h_it"], file["h_rt"] = np.ones((2, 1)), np.ones((1, 2)), [[65]]
        file["h_rt"].attrs["MATLAB_class"] = "char"
    with pytest.raises(ValueError, match="h_rt is text"):
        bd.load_channels("in.mat")


def test_a_field_or_a_key_that_looks_like_something_else():
    h = random(5, (2, 6), (6, 3))
    path = store("v7", {"H": {"mat": h[0], "npy": h[1]}})
    assert_equal(bd.load_channels(path, h_ri="H.mat", h_it="H.npy"), h)
    path = store("npz", {"a.b": h[0], "a{1}": h[1], "a": np.ones(1)})
    assert_equal(bd.load_channels(path, h_ri="a.b", h_it="a{1}"), h)


def test_a_workspace_with_a_string(run, cli):
    assert run(DATA / "workspace-with-string.mat")["power"] == pytest.approx(64)
    assert "an object of class string" in cli("inspect", DATA / "workspace-with-string.mat")[1]


def test_structs_and_cells_from_octave():
    nested = DATA / "octave-nested-v7.mat"
    channels = bd.load_channels(nested, h_ri="links.Hr", h_it="data.G", h_rt="Hd")
    plain = loadmat(DATA / "octave-mimo-v7.mat")
    assert_equal(channels, [np.moveaxis(plain[name], -1, 0) for name in ("H_RI", "H_IT", "H_RT")])


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("matlab_class", "expected"), [(6, "c16"), (7, "c8"), (12, "c16")])
@pytest.mark.parametrize(("code", "packed"), [(5, "i4"), (2, "u1")])
def test_precision_follows_the_class(order, matlab_class, expected, code, packed):
    values = np.array([2**24 + 1 if packed == "i4" else 3, 5])
    body = b"".join(
        element(code, v.astype(order + packed).tobytes(), order) for v in (values, values[::-1])
    )
    row = matrix("", 0x800 | matlab_class, [1, 2], body, order)
    column = matrix("h_it", 0x800 | matlab_class, [2, 1], body, order)
    path = write_mat(matrix("h_ri", 1, [1, 1], row, order), column, order=order)
    exact = (values + 1j * values[::-1]).astype(expected)
    assert_equal(bd.load_channels(path), (exact[None], exact[:, None]))


def test_precision_follows_the_class_in_hdf5(h5py):
    path = store("v7.3", {"h_it": np.ones((2, 1))})
    with h5py.File(path, "a") as file:
        file["h_ri"] = np.ones((2, 1), [("real", "i2"), ("imag", "i2")])
        file["h_ri"].attrs["MATLAB_class"] = np.bytes_("double")
    assert_equal(bd.load_channels(path), [np.full((1, 2), 1 + 1j)])


@pytest.mark.parametrize("kind", ["v4", "v7", "v7.3"])
def test_sparse_variables(h5py, kind):
    r, x = np.array([[0, 3j, 0], [1, 0, 0]]), np.ones((3, 1))
    sparse = csc_array(r)
    path = store(kind, {"h_it": x} if kind == "v7.3" else {"h_ri": sparse, "h_it": x})
    if kind == "v7.3":
        with h5py.File(path, "a") as file:
            group = file.create_group("h_ri")
            group.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=2)
            group["data"] = np.rec.fromarrays(
                [sparse.data.real, sparse.data.imag], names="real,imag"
            )
            group["ir"], group["jc"] = sparse.indices.astype("u8"), sparse.indptr.astype("u8")
    assert_equal(bd.load_channels(path), (r, x))


def test_damage_inside_a_compressed_variable_is_noticed(fails):
    savemat("in.mat", {"h_ri": np.ones((1, 4))})
    values = element(9, np.arange(4.0).tobytes(), "<")
    packed = bytearray(zlib.compress(matrix("h_it", 6, [4, 1], values + bytes(1 << 16)), 0))
    packed[packed.index(np.float64(2).tobytes())] ^= 1
    with Path("in.mat").open("ab") as file:
        file.write(struct.pack("<II", 15, len(packed)) + packed)
    assert "damaged" in fails("in.mat")


@pytest.mark.parametrize("kind", NESTING)
@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("Hx", "there is no variable 'Hx'"),
        ("", "no variable matches h_ri"),
        ("s", "s is a struct with the fields"),
        ("s.back", "s has no field 'back'"),
        ("G.x", "G has no field 'x'"),
        ("G{1}", "G has no item {1}: it is complex128"),
        ("H{0}", "1 x 2 cell array, and indices count from 1"),
        ("H{3}", "H has no item {3}"),
        ("H{1,1,1}", "H has no item"),
        ("H{x}", "H has no item"),
        ("H{1", "cannot follow H"),
        ("H", "H{1} has shape (2, 6) and H{2} (6, 3)"),
        ("note", "note is text"),
    ],
)
def test_a_wrong_name_says_what_the_file_holds(fails, kind, name, message):
    b, c = random(6, (2, 6), (6, 3))
    path = store(kind, {"note": "text", "G": c, "s": {"up": b}, "H": cells([b, c])})
    text = fails(path, *named(name, "G"))
    for part in (message, "G (6, 3)", "s.up (2, 6)", "H{1} (2, 6)"):
        assert part in text
    with pytest.raises(ValueError, match="h_ri=, h_it="):
        bd.load_channels(path, h_ri=name, h_it="G")


class Trap:
    def __reduce__(self):
        return Path("unpickled").touch, ()


def test_nothing_is_unpickled(fails, cli):
    trap = np.array([Trap()], object)
    np.save("trap.npy", trap)
    path = store("npz", {"h_ri": np.ones(1), "h_it": trap})
    assert "pickled" in fails(path)
    assert "pickled" in fails(path, "--h-it", "trap.npy")
    assert "pickled" in cli("inspect", path)[1]
    assert not Path("unpickled").exists()


@pytest.mark.parametrize("kind", ["mat", "h5"])
def test_nesting_has_a_limit(fails, cli, kind):
    def nest(depth):
        if kind == "h5":
            return store("h5", {"H" + "/a" * depth: np.ones(1), "h_it": np.ones(1)}), ".a" * depth
        inner = leaf = matrix("", 6, [1, 1], element(9, np.ones(1).tobytes(), "<"))
        for level in range(depth):
            inner = matrix("H" if level == depth - 1 else "", 1, [1, 1], inner)
        return write_mat(inner, matrix("h_it", 1, [1, 1], leaf)), "{1}" * depth

    path, steps = nest(MAX_DEPTH)
    assert bd.load_channels(path, h_ri="H" + steps, h_rt=None).h_ri == 1
    path, steps = nest(2000)
    assert f"nested more than {MAX_DEPTH} deep" in fails(path, "--h-ri", "H" + steps)
    assert f"nested more than {MAX_DEPTH} deep" in cli("inspect", path)[1]


@pytest.mark.parametrize("path", ["in.h5", "in.mat"])
def test_links_to_other_files_are_not_followed(h5py, fails, cli, path):
    store("h5", {"group": {"secret": np.ones(4)}}, "other")
    Path("raw").write_bytes(np.ones(4).tobytes())
    with h5py.File(path, "w") as file:
        file["h_it"], file["alias"] = np.ones(4), h5py.SoftLink("/h_it")
        file["external"] = h5py.ExternalLink("other.h5", "/group/secret")
        file["folder"] = h5py.ExternalLink("other.h5", "/group")
        file["soft"] = h5py.SoftLink("/folder/secret")
        file["round"], file["nowhere"] = h5py.SoftLink("/round"), h5py.SoftLink("/missing")
        file.create_dataset("stored", (4,), "f8", external=[("raw", 0, 32)])
        layout = h5py.VirtualLayout((4,), "f8")
        layout[:] = h5py.VirtualSource("other.h5", "/group/secret", (4,))
        file.create_virtual_dataset("virtual", layout)
        file["cell"] = np.array([file["stored"].ref], h5py.ref_dtype)
        h5py.h5d.create(file.id, b"time", h5py.h5t.UNIX_D32LE, h5py.h5s.create_simple((1,)))
        loop = file.create_group("loop")
        loop["again"] = loop
    for name in ("external", "folder.secret", "soft", "stored", "virtual", "cell", "cell{1}"):
        assert "not followed" in fails(path, "--h-ri", name)
    for name in ("round", "nowhere"):
        assert "leads nowhere" in fails(path, "--h-ri", name)
    assert bd.load_channels(path, h_ri="alias").h_ri.shape == (1, 4)
    status, output, _ = cli("inspect", path)
    assert status == 0
    assert "secret" not in output
    assert "a link back" in output


def test_links_that_fan_out_end(h5py, cli):
    with h5py.File("in.h5", "w") as file:
        below = file.create_group("level0")
        for level in range(1, 30):
            group = file.create_group(f"level{level}")
            group["a"] = group["b"] = below
            below = group
    assert "which --all lists" in cli("inspect", "in.h5")[1]
    assert "more than 10,000 times" in cli("inspect", "in.h5", "--all")[2]
