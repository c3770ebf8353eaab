import multiprocessing
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._study.figures.experiments import Point, simulate

POINTS = [Point("siso-reflective", "rayleigh", 1, 1, 8), Point("mimo", "rician3db", 2, 2, 8)]


def run(seed=7, **options):
    return bd.sweep(simulate, POINTS, trials=50, seed=seed, chunk_size=8, **options)


@contextmanager
def dask_client(workers):
    from distributed import Client, LocalCluster

    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=workers, **options) as cluster, Client(cluster) as client:
        yield client


def test_means_and_errors_are_those_of_all_the_trials():
    seen, counts = [], []

    def experiment(scale, rng, count):
        seen.append(scale * (1e3 + rng.normal(size=count)))
        return {"value": seen[-1]}

    (result,) = bd.sweep(
        experiment, [2.0**-600], trials=25, seed=0, chunk_size=10, progress=counts.append
    )
    values, estimate = np.concatenate(seen) * 2.0**600, result["value"]
    assert counts == [10, 10, 5]
    assert len(set(values)) == estimate.trials == 25
    assert estimate.mean * 2.0**600 == pytest.approx(values.mean(), rel=1e-14)
    assert estimate.std_error * 2.0**600 == pytest.approx(values.std(ddof=1) / 5, rel=1e-10)


def test_the_seed_alone_decides():
    expected = run()
    assert run(seed=8) != expected
    for workers in (1, 3):
        with ThreadPoolExecutor(workers) as executor:
            assert run(executor=executor, max_pending=4) == expected
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        assert run(executor=executor) == expected


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("workers", [1, 2])
def test_a_dask_cluster_gives_the_same_numbers(workers):
    with dask_client(workers) as client:
        assert run(executor=client.get_executor()) == run()


@pytest.mark.parametrize("threaded", [False, True])
def test_memory_does_not_grow_with_the_trials(threaded):
    def peak(trials):
        with ThreadPoolExecutor(1) as pool:
            tracemalloc.start()
            bd.sweep(
                lambda _, rng, n: {0: rng.random(n)},
                [0],
                trials=trials,
                seed=0,
                executor=pool if threaded else None,
                max_pending=4,
            )
            used = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        return used

    assert peak(400_000) < 2 * peak(20_000)


@pytest.mark.parametrize(
    ("experiment", "message"),
    [
        (lambda _, rng, n: np.ones(n), "must return a dictionary"),
        (lambda _, rng, n: {"a": 1.0}, r"'a' must be real with shape \(2,\)"),
        (lambda _, rng, n: {"a": np.full(n, np.nan)}, r"'a'\[0\] is nan"),
        (lambda _, rng, n: {n: np.ones(n)}, "keys must stay the same"),
    ],
)
def test_a_bad_experiment(experiment, message):
    with ThreadPoolExecutor(1) as executor, pytest.raises((TypeError, ValueError), match=message):
        bd.sweep(experiment, [0], trials=3, seed=0, chunk_size=2, executor=executor)


@pytest.mark.filterwarnings("ignore")
def test_a_dask_cluster_computes_every_sweep_afresh(tmp_path):
    """Dask reuses the result of an equal job for as long as any future holds it."""

    def read_the_file(path, rng, count):
        return {"value": np.full(count, float(path.read_text()))}

    path, held = tmp_path / "value.txt", []
    with dask_client(1) as client:
        submit = client.submit
        client.submit = lambda *job, **more: held.append(submit(*job, **more)) or held[-1]
        for value in (1, 2, 3):
            path.write_text(str(value))
            (result,) = bd.sweep(
                read_the_file,
                [path],
                trials=4,
                seed=0,
                chunk_size=2,
                executor=client.get_executor(),
            )
            assert result["value"].mean == value
            client.cancel(held[-1])  # As Ctrl-C does; the next sweep must not inherit it.
    assert len({future.key for future in held}) == 6
