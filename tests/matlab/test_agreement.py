"""Every function of the toolbox, judged by dense products and against Python."""

import re
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import block_diag

import bdris_fast as bd
import judges
import manual
from bdris_fast._study.soak.hard_channels import SISO_KINDS, siso_groups
from judges import assert_close, hard_links, labels_of, random, tolerance

KINDS = [np.complex128, np.complex64, np.float64, np.float32]


def last(h, core=2):
    """Batch axes last, the innermost of them first: the same links in the same order."""
    axes = range(h.ndim)
    return h.transpose(*axes[h.ndim - core :], *reversed(axes[: h.ndim - core]))


def typed(arrays, kind):
    return [(h if np.dtype(kind).kind == "c" else h.real).astype(kind) for h in arrays]


def like(expected, struct):
    """The struct as a Python result. It must have the same members, shapes and precision."""
    assert struct.dtype.names == tuple(vars(expected))
    found = {}
    for name, value in vars(expected).items():
        array, model = struct[name].item(), np.asarray(value)
        core = 2 if name == "theta" else model.ndim - np.ndim(expected.upper_bound)
        core = min(core, 2)
        order = last(np.empty(model.shape), core).shape
        assert np.trim_zeros(np.subtract(array.shape, 1), "b").tolist() == (
            np.trim_zeros(np.subtract(order, 1), "b").tolist()
        ), name
        if model.dtype.kind in "fc":
            assert array.real.dtype == model.real.dtype, name
        found[name] = np.empty_like(model)
        last(found[name], core)[...] = array.reshape(order)
    dense = found["theta"]
    found["theta"] = SimpleNamespace(dense=lambda: dense, dtype=dense.dtype)
    return SimpleNamespace(**found)


def assert_agrees(result, expected):
    limit = max(1e-9, tolerance(expected.theta.dtype))
    for name in {"power", "rate", "upper_bound"} & vars(expected).keys():
        assert_close(getattr(result, name), getattr(expected, name), limit)
    assert np.array_equal(getattr(result, "converged", 0), getattr(expected, "converged", 0))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("size", "method"), [(0, "givens"), (1, "givens"), (4, "eig")])
def test_siso(octave, kind, size, method):
    rng = np.random.default_rng(0)
    pairs = [siso_groups(rng, name, 3, 12) for name in SISO_KINDS]
    r, x = (np.concatenate(h) for h in zip(*pairs, strict=True))
    r, x, a = typed([r, x, *random(1, (len(r),))], kind)
    r[0] = a[1] = 0
    options = f"'GroupSize', {size}, 'txpower', 10, 'Method', '{method}'"
    found = octave(
        f"""
        out = bdris.solve_siso(r, x, a, {options});
        pages = @(h, shape) reshape(h, [shape, columns(h)]);
        paged = {{pages(r, [1 12]), pages(x, [12 1]), pages(a, [1 1])}};
        assert(bdris.solve_siso(paged{{:}}, {options}), out); clear pages
        assert(bdris.solve_siso(r, x, a.', {options}), out);
        one = bdris.solve_siso(r(:, 3).', x(:, 3), a(3), {options});
        assert(isequal(one.theta, out.theta(:, :, 3)));
        blocked = bdris.solve_siso(r, x, [], {options});
        assert(bdris.solve_siso(r, x, {options}), blocked);
        """,
        r=r.T,
        x=x.T,
        a=a,
    )
    for name, direct in (("out", a), ("blocked", None)):
        expected = bd.solve_siso(r, x, direct, group_size=size or None, tx_power=10, method=method)
        result = like(expected, found[name])
        judges.assert_optimal(result, r, x, direct, labels_of(12, size), 10)
        assert_agrees(result, expected)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("n_rx", "n_tx", "size"), [(2, 3, 0), (1, 20, 2), (5, 1, 1)])
@pytest.mark.parametrize("solver", ["mimo", "multiuser", "capacity", "sum_rate"])
def test_matrices(octave, solver, kind, n_rx, n_tx, size):
    b, c, a = typed(hard_links(0, 2, n_rx, 6, n_tx), kind)
    b[0] = a[0] = c[1] = 0
    own, text = {}, f"'GroupSize', {size}, 'TxPower', 2"
    weights = np.random.default_rng(0).integers(0, 3, (len(b), n_rx))
    if solver in ("multiuser", "sum_rate"):
        own, text = {"weights": weights}, f"{text}, 'Weights', weights"
    noise = np.logspace(-3, 1, len(b))
    if is_rate := solver in ("capacity", "sum_rate"):
        own, text = {**own, "noise_power": noise}, f"{text}, 'NoisePower', noise"
    found = octave(
        f"out = bdris.solve_{solver}(b, c, a, {text});"
        f"blocked = bdris.solve_{solver}(b, c, 0, {text});"
        "assert(islogical(out.converged));",
        **{"b": last(b), "c": last(c), "a": last(a), "weights": weights.T, "noise": noise},
    )
    judge = judges.delivered_rate if is_rate else judges.delivered
    for name, direct in (("out", a), ("blocked", None)):
        solve = getattr(bd, f"solve_{solver}")
        expected = solve(b, c, direct, group_size=size or None, tx_power=2, **own)
        result = like(expected, found[name])
        judge(result, b, c, direct, labels=labels_of(6, size), tx_power=2, **own)
        assert_agrees(result, expected)


