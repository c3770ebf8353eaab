"""Runs the manual's Python blocks and the examples."""

import inspect
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import bdris_fast as bd

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def run(script, folder):
    done = subprocess.run(
        [sys.executable, script], cwd=folder, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
def test_a_pages_code_runs(page, tmp_path):
    (tmp_path / "page.py").write_text("\n".join(blocks(page)), encoding="utf-8")
    run("page.py", tmp_path)


@pytest.mark.parametrize(
    "name",
    [
        *("tiled_reactances", "both_sides", "ofdm", "gain_against_spacing", "statistical_csi"),
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in (
                *("rate_against_snr", "power_against_components"),
                *("power_against_bits", "power_against_patterns", "stacked_metasurface"),
            )
        ),
    ],
)
def test_an_example_runs(name, tmp_path):
    run(ROOT / "examples" / f"{name}.py", tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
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
    exec(blocks(page)[0], {})
    cell, array = re.findall(r"^bdris-fast (.*)", page.read_text(encoding="utf-8"), re.M)
    for command, name, shape in [
        (cell, "state", (10, 8)),
        (array, "susceptances", (10, 15)),
        (f"{array} --force --component cell-*V.s1p", "state", (10, 15)),
    ]:
        assert cli(*command.split())[0] == 0
        with np.load(command.split()[3]) as result:
            assert result[name].shape == shape


def test_the_reference_names_everything_public():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    names = [
        *bd.__all__,
        *bd.channels.__all__,
        *bd.compat.__all__,
        *bd.hardware.__all__,
        *bd.estimation.__all__,
        *(f"torch.{name}" for name in bd.torch.__all__),
        *(n for n in dir(bd.Scattering) if n[0] != "_"),
    ]
    for function in (
        bd.solve_siso,
        bd.solve_multiuser,
        bd.solve_sum_rate,
        bd.solve_min_power,
        bd.solve_custom,
        bd.sweep,
        bd.channels.draw,
        bd.estimation.estimate,
    ):
        names += inspect.signature(function).parameters
    assert [name for name in names if name not in text] == []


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

    assert "up to O(N^2)" in guide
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
