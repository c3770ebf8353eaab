"""Unusual arguments are read rightly, and wrong ones get an error with an identifier."""

import re

import pytest

from judges import random

ROW, COLUMN, LINK = "ones(1, 4)", "ones(4, 1)", "ones(2, 4), ones(4, 3)"
REFUSED = [
    ("siso()", "usage", r"call bdris.solve_siso\(hRI"),
    ("mimo(1)", "usage", r"call bdris.solve_mimo\(hRI"),
    ("siso({1}, 1)", "type", "hRI must hold numbers, but has class cell"),
    ("siso(1, 'a')", "type", "hIT must hold numbers, but has class char"),
    ("siso(1, 1, struct())", "type", "hRT must hold numbers"),
    ("siso(@sin, 1)", "type", "class function_handle"),
    ("siso(1, 1, containers.Map())", "type", "hRT must hold numbers"),
    (f"siso(-60 * {ROW}, {COLUMN})", "value", r"hRI is real .* decibels.* complex\(hRI\)"),
    (f"mimo({LINK}, -90 * ones(2, 3))", "value", "hRT is real .* decibels"),
    ("siso(ones(16, 2), ones(16, 2))", "shape", r"imaginary parts.*h\(:, 1\), h\(:, 2\)"),
    ("mimo(ones(4, 8, 2), ones(8, 3, 2))", "shape", r"imaginary parts.*h\(:, :, 1\)"),
    ("mimo(ones(5, 4), ones(4, 3, 5))", "shape", r"repmat\(hRI, 1, 1, 5\).* permute"),
    ("capacity(ones(1, 2, 3), [1; 1], 'NoisePower', 1:3, 'Wideband', 1)", "sweep", "reshape"),
    (f"mimo({LINK}, 'Component', [1 2] * 1e-12)", "option", "cannot steer.* nearly open"),
    (f"mimo({LINK}, 'Component', 1i * (-200:50:200))", "option", "cannot steer.* nearly short"),
    (f"mimo({LINK}, 'Component', [0.04 0.2])", "option", "cannot steer.* nearly short"),
    ("siso([], [])", "shape", "hRI is 0x0"),
    (
        f"siso({ROW}, ones(5, 1))",
        "shape",
        "hRI is 1x4 and hIT is 5x1, but they must be 1xN and Nx1",
    ),
    (f"siso({ROW}, {ROW})", "shape", "hIT is 1x4"),
    (f"siso({COLUMN}, {ROW})", "shape", "hRI is 4x1"),
    (f"siso({ROW}, ones(4, 3))", "shape", "For several antennas call bdris.solve_mimo"),
    ("siso(ones(4, 2), ones(4, 3))", "shape", "hIT is 4x3, a batch of 3, but .* of 2"),
    ("siso(ones(4, 2), ones(4, 2), ones(1, 3))", "shape", "hRT is 1x3, a batch of 3"),
    ("siso(ones(4, 2), ones(4, 2), ones(1, 0))", "shape", "hRT is 1x0"),
    ("mimo(ones(4, 2), ones(4, 3))", "shape", "pass hr', G and hd'"),
    ("mimo(ones(0, 4), ones(4, 3))", "shape", "must be NrxN and NxNt"),
    ("mimo(ones(2, 4), ones(4, 0))", "shape", "must be NrxN and NxNt"),
    (f"mimo({LINK}, ones(3, 2))", "shape", r"hRT is 3x2, but must be \[\] or NrxNt = 2x3"),
    (f"mimo({LINK}, 1)", "shape", "hRT is 1x1"),
    ("mimo(ones(2, 4, 5), ones(4, 3, 6))", "shape", "a batch of 6, but .* of 5"),
    (f"multiuser({LINK}, 'Weights', [1 2 3])", "shape", "K = 2 rows"),
    (f"multiuser({LINK}, 'Weights', [1 -2])", "option", r"Weights\(1,2\) must be finite, and 0"),
    (f"mimo({LINK}, 'Weights', [1 2])", "option", "'Weights' is no option; the options are 'Gr"),
    (f"mimo({LINK}, [], 4)", "option", "expected a name"),
    (f"mimo({LINK}, [], ['ab'; 'cd'], 1)", "option", "expected a name"),
    (f"mimo({LINK}, [], '%s%n', 1)", "option", "'%s%n' is no option"),
    (f"mimo({LINK}, 'GroupSize')", "option", "'GroupSize' needs a value"),
    (f"mimo({LINK}, 'GroupSize', 3)", "option", "GroupSize 3 does not divide N = 4"),
    (f"mimo({LINK}, 'GroupSize', 1e300)", "option", "does not divide N = 4"),
    (f"mimo({LINK}, 'GroupSize', 0.5)", "option", "GroupSize must be a whole number, 0 or more"),
    (f"mimo({LINK}, 'GroupSize', [2 2])", "option", "GroupSize is 1x2, but must be one number"),
    (f"mimo({LINK}, 'GroupSize', '4')", "type", "GroupSize must hold numbers"),
    (f"mimo({LINK}, 'TxPower', -1)", "option", "TxPower must be finite, and 0 or more"),
    (f"mimo({LINK}, 'TxPower', 1i)", "option", "TxPower must be real"),
    (f"mimo({LINK}, 'Tol', NaN)", "option", "Tol must be finite"),
    (f"mimo({LINK}, 'MaxIter', 0)", "option", "1 or more"),
    (f"mimo({LINK}, 'Threads', Inf)", "option", "Threads must be"),
    (f"mimo({LINK}, 'Method', 'eig')", "option", "one of 'ascent', 'alternating'"),
    (f"mimo({LINK}, 'Theta', 1)", "option", "one of 'dense', 'blocks', 'none'"),
    (f"capacity({LINK})", "option", "needs 'NoisePower'"),
    (f"capacity({LINK}, 'NoisePower', -90)", "option", "not in dB"),
    (f"capacity({LINK}, 'NoisePower', 1, 'Wideband', 2)", "option", "true or false"),
    (f"capacity({LINK}, ones(2, 3, 0), 'NoisePower', 1, 'Wideband', 1)", "shape", "subcarriers"),
    (f"capacity({LINK}, ones(2, 3, 5), 'NoisePower', 1:4)", "shape", "NoisePower is 1x4"),
    (f"capacity({LINK}, 'NoisePower', 1e-200)", "value", "SNR above 900 dB"),
    (f"miso({LINK})", "shape", "hRI is 2x4, but must be 1xN"),
    (f"mimo({LINK}, 'Groups', [1 2 1])", "option", "a label for each of the N = 4"),
    (f"mimo({LINK}, 'Groups', [1 2 1 0.5])", "option", r"Groups\(1,4\) must be a whole number"),
    (f"mimo({LINK}, 'Groups', eye(2))", "option", "Groups is 2x2, but must be a vector"),
    (f"mimo({LINK}, 'Groups', 1:4, 'GroupSize', 2)", "option", "not both"),
    (f"mimo({LINK}, 'Groups', [1 1 1 2], 'Theta', 'blocks')", "option", "groups of one size"),
    (f"mimo({LINK}, 'Wiring', 'tree')", "option", "one of 'full', .* got 'tree'"),
    (f"mimo({LINK}, 'Wiring', 'band:0')", "option", "connects nothing"),
    (f"mimo({LINK}, 'Wiring', [0 1])", "option", r"Wiring\(1,1\) must be .* from 1 to 4"),
    (f"mimo({LINK}, 'Wiring', eye(4))", "option", "a name, or Ex2"),
    (f"mimo({LINK}, 'Wiring', [1 2; 2 1])", "option", "list each pair once"),
    (f"mimo({LINK}, 'Wiring', [3 3])", "option", "to itself"),
    (f"mimo({LINK}, 'Wiring', [1 2], 'GroupSize', 2)", "option", "pairs make their own groups"),
    (f"mimo({LINK}, 'Wiring', 'band', 'Reciprocal', 0)", "option", "is reciprocal"),
    (f"mimo({LINK}, 'States', [0 pi])", "option", "amplifies by 3.142"),
    (f"mimo({LINK}, 'States', ones(2))", "option", "amplifies by 2"),
    (f"mimo({LINK}, 'States', [1 NaN])", "option", r"States\(1,2\) must be finite"),
    (f"mimo({LINK}, 'States', zeros(5, 2, 2))", "option", "States is 5x2x2, but .* NgxNgxQ"),
    (f"mimo({LINK}, 'States', eye(3))", "option", "groups of 3, which does not divide N = 4"),
    (f"mimo({LINK}, 'States', [1 -1], 'GroupSize', 2)", "option", "there is a group of 2"),
    (f"mimo({LINK}, 'States', ones(1, 1, 3, 2))", "option", "3 subcarriers, but the link has 1"),
    (f"mimo({LINK}, 'States', 1, 'Component', 1i)", "option", "a whole circuit"),
    (f"mimo({LINK}, 'States', zeros(1, 0))", "option", "holds nothing"),
    (f"mimo({LINK}, 'Component', [-0.02 0.02])", "option", "negative conductance"),
    (f"mimo({LINK}, 'Component', ones(3, 2))", "option", "2 subcarriers, but the link has 1"),
    (f"mimo({LINK}, 'Coupling', 50 * eye(3))", "option", "4 elements, but the coupling has 3"),
    (f"mimo({LINK}, 'Coupling', 50 * triu(ones(4)))", "option", "not symmetric"),
    (f"mimo({LINK}, 'Coupling', 0.3 - 0.01 * eye(4))", "option", "For an S matrix"),
    (f"mimo({LINK}, 'Coupling', -50 * eye(4))", "option", "not passive"),
    (f"mimo({LINK}, 'Coupling', 50 * ones(4))", "option", "lost in rounding"),
    (f"mimo({LINK}, 'Coupling', eye(4), 'Z0', 0)", "option", "z0 must be finite and > 0"),
    (f"mimo({LINK}, 'Z0', 75)", "option", "only for 'Coupling'"),
    (f"min_power({LINK}, 'NoisePower', 1)", "option", "needs 'Sinr'"),
    (f"min_power({LINK}, 'NoisePower', 1, 'Sinr', -3)", "option", "not in dB"),
    (f"min_power({LINK}, 'NoisePower', 1, 'Sinr', 1:3)", "shape", "Sinr is 1x3, but must be Kx1"),
    (f"max_min_rate({LINK}, 'NoisePower', 1, 'Sinr', 1)", "option", "'Sinr' is no option"),
    (f"mimo({LINK}, 'HII', eye(3))", "shape", "NxN = 4x4"),
    (f"mimo({LINK}, 'HII', eye(4))", "value", "could oscillate"),
    (f"mimo({LINK}, 'HII', eye(4) / 2, 'Coupling', eye(4))", "value", "not both"),
    (f"sum_rate({LINK}, 'NoisePower', 1, 'UserAntennas', [1 2])", "option", "add up to them"),
    (f"sum_rate({LINK}, 'NoisePower', 1, 'UserAntennas', 2, 'Weights', [1; 2])", "shape", "K = 1"),
    (f"custom({LINK})", "option", "needs 'Objective'"),
    ("siso([1 NaN], [1; 1])", "value", r"hRI\(1,2\) must be finite"),
    ("siso(1, 1, Inf)", "value", "hRT must be finite"),
    ("siso(single(1), single(1), 1e300)", "value", "hRT is too large for single"),
    ("siso(ones(4, 1e5), [ones(4, 99999), [1; 1; -Inf; 1]])", "value", r"hIT\(3,100000\)"),
    (f"mimo({LINK}, cat(3, ones(2, 3), NaN(2, 3)))", "value", r"hRT\(1,1,2\)"),
    (f"sum_rate({LINK}, complex(0, NaN(2, 3)), 'NoisePower', 1)", "value", r"hRT\(1,1\)"),
    ("siso(ones(1, 2e6), ones(2e6, 1))", "memory", "2000000x2000000, .* 'Theta' to 'blocks'"),
    ("siso(ones(1, 1, 1e6), ones(1, 1, 1, 1e6), 'Theta', 'none')", "memory", "channel would be"),
]


