"""Every solver on every surface against Python, and function handles as objectives."""

import re

import numpy as np
import pytest

import bdris_fast as bd
import front_ends
from front_ends import LINKS, N
from judges import assert_close, random
from measurements import dipoles, measured, nearly_lossless, s_of, z_of

CONTRAST = """
function [value, slope] = leak_less(h)
    slope = 2 * h;
    slope(end, :, :) = -slope(end, :, :);
    value = real(h(:)' * slope(:)) / 2;
end
"""


def leak_less(h):
    slope = 2 * h * np.array([1, 1, -1])[:, None]
    return np.vdot(h, slope).real / 2, slope


def reversed_batch(h):
    return h.transpose(-2, -1, *reversed(range(h.ndim - 2)))


def in_matlab(name, value):
    """A Python option as name-value pairs."""
    if name == "coupling":
        return {"Coupling": value.z_ii, "Z0": value.z0}
    if name == "h_ii":
        return {"HII": reversed_batch(value)}
    if name == "wiring" and not isinstance(value, str):
        value = value + 1
    if name == "states" and value.ndim > 1:
        value = reversed_batch(value)
    return {name.title().replace("_", ""): value}


def in_python_shapes(struct, expected):
    found = {name: struct[name].item() for name in struct.dtype.names}
    names = [name for name in vars(expected) if name != "constraints"]  # Its length comes last.
    assert list(found)[: len(names)] == names
    assert found.keys() >= vars(expected).keys()
    for name, array in found.items():
        is_matrix = name == "theta" or (name == "channel" and hasattr(expected, "precoder"))
        if name != "pairs":
            found[name] = array.T.swapaxes(-1, -2) if is_matrix else array.T
        if name in vars(expected) and getattr(expected, name) is not None:
            found[name] = found[name].reshape(getattr(expected, name).shape)
    return found | {name: found[name].astype(int) - 1 for name in found.keys() & {"pairs", "state"}}


@pytest.mark.parametrize("solver", [*front_ends.SOLVERS, "custom"])
def test_the_toolbox_agrees_with_python(octave, solver):
    surfaces, variables, script = front_ends.surfaces(solver), {}, CONTRAST
    own = ", 'Objective', @leak_less, 'Gradient', true" * (solver == "custom")
    for k, surface in enumerate(surfaces):
        options = dict(
            zip("bca", map(reversed_batch, front_ends.channels(solver, surface)), strict=True)
        )
        for option in (front_ends.SOLVERS.get(solver, {}) | surface).items():
            options |= in_matlab(*option)
        variables |= {f"{name}{k}": value for name, value in options.items()}
        pairs = "".join(f", '{name}', {name}{k}" for name in list(options)[3:])
        script += f"out{k} = bdris.solve_{solver.split()[0]}(b{k}, c{k}, a{k}{pairs}{own});\n"
    workspace = octave(f"1;{script}", **variables)
    for k, surface in enumerate(surfaces):
        objective = {"objective": leak_less} if solver == "custom" else {}
        expected = front_ends.in_python(solver, surface, **objective)
        found = in_python_shapes(workspace[f"out{k}"], expected)
        front_ends.assert_agrees(found, expected, solver, surface)


