"""Shapes that files really have, and the doubts about them. Each piece of advice is followed."""

import itertools
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import bdris_fast as bd
from judges import DTYPES, assert_close, offered_axes, optimum, random, reach
from stores import NESTING, WRITERS, cells, store, structs
from workspaces import printed_commands

NAMES = ["h_ri", "h_it", "h_rt"]


def stored(kind, *channels):
    return store(kind, dict(zip(NAMES, channels, strict=False)))


def both_readings(run, fails, path, *options):
    """The power by the rules, and in the other reading, each as the refusal states it."""
    said = fails(path, *options)
    readings = [run(path, "--axes", axes)["power"] for axes in offered_axes(said)]
    counts = re.search(r"fit as ([\d,]+) .* look like ([\d,]+) ", said).groups()
    assert [f"{power.size:,}" for power in readings] == list(counts)
    return readings


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("shapes", [[(4, 16), (16, 4), (4, 4)], [(1, 8), (8, 1), (1, 1)]])
def test_a_direct_link_under_another_name(run, fails, kind, shapes):
    b, c, a = random(0, *shapes)
    others = {"snr": np.arange(16.0)[None], "power": np.full((1, 1), 2.0)}
    path = store(kind, {"H_RI": b, "H_IT": c, "Hd": a, **others})
    said = fails(path)
    assert f"but Hd {a.shape} has the shape" in said
    assert_close(run(path, "--no-direct")["power"], optimum(b, c), 1e-9)
    assert_close(run(path, "--h-rt", "Hd")["power"], optimum(b, c, a), 1e-6)
    with pytest.raises(ValueError, match=r"Hd.*h_rt=None"):
        bd.load_channels(path)
    assert bd.load_channels(path, h_rt=None).h_rt is None


@pytest.mark.parametrize("kind", NESTING)
def test_an_unused_direct_link_that_is_nested(run, fails, kind):
    b, c, a = random(1, (5, 2, 6), (5, 6, 3), (5, 3, 2))
    path = store(kind, {"s": structs(r=b, g=c, d=a)})
    assert "s.d (3, 2, 5)" in fails(path, "--h-ri", "s.r", "--h-it", "s.g")


def test_an_unused_real_vector_is_doubted_by_its_name(run, fails):
    b, c, a = random(1, (1, 70), (70, 10), (1, 10))
    run(store("v7", {"h_ri": b, "h_it": c, "snr": a.real}))
    assert "hd (1, 10)" in fails(store("v7", {"h_ri": b, "h_it": c, "hd": a.real}))


def test_an_unused_direct_link_in_the_other_file(run, fails):
    b, c, a = random(1, (2, 6), (6, 3), (2, 3))
    path, _ = stored("v7", b), store("v7", {"G": c, "Hd": a}, "g")
    assert "g.mat:Hd (2, 3)" in fails(path, "--h-it", "g.mat:G")
    out = run(path, "--h-it", "g.mat:G", "--h-rt", "g.mat:Hd")
    assert_close(out["power"], optimum(b, c, a), 1e-6)


@pytest.mark.parametrize("kind", ["v4", *NESTING])
@pytest.mark.parametrize("n_tx", [6, 16])
@pytest.mark.parametrize("direct", ["column", "row", None])
def test_one_user_or_many_trials(run, fails, kind, n_tx, direct):
    r, c, d = random(2, (16, 1), (16, n_tx), (n_tx, 1))
    path = stored(kind, r, c, *{"column": [d], "row": [d.T], None: []}[direct])
    read, other = both_readings(run, fails, path)
    assert read.shape == (n_tx,)
    assert "--conjugate h_ri,h_rt" in fails(path)
    assert_close(other, optimum(r.T, c, d.T if direct else None), 1e-6)


def each_link(kind, r, c):
    """The best power of each trial, where the users and the antennas are columns or rows."""
    r, c = (np.moveaxis(h, -1, 0) if kind == "v7" else h for h in (r, c))
    return np.linalg.norm(r, 2, (1, 2)) ** 2 * np.linalg.norm(c, 2, (1, 2)) ** 2