def test_wrong_arguments(octave):
    script = "".join(
        f"try, bdris.solve_{call}; disp(0); catch e, disp([e.identifier ' ' e.message]); end\n"
        for call, _, _ in REFUSED
    )
    lines = octave(f"{script}clear e")["printed"].splitlines()
    wrong = [
        (call, line)
        for (call, kind, words), line in zip(REFUSED, lines, strict=True)
        if not re.match(f"bdris:{kind} .*{words}", line)
    ]
    assert wrong == []


@pytest.mark.parametrize(
    "array",
    [
        "1:4",
        "eye(4) * (1 + 2i)",
        "eye(1, 4) * 1i",
        "eye(4)",
        "single(eye(4) * 1i)",
        "eye(4)(:, [2 1 4 3])",
        "sparse([1 0; 2i 3])",
        "sparse([true false])",
        "int16([1 -2 3])",
        "[true false]",
        "find([1 0 1])",
        "complex([1 2], 0)",
        "2 + 1i",
        "single(2i)",
    ],
)
def test_every_kind_of_array(octave, array):
    found = octave(
        f"""
        h = {array}; plain = full(double(h));
        r = bdris.solve_mimo(h, h.'); ratio = r.power / norm(plain) ^ 4;
        assert(isequal(h, {array}));
        clear h
        """
    )
    assert found["ratio"].item() == pytest.approx(1, abs=2e-5 if "single" in array else 1e-12)