def test_channels_with_zeros(octave):
    found = octave("out = bdris.solve_mimo(diag([10 1 9]), diag([1 10 9]), 'GroupSize', 1);")
    assert_close(found["out"]["power"].item(), 6561, 1e-9)


@pytest.mark.parametrize("tones", [1, 5])
@pytest.mark.parametrize("solver", ["capacity", "sum_rate"])
def test_a_band(octave, solver, tones):
    b, c, a = random(2, (3, tones, 2, 8), (tones, 8, 3), (3, 1, 2, 3))
    noise = np.array([0.1, 1, 10])
    found = octave(
        f"""
        solve = @(b, a, noise) bdris.solve_{solver}(b, c, a, 'NoisePower', noise, 'Wideband', true);
        out = solve(b, a, noise);
        assert(solve(b(:, :, :, 2), a(:, :, :, 2), noise(2)).theta, out.theta(:, :, 1, 2));
        clear solve
        """,
        b=last(b),
        c=last(c),
        a=last(a),
        noise=noise,
    )
    expected = getattr(bd, f"solve_{solver}")(b, c, a, noise_power=noise, wideband=True)
    result = like(expected, found["out"])
    judges.delivered_rate(result, b, c, a, noise, labels_of(8, None))
    assert_agrees(result, expected)


@pytest.mark.parametrize(
    ("solver", "text", "options"),
    [
        ("mimo", "'Method', 'alternating'", {"method": "alternating"}),
        ("mimo", "'Tol', 0.01", {"tol": 0.01}),
        ("mimo", "'MaxIter', int8(2)", {"max_iter": 2}),
        ("multiuser", "'Weights', [1 0 3]", {"weights": [1, 0, 3]}),
        ("multiuser", "'Weights', [], 'Tol', [], 'Method', []", {}),
        ("capacity", "'NoisePower', 1, 'Tol', 0.01", {"noise_power": 1, "tol": 0.01}),
        ("capacity", "'NoisePower', 1, 'MaxIter', 2", {"noise_power": 1, "max_iter": 2}),
        ("sum_rate", "'NoisePower', 1, 'Restarts', 3", {"noise_power": 1, "restarts": 3}),
    ],
)
@pytest.mark.unconverged
def test_options_reach_the_search_over_batch_axes_that_repeat(octave, solver, text, options):
    b, c = random(3, (4, 1, 3, 8), (2, 8, 2))
    script = f"out = bdris.solve_{solver}(b, c, [], 'GroupSize', 2, {text});"
    expected = getattr(bd, f"solve_{solver}")(b, c, group_size=2, **options)
    result = like(expected, octave(script, b=last(b), c=last(c))["out"])
    assert_agrees(result, expected)
    assert np.array_equal(result.iterations, expected.iterations)


def test_theta_as_blocks_or_not_at_all(octave):
    b, c = random(4, (3, 2, 12), (3, 12, 2))
    found = octave(
        """
        options = {'NoisePower', 1, 'GroupSize', 6};
        for form = {'dense', 'blocks', 'none'}
            out.(form{1}) = bdris.solve_capacity(b, c, options{:}, 'Theta', form{1});
        end
        assert(out.none, setfield(out.dense, 'theta', []));
        dense = out.dense.theta; blocks = out.blocks.theta;
        """,
        b=last(b),
        c=last(c),
    )
    assert found["blocks"].shape == (6, 6, 2, 3)
    for link in range(3):
        assert np.array_equal(
            block_diag(*found["blocks"][..., link].T).T, found["dense"][..., link]
        )


def test_threads_change_no_bit(octave):
    found = octave(
        """
        solve = @(threads) bdris.solve_capacity(b, c, 'NoisePower', 1, 'Threads', threads);
        same = isequal(solve(1), solve(3), solve([]), solve(100));
        clear solve
        """,
        **dict(zip("bc", map(last, random(5, (300, 3, 16), (300, 16, 3))), strict=True)),
    )
    assert found["same"]


