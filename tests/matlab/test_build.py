"""bdris.build as MATLAB would run it. Octave plays MATLAB, with stand-ins for mex and compilers."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from bdris_fast._cli import main

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the stand-ins are Linux scripts")
HERE = Path(__file__).parent
AVX2 = "__AVX2__ 1,__FMA__ 1"
MINGW_8 = "__MINGW32__ 1,__GNUC__ 8,__GNUC_MINOR__ 1"
APPLE = "__GNUC__ 4,__apple_build_version__ 1,__clang_major__"

# Compiles without optimisation, and links with the libraries that MATLAB's mex names.
REAL_MEX = r"""
    own = @(name) regexprep(varargin{strncmp(varargin, name, numel(name))}, '^\w+=', '');
    setenv('CXXFLAGS', [strrep(own('CXXFLAGS'), '$CXXFLAGS', '') ' -O0']);
    setenv('LDFLAGS', strrep(own('LDFLAGS'), '$LDFLAGS', ''));
    libraries = strrep(own('LINKLIBS'), '$LINKLIBS', '-lm -lstdc++');
    options = strjoin(varargin(strncmp(varargin, '-', 1) & ~strcmp(varargin, '-outdir')));
    target = '-o box/src/gateway.mex box/src/gateway.cpp';
    assert(system(['mkoctfile --mex ' options ' ' target ' ' libraries]), 0);