def test_shapes_and_classes_of_results(octave):
    found = octave(
        """
        r = bdris.solve_siso(ones(4, 0), ones(4, 0));
        assert({size(r.theta), size(r.power)}, {[4 4 0], [0 1]});
        r = bdris.solve_sum_rate(ones(2, 4, 0), ones(4, 3), 'NoisePower', 1);
        assert({size(r.precoder), size(r.converged)}, {[3 2 0], [0 1]});
        r = bdris.solve_siso(ones(4, 2, 3), ones(4, 1), [1 2 3]);  % Along the second axis.
        assert(r.power, [25 36 49; 25 36 49], 1e-12);
        r = bdris.solve_multiuser(ones(2, 1, 1, 3), 1, 'Weights', cat(3, [1; 0], [1; 1], [2; 3]));
        assert(r.power, [1 2 5], 1e-12);
        r = bdris.solve_capacity(1, 1, 'NoisePower', [1 1/3 1/7]);
        assert(r.rate, [1; 2; 3], 1e-12);
        assert(class(getfield(bdris.solve_siso(single(1), single(1), 2), 'power')), 'single');
        assert(class(getfield(bdris.solve_siso(single(1), 1), 'power')), 'double');
        assert(getfield(bdris.solve_siso(ones(4, 2), ones(4, 2)), 'converged'), [true; true]);
        warning('off', 'backtrace');
        bdris.solve_capacity(hRI, hIT, 'NoisePower', 1:3, 'GroupSize', 1, 'MaxIter', 1);
        [said, id] = lastwarn();
        """,
        hRI=random(0, (2, 6))[0],
        hIT=random(1, (6, 2))[0],
    )
    assert found["id"].item() == "bdris:convergence"
    assert "3 of the links did not converge" in found["said"].item()
    assert found["printed"].count("warning:") == 1  # Octave 10's lastwarn has silent ones too.