def test_noise_is_taken_out_as_in_python(octave):
    lossless, noise = nearly_lossless(N), random(2, (8, 2, 2))[0]
    s = 1.1 * np.exp(1j * np.array([0.02, 1, -2, 3.1]))
    tables = [
        ("coupling", measured(dipoles(N), 2e-3)),
        ("coupling", measured(lossless, 1e-3)),
        ("coupling", z_of(1.03 * s_of(lossless))),
        ("coupling", measured(dipoles(N, self_impedance=1e5), 2e-3)),
        ("states", s * [1, 0.8, 0.95, 1]),
        ("states", 1.05 * bd.hardware.reactance_states([-60, 40], 2) + 2e-3 * noise),
        ("states", 1.1 * noise / np.linalg.norm(noise, 2, axis=(1, 2), keepdims=True)),
        ("component", (1 - s) / (1 + s) / 50),
    ]
    r, x = random(3, (1, N), (N, 1))
    variables = {f"t{k}": reversed_batch(t) if t.ndim > 1 else t for k, (_, t) in enumerate(tables)}
    script = "".join(
        f"p({k + 1}) = getfield(bdris.solve_siso(r, x, '{use.title()}', t{k}"
        + ", 'GroupSize', 2" * (use == "component")
        + "), 'power');"
        for k, (use, _) in enumerate(tables)
    )
    for power, (use, table) in zip(
        octave(script, r=r, x=x, **variables)["p"][0], tables, strict=True
    ):
        options = {use: bd.hardware.Coupling(table) if use == "coupling" else table}
        size = 2 if use == "component" else None
        assert_close(power, bd.solve_siso(r, x, group_size=size, **options).power, 1e-7)


@pytest.mark.parametrize("options", ["'Wiring', [5 2; 1 4; 6 3]", "'Groups', [1 2 3 1 2 3]"])
def test_blocks_list_their_elements_as_they_ascend(octave, options):
    b, c, _ = map(reversed_batch, front_ends.channels("capacity", {}))
    unitary = ", 'Reciprocal', false" * ("Groups" in options)
    found = octave(
        f"""
        options = {{'NoisePower', 1, {options}{unitary}}};
        solve = @(form) bdris.solve_capacity(b, c, options{{:}}, 'Theta', form);
        dense = solve('dense').theta; blocks = solve('blocks').theta; clear solve
        """,
        b=b,
        c=c,
    )
    assert found["blocks"].shape == (2, 2, 3, LINKS)
    for g in range(3):
        assert np.array_equal(found["blocks"][:, :, g], found["dense"][g:N:3, g:N:3])


@pytest.mark.parametrize("gradient", [False, True])
def test_a_handle_with_a_precoder_on_a_band_finds_the_capacity(octave, gradient):
    b, c, a = front_ends.channels("capacity on a band", {})
    found = octave(
        f"""1;
        function [rate, in_h, in_w] = capacity(h, w)
            rate = 0;
            for s = 1:2
                x = h(:, :, s) * w(:, :, s);
                covariance = 10 * eye(3) + x * x';
                rate = rate + real(log2(det(covariance / 10))) / 2;
                slope = covariance \\ x / log(2);
                in_h(:, :, s) = slope * w(:, :, s)'; in_w(:, :, s) = h(:, :, s)' * slope;
            end
        end
        r = bdris.solve_custom(b, c, a, 'Objective', @capacity, 'Streams', 2, 'Wideband', true, ...
            'Gradient', {int(gradient)});
        assert(capacity(r.channel, r.precoder), r.value, 1e-12);
        """,
        **{name: reversed_batch(h[0]) for name, h in zip("bca", (b, c, a), strict=True)},
    )
    expected = front_ends.in_python("capacity on a band", {})
    assert found["r"]["value"].item() == pytest.approx(expected.rate[0], rel=1e-4)


