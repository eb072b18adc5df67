"""Work on a real Dask cluster, on loopback, gives what it gives in one process."""

import os
import signal

import numpy as np
import pytest
from distributed import Client, LocalCluster

import trafficlab as tl

TRACE = tl.datasets.load("synthetic-lan")[:20_000]
MODELS = ["poisson", "renewal", "fgn", "farima", "ar", "map2", "mwm", "tarma"]


@pytest.fixture(scope="module")
def client():
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.mark.slow
def test_a_comparison(client):
    near, far = (tl.compare(TRACE, MODELS, executor=e) for e in (None, client.get_executor()))
    assert far.table.drop(columns="seconds").equals(near.table.drop(columns="seconds"))
    assert far.best.model == near.best.model and far.best.trace is TRACE and len(far.fits) == 8


@pytest.mark.slow
def test_a_queue_error_and_a_planning_sweep(client):
    fit, executor = tl.fit(TRACE, "renewal"), client.get_executor()
    assert fit.queue_error(executor=executor) == fit.queue_error()
    near, far = (tl.plan(fit, delay=0.05, sources=[1, 2, 4], executor=e) for e in (None, executor))
    assert far.table.equals(near.table)


def test_binning_many_captures(client, tmp_path):
    import dpkt

    for part in range(4):
        with open(tmp_path / f"part{part}.pcap", "wb") as file:
            writer = dpkt.pcap.Writer(file)
            for time in TRACE.times[5000 * part : 5000 * (part + 1)]:
                writer.writepkt(bytes(60), 1e9 + time)
    files = str(tmp_path / "part*.pcap")
    near, far = (tl.load(files, bin=0.1, executor=e) for e in (None, client.get_executor()))
    assert far.values.tolist() == near.values.tolist() and len(near) == len(TRACE.bin(0.1))


@pytest.mark.slow
def test_a_monte_carlo_study_survives_the_loss_of_a_worker(client, tmp_path):
    workers, marker = set(client.run(os.getpid).values()), tmp_path / "lost"
    model = tl.models.FGN(0.8)
    expected = tl.monte_carlo(model, lambda x: tl.hurst(x).H, 2048, runs=12)

    def estimate(sample):
        H = tl.hurst(sample).H
        if expected[6] == H and not marker.exists():
            assert os.getpid() in workers
            marker.touch()
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))  # this worker only
        return H

    found = tl.monte_carlo(model, estimate, 2048, runs=12, executor=client.get_executor())
    assert marker.exists()
    np.testing.assert_array_equal(found, expected)


@pytest.mark.slow
def test_a_seasonal_comparison_and_a_plan_of_servers(client):
    log = tl.datasets.load("synthetic-requests").between("2024-06-03", "2024-06-08")
    executors, models = (None, client.get_executor()), ["poisson", "seasonal"]
    near, far = (tl.compare(log, models, twins=3, executor=e) for e in executors)
    assert far.best.name == "seasonal" and far.best.model == near.best.model
    assert far.table.drop(columns="seconds").equals(near.table.drop(columns="seconds"))
    best = far.best
    near, far = (tl.plan(best, delay="10 s", find="servers", executor=e) for e in executors)
    assert far.summary() == near.summary()