@pytest.mark.parametrize(
    ("kind", "shapes", "read", "meant"),
    [
        ("v7", [(64, 1, 100), (64, 4, 100)], 400, "100 links (1 x 4) of 64"),
        ("v7", [(64, 4, 100), (64, 1, 100)], 400, "100 links (4 x 1) of 64"),
        ("v7", [(64, 4, 100), (64, 4, 100)], 400, "100 links (4 x 4) of 64"),
        ("v7", [(36, 8, 20), (36, 8, 20)], 160, "20 links (8 x 8) of 36"),
        ("npz", [(200, 64, 4), (200, 64, 4)], 12800, "200 links (4 x 4) of 64"),
        ("npz", [(200, 4, 64), (200, 4, 64)], 800, "200 links (4 x 4) of 64"),
        ("npz", [(200, 1, 64), (200, 4, 64)], 800, "200 links (1 x 4) of 64"),
    ],
)
def test_antennas_that_pass_for_trials(cli, run, fails, kind, shapes, read, meant):
    r, c = random(16, *shapes)
    path = stored(kind, r, c)
    said = fails(path)
    assert f"fit as {read:,} SISO links" in said
    assert f"look like {meant}" in said
    assert_close(both_readings(run, fails, path)[1], each_link(kind, r, c), 1e-9)
    assert printed_commands(cli("inspect", path)[1])[0][-1] == offered_axes(said)[1]


@pytest.mark.parametrize(
    ("kind", "shapes", "options"),
    [
        ("npz", [(200, 64, 1), (200, 64, 4)], []),
        ("npz", [(200, 64, 4), (200, 64, 4)], ["--multiuser"]),
        ("v7", [(64, 1, 100), (64, 4, 100)], ["--multiuser"]),
        ("v7", [(64, 4, 100), (64, 4, 100)], ["--multiuser"]),
    ],
)
def test_axes_of_equal_length_are_offered_as_one(run, fails, kind, shapes, options):
    r, c = random(17, *shapes)
    text = fails(path := stored(kind, r, c), *options)
    assert "--layout" not in text
    first, *others = (run(path, "--axes", axes, *options)["power"] for axes in offered_axes(text))
    assert_close(first, each_link(kind, r, c), 1e-9)
    assert all(power.size in r.shape for power in others)


@pytest.mark.parametrize("kind", ["npz", "v7"])
def test_the_usual_layouts_are_not_doubted(kind):
    sizes = itertools.product([1, 3, 64, 100], [1, 2, 4, 32], [2, 4, 16, 100], [1, 4, 8])
    for trials, n_rx, n, n_tx in sizes:
        cores = [[(n_rx, n), (n, n_tx), (n_rx, n_tx)]] + [[(n,), (n,), ()]] * (n_rx == n_tx == 1)
        for core in cores if n_rx < n > n_tx and trials != n else ():
            shapes = [(*s, trials) if kind == "v7" else (trials, *s) for s in core]
            h = [np.ones(shape, np.complex64) for shape in shapes]
            assert bd.load_channels(stored(kind, *h)).h_it.shape[-2:] == (n, n_tx)


