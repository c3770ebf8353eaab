"""The command against Python, for every solver on every surface."""

import numpy as np
import pytest
from scipy.io import loadmat

import bdris_fast as bd
import front_ends
from front_ends import N
from judges import assert_close, random
from stores import store

NAMES = ("h_ri", "h_it", "h_rt")


def command(solver, surface):
    """The variables of the file, and the flags."""
    variables = dict(zip(NAMES, front_ends.channels(solver, surface), strict=True))
    name = solver.split()[0].replace("_", "-")
    flags = {"siso": [], "mimo": [], "multiuser": ["--multiuser"]}.get(name, ["--objective", name])
    for option, value in (front_ends.SOLVERS[solver] | surface).items():
        flag = f"--{option.replace('_', '-')}"
        if option in ("states", "component", "coupling", "h_ii"):
            variables[f"my_{option}"] = getattr(value, "z_ii", value)
            flags += [flag, f"my_{option}"] + (["--z0", value.z0] if option == "coupling" else [])
        elif isinstance(value, bool):
            flags.append(flag if value else "--not-reciprocal")
        else:
            items = value.tolist() if isinstance(value, np.ndarray) else np.ravel(value)
            flags += [flag, ",".join("-".join(map(str, np.ravel(item))) for item in items)]
    return variables, flags


def dense(out):
    if "theta" in out:
        return out["theta"]
    blocks = out["theta_blocks"]
    theta = np.zeros((*blocks.shape[:-3], N, N), complex)
    for g in range(blocks.shape[-3]):
        elements = np.flatnonzero(out["groups"] == g)
        theta[..., elements[:, None], elements] = blocks[..., g, :, :]
    return theta


@pytest.mark.parametrize("solver", [name for name in front_ends.SOLVERS if "miso" not in name])
def test_the_command_agrees_with_python(native, run, solver):
    for surface in front_ends.surfaces(solver):
        variables, flags = command(solver, surface)
        out, expected = run(store("npz", variables), *flags), front_ends.in_python(solver, surface)
        for name in list(vars(expected))[1:]:
            assert np.array_equal(out[name], getattr(expected, name)), name
        found = {name: out[name] for name in out.keys() - ({"tx_power"} - vars(expected).keys())}
        front_ends.assert_agrees(found | {"theta": dense(out)}, expected, solver, surface)
        is_new = surface.keys() & {"component", "coupling", "reciprocal"} or (
            np.ndim(surface.get("states")) > 1 or solver in ("sum_rate", "min_power")
        )
        version = 3 if "tx_antennas" in out else 1 + bool(is_new)
        is_newest = "h_ii" in surface or solver in front_ends.MEANS
        assert out["format_version"] == (4 if is_newest else version)


@pytest.mark.parametrize("solver", ["siso", "capacity on a band", "min_power"])
def test_the_command_without_the_surface(cli, run, solver):
    variables, flags = command(solver, {"group_size": 3})
    out, direct = run(store("npz", variables), *flags, "--no-surface"), variables.pop("h_rt")
    assert np.array_equal(out["channel"].ravel(), direct.ravel())
    assert (out["format_version"], out["no_surface"]) == (3, True)
    assert not any(name.startswith("theta") for name in out)
    assert (
        "no h_rt" in cli("solve", store("npz", variables), "-o", "x.npz", *flags, "--no-surface")[2]
    )


@pytest.mark.parametrize("table", ["states", "component"])
def test_tables_in_matlabs_order(cli, run, table):
    solver = "capacity on a band"
    for surface in filter(lambda options: table in options, front_ends.surfaces(solver)[:15]):
        variables, flags = command(solver, surface)
        own = surface[table].T.swapaxes(0, 1) if surface[table].ndim > 2 else surface[table]
        other = store("v7", {"table": own})
        path = store("npz", variables)
        assert cli("solve", path, "-o", "out.mat", "--force", *flags, f"--{table}", other)[0] == 0
        mat, out = loadmat("out.mat"), run(path, *flags)
        assert np.array_equal(mat["rate"].ravel(), out["rate"])
        assert np.array_equal(mat[table].reshape(own.shape), own)
        assert np.array_equal(mat["state"][..., 0], out["state"][:, 0].T + 1)


