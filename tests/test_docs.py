"""Runs the manual's code, the docstrings' examples and the scripts in examples/."""

import doctest
import inspect
import pickle
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import bdris_fast as bd
import manual
from manual import PAGES, ROOT

MODULES = [bd, bd.channels, bd.compat, bd.hardware, bd.estimation, bd.units, bd.plot]
PUBLIC = {name: getattr(module, name) for module in MODULES for name in module.__all__}
EXAMPLES = {
    name: doctest.DocTestParser().get_examples(one.__doc__)
    for name, one in PUBLIC.items()
    if inspect.isfunction(one) and (name.startswith("solve_") or ">>>" in one.__doc__)
}


@pytest.mark.parametrize(**manual.cases(None))
def test_a_block_prints_what_the_page_shows(chain, tmp_path):
    manual.check(chain, tmp_path)


def test_no_block_escapes_the_tests():
    """The README's commands are run by .ci/run, and the other languages have tests of their own."""
    others = {"README.md": {"sh", "powershell"}, "cpp.md": {"cmake", "cpp"}}
    others |= {"matlab.md": {"matlab"}, "files.md": {"matlab"}}
    for page in PAGES:
        run = [block for chain in manual.chains(page) for block in chain]
        left = {block.language for block in manual.blocks(page) if block not in run}
        assert left == others.get(page.name, set()), page


@pytest.mark.parametrize(
    ("shown", "printed", "agrees"),
    [
        ("-30.2 dBm [1. 2.5]", "-30.3 dBm  [1. 2.5]\n", True),
        ("-50.2 dBm", "-50.4 dBm", False),
        ("1.00e-08 W", "1.01e-08 W", True),
        ("1.00e-08 W", "1.03e-08 W", False),
        ("96 varactors", "97 varactors", False),
        ("True 1.0", "False 1.0", False),
        ("", "more", False),
        ("first\n...", "first\nsecond 1.0", True),
        ("first\n...", "other\nsecond 1.0", False),
    ],
)
def test_outputs_are_compared(shown, printed, agrees):
    assert manual.agrees(shown, printed) == agrees


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_docstrings_example_prints_what_it_shows(name, capsys):
    assert any(step.want for step in EXAMPLES[name])
    scope = {}
    for step in EXAMPLES[name]:
        exec(compile(step.source, name, "single"), scope)
        assert manual.agrees(step.want, capsys.readouterr().out)


def test_the_readme_is_short_to_run():
    (example,), *_ = manual.chains(ROOT / "README.md")
    assert 0 < len(example.shown.splitlines()) < 10


@pytest.mark.slow
def test_the_cpp_page_builds_and_prints_what_it_shows(tmp_path):
    include = Path(find_spec("bdris_fast._core").origin).parent / "include"
    if not shutil.which("c++"):
        pytest.skip("needs a compiler")
    cmake, program = manual.blocks(ROOT / "docs" / "cpp.md")
    project = (ROOT / "examples" / "cpp" / "CMakeLists.txt").read_text("utf-8")
    assert set(cmake.code.splitlines()) <= set(project.splitlines())
    (tmp_path / "page.cpp").write_text(program.code, "utf-8")
    build = ["c++", "-std=c++17", "-pthread", "-I", include, "page.cpp", "-o", "page"]
    subprocess.run(build, cwd=tmp_path, check=True)
    assert manual.agrees(program.shown, subprocess.check_output(tmp_path / "page", text=True))


@pytest.mark.parametrize(
    "name",
    [
        *("tiled_reactances", "both_sides", "ofdm", "gain_against_spacing", "architectures"),
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in (
                *("rate_against_snr", "power_against_components"),
                *("power_against_bits", "power_against_patterns"),
            )
        ),
    ],
)
def test_an_example_runs(name, tmp_path):
    subprocess.run([sys.executable, ROOT / "examples" / f"{name}.py"], cwd=tmp_path, check=True)


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CHANGELOG.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    for name, anchor in links:
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], name


def test_the_commands_for_measured_hardware_give_settings(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = ROOT / "docs" / "measurements.md"
    exec(manual.blocks(page)[0].code, {})
    cell, array = re.findall(r"^bdris-fast (.*)", page.read_text(encoding="utf-8"), re.M)
    for command, name, shape in [
        (cell, "state", (10, 8)),
        (array, "susceptances", (10, 15)),
        (f"{array} --force --component cell-*V.s1p", "state", (10, 15)),
    ]:
        assert cli(*command.split())[0] == 0
        with np.load(command.split()[3]) as result:
            assert result[name].shape == shape


def test_the_overview_and_the_reference_name_everything_public():
    text, reference = (
        (ROOT / "docs" / name).read_text("utf-8") for name in ("api.md", "reference.rst")
    )
    names = [*PUBLIC, *bd.torch.__all__, *(n for n in dir(bd.Scattering) if n[0] != "_")]
    for solver in (one for name, one in PUBLIC.items() if name.startswith("solve_")):
        names += inspect.signature(solver).parameters
    assert [name for name in names if name not in text] == []
    assert set(bd.__all__) - set(re.findall(r"\w+", reference)) == {"__version__"}


def test_what_the_guide_says_of_surfaces_holds():
    guide = (ROOT / "docs" / "guide.md").read_text(encoding="utf-8")

    def solve(n=16, subcarriers=1, **surface):
        link = bd.channels.draw(0, 1, n, n_rx=2, n_tx=2, taps=subcarriers, subcarriers=subcarriers)
        return bd.solve_capacity(*link, noise_power=1e-12, wideband=True, **surface)

    assert "Your channels stay as they are" in guide
    assert solve(h_ii=1e-6 * np.ones((16, 16))).rate == pytest.approx(solve().rate, rel=1e-4)

    assert "lose nothing on one carrier" in guide
    assert solve(wiring="band").rate == pytest.approx(solve().rate, rel=1e-6)
    assert solve(wiring="band", subcarriers=4).rate < 0.99 * solve(subcarriers=4).rate

    assert "up to O(N²)" in guide
    for subcarriers, power in ((1, 1), (8, 2)):
        small, large = (len(pickle.dumps(solve(n, subcarriers, tol=0.01).theta)) for n in (32, 64))
        assert round(np.log2(large / small)) == power


def test_the_workflows_use_actions_and_runners_that_are_still_served():
    """The first versions that run on Node 24."""
    least = {"checkout": 5, "setup-python": 6, "upload-artifact": 6, "download-artifact": 7}
    least |= {"setup-matlab": 3, "run-command": 3}
    text = "".join(path.read_text("utf-8") for path in (ROOT / ".github" / "workflows").iterdir())
    used = re.findall(r"uses: \S+/(\S+)@v(\d+)", text)
    assert len(used) == text.count("uses:")
    assert [name for name, version in used if int(version) < least[name]] == []
    assert "ubuntu-22.04" not in text