def test_inspect_and_solve_agree(cli):
    """The first offer is what solve reads, or else what it advises."""
    rng, outcomes = np.random.default_rng(18), []
    for _ in range(300):
        lengths = [1, 16, *rng.choice([2, 4, 20], 2)]
        shapes = [tuple(rng.permutation(lengths)[: rng.integers(2, 4)]) for _ in range(2)]
        path = stored(rng.choice(["npz", "v6"]), *random(0, *shapes))
        status, output, said = cli("solve", path, "-o", "out.npz", "--force", "--theta", "none")
        listing = cli("inspect", path, "--h-ri", "h_ri", "--h-it", "h_it")[1]
        if "ambiguous" in said or "No two arrays" in listing:
            assert status != 0
            continue
        first = listing.split("\n\n")[2].splitlines()[0]
        count, n = re.fullmatch(r"([\d,]+) .* of (\d+) elements?", first).groups()
        if is_doubt := "look like" in said:
            assert status != 0
            assert f"look like {first}" in said
        elif status:
            assert re.search(r"(?:gives|for) (\d.*? elements?)", said)[1] == first
        else:
            assert re.match(f"Solved {count.replace(',', '')} .*: {n} el", output)
        outcomes.append(-1 if is_doubt else status)
    assert min(map(outcomes.count, (-1, 0, 1))) > 10


@pytest.mark.parametrize("kind", ["npz", "h5"])
def test_one_user_in_each_trial(run, fails, kind):
    r, c, d = random(3, (30, 64), (30, 64, 8), (30, 8))
    _, other = both_readings(run, fails, path := stored(kind, r, c, d))
    with pytest.raises(ValueError, match="solve_miso"):
        bd.load_channels(path)
    assert_close(other[:3], [optimum(r[k : k + 1], c[k], d[k : k + 1]) for k in range(3)], 1e-6)


@pytest.mark.parametrize(("kind", "shape"), [("v7", (1, 64)), ("v7.3", (1, 64)), ("npz", (64, 1))])
def test_two_rows_or_two_columns(run, fails, kind, shape):
    r, x = random(4, shape, shape)
    path, expected = stored(kind, r, x), optimum(r.reshape(1, -1), x.reshape(-1, 1))
    read, other = both_readings(run, fails, path, "--group-size", 1)
    assert read.size == 64
    assert_close(other, expected, 1e-12)
    text = fails(path)
    assert "group" not in text
    many, one = (run(path, "--axes", axes)["power"] for axes in offered_axes(text))
    assert_close(one, expected, 1e-12)
    assert np.array_equal(many.ravel(), read.ravel())


@pytest.mark.parametrize(("n", "subcarriers"), [(32, 8), (8, 8), (4, 12)])
def test_user_rx_tx_subcarrier(run, fails, n, subcarriers):
    r, x = random(5, (5, 1, n, subcarriers), (1, n, 1, subcarriers))
    path = stored("npz", r, x)
    read, other = both_readings(run, fails, path)
    assert read.size == 5 * n * n
    expected = (np.linalg.norm(r[:, 0], axis=1) * np.linalg.norm(x[0, :, 0], axis=0)) ** 2
    assert_close(other, expected, 1e-12)
    assert_close(run(path, "--axes", "user rx n f, user n tx f")["power"], expected, 1e-12)


@pytest.mark.parametrize(("kind", "axis"), [("npz", -1), ("npz", 0), ("h5", -1), ("v7", 0)])
@pytest.mark.parametrize("dtype", DTYPES)
def test_real_and_imaginary_parts(run, fails, kind, axis, dtype):
    r, x = random(6, (100, 64), (100, 64), dtype=dtype)
    path = stored(kind, *(np.stack([h.real, h.imag], axis) for h in (r, x)))
    _, other = both_readings(run, fails, path)
    assert other.dtype == r.real.dtype
    assert_close(other, reach(r, x, [0] * 64) ** 2, 1e-5)


def test_decibels(run, fails):
    gains = np.random.default_rng(7).uniform(-120, -40, (2, 30, 8))
    said = fails(path := stored("npz", *gains))
    assert "For amplitudes give h_ri,0 and h_it,0. For decibels give 10 **" in said
    power = run(path, "--h-ri", "h_ri,0", "--h-it", "h_it,0")["power"]
    assert_close(power, reach(*gains, [0] * 8) ** 2, 1e-12)
    assert run(stored("npz", *10 ** (gains / 20)))["power"].max() < 1e-6


