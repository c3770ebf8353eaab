import re
import tracemalloc
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import bdris_fast as bd
from judges import assert_close, optimum, random
from stores import FILES, NESTING, WRITERS, cells, scenario, store, structs
from workspaces import CLUTTER, place_of_truth, printed_commands, workspace


def rows(output):
    return [re.split(r"\s{2,}", line) for line in output.split("\n\n")[0].splitlines()[1:]]


def powers(cli, *arguments):
    """Runs each printed command, and checks it against the line above it."""
    status, output, _ = cli("inspect", *arguments)
    assert status == 0
    found = []
    claims = re.findall(r"^([\d,]+) .* of (\d+) elements?\n  bdris", output, re.M)
    for command, (count, n) in zip(printed_commands(output), claims, strict=True):
        status, said, errors = cli(*command)
        assert (status, errors) == (0, ""), command
        assert re.match(f"Solved {count.replace(',', '')} .*: {n} elements", said)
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


@pytest.mark.slow
def test_the_true_reading_is_among_the_first_three():
    cases = [workspace(seed) for seed in range(1000)]
    is_among = [(case.traits, place_of_truth(case) in (1, 2, 3)) for case in cases]
    assert np.mean([yes for traits, yes in is_among if not traits & CLUTTER.keys()]) >= 0.95
    for kind, least in CLUTTER.items():
        assert np.mean([yes for traits, yes in is_among if kind in traits]) >= least, kind


@pytest.mark.parametrize("kind", [*CLUTTER, "short or compound names"])
def test_telling_names_find_it_in_each_kind_of_workspace(kind):
    cases = (workspace(seed) for seed in range(2000, 9000))
    cases = (
        c for c in cases if kind in c.traits and c.traits & {"usual names", kind} - CLUTTER.keys()
    )
    assert sum(place_of_truth(case) in (1, 2, 3) for case in islice(cases, 30)) >= 30 * CLUTTER.get(
        kind, 0.9
    )


@pytest.mark.parametrize(
    ("name", "channels", "among"),
    [
        ("short-names", ["h", "H", "d"], 1),
        ("square", ["Hi_r_all", "G_all", "Hi_d_all"], 1),
        ("beside-parts", ["h", "Hc", "dc"], 1),
        ("last-trial", ["H_all", "W_all"], 3),
    ],
)
def test_stored_workspaces(cli, name, channels, among):
    commands = printed_commands(cli("inspect", FILES / f"workspace-{name}.mat")[1])[:among]
    assert channels in [
        [c[k + 1] for k, word in enumerate(c) if word[:4] == "--h-"] for c in commands
    ]


@pytest.mark.parametrize("seed", range(500, 530))
def test_every_command_for_a_workspace_runs(cli, seed):
    case = workspace(seed)
    assert powers(cli, store(case.kind, case.variables))


@pytest.mark.parametrize("kind", ["npz", "v7"])
@pytest.mark.parametrize("names", [["Hr", "G", "Hd"], ["x", "y", "z"]])
@pytest.mark.parametrize(("users", "n", "n_tx"), [(2, 36, 8), (1, 70, 10)])
@pytest.mark.parametrize("real", [0, 1, 2])
def test_a_real_channel_is_tried_too(cli, kind, names, users, n, n_tx, real):
    h = list(random(4, (users, n), (n, n_tx), (users, n_tx)))
    h[real] = np.ones(h[1].shape) if real == 1 else h[real].real
    path = store(kind, {**dict(zip(names, h, strict=True)), "N": float(n), "snr": np.arange(5.0)})
    assert includes(powers(cli, path)[:1], optimum(*h))


@pytest.mark.parametrize("name", ["rate", "x", "Theta"])
def test_an_array_that_fits_as_the_direct_link_comes_first(cli, name):
    r, x, d = random(5, (64, 100), (64, 100), (1, 100))
    found = powers(cli, store("v7", {"hr": r, "g": x, name: d.real}))
    reflected = np.linalg.norm(r, axis=0) * np.linalg.norm(x, axis=0)
    assert includes(found[:1], (reflected + abs(d.real[0])) ** 2)
    assert includes(found[:2], reflected**2)