def test_a_table_is_no_direct_link_and_is_not_overwritten(cli, run):
    h = np.exp(1j * np.arange(12).reshape(4, 3))
    assert run(store("npz", {"h_ri": h, "h_it": h, "q": h[:, 0]}), "--states", "q")["state"].any()
    np.savez("table.npz", states=[1, -1], other=[1j, 1])
    path = store("npz", {"h_ri": h, "h_it": h})
    assert run(path, "--states", "table.npz")["states"].tolist() == [1, -1]
    assert (
        "is the input"
        in cli("solve", path, "-o", "table.npz", "--force", "--states", "table.npz")[2]
    )


def test_targets_out_of_reach_are_counted(run):
    path = store("npz", {"h_ri": np.ones((3, 2, 4)), "h_it": np.ones((3, 4, 2))})
    out = run(path, "--objective", "min-power", "--noise-power", 1, "--sinr", 2)
    assert "3 links cannot meet their SINRs" in out["said"]
    assert np.isinf(out["tx_power"]).all()


@pytest.mark.parametrize("size", [2, N])
@pytest.mark.parametrize("suffix", ["npz", "mat"])
@pytest.mark.parametrize("solver", ["capacity", "capacity on a band"])
def test_a_result_file_is_a_start(native, cli, run, solver, suffix, size):
    variables, flags = command(solver, {"group_size": size})
    path = store("npz", variables)
    assert cli("solve", path, "-o", f"old.{suffix}", *flags)[0] == 0
    rate, start = run(path, *flags)["rate"], ("--start", f"old.{suffix}:theta_blocks")
    out = run(path, *flags, *start, "--history")
    assert np.all(np.abs(out["history"][:, 0] / rate - 1) < 1e-4)
    assert np.array_equal(np.nanmax(out["history"], axis=1), out["rate"])
    assert np.any(run(path, *flags, "--history")["history"][:, 0] < 0.999 * rate)
    assert np.all(run(path, *flags, *start, "--group-size", N)["rate"] >= rate - 1e-9)


def test_a_start_that_does_not_fit_is_refused(fails):
    h = np.exp(1j * np.arange(12).reshape(3, 4))
    path = store("npz", {"h_ri": h, "h_it": h, "small": np.eye(3), "swap": np.eye(4)[::-1]})
    assert "a Theta of 4 x 4" in fails(path, "--start", "small")
    assert "diagonal" in fails(path, "--start", "swap", "--group-size", 1)


@pytest.mark.parametrize("kind", ["npz", "v7"])
def test_a_variable_named_h_ii_is_taken(run, fails, kind):
    b, c, h_ii = random(0, (3, 2, 8), (3, 8, 2), (3, 8, 8))
    h_ii *= np.array([0, 0, 0.1])[:, None, None]  # The first links need fewer modes.
    link = {"h_ri": b, "h_it": c, "H_II": h_ii}
    link = {name: h if kind == "npz" else np.moveaxis(h, 0, -1) for name, h in link.items()}
    out = run(store(kind, link), "--theta", "compact", "--threads", 1)
    v, d = out["theta_v"], out["theta_d"]
    theta = 1j * np.eye(8) + v * (d - 1j) @ v.swapaxes(1, 2)
    assert_close(out["channel"], b @ np.linalg.solve(np.eye(8) - theta @ h_ii, theta) @ c, 1e-9, 10)
    assert "with h_ii" in out["said"]
    assert "with_h_ii" not in run(store(kind, link), "--ignore-coupling")
    assert "h_ii has the shape" in fails(store(kind, link | {"H_II": np.eye(7) / 2}))
    assert "could oscillate" in fails(store(kind, link | {"H_II": np.eye(8)}))


def test_draws_and_subcarriers_go_by_their_names(run):
    b, c = random(0, (3, 4, 2, 2, 6), (3, 4, 2, 6, 2))
    path = store("npz", {"h_ri": b.swapaxes(0, 2), "h_it": c.swapaxes(0, 2)})
    axes = "freq draw trial rx n, freq draw trial n tx"
    out = run(path, "--axes", axes, "--ergodic", "--wideband")
    assert np.array_equal(out["power"], bd.solve_mimo(b, c, ergodic=True, wideband=True).power)
    assert "3 2 x 2 MIMO links of 4 draws of 2 subcarriers" in out["said"]