def test_users_as_columns(run, fails):
    h_r, g, h_d = random(8, (16, 3), (16, 4), (4, 3))
    path = stored("v7", h_r, g, h_d)
    text = fails(path, "--multiuser")
    assert "conjugate transpose of h_ri and of h_rt" in text
    options = ["--axes", offered_axes(text)[0], *re.search(r"--conjugate \S+", text)[0].split()]
    out = run(path, "--multiuser", *options)
    delivered = (h_d.conj().T + h_r.conj().T @ out["theta_blocks"][0] @ g) @ out["precoder"]
    assert_close(np.linalg.norm(delivered) ** 2, optimum(h_r.conj().T, g, h_d.conj().T), 1e-6)


@pytest.mark.parametrize(("kind", "layout"), [("v7", "batch-first"), ("npz", "batch-last")])
def test_the_other_layout(run, fails, kind, layout):
    b, c = random(9, (5, 2, 6), (5, 6, 3))
    path = stored(kind, *(h if kind == "v7" else np.moveaxis(h, 0, -1) for h in (b, c)))
    assert re.findall(r"--layout (\S+) gives (.*)", fails(path)) == [
        (layout, "5 links (2 x 3) of 6 elements")
    ]
    assert_close(run(path, "--layout", layout)["power"], list(map(optimum, b, c)), 1e-9)
    with pytest.raises(ValueError, match="do not fit") as error:
        bd.load_channels(path)
    (axes,) = offered_axes(str(error.value))
    assert np.array_equal(bd.load_channels(path, axes=axes).h_it, c)


@pytest.mark.parametrize("options", [[], ["--axes", "rx n, n tx"], ["--axes", "rx n, n tx, rx tx"]])
def test_zero_is_no_direct_link(run, options):
    b, c = random(10, (2, 6), (6, 3))
    assert_close(run(stored("v7", b, c, 0.0), *options)["power"], optimum(b, c), 1e-9)


@pytest.mark.parametrize("kind", NESTING)
@pytest.mark.parametrize("batch", [(), (1,), (4,)])
@pytest.mark.parametrize(("n_tx", "times"), [(3, 1), (1, 1), (3, 2)])
@pytest.mark.parametrize("options", [[], ["--multiuser"]])
def test_sionna_arrays_that_lost_their_last_axes(run, kind, batch, n_tx, times, options):
    ends = [(2, 2, 1, 8), (1, 8, 1, n_tx), (2, 2, 1, n_tx)]
    h = random(11, *((*batch, *shape, times, 1) for shape in ends))
    expected = run(stored("npz", *h), "--layout", "sionna", *options)["power"]

    def trimmed(array):
        return trimmed(array[..., 0]) if array.ndim > 2 and array.shape[-1] == 1 else array

    power = run(stored(kind, *map(trimmed, h)), "--layout", "sionna", *options)["power"]
    np.testing.assert_array_equal(power, expected, strict=True)


def test_a_row_and_a_column_are_not_sionnas(fails):
    path = stored("v7", *random(12, (1, 4), (4, 1)))
    assert "--layout batch-last gives 1 SISO link" in fails(path, "--layout", "sionna")


def test_seven_axes_that_pass_for_six(run, fails):
    r, x = random(12, (1, 1, 1, 1, 8, 3), (1, 1, 8, 1, 1, 3))
    read, other = both_readings(run, fails, stored("v7", r, x), "--layout", "sionna")
    assert (read.size, other.size) == (192, 3)


def test_merged_receivers_are_not_stated_by_axes(run, fails):
    path = stored("v7", *random(12, (2, 3, 1, 1, 16, 5), (1, 1, 16, 1, 1, 5)))
    (axes,) = offered_axes(fails(path, "--layout", "sionna", "--multiuser"))
    assert "16 elements" in run(path, "--axes", axes, "--multiuser")["said"]


