"""On a real Dask cluster of worker processes, on loopback."""

import os
import signal
import threading
import time
from contextlib import contextmanager

import dask
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from distributed.utils import get_mp_context
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline

from benchmarks import paper
from skfrechet import (
    PowerFrechetClustering,
    PowerFrechetConsensus,
    PowerFrechetRegressor,
    SizeScaler,
    WarpRegistration,
    bootstrap,
    on_cluster,
)

pytestmark = pytest.mark.xdist_group("workers")


@pytest.fixture(scope="module")
def forking():
    """Fork the workers from a process that has imported the package, which takes seconds."""
    settings = {"multiprocessing-method": "forkserver", "profile.enabled": False}
    with dask.config.set({f"distributed.worker.{name}": x for name, x in settings.items()}):
        get_mp_context().set_forkserver_preload(
            ["distributed", "skfrechet.cli.job", "skfrechet._public"]
        )
        yield


@pytest.fixture
def client(forking):
    """A cluster for each test, as a worker that was killed does not always come back."""
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


@contextmanager
def losing_a_worker(client):
    """Kill a worker in the middle of a task, once the cluster has finished another."""
    client.wait_for_workers(2, timeout=60)
    scheduler, pids = client.cluster.scheduler, client.run(os.getpid)
    before, killed, done = len(scheduler.transition_log), [], threading.Event()

    def kill():
        while not killed and not done.is_set():
            begun = any(
                step[2] == "memory" and step[1] == "processing"
                for step in list(scheduler.transition_log)[before:]
            )
            busy = [
                address for address, worker in list(scheduler.workers.items()) if worker.processing
            ]
            if begun and busy:
                os.kill(pids[busy[0]], signal.SIGKILL)
                killed.append(busy[0])
            time.sleep(0.002)

    (thread := threading.Thread(target=kill)).start()
    try:
        yield
    finally:
        done.set()
        thread.join()
    assert killed


def test_grid_search(client, waves):
    # So many curves that joblib sends them, and the folds, apart from the tasks.
    X = waves(np.linspace(45, 75, 450), np.linspace(1, 3, 450)).values
    grid = {"q": [1, 1.5, 2], "n_basis": [15, 30, 60]}
    search = GridSearchCV(PowerFrechetConsensus(), grid, cv=3, error_score="raise")
    serial = search.fit(X).cv_results_["mean_test_score"]
    with losing_a_worker(client), on_cluster(client.scheduler.address):
        search.set_params(n_jobs=-1).fit(X)
    assert_array_equal(search.cv_results_["mean_test_score"], serial)


def test_bootstrap(client, curves):
    serial = bootstrap(PowerFrechetConsensus(), curves, n_resamples=60, random_state=0)
    with losing_a_worker(client), parallel_config(backend="dask"):
        spread = bootstrap(
            PowerFrechetConsensus(), curves, n_resamples=60, random_state=0, n_jobs=-1
        )
    pd.testing.assert_frame_equal(spread.resamples, serial.resamples, check_exact=True)


@pytest.mark.parametrize("last", [PowerFrechetConsensus(), PowerFrechetClustering(2)])
def test_pipelines(client, waves, last):
    X = waves(np.linspace(45, 75, 12), np.linspace(1, 3, 12))
    pipeline = make_pipeline(SizeScaler(), WarpRegistration(), last)
    serial = cross_val_score(pipeline, X, cv=2, error_score="raise")
    with on_cluster(client.scheduler.address):
        assert_allclose(cross_val_score(pipeline, X, cv=2, n_jobs=-1), serial)


def test_regression_on_processes_and_on_the_cluster(client, waves):
    X = np.random.default_rng(0).random((12, 1))
    y = waves(45 + 30 * X, 1 + X)
    search = GridSearchCV(PowerFrechetRegressor(), {"method": ["local", "global"]}, cv=2)
    serial = search.set_params(error_score="raise").fit(X, y).cv_results_["mean_test_score"]
    assert_allclose(search.set_params(n_jobs=2).fit(X, y).cv_results_["mean_test_score"], serial)
    with on_cluster(client.scheduler.address):
        assert_allclose(search.fit(X, y).cv_results_["mean_test_score"], serial)


def test_grouped_fits(client, command, curves, tmp_path):
    table = curves.to_frame()[["id", "time", "I"]]
    pd.concat([table.assign(I=table["I"] * k, location=k) for k in range(1, 25)]).to_csv(
        tmp_path / "runs.csv", index=False
    )
    arguments = "fit", tmp_path / "runs.csv", "--series", "I", "--by", "location", "--json"
    serial = command(*arguments, "--jobs", 1)
    with losing_a_worker(client):
        spread = command(*arguments, "--scheduler", client.scheduler.address)
    assert spread[:2] == (0, serial[1])


def test_a_hubs_round(client, command, examples):
    arguments = "hub", examples / "hub", "--reference", "low", "--observed", "none", "--json"
    spread = command(*arguments, "--scheduler", client.scheduler.address)
    assert spread[:2] == (0, command(*arguments, "--jobs", 1)[1])


def test_simulation_study(client, tmp_path):
    def study(name, *flags):
        paper.main(["--solver", "exact", "--reps", "2", "--out", str(tmp_path / name), *flags])
        return {path.name: path.read_text() for path in (tmp_path / name).glob("*.csv")}

    with losing_a_worker(client):
        spread = study("cluster", "--scheduler", client.scheduler.address)
    assert spread
    assert spread == study("serial", "--jobs", "1")
