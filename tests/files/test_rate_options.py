import numpy as np
import pytest
from scipy.io import loadmat

import bdris_fast as bd
from bdris_fast._cli import job
from judges import assert_close, random
from stores import store

NAMES = ("h_ri", "h_it", "h_rt")
CHANNELS = random(0, (11, 3, 2, 10), (11, 3, 10, 4), (11, 3, 2, 4))
RATE = ("--objective", "capacity", "--noise-power", 5)


@pytest.fixture
def path():
    return store("npz", dict(zip(NAMES, CHANNELS, strict=True)))


@pytest.mark.parametrize("wideband", [False, True])
@pytest.mark.parametrize("objective", ["capacity", "sum-rate"])
def test_the_file_holds_the_solvers_result(run, path, monkeypatch, objective, wideband):
    monkeypatch.setattr(job, "_CHUNK_ENTRIES", 60)
    weights = {"weights": [1, 2]} if objective == "sum-rate" else {}
    flags = ["--wideband"] * wideband + ["--weights", "1,2"] * len(weights)
    out = run(
        path,
        *RATE,
        "--objective",
        objective,
        "--restarts",
        1,
        "--tx-power",
        2,
        "--group-size",
        5,
        *flags,
    )
    solve = bd.solve_sum_rate if weights else bd.solve_capacity
    result = solve(
        *CHANNELS, noise_power=5, tx_power=2, restarts=1, group_size=5, wideband=wideband, **weights
    )
    assert np.array_equal(out["theta_blocks"], result.theta.blocks())
    for name in list(vars(result))[1:]:
        assert np.array_equal(out[name], getattr(result, name)), name
    assert (out["objective"], out["noise_power"], out["wideband"]) == (objective, 5, wideband)
    assert f"Mean rate {result.rate.mean():.4g} bit/s/Hz" in out["said"]
    assert ("11 " in out["said"] and "of 3 subcarriers" in out["said"]) == wideband


def test_a_named_axis_of_subcarriers_may_be_anywhere(cli):
    stored = [h.transpose(2, 3, 1, 0) for h in CHANNELS]
    axes = "rx n subcarrier trial, n tx subcarrier trial, rx tx subcarrier trial"
    path = store("npz", dict(zip(NAMES, stored, strict=True)))
    assert cli("solve", path, "-o", "out.mat", *RATE, "--wideband", "--axes", axes)[0] == 0
    out, result = loadmat("out.mat"), bd.solve_capacity(*CHANNELS, noise_power=5, wideband=True)
    assert np.array_equal(out["rate"], result.rate[:, None])
    assert np.array_equal(out["channel"], result.channel.transpose(2, 3, 0, 1))
    assert np.array_equal(out["theta_blocks"][:, :, 0, 7, 0], result.theta[7, 0])


def test_the_compact_form_has_all_the_modes(run, path):
    out = run(path, *RATE, "--wideband", "--theta", "compact")
    v, d = out["theta_v"], out["theta_d"]
    assert v.shape == (11, 1, 10, 10)
    theta = 1j * np.eye(10) + v * (d - 1j) @ v.swapaxes(-1, -2)
    assert_close(CHANNELS[2] + CHANNELS[0] @ theta @ CHANNELS[1], out["channel"], 1e-12, 10)


def test_vectors_and_unequal_groups(run):
    r, x = random(1, (3, 5), (3, 5))
    out = run(store("npz", {"h_ri": r, "h_it": x}), *RATE, "--wideband", "--groups", "0,1,1,0,1")
    assert (out["theta"].shape, out["rate"].shape) == ((1, 5, 5), ())
    assert_close(np.einsum("si,ij,sj->s", r, out["theta"][0], x), out["channel"].ravel(), 1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--objective", "capacity"), "needs --noise-power"),
        (("--noise-power", 1), "--noise-power needs --objective"),
        ((*RATE, "--sinr", 1), "--sinr needs --objective min-power"),
        ((*RATE, "--user-antennas", 2), "--user-antennas needs --objective sum-rate"),
        ((*RATE, "--objective", "sum-rate", "--user-antennas", 3), "does not divide the 2 rows"),
        ((*RATE, "--objective", "min-power"), "needs --sinr"),
        ((*RATE, "--objective", "min-power", "--sinr", 1, "--tx-power", 2), "--tx-power needs"),
        ((*RATE, "--objective", "max-min-rate", "--weights", "1,1"), "--weights needs"),
        ((*RATE, "--noise-power=-90"), "--noise-power must be positive"),
        ((*RATE, "--method", "ascent"), "--method is for --objective power"),
        ((*RATE, "--multiuser"), "use sum-rate"),
        ((*RATE, "--weights", "1,1"), "--weights needs"),
    ],
)
def test_options_that_disagree(fails, path, options, message):
    assert message in fails(path, *options)


def test_draws_of_a_band_need_two_axes(fails):
    path = store("npz", {"h_ri": CHANNELS[0][0], "h_it": CHANNELS[1][0]})
    assert "needs an axis of draws" in fails(path, *RATE, "--wideband", "--ergodic")


def test_a_band_needs_an_axis(fails):
    path = store("npz", {"h_ri": CHANNELS[0][0, 0], "h_it": CHANNELS[1][0, 0]})
    assert "needs an axis of subcarriers" in fails(path, *RATE, "--wideband")