@pytest.mark.parametrize("kind", ["npz", "v7"])
@pytest.mark.parametrize("layout", [[], ["--layout", "sionna"]])
@pytest.mark.parametrize("subcarriers", [1, 3])
def test_sionnas_pair_is_never_a_batch(run, fails, kind, layout, subcarriers):
    r, x = random(13, (1, 1, 1, 8, 1, subcarriers), (1, 8, 1, 1, 1, subcarriers))
    path = stored(kind, *(np.array([h.real, h.imag]) for h in (r, x)))
    axes = offered_axes(fails(path, *layout))[0]
    expected = reach(r.reshape(8, -1).T, x.reshape(8, -1).T, [0] * 8) ** 2
    assert_close(run(path, "--axes", axes)["power"], expected, 1e-12)


def test_wrong_axes_say_what_the_file_holds(run, fails):
    b, c = random(14, (2, 6), (6, 3))
    path = store("v7", {"h_ri": b, "h_it": c, "other": np.ones((7, 9))})
    for axes in ("n rx, n tx", "rx n, n tx, rx tx", ""):
        text = fails(path, "--axes", axes)
        assert "h_ri (2, 6), h_it (6, 3), other (7, 9)" in text
        assert_close(run(path, "--axes", offered_axes(text)[0])["power"], optimum(b, c), 1e-9)
    assert "1 link (2 x 3)" in fails(path, "--axes", "rx n, n tx", "--link", "siso")
    assert "conjugate takes" in fails(path, "--conjugate", "Hr")


def test_every_offer_of_the_command_works(cli, run):
    rng, followed = np.random.default_rng(15), 0
    for _ in range(250):
        shapes = [tuple(rng.choice([1, 2, 3], rng.integers(2, 4))) for _ in range(3)]
        path = stored(rng.choice(["npz", "v6"]), *random(0, *shapes[: rng.integers(2, 4)]))
        said = cli("solve", path, "-o", "out.npz", "--force")[2]
        pattern = r'(--axes "[^"]*" for|--layout \S+ gives|--link \w+)(?: (\d+) .*? of (\d+) el)?'
        for option, count, n in re.findall(pattern, said):
            status, output, errors = cli(
                "solve", path, "-o", "out.npz", "--force", *shlex.split(option)[:2]
            )
            assert status == 0, said
            assert not count or (not errors and re.match(f"Solved {count} .*: {n} el", output)), (
                said
            )
            followed += 1
    assert followed > 100


def stow(rng, kind, name, array, names):
    """Returns the file, the channel's name there, and its axes as stored."""
    if rng.random() < 0.3:
        array, names = np.stack([array.real, array.imag]), ["complex", *names]
    order = rng.permutation(array.ndim)
    array, names = array.transpose(order), [names[k] for k in order]
    if kind == "npy":
        np.save(f"{name}.npy", array)
        return f"{name}.npy", names
    ways = ["plain", "field"] if kind == "h5" else ["plain"]
    way = rng.choice([*ways, "field", "cell", "stack", "structs"] if kind in NESTING else ways)
    slices = list(np.moveaxis(array, -1, 0))
    value, suffix = {
        "plain": (array, ""),
        "field": ({"inner": {"x": array}}, ".inner.x"),
        "cell": (cells(["text", array]), "{2}"),
        "stack": (cells(slices), ""),
        "structs": (structs(x=slices), ".x"),
    }[way]
    return f"{store(kind, {name: value}, name)}:{name}{suffix}", names