@pytest.mark.parametrize("size", [0, 1, 2, 4])
def test_compat_works_as_the_only_folder_on_the_path(octave, toolbox, size):
    rng = np.random.default_rng(6)
    pairs = [siso_groups(rng, name, 1, 8) for name in SISO_KINDS]
    r, x = (np.concatenate(h) for h in zip(*pairs, strict=True))
    found = octave(
        f"""
        for k = 1:columns(x)
            Theta(:, :, k) = func_theta(r(k, :), x(:, k), {size});
            bound(k) = func_upper_bound_GC(x(:, k), r(k, :), {size});
            assert(isequal(func_theta(r(k, :).', x(:, k).', {size}), Theta(:, :, k)));
        end
        assert(class(func_theta(single(r(1, :)), single(x(:, 1)), {size})), 'single');
        fail('func_theta(r, x, 0)', 'must be vectors of one length');
        fail('func_theta(r(1, :), x(:, 1), 3)', 'NG 3 does not divide N = 8');
        fail('func_theta(r(1, :), x(:, 1))', 'call func_theta');
        fail('func_theta(zeros(1, 0), zeros(0, 1), 0)', 'is 0x1');
        fail('func_upper_bound_GC([1 NaN], [1 1], 0)', 'hIT.2,1. must be finite');
        assert(any(strfind(get_help_text('func_theta'), 'NG is')));
        """,
        path=toolbox / "compat",
        r=r,
        x=x.T,
    )
    theta = SimpleNamespace(dense=lambda: found["Theta"].T, dtype=np.complex128)
    judges.assert_optimal_theta(theta, r, x, None, labels_of(8, size))
    bounds = [bd.compat.func_upper_bound_GC(*h, size) for h in zip(x, r, strict=True)]
    assert_close(found["bound"][0], bounds, 1e-12)


@pytest.mark.parametrize("size", [1, 2, 3, 4, 6, 0])
@pytest.mark.parametrize(("kind", "tolerance"), [("double", 1e-12), ("single", 2e-5)])
def test_func_theta_gives_the_basis_of_the_last_group(octave, toolbox, size, kind, tolerance):
    rng, n = np.random.default_rng(7), size or 12
    pairs = [siso_groups(rng, name, 1, 12) for name in SISO_KINDS]
    r, x = (np.concatenate(h) for h in zip(*pairs, strict=True))
    r, x = (h / np.maximum(abs(h).max(axis=1, keepdims=True), 1e-300) for h in (r, x))
    found = octave(
        f"""
        for k = 1:rows(r)
            [Theta(:, :, k), V(:, :, k)] = func_theta({kind}(r(k, :)), {kind}(x(k, :)), {size});
        end
        assert(isreal(V) && isa(V, '{kind}'));
        fail('[a, b, c] = func_theta(1, 1, 0)', 'outputs are .Theta, V.');
        fail('[a, b] = func_upper_bound_GC(1, 1, 0)', 'has one output');
        """,
        path=toolbox / "compat",
        r=r,
        x=x,
    )
    v, block = np.moveaxis(found["V"], 2, 0), np.moveaxis(found["Theta"][-n:, -n:], 2, 0)
    assert abs(v.transpose(0, 2, 1) @ v - np.eye(n)).max() < tolerance
    assert abs(abs(v.transpose(0, 2, 1) @ block @ v) - np.eye(n)).max() < tolerance


def test_the_help_texts_run(octave, toolbox):
    solvers = sorted((toolbox / "+bdris").glob("solve_*.m"))
    examples = [re.search(r"Example:\n(.*?)%\n", p.read_text("utf-8"), re.S)[1] for p in solvers]
    script = "\n".join(example.replace("%", "") for example in examples)
    helps = "".join(f"help bdris.{path.stem}\n" for path in solvers)
    printed = octave(f"randn('state', 0);\n{script}\n{helps}clear -x is_loaded")["printed"]
    assert printed.count("See also") == len(solvers) == 9


def test_the_manual_prints_what_it_shows(octave, toolbox):
    code = shown = ""
    for block in manual.blocks(manual.ROOT / "docs" / "matlab.md"):
        code = code * block.continues + block.code.replace("'toolbox'", f"'{toolbox}'")
        shown = shown * block.continues + block.shown
        printed = octave(f"randn('state', 0);\n{code}clear -x is_loaded")["printed"]
        assert manual.agrees(shown, printed), printed


def test_a_start_and_the_history(octave):
    b, c, a = random(0, (5, 3, 8), (5, 8, 3), (5, 3, 3))
    found = octave(
        """
        solve = @(varargin) bdris.solve_sum_rate(b, c, a, 'NoisePower', 1, varargin{:});
        small = solve('GroupSize', 1, 'Restarts', 7);
        assert(!isfield(small, 'history'));
        warning('off', 'bdris:convergence');
        assert(all(solve('GroupSize', 1, 'Start', small, 'MaxIter', 1).rate >= small.rate - 1e-9));
        assert(all(solve('GroupSize', 1, 'MaxIter', 1).rate < 0.99 * small.rate));
        large = solve('GroupSize', 4, 'Start', small.theta, 'History', true);
        fail("solve('GroupSize', 2, 'Start', large)", 'start');
        fail("solve('Start', eye(7))", '8x8');
        clear solve; theta = small.theta; history = large.history; rate = large.rate;
        """,
        b=last(b),
        c=last(c),
        a=last(a),
    )
    start = np.moveaxis(found["theta"], -1, 0)
    expected = bd.solve_sum_rate(b, c, a, noise_power=1, group_size=4, start=start)
    assert_close(found["rate"].ravel(), expected.rate, 1e-4)
    assert_close(np.nanmax(found["history"], axis=0), found["rate"].ravel(), 1e-9)
    assert np.all(found["history"][0] < found["rate"].ravel())
