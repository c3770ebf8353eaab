"""What users stored must open in every later release. Never regenerate tests/data/*-v*.*."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import bdris_fast as bd

DATA = Path(__file__).parent / "data"


@pytest.mark.parametrize("file", [*(f"results-v{k}" for k in range(1, 8)), "objectives-v4"])
def test_pickled_results(backend, file):
    for result, expected in pickle.loads((DATA / f"{file}.pickle").read_bytes()):
        assert vars(result).keys() >= expected.keys()
        assert isinstance(result, bd.Estimate) or "converged=" in repr(result)
        for name, (values, dtype) in expected.items():
            member = np.asarray(getattr(result, name))
            assert member.dtype == dtype
            np.testing.assert_allclose(member, values, atol=1e-6 if name == "theta" else 0, rtol=0)


def test_a_custom_result_from_before_constraints_has_none():
    stored = pickle.loads((DATA / "objectives-v4.pickle").read_bytes())
    result = next(result for result, _ in stored if isinstance(result, bd.CustomResult))
    assert result.feasible.all()
    assert result.constraints.shape == (*result.value.shape, 0)


def test_pickled_components_keep_their_settings():
    theta = pickle.loads((DATA / "results-v5.pickle").read_bytes())[2][0].theta
    assert theta.state.tolist() == [[0, 2, 0, 0, 0, 0, 0, 2]]
    assert theta.pairs.tolist() == [[0, 0], [0, 2], [0, 3], [1, 1], [1, 2], [1, 3], [2, 2], [3, 3]]


def test_pickled_estimates_channels_and_scenarios():
    estimate, channels, scenario = pickle.loads((DATA / "values-v1.pickle").read_bytes())
    assert estimate == bd.Estimate(mean=1.5, std_error=0.25, trials=40)
    assert type(channels) is bd.channels.Channels
    assert [h.tolist() for h in channels] == [[[1 + 2j, 3j]], [[4, 5 - 6j]], [7j]]
    assert scenario == bd.channels.Scenario(surface=(26, 3), exponent_rt=4.5, tx_power=2.0)
    assert scenario.path_gain("rt") == pytest.approx(1e-3 * 52**-4.5, rel=1e-12, abs=0)


def test_a_pickled_coupling_and_its_result():
    coupling, result, expected = pickle.loads((DATA / "coupling-v1.pickle").read_bytes())
    assert (coupling.z_ii.tolist(), coupling.z0) == ([[50 + 2j, 10 - 5j], [10 - 5j, 40]], 75)
    assert {name: getattr(result, name).tolist() for name in expected} == expected
    assert result.converged.tolist() == [False, False]  # It was searched, and has no record.
    again = coupling.solve_siso([[1, 2j], [3, 4]], [5, 6 - 1j], group_size=1)
    np.testing.assert_allclose(again.upper_bound, result.upper_bound, rtol=1e-12)


def test_a_pickled_estimation_result():
    result, expected = pickle.loads((DATA / "estimation-v1.pickle").read_bytes())
    assert type(result) is bd.estimation.EstimationResult
    assert [h.tolist() for h in result.channels] == expected.pop("channels")
    assert {name: getattr(result, name).tolist() for name in expected} == expected


def test_a_pickled_load_keeps_its_z0():
    assert pickle.loads((DATA / "results-v6.pickle").read_bytes())[1][0].theta.z0 == 75


def test_a_pickled_estimate_keeps_its_groups():
    result, expected = pickle.loads((DATA / "estimation-v2.pickle").read_bytes())
    assert [h.tolist() for h in result.channels] == expected
    assert bd.solve_mimo(*result.channels).theta.groups.tolist() == [0, 1, 0, 1]


def test_a_pickle_from_a_later_release_is_refused():
    theta = bd.solve_siso([1], [1]).theta
    with pytest.raises(ValueError, match=r"format 8 .* upgrade"):
        theta.__setstate__({**theta.__getstate__(), "format": 8})


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize(
    ("version", "flags", "value"),
    [
        (1, "", "power"),
        (2, "--objective min-power --noise-power 1 --sinr 0.5", "tx_power"),
        (3, "--objective capacity --noise-power 1 --tx-antennas 1", "rate"),
        (4, "--ergodic", "power"),
    ],
)
def test_result_files_keep_their_layout(cli, tmp_path, suffix, version, flags, value):
    out, flags = tmp_path / f"out{suffix}", ["--group-size", 2, *flags.split()]
    assert cli("solve", DATA / "octave-mimo-v7.mat", "-o", out, *flags)[0] == 0
    old, new = (
        loadmat(p) if suffix == ".mat" else dict(np.load(p))
        for p in (DATA / f"result-v{version}{suffix}", out)
    )
    for name in (name for name in old if not name.startswith("__")):
        assert (new[name].shape, new[name].dtype) == (old[name].shape, old[name].dtype), name
    assert new["format_version"] == old["format_version"] == version
    np.testing.assert_allclose(new[value], old[value], rtol=1e-6)
