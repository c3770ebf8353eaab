import itertools
import re
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._study.soak import fields, hardware, objectives, quality, rounds


def test_demo(cli):
    status, output, errors = cli("demo")
    assert (status, errors) == (0, "")
    paper, output = output.split("Street canyon")
    gains = {name: float(gain) for name, gain in re.findall(r"^(\w.*?) +(\S+) dB", paper, re.M)}
    limit = 20 * np.log10(4 / np.pi)  # For many elements with Rayleigh fading.
    assert gains["fully connected"] == gains["tridiagonal"] == pytest.approx(limit, abs=0.1)
    assert gains["varactors, diagonal"] < 0 < gains["varactors, groups of 4"] < gains["groups of 4"]
    assert "10 users have no path" in output
    rows = np.array(re.findall(r"([\d.]+) dB +[\d.]+ dB +(\S+)", output), float).reshape(2, 5, 2)
    assert np.all(np.diff(rows[..., 0]) >= 0)
    assert rows[0, :, 1].max() < 2e-5
    assert rows[1, :, 1] == pytest.approx(1, abs=1e-3)
    rates = re.findall(r"^[a-z][\w ]+? +(\d+\.\d+)", output.split("bit/s/Hz")[1], re.M)
    assert len(rates) == 6
    assert float(rates[0]) < float(rates[1]) <= float(rates[-1])


def test_info(cli, native):
    assert re.search(rf"isa: +{bd.build_info()['isa']}\n", cli("info")[1])
    folder = Path(cli("info", "--cmake-dir")[1].strip())
    assert (folder / "bdrisConfig.cmake").is_file()
    assert (folder.parent / "include" / "Eigen" / "Core").is_file()


def test_the_soak_names_a_seed_that_repeats_its_worst_case(cli):
    status, output, _ = cli("soak", "--groups", "3e4", "--links", 400, "--seed", 5)
    assert status == 0
    for (residual, seed), one_round in zip(
        re.findall(r"residual (\S+) at seed (\d+)", output),
        (rounds.siso, rounds.mimo, rounds.rates, hardware.trees, hardware.states),
        strict=True,
    ):
        assert f"{one_round(int(seed)).residuals.max():.2e}" == residual


@pytest.mark.parametrize("counts", [(1, 0, 0), (0, 1, 0), (0, 0, 100)])
def test_the_soak_fails_on_a_slightly_wrong_solver(cli, monkeypatch, counts):
    def careless(solve):
        return lambda h_ri, *rest, **options: solve(
            h_ri * (1 + 1e-5j * np.arange(1, h_ri.shape[-1] + 1) + 1e-5), *rest, **options
        )

    for name in ("solve_siso", "solve_mimo", "solve_capacity", "solve_sum_rate"):
        monkeypatch.setattr(rounds, name, careless(getattr(bd, name)))
    assert cli("soak", "--groups", counts[0], "--links", counts[1], "--rates", counts[2])[0] == 1


def test_the_soak_fails_on_a_search_that_stalls(cli, monkeypatch):
    """These solvers give valid answers, and call them converged."""
    command = ("soak", "--groups", 0, "--links", 0, "--structured", 100, "--seed", 4)
    status, output, _ = cli(*command)
    assert (status, output.count(": 0 above")) == (0, 6)

    def stalled(solve, *link, restarts=0, **options):
        early = {"start": np.eye(16)} if solve is bd.solve_siso else {"tol": 0.9}
        return solve(*link, restarts=restarts, **options | ({} if restarts else early))

    for module, name in itertools.product((quality, fields), bd.__all__):
        if name.startswith("solve_") and hasattr(module, name):
            monkeypatch.setattr(module, name, partial(stalled, getattr(bd, name)))
    status, output, _ = cli(*command)
    means = re.findall(r"mean of the rest (\S+), limit (\S+)", output)
    assert status == 1
    assert [float(limit) < float(mean) < 1 for mean, limit in means] == [True] * 6


def test_the_soak_fails_on_a_solver_that_ignores_coupling(cli, monkeypatch):
    command = ("soak", "--groups", 0, "--links", 0, "--surfaces", 200)
    assert cli(*command)[0] == 0
    for name in ("solve_capacity", "solve_sum_rate", "solve_custom"):
        monkeypatch.setattr(
            objectives,
            name,
            lambda *h, name=name, coupling, **options: getattr(bd, name)(*h, **options),
        )
    status, output, _ = cli(*command)
    assert (status, len(re.findall(r": [1-9]\d* above", output))) == (1, 1)


def test_the_soak_fails_on_wrong_hardware(cli, monkeypatch):
    def careless(h_ri, h_it, h_rt, **options):
        return bd.solve_siso(h_ri, h_it, h_rt * 1j, **options)

    monkeypatch.setattr(hardware, "solve_siso", careless)
    status, output, _ = cli("soak", "--groups", 0, "--links", 0, "--built", 500)
    assert (status, len(re.findall(r": [1-9]\d* above", output))) == (1, 2)
