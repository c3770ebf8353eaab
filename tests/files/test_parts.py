"""Real and imaginary parts in two variables."""

import re

import numpy as np
import pytest

import bdris_fast as bd
from judges import DTYPES, assert_close, optimum, random
from stores import NESTING, WRITERS, cells, store
from workspaces import printed_commands

SHAPES = [(2, 16), (16, 4), (2, 4)]


def in_parts(channels, real="{}_real", imaginary="{}_imag"):
    named = list(zip(["Hr", "G", "Hd"], channels, strict=False))
    return {real.format(k): h.real for k, h in named} | {
        imaginary.format(k): h.imag for k, h in named
    }


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("dtype", DTYPES)
def test_two_names_are_joined(kind, dtype):
    h = random(0, *SHAPES, dtype=dtype)
    names = {"h_ri": "Hr_real,Hr_imag", "h_it": "G_real, G_imag", "h_rt": "Hd_real,Hd_imag"}
    for loaded, original in zip(
        bd.load_channels(store(kind, in_parts(h)), **names), h, strict=True
    ):
        np.testing.assert_array_equal(loaded, original, strict=True)


@pytest.mark.parametrize(
    "names",
    [
        ("{}_real", "{}_imag"),
        ("{}Re", "{}Im"),
        ("re_{}", "im_{}"),
        ("{}_REAL_all", "{}_IMAG_all"),
        ("{}_r", "{}_i"),
        ("{}_I", "{}_Q"),
    ],
)
def test_inspect_offers_whole_channels_only(cli, run, names):
    h = random(1, *SHAPES)
    path = store("v7", in_parts(h, *names))
    commands = printed_commands(cli("inspect", path)[1])
    assert_close(run(path, *commands[0][4:])["power"], optimum(*h), 1e-6)
    for command in commands:
        assert all("," in command[k + 1] for k, word in enumerate(command) if word[:4] == "--h-")
        run(path, *command[4:])


@pytest.mark.parametrize("given", ["Hr_real", "Hr_imag", "Hr_imag,Hr_real"])
@pytest.mark.parametrize("axes", [[], ["--axes", "rx n, n tx"]])
def test_one_part_alone_is_refused(run, fails, given, axes):
    h = random(2, *SHAPES[:2])
    path, others = store("v7", in_parts(h)), ["--h-it", "G_real,G_imag", *axes]
    said = fails(path, "--h-ri", given, *others)
    whole = re.search(r"parts are (\S+)\.", said)[1]
    assert_close(run(path, "--h-ri", whole, *others)["power"], optimum(*h), 1e-9)
    with pytest.raises(ValueError, match="parts are Hr_real,Hr_imag"):
        bd.load_channels(path, h_ri=given, h_it="G_real")
    if "," not in given:
        assert f"give {given},0" in said
        alone = getattr(h[0], given[3:])
        assert_close(
            run(path, "--h-ri", f"{given},0", *others)["power"], optimum(alone, h[1]), 1e-9
        )


@pytest.mark.parametrize(
    ("names", "magnitude", "phase"),
    [
        (("Hr_mag", "Hr_phase"), abs, np.angle),
        (("absHr", "angleHr"), abs, np.angle),
        (("Hr_db", "Hr_deg"), lambda h: 20 * np.log10(abs(h)), lambda h: np.angle(h, deg=True)),
        (("A", "B"), abs, np.angle),
        (("A", "B"), lambda h: 20 * np.log10(abs(h)) - 60, lambda h: np.angle(h, deg=True) % 360),
    ],
)
def test_a_magnitude_and_a_phase_are_no_parts(cli, fails, names, magnitude, phase):
    b, c = random(2, *SHAPES[:2])
    path = store("v7", {names[0]: magnitude(b), names[1]: phase(b), "h_it": c})
    cause = f"{names[0]} and {names[1]} look like a magnitude and a phase"
    assert cause in fails(path, "--h-ri", ",".join(names))
    if names[0] != "A":
        assert cause in fails(path, "--h-ri", names[0])
        said = cli("inspect", path)[1]
        assert cause in said
        assert printed_commands(said) == []


def test_an_unused_direct_link_in_parts(run, fails):
    path = store("npz", in_parts(random(3, *SHAPES)))
    said = fails(path, "--h-ri", "Hr_real,Hr_imag", "--h-it", "G_real,G_imag")
    assert "but Hd_real,Hd_imag (2, 4) has the shape" in said


def test_names_that_only_look_like_parts(run):
    b, c, a = (h.real for h in random(4, (4, 4), (4, 4), (4, 4)))
    path = store("npz", {"h_ri": b, "h_it": c, "h_rt": a, "H_RT_x": a, "h_ri_real": a})
    assert_close(run(path, "--link", "mimo")["power"], optimum(b, c, a), 1e-6)


def test_parts_in_other_files(cli, run, fails):
    h = random(5, *SHAPES[:2])
    for name, part in in_parts(h).items():
        np.save(name, part)
    first = printed_commands(cli("inspect", "Hr_imag.npy", "G_real.npy")[1])[0]
    assert_close(run(first[1], *first[4:])["power"], optimum(*h), 1e-9)
    assert "Hr_imag.npy" in fails("Hr_real.npy", "--h-it", "G_real.npy")
    path, _ = store("npz", {"h_ri": h[0]}), store("npz", in_parts(h), "a, b")
    for name in ["G_real.npy,G_imag.npy", "a, b.npz:G_real,G_imag", "G_real.npy,a, b.npz:G_imag"]:
        assert_close(run(path, "--h-it", name)["power"], optimum(*h), 1e-9)
    assert "no variable 'Gx'" in fails(path, "--h-it", "a, b.npz:Gx")


@pytest.mark.parametrize("kind", NESTING)
def test_parts_in_fields_and_cells(cli, run, kind):
    b, c = random(6, *SHAPES[:2])
    grid = cells([c.real, "x", "y", c.imag], (2, 2))
    path = store(kind, {"H": {"re": b.real, "im": b.imag}, "G": grid})
    out = run(path, "--h-ri", "H.re,H.im", "--h-it", "G{1,1},G{2,2}")
    assert_close(out["power"], optimum(b, c), 1e-9)
    assert printed_commands(cli("inspect", path)[1])[0][4:6] == ["--h-ri", "H.re,H.im"]


def test_a_name_with_a_comma_of_its_own():
    b, c = random(7, *SHAPES[:2])
    path = store("npz", {"a,b": b, "a": b.real, "b": b.real, "h_it": c})
    assert np.array_equal(bd.load_channels(path, h_ri="a,b").h_ri, b)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("Hr_real,G_imag", "one shape, got Hr_real (2, 16) and G_imag (16, 4)"),
        ("Hr_real,Hr_real", "two arrays"),
        ("Hr_real,Hr", "Hr is complex already"),
        ("Hr_real,Hr_imaj", "no variable 'Hr_imaj'"),
        ("Hr_real,Hr_imag,Hr_real", "no variable"),
        ("Hr_real,bad", "bad[0, 0] is nan"),
    ],
)
def test_wrong_parts(fails, name, message):
    b, c = random(8, *SHAPES[:2])
    path = store("npz", {**in_parts([b, c]), "Hr": b, "h_it": c, "bad": b.real * np.nan})
    assert message in fails(path, "--h-ri", name)
