import csv
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

import bdris_fast as bd
from bdris_fast._study.figures import complexity, experiments
from judges import random

PUBLISHED = (Path(__file__).parents[1] / "data" / "paper-averages.csv").read_text().splitlines()


def by_key(lines):
    return {tuple(row[:6]): [float(value) for value in row[6:]] for row in csv.reader(lines[1:])}


@pytest.fixture(scope="module")
def ours():
    points = sorted({experiments.Point(*key[:2], *map(int, key[2:5])) for key in by_key(PUBLISHED)})
    estimates = bd.sweep(experiments.simulate, points, trials=2000, seed=0)
    return by_key(experiments.csv_text(dict(zip(points, estimates, strict=True))).splitlines())


@pytest.mark.parametrize("key", by_key(PUBLISHED), ids="-".join)
def test_the_authors_averages(ours, key):
    (_, mean, error), (_, our_mean, our_error) = by_key(PUBLISHED)[key], ours[key]
    assert abs(our_mean - mean) < 4.5 * np.hypot(error, our_error)


@pytest.mark.parametrize("size", [2, 8])
def test_the_quasi_newton_search_is_a_real_one(size):
    quality = complexity.quasi_newton(*random(0, (8,), (8,)), size, np.random.default_rng(0))
    assert 0.98 < quality <= 1 + 1e-9


@pytest.fixture
def small_figure_8(monkeypatch):
    monkeypatch.setattr(complexity, "SIZES", (4, 8))


@pytest.mark.usefixtures("small_figure_8")
def test_the_command_writes_everything(cli, tmp_path):
    folder = tmp_path / "new" / "figs"
    status, _, errors = cli("figures", "--out", folder, "--trials", 3, "--seed", 1)
    assert status == 0
    assert "100%" in errors
    assert sorted(path.name for path in folder.iterdir()) == [
        *(f"fig{k}.png" for k in range(2, 9)),
        "results.csv",
    ]
    assert all(imread(path).std() > 0.05 for path in folder.glob("*.png"))
    lines = (folder / "results.csv").read_text().splitlines()
    rows = by_key(lines)
    assert lines[0] == PUBLISHED[0]
    assert len(rows) == len(lines) - 1
    for experiment, _, *sizes in by_key(PUBLISHED):
        assert all(
            rows[(experiment, fading, *sizes)][0] == 3 for fading in ("rayleigh", "rician3db")
        )


@pytest.mark.usefixtures("small_figure_8")
def test_an_interrupted_run_leaves_no_partial_file(cli, tmp_path, monkeypatch):
    def interrupted(self, file, **options):
        file.write(b"half")
        raise KeyboardInterrupt

    monkeypatch.setattr(Figure, "savefig", interrupted)
    (tmp_path / "fig2.png").write_bytes(b"old")
    assert cli("figures", "--out", tmp_path, "--trials", 2, "--force")[0] == 130
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fig2.png", "results.csv"]
    assert (tmp_path / "fig2.png").read_bytes() == b"old"


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--trials", "0", "2 or more"),
        ("--trials", "many", "integer"),
        ("--seed", "-1", "0 or more"),
        ("--out", "file", "it is a file"),
        ("--out", "file/below", "cannot use"),
        ("--out", ".", "it is a folder"),
    ],
)
def test_refusals_come_before_the_work(cli, tmp_path, monkeypatch, option, value, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(experiments, "simulate", lambda *_: pytest.fail("the work began"))
    Path("file").touch()
    Path("fig8.png").mkdir()
    status, _, errors = cli("figures", option, value)
    assert status != 0
    assert message in errors
    assert errors.count("\n") == 1


def test_a_missing_extra_is_named(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    status, _, errors = cli("figures", "--out", tmp_path)
    assert status == 1
    assert "pip install '.[cli]'" in errors


@pytest.mark.usefixtures("small_figure_8")
@pytest.mark.parametrize("name", ["results.csv", "fig8.png"])
def test_only_force_overwrites(cli, tmp_path, name):
    (tmp_path / name).write_bytes(b"mine")
    status, _, errors = cli("figures", "--out", tmp_path, "--trials", 2)
    assert (status, errors.count("\n")) == (1, 1)
    assert f"{name} exists; pass --force" in errors
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"mine"]
    if name == "results.csv":
        assert cli("figures", "--out", tmp_path, "--trials", 2, "--force")[0] == 0
        assert (tmp_path / name).read_text().startswith("experiment,")