"""


@pytest.fixture
def matlab(octave, tmp_path):
    """Builds on the system with the chosen compiler, and returns all that was said."""
    assert main(["matlab", str(tmp_path / "box")]) == 0
    (tmp_path / "NUL").touch()

    def build(system, chosen, macros=None, call="bdris.build", mex="error(strjoin(varargin))"):
        compiler = tmp_path / ("my g++" if system == "windows" else "my-g++")
        if macros is not None:
            lines = "".join(f"echo '#define {macro}'\n" for macro in macros.split(","))
            old_apple = '[ "$1" != -march=native ] || exit 1\n' * (AVX2 not in macros)
            compiler.write_text(f"#!/bin/sh\n{old_apple * (system == 'mac')}{lines}")
            compiler.chmod(0o755)
        command = os.environ.get("CXX", "g++") if mex == REAL_MEX else compiler
        configuration = (
            "struct('Name', '{}', 'Manufacturer', '{}', 'Version', '{}', ".format(*chosen)
            + f"'Details', struct('CompilerExecutable', '{command}'))"
            if chosen
            else "[]"
        )
        stand_ins = {
            "exist": "r = ~strcmp(varargin{1}, 'OCTAVE_VERSION') * builtin('exist', varargin{:});",
            "ispc": f"r = {int(system == 'windows')};",
            "ismac": f"r = {int(system == 'mac')};",
            "mex": f"r.getCompilerConfigurations = @(varargin) {configuration};\n"
            f"if nargin > 0\n{mex}\nend",
        }
        (tmp_path / "host").mkdir()
        for name, body in stand_ins.items():
            text = f"function r = {name}(varargin)\n{body}\nend\n"
            (tmp_path / "host" / f"{name}.m").write_text(text)
        script = f"""
            warning('off', 'Octave:shadowed-function'); addpath('host');
            try, {call}; catch e, disp([e.identifier ': ' e.message]); end
            clear e
        """
        return octave(script, path=tmp_path / "box")["printed"]

    return build


def mingw(version):
    return "MinGW64 Compiler (C++)", "GNU", version


def visual_studio(year, version):
    return f"Microsoft Visual C++ {year}", "Microsoft", version


@pytest.mark.parametrize(
    ("system", "chosen", "macros", "named", "advice"),
    [
        ("windows", None, None, "no C++ compiler", "MinGW-w64 8.1"),
        ("windows", mingw("6.3.0"), None, "(C++) 6.3.0 is too old", "MinGW-w64 8.1"),
        (
            "windows",
            mingw(""),
            "__MINGW32__ 1,__GNUC__ 5,__GNUC_MINOR__ 3",
            "MinGW GCC 5.3 is too old",
            "Visual Studio 2019",
        ),
        ("windows", visual_studio(2017, "15.0"), None, "C++ 2017 15.0 is too", "Studio 2019"),
        ("linux", ("g++", "GNU", ""), "__GNUC__ 7,__GNUC_MINOR__ 5", "GCC 7.5 is too", "g++ 8"),
        ("mac", ("Xcode", "Apple", ""), f"{APPLE} 11", "Apple Clang 11 is too old", "Xcode 12"),
    ],
)
def test_a_missing_or_old_compiler_is_named(matlab, system, chosen, macros, named, advice):
    said = matlab(system, chosen, macros)
    assert said.startswith("bdris:build: ")
    assert all(words in said for words in (named, advice, "mex -setup C++"))
    assert "gateway.cpp" not in said


@pytest.mark.parametrize(
    ("system", "chosen", "macros", "call", "has_avx2"),
    [
        ("windows", mingw("6.3.0"), f"{MINGW_8},{AVX2}", "bdris.build", True),
        ("windows", mingw("8.1.0"), f"{MINGW_8},{AVX2}", "bdris.build('baseline')", False),
        ("windows", mingw("8.1.0"), f"{MINGW_8},__AVX2__ 1", "bdris.build", False),
        ("windows", mingw("8.1.0"), None, "bdris.build", False),
        ("mac", ("Xcode", "Apple", ""), f"{APPLE} 15,{AVX2}", "bdris.build", True),
        ("mac", ("Xcode", "Apple", ""), f"{APPLE} 14", "bdris.build", False),
    ],
)
def test_avx2_is_used_where_the_processor_has_it(matlab, system, chosen, macros, call, has_avx2):
    said = matlab(system, chosen, macros, call)
    assert "CXXFLAGS=$CXXFLAGS -pthread -std=c++17" in said
    assert ("-mavx2 -mfma" in said) == ("the AVX2 kernels" in said) == has_avx2
    assert "libstdc++" not in said


def test_visual_studio_gets_its_own_options(matlab):
    said = matlab("windows", visual_studio(2022, "17.0"))
    for option in ("/std:c++17", "/Zc:lambda", "-D_DISABLE_CONSTEXPR_MUTEX_CONSTRUCTOR", "-R2018a"):
        assert option in said.split()
    assert "CXXFLAGS" not in said


@pytest.mark.slow
def test_on_linux_the_gateway_needs_nothing_from_matlabs_libstdcxx(matlab, octave, tmp_path):
    said = matlab("linux", ("g++", "GNU", ""), mex=REAL_MEX)
    assert "bdris:" not in said
    binary = tmp_path / "box/+bdris/+internal/gateway.mex"
    symbols = subprocess.check_output(["objdump", "-T", binary], text=True)
    assert "mexFunction" in symbols
    assert "GLIBCXX" not in symbols
    assert "CXXABI" not in symbols
    script = """
        addpath('box/compat');
        fail('func_theta([1 NaN], [1 1], 0)', 'must be finite');
        power = getfield(bdris.solve_mimo(ones(2, 3), ones(3, 2)), 'power');
    """
    assert octave(script, path=tmp_path / "box")["power"].item() == pytest.approx(36)


def test_without_a_static_library_the_build_warns_and_goes_on(matlab):
    said = matlab("linux", ("g++", "GNU", ""), "__GNUC__ 11,__GNUC_MINOR__ 4")
    assert "install libstdc++-static" in said
    assert "gateway.cpp" in said
    assert "LINKLIBS" not in said


@pytest.mark.parametrize("version", [700, 800])
def test_a_hand_build_needs_interleaved_complex_numbers(toolbox, tmp_path, version):
    (tmp_path / "mex.h").write_text(f"#define MX_HAS_INTERLEAVED_COMPLEX {version} > 700\n")
    command = ["c++", "-E", "-I", tmp_path, toolbox / "src" / "host.hpp"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode != 0) == ("pass -R2018a" in done.stderr) == (version == 700)


def test_the_check_that_matlab_runs_passes(octave, toolbox):
    said = octave(f"addpath('{HERE}', '{toolbox / 'compat'}'); check_toolbox")["printed"]
    assert "The toolbox works." in said