@pytest.mark.parametrize(
    "names",
    [
        ["Hr", "G", "Hd"],
        ["h_ru", "h_br", "h_bu"],
        ["H_RIS_UE", "H_BS_RIS", "direct"],
        ["ris2user_channel", "bsToRis", "channel_direct"],
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_names_order_arrays_of_one_shape(cli, names, order):
    path = store("npz", dict(zip(names[::order], random(5, *[(8, 8)] * 3), strict=True)))
    assert printed_commands(cli("inspect", path)[1])[0][5:10:2] == names


def test_a_real_number_is_a_direct_link_only_by_its_name(cli):
    r, x = random(5, (1, 16), (16, 1))
    path = store("v7", {"hr": r, "g": x, "N": 16.0, "hd": 3.0})
    assert includes(powers(cli, path)[:1], optimum(r, x, [[3]]))
    assert "--h-rt N" not in cli("inspect", path)[1]


@pytest.mark.parametrize("names", [["h_ri", "h_it"], ["Hr", "G"], ["a", "b"]])
@pytest.mark.parametrize(
    ("kind", "shapes", "is_read"),
    [
        ("npz", [(100, 1, 64), (64, 8)], True),
        ("npz", [(500, 1, 64, 1), (1, 64, 8, 1)], False),
        ("v7", [(1, 16, 1201, 4), (16, 4)], True),
    ],
)
def test_one_h_it_for_a_batch(cli, run, names, kind, shapes, is_read):
    r, c = random(6, *shapes)
    path = store(kind, dict(zip(names, (r, c), strict=True)))
    rows = np.moveaxis(r[0], 0, -1).reshape(-1, 16) if kind == "v7" else r.squeeze()
    expected = np.linalg.norm(rows, axis=1) ** 2 * np.linalg.norm(c.squeeze(), 2) ** 2
    first = printed_commands(cli("inspect", path)[1])[0]
    assert_close(run(path, *first[4:], "--theta", "none")["power"].ravel(), expected, 1e-9)
    if is_read:
        out = run(path, "--h-ri", names[0], "--h-it", names[1], "--theta", "none")
        assert_close(out["power"].ravel(), expected, 1e-9)


def test_the_usual_layout_comes_first(cli, fails):
    b, c = random(7, (2, 36, 100), (36, 2, 100))
    path = store("v7", {"H_IT_all": c, "H_RI_all": b})
    assert "inspect" in fails(path)
    output = cli("inspect", path)[1]
    assert printed_commands(output)[0][4:] == [
        *["--h-ri", "H_RI_all", "--h-it", "H_IT_all", "--no-direct"],
        *["--axes", "rx n trial, n tx trial"],
    ]
    assert "Surface to receiver: H_RI_all, 2 receivers x 36 elements x 100 trials" in output
    assert includes(powers(cli, path)[:1], [optimum(b[..., k], c[..., k]) for k in range(100)])


@pytest.mark.parametrize("kinds", [["v7", "v7"], ["v7.3", "npz"], ["npz", "h5"]])
@pytest.mark.parametrize("folder", ["", "data/"])
def test_several_files(cli, kinds, folder):
    b, c, a = random(8, (2, 36), (36, 8), (2, 8))
    Path("data").mkdir()
    first = store(kinds[0], {"Hr": b, "N": 36.0}, f"{folder}Hr")
    second = store(kinds[1], {"G": c}, "G")
    store(kinds[1], {"G": 2 * c}, "data/G")  # Beside the first file, but not the one that is given.
    np.save("direct.npy", a)
    assert "No two arrays" in cli("inspect", first)[1]
    assert includes(powers(cli, first, second, "direct.npy")[:1], optimum(b, c, a))
    assert includes(powers(cli, "direct.npy", second, first, first)[:1], optimum(b, c, a))
    assert includes(powers(cli, first, "--h-it", second.resolve())[:1], optimum(b, c))


def test_options_narrow_the_readings(cli):
    h = random(9, *[(16, 4)] * 3, (4, 4))
    path = store("v7", dict(zip("abcd", h, strict=True)))

    def offered(*options):
        commands = printed_commands(cli("inspect", path, *options)[1])
        assert len(powers(cli, path, *options)) == len(commands) > 0
        return [" ".join(command) for command in commands]

    assert all("--h-ri c --h-it a " in line for line in offered("--h-ri", "c", "--h-it", "a"))
    assert all("--h-rt d" in line for line in offered("--h-rt", "d"))
    assert all("--no-direct" in line for line in offered("--no-direct"))
    assert not any("rx" in line or "tx" in line for line in offered("--link", "siso"))
    assert "n rx, n tx" in offered("--multiuser", "--no-direct")[0]
    options = ["--h-ri", "b", "--h-it", "c", "--axes", "n rx, n tx, tx rx"]
    found = powers(cli, path, *options, "--conjugate", "h_ri,h_rt")
    assert includes(found[:1], optimum(h[1].conj().T, h[2], h[3].conj().T))
    assert "no variable 'e'" in cli("inspect", path, "--h-ri", "e")[2]


def test_what_is_left_out_is_counted(cli):
    r, x = random(10, (2, 16), (16, 3))
    # Each array may be h_ri, and then both, one or neither of the short axes are antennas. The
    # last would pair trials with each other.
    output = cli("inspect", store("npz", {"a": r, "b": x}))[1]
    left_out = int(re.search(r"(\d+) less likely", output)[1])
    assert len(printed_commands(output)) + left_out == 2 * 3
    many = {f"x{k}": h for k, h in enumerate(random(4, *[(4, 4)] * 30))}
    output = cli("inspect", store("npz", many))[1]
    assert len(printed_commands(output)) == 5
    assert re.search(r"At least 10,\d+ less likely", output)
    assert "24 arrays were tried, and 6 were not" in output


def test_many_equal_axes_do_not_hang_the_search(cli, run):
    h = np.ones((2,) * 6)
    path = store("npz", {"h_ri": h, "h_it": h, "h_rt": h})
    run(path, *printed_commands(cli("inspect", path)[1])[0][4:])


def test_no_reading(cli):
    assert "No two arrays" in cli("inspect", store("npz", {"a": np.ones(3), "b": np.ones(4)}))[1]
    assert "No two arrays" in cli("inspect", store("npz", {}))[1]
    status, output, errors = cli("inspect", "missing.mat")
    assert (status, output, errors.count("\n")) == (1, "", 1)


@pytest.mark.parametrize(("kind", "users"), [("v7", 1000), ("v7.3", 40)])
def test_users_in_nested_cells(cli, run, kind, users):
    b, a, c = random(11, (users, 1, 16), (users, 1, 4), (16, 4))
    path = store(kind, scenario(b, a, c))
    output = cli("inspect", path)[1]
    assert output.count("\n") < 100
    assert sorted(row[0] for row in rows(output) if "angle3" in row[0]) == [
        "D.basestation.path_params.angle3",
        "D.user.path_params.angle3",
    ]
    power = run(path, *printed_commands(output)[0][4:])["power"]
    assert_close(power[[0, -1]], [optimum(b[k], c, a[k]) for k in (0, -1)], 1e-6)


def test_a_long_listing_is_cut_but_keeps_every_variable(cli):
    groups = {f"user{k}": {"loc": np.ones(3)} for k in range(200)}
    path = store("h5", {**groups, "z": {"h": random(12, (2, 6))[0]}, "seed": 1})
    output = cli("inspect", path)[1]
    assert output.count("\n") < 100
    assert {"z.h", "seed", "and 148 more, which --all lists"} <= {row[0] for row in rows(output)}
    assert len(rows(cli("inspect", path, "--all")[1])) == 202
    assert len(rows(cli("inspect", store("npz", {f"s{k}": k for k in range(200)}))[1])) == 200


@pytest.mark.parametrize("kind", NESTING)
def test_cells_that_differ(cli, kind):
    b, c = random(13, (2, 16), (16, 3))
    variables = {"H": cells([*map(float, range(9)), b, "text", c])}
    assert includes(powers(cli, store(kind, variables))[:1], optimum(b, c))
    users = cells([{"h": b, "extra": 1.0}] * 12 + [{"h": b}])
    listed = rows(cli("inspect", store(kind, {"users": users}))[1])
    assert [(row[0], row[-1][:10]) for row in listed] == [
        ("users.h", "complex128"),
        ("users.extra", "a cell arr"),
    ]
