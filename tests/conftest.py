import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The tests have a process for each core.

import pytest
from hypothesis import HealthCheck, Phase, settings

import bdris_fast as bd
from bdris_fast._backends import choice

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    phases=[Phase.explicit, Phase.generate, Phase.shrink],
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

ISAS = bd.build_info()["available_isas"]
if not ISAS and not os.environ.get("BDRIS_NUMPY_ONLY"):
    raise RuntimeError("the extension is missing; set BDRIS_NUMPY_ONLY=1 to test without it")


@pytest.fixture
def fresh_backend(monkeypatch):
    """Makes the package read its environment again, before and after the test."""
    choice.load_native.cache_clear()
    yield monkeypatch
    choice.load_native.cache_clear()


@pytest.fixture(params=[*ISAS, pytest.param("numpy", marks=pytest.mark.numpy_backend)])
def backend(request, fresh_backend):
    """Every instruction set of this machine, and NumPy."""
    if request.param == "numpy":
        return "numpy"
    fresh_backend.setenv("BDRIS_ISA", request.param)
    assert bd.build_info()["isa"] == request.param
    return "native"


@pytest.fixture
def native():
    if not ISAS:
        pytest.skip("needs the extension")


@pytest.fixture
def cli(capsys):
    """Runs the command in this process, and returns its exit status, output and errors."""
    from bdris_fast._cli import main

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


# The search has no AVX-512 kernels, so there these files mostly repeat their AVX2 run.
SEARCHES = {"balance", "components", "custom", "every_surface", "hard_links", "rates"}
SEARCHES |= {"power_limits", "searched_surfaces", "structured_rates", "user_antennas"}
# Beside AVX2, test_every_surface.py is enough to check the baseline kernels on these.
TABLES = {"components", "searched_surfaces"} if "avx2" in ISAS else set()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("unconverged"):
            item.add_marker(pytest.mark.filterwarnings("ignore::bdris_fast.ConvergenceWarning"))
        if item.get_closest_marker("slow_in_numpy") and item.get_closest_marker("numpy_backend"):
            item.add_marker("slow")
        isa, file = item.name.partition("[")[2], item.path.stem.removeprefix("test_")
        if file in (SEARCHES if isa.startswith("avx512") else TABLES if "baseline" in isa else ()):
            item.add_marker("slow")


def pytest_configure(config):
    if not ISAS:
        config.addinivalue_line("filterwarnings", "ignore:bdris-fast has no compiled extension")