@pytest.mark.parametrize("seed", range(100))
def test_one_link_however_it_is_stored(run, seed):
    rng = np.random.default_rng(seed)
    trials, n_rx, n, n_tx = rng.integers([2, 1, 2, 1], 5)
    dtype = DTYPES[seed % 2]
    h = random(seed, (trials, n_rx, n), (trials, n, n_tx), (trials, n_rx, n_tx), dtype=dtype)
    h = h[: rng.integers(2, 4)]
    batch, variables = rng.choice(["trial", "k", "drop_1"]), rng.permutation(["G", "H", "hRI", "x"])
    conjugate = [name for name in NAMES[: len(h)] if rng.random() < 0.5]
    wanted, axes = {"h_rt": None}, []
    for k, core in enumerate([["rx", "n"], ["n", "tx"], ["rx", "tx"]][: len(h)]):
        array = h[k].conj() if NAMES[k] in conjugate else h[k]
        kind = rng.choice(["npy", "npz", "h5", *NESTING])
        wanted[NAMES[k]], names = stow(rng, kind, variables[k], array, [batch, *core])
        axes.append(" ".join(names))
    path, axes = Path(wanted["h_ri"].partition(":")[0]), ", ".join(axes)

    channels = bd.load_channels(path, **wanted, axes=axes, conjugate=conjugate)
    for loaded, original in zip(channels, h, strict=False):
        np.testing.assert_array_equal(loaded, original, strict=True)
    options = [f"--{k.replace('_', '-')}={v}" if v else "--no-direct" for k, v in wanted.items()]
    power = run(path, *options, "--axes", axes, "--conjugate", ",".join(conjugate))["power"]
    assert_close(power, list(map(optimum, *h)), 2e-5)


@pytest.mark.parametrize("name", ["subcarrier", "Subcarriers", "freq"])
def test_subcarriers_share_a_theta_or_are_said_not_to(run, fails, name):
    b, c = random(19, (4, 3, 2, 8), (4, 3, 8, 2))
    path, axes = stored("npz", b, c), ["--axes", f"{name} trial rx n, {name} trial n tx"]
    rate = [*axes, "--objective", "capacity", "--noise-power", 1]
    assert re.search("4 subcarriers.* --wideband.* --per-subcarrier", fails(path, *rate))
    assert "pass --wideband" in fails(path, *axes)
    assert "not allowed" in fails(path, *rate, "--wideband", "--per-subcarrier")
    band = bd.solve_capacity(b.swapaxes(0, 1), c.swapaxes(0, 1), noise_power=1, wideband=True)
    assert_close(run(path, *rate, "--wideband")["rate"], band.rate, 1e-12)
    each = run(path, *rate, "--per-subcarrier")["rate"]
    assert_close(each, bd.solve_capacity(b, c, noise_power=1).rate, 1e-12)
    assert (each.mean(axis=0) > band.rate).all()


def test_sionnas_frequencies_are_subcarriers_for_a_rate(run, fails):
    path = stored("npz", *random(20, (1, 1, 1, 8, 1, 3), (1, 8, 1, 1, 1, 3)))
    rate = ["--layout", "sionna", "--objective", "capacity", "--noise-power", 1]
    assert "--per-subcarrier" in fails(path, *rate)
    assert run(path, *rate, "--wideband")["rate"].size == 1


@pytest.mark.parametrize("kind", ["npz", "v7"])
def test_impedances_beside_their_coupling(cli, run, fails, kind):
    z_ii = bd.hardware.dipole_impedances(np.indices((4, 4)).reshape(2, -1).T / 4)
    b, c, a = random(21, (2, 16), (16, 4), (2, 4))
    path = store(kind, {"Z_II": z_ii, "Z_IT": c, "Z_RI": b, "Z_RT": a})
    expected = optimum(*bd.hardware.Coupling(z_ii).decouple(b, c, a))
    commands = printed_commands(cli("inspect", path)[1])
    assert all(command[command.index("Z_II") - 1] == "--coupling" for command in commands)
    assert_close(run(path, *commands[0][4:])["power"], expected, 1e-6)
    names = ["--h-ri", "Z_RI", "--h-it", "Z_IT", "--h-rt", "Z_RT"]
    assert "pass --coupling Z_II, and for channels --ignore-coupling" in fails(path, *names)
    assert_close(run(path, *names, "--coupling", "Z_II")["power"], expected, 1e-6)
    assert_close(run(path, *names, "--ignore-coupling")["power"], optimum(b, c, a), 1e-6)
