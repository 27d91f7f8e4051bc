import queue
import threading
from contextlib import ExitStack

import numba
import pytest

from fmt_core import FitCancelled
from fmt_viewer._compute import jobs
from fmt_viewer._compute.jobs import WAITING, Job
from fmt_viewer._limits import MAX_HEAVY_JOBS, MAX_LIGHT_JOBS


def started(heavy, release):
    """A job that works until `release` is set, and a queue of what it reports."""
    said = queue.Queue()

    def work(job):
        with job.turn(heavy):
            job.report("working", urgent=True)
            job.wait_for(release.wait, "working")

    job = Job(work, lambda _, progress: said.put(progress.text))
    job.start()
    return job, said


def hear(said, text):
    while said.get(timeout=60) != text:
        pass


@pytest.fixture
def heavy_lane_is_full():
    with ExitStack() as stack:
        for _ in range(MAX_HEAVY_JOBS):
            stack.enter_context(Job(print).turn(heavy=True))
        yield


def test_a_waiting_job_says_so_and_can_be_cancelled(heavy_lane_is_full):
    job, said = started(True, threading.Event())
    assert said.get(timeout=60) == WAITING
    job.cancel()
    assert isinstance(job.outcome.exception(60), FitCancelled)


def test_light_work_that_drags_on_makes_way_for_more(heavy_lane_is_full, monkeypatch):
    monkeypatch.setattr(jobs, "_LIGHT_SECONDS", 0.1)
    slow = [started(False, threading.Event()) for _ in range(MAX_LIGHT_JOBS)]
    for _, said in slow:
        hear(said, WAITING)
    monkeypatch.setattr(jobs, "_LIGHT_SECONDS", 60)
    (done := threading.Event()).set()
    assert started(False, done)[0].outcome.exception(60) is None
    for job, _ in slow:
        job.cancel()
        assert isinstance(job.outcome.exception(60), FitCancelled)


def test_a_job_says_when_it_is_compiling():
    heard = []
    job = Job(lambda _: numba.njit(lambda x: x + 1)(1), lambda _, news: heard.append(news.text))
    job.start()
    assert job.outcome.result() == 2
    assert heard[0].startswith("Compiling")
