"""A run on workers ends, and they end with it, on systems that lack what this one has."""

import os
import signal
import subprocess
from itertools import count
from types import SimpleNamespace

import psutil
import pytest

import whalemse
from helpers import PATIENCE, has_ended, until
from whalemse._simulation.workers import Workers

RULES = """
import multiprocessing, os, time
from pathlib import Path

def plain(seen):
    return 1

def on_a_worker():
    return multiprocessing.parent_process() is not None

def stuck(seen):
    while on_a_worker():
        Path(f"stuck-{os.getpid()}").touch()
        time.sleep(0.05)
    return 1

def failing(seen):
    return -1 if seen.estimates[0] > 4000 else 1

def crashing(seen):
    return os._exit(1) if on_a_worker() else 1
"""
WITHOUT_PSUTIL = "import sys\nsys.modules['psutil'] = None\n"
# Windows goes on giving the number of a parent that has died.
AS_ON_WINDOWS = "import os\nparent = os.getppid()\nos.getppid = lambda: parent\n"


@pytest.fixture
def start_on(start, write, tmp_path):
    """Starts a run with no programs on the PATH, in Pythons that all begin with the code `system`."""

    def start_on(system, rule):
        write("rules.py", RULES)
        paths = [str(write("system/sitecustomize.py", system).parent), *filter(None, [os.environ.get("PYTHONPATH")])]
        environment = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")}
        return start(
            f"whalemse run T1-D1 -p rules.py:{rule} --years 5 --replicates 400 --workers 2 --no-report --out out",
            cwd=tmp_path,
            env=environment | {"PATH": str(tmp_path), "PYTHONPATH": os.pathsep.join(paths)},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )

    return start_on


@pytest.mark.parametrize(
    ("rule", "code", "words"),
    [("plain", 0, "summary.csv"), ("failing", 2, "T1-D1, replicate"), ("crashing", 2, "A worker process died")],
)
def test_a_run_ends_without_psutil_and_pgrep(start_on, rule, code, words):
    run = start_on(WITHOUT_PSUTIL, rule)
    said = "".join(run.communicate(timeout=PATIENCE))  # The workers share its output, so this waits for them too.
    assert (run.returncode, words in said, "Traceback" in said) == (code, True, False), said


@pytest.mark.parametrize(
    ("system", "how", "code"),
    [(WITHOUT_PSUTIL, signal.SIGINT, 130), (AS_ON_WINDOWS, signal.SIGKILL, -signal.SIGKILL)],
    ids=["ctrl-c without psutil", "killed as on Windows"],
)
def test_no_worker_outlives_a_run_that_is_stopped(start_on, tmp_path, system, how, code):
    run = start_on(system, "stuck")
    until(lambda: len(list(tmp_path.glob("stuck-*"))) == 2)
    workers = [psutil.Process(int(path.name.removeprefix("stuck-"))) for path in tmp_path.glob("stuck-*")]
    threads = workers[0].environ()
    assert (threads["OPENBLAS_NUM_THREADS"], threads["VECLIB_MAXIMUM_THREADS"]) == ("1", "1")
    run.send_signal(how)
    until(lambda: all(map(has_ended, workers)))
    said = "".join(run.communicate(timeout=PATIENCE))
    assert (run.returncode, "Traceback" in said) == (code, False), said


def test_work_moves_to_workers_once_it_has_taken_long_enough(monkeypatch):
    """By this clock, each task takes a second."""
    monkeypatch.setattr("whalemse._simulation.workers.time", SimpleNamespace(monotonic=count().__next__))
    with Workers(2, seconds_alone=1.5) as workers:
        places = dict(workers.run(range(4), lambda _: os.getpid()))
    assert [places[task] == os.getpid() for task in range(4)] == [True, True, False, False]


@pytest.mark.filterwarnings("ignore::whalemse.DataWarning")
def test_a_cla_that_is_compiled_by_a_worker_gives_the_same_results(monkeypatch):
    def catches(workers):
        size = {"replicates": 3, "years": 12, "changes": {"draws": 5000}}
        return whalemse.run("H01AA", "alpha0.78", workers=workers, **size).trajectories()["catch"]

    alone, told = catches(1), []
    monkeypatch.setattr("whalemse._studies.running.is_compiled", lambda kernel: False)
    monkeypatch.setattr("whalemse._studies.running.tell_of_compiling", lambda: told.append(True))
    assert catches(2).equals(alone)
    assert told
