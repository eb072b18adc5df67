"""The loops are compiled in the background, once, and never in the way of the user's own job."""

import threading

from trafficlab.study.jobs import Worker
from trafficlab.widgets import warm_up


def test_the_warm_up_waits_for_a_running_job_and_runs_once(monkeypatch):
    worker, release, warmed, runs = Worker(), threading.Event(), threading.Event(), []
    monkeypatch.setattr(warm_up, "_started", threading.Event())
    monkeypatch.setattr(warm_up, "_PAUSE_SECONDS", 0)
    monkeypatch.setattr(warm_up, "_judge_a_twin", lambda: (runs.append(worker.busy), warmed.set()))
    worker.start("Loading", lambda job: release.wait(60))
    warm_up.warm_up(worker)
    warm_up.warm_up(worker)
    assert not warmed.wait(0.2)
    release.set()
    assert warmed.wait(60)
    warmed.clear()
    assert not warmed.wait(0.2)
    assert runs == [False]