def test_constraints_limits_and_no_surface(octave):
    b, c, a = random(0, (3, N), (N, 2), (3, 2))
    found = octave(
        """1;
        function [room, in_h, in_w] = leaks(h, w)
            room = 1 - abs(h(2:3, :) * w) .^ 2;
            in_h = zeros(3, 2, 2); in_w = zeros(2, 1, 2);
            for k = 1:2
                x = h(k + 1, :) * w;
                in_h(k + 1, :, k) = -2 * x * w'; in_w(:, :, k) = -2 * h(k + 1, :)' * x;
            end
        end
        r = bdris.solve_custom(b, c, a, 'Objective', @(h, w) abs(h(1, :) * w) ^ 2, 'Streams', 1, ...
            'Constraints', {@leaks, @(h, w) 7}, 'Gradient', [0 1 0], 'TxAntennas', 1, ...
            'FullPower', false, 'TxPower', [1 2], 'Threads', 2);
        assert(r.feasible, [true; true]);
        assert(r.constraints(:, 2), [leaks(r.channel(:, :, 2), r.precoder(:, :, 2)); 7], 1e-12);
        masked = bdris.solve_custom([], [], a, 'Objective', @(h, w) abs(h * w), 'Streams', 1, ...
            'PrecoderMask', [false; true], 'GroupSize', 4);
        assert(masked.value, min(abs(a(:, 2))), 1e-9);
        bare = bdris.solve_sum_rate([], [], single(a), 'NoisePower', 1, 'TxPower', [1 5]);
        assert(isempty(bare.theta) && isa(bare.rate, 'single'));
        again = bdris.solve_sum_rate([], [], a, 'NoisePower', 1, 'TxPower', [1 5], 'Start', bare);
        lone = bdris.solve_siso([], [], [2; 3i], 'TxPower', [1; 2]);
        assert(lone.power, [4; 18], 1e-12);
        """,
        b=b,
        c=c,
        a=a,
    )
    expected = bd.solve_custom(
        *(b, c, a),
        objective=lambda h, w: abs(h[0] @ w) ** 2,
        constraints=lambda h, w: 1 - abs(h[1:] @ w[:, 0]) ** 2,
        **{"streams": 1, "tx_antennas": 1, "full_power": False, "tx_power": [1, 2]},
    )
    assert_close(found["r"]["value"].item().ravel(), expected.value, 1e-3)
    bare = bd.solve_sum_rate(h_rt=a, noise_power=1, tx_power=[1, 5])
    assert_close(found["again"]["rate"].item().ravel(), bare.rate, 1e-5)


POWER = "norm(h, 'fro') ^ 2"
FAULTS = [
    ("@(h) error('mine:own', 'it is 100%% mine')", "mine:own it is 100% mine$"),
    ("@late", "mine:late after 30 calls$"),
    ("@(h) h(9)", "Octave:index-out-of-bounds"),
    (
        "@(h) h",
        "bdris:objective .* one real number or a vector of them, but gave a 2x2 complex double",
    ),
    ("@(h) Inf", r"bdris:value .* \+inf"),
    ("@(h) NaN", "bdris:value .* value was NaN or infinite for every surface"),
    (f"@(h) deal({POWER}, h(:)), 'Gradient', true", "bdris:objective output 2 .* but is a 4x1"),
    (f"@(h) deal({POWER}, 2 * conj(h)), 'Gradient', true", "bdris:value .* looks conjugated\\."),
    (
        f"@(h) deal({POWER}, h.'), 'Gradient', true",
        "bdris:value .* transposed and multiplied by 0.5",
    ),
    ("'norm'", "bdris:option .* a function handle"),
]


def test_an_error_in_a_handle_reaches_the_caller_as_it_is(octave):
    link = "[1 2i 3; 4 5 6i], [1i 2; 3 4; 5 6]"
    script = """1;
    function value = late(h)
        persistent calls = 0;
        if ++calls == 30, error('mine:late', 'after %d calls', calls); end
        value = norm(h);
    end
    """ + "".join(
        f"try, bdris.solve_custom({link}, 'Objective', {handle}); disp(0);"
        "catch e, disp([e.identifier ' ' e.message]); end\n"
        for handle, _ in FAULTS
    )
    # The toolbox still works afterwards, even inside a handle.
    inner = "@(h) getfield(bdris.solve_mimo(h, eye(2)), 'power')"
    found = octave(
        f"{script}clear e; r = bdris.solve_custom({link}, 'Objective', {inner});"
        f"ratio = r.value / getfield(bdris.solve_mimo({link}), 'power');"
    )
    for (_, words), line in zip(FAULTS, found["printed"].splitlines(), strict=True):
        assert re.match(words, line), line
    assert found["ratio"].item() == pytest.approx(1, abs=1e-5)