def test_each_reading_of_a_doubt_can_be_stated(octave):
    found = octave(
        """
        power = @(r) r.power;
        hRI = -60 * ones(1, 4);
        amplitudes = power(bdris.solve_siso(complex(hRI), ones(4, 1)));
        decibels = power(bdris.solve_siso(10 .^ (hRI / 20) .* exp(1i * (1:4)), ones(4, 1)));
        h = ones(16, 2);
        links = power(bdris.solve_siso(complex(h), h));
        parts = power(bdris.solve_siso(complex(h(:, 1), h(:, 2)), complex(h(:, 1), h(:, 2))));
        hRI = ones(5, 4); hIT = ones(4, 3, 5);
        antennas = power(bdris.solve_mimo(repmat(hRI, 1, 1, 5), hIT));
        users = power(bdris.solve_mimo(permute(hRI, [3 2 1]), hIT));
        noise = reshape([4 4/3 4/7], 1, 1, 1, []);
        r = bdris.solve_capacity(ones(1, 2, 3), [1; 1], 'NoisePower', noise, 'Wideband', true);
        sweep = r.rate;
        w = {'Weights', reshape([1 2 3; 0 0 0], 2, 1, 1, []), 'Wideband', true};
        r = bdris.solve_sum_rate(ones(2, 2, 3), [1; 1], 'NoisePower', 4, w{:});
        weighted = r.rate;
        clear power r
        """
    )
    expected = {"amplitudes": [240**2], "decibels": [16e-6], "links": [256] * 2, "parts": [1024]}
    expected |= {
        "antennas": [240] * 5,
        "users": [48] * 5,
        "sweep": [1, 2, 3],
        "weighted": [1, 2, 3],
    }
    for name, values in expected.items():
        assert found[name].ravel() == pytest.approx(values, rel=1e-9), name
