"""Runs the manual's Python blocks and the examples."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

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
        *("tiled_reactances", "both_sides", "ofdm", "gain_against_spacing"),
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
