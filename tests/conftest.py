import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, suppress
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from browsers import Chromium, page_opener, running_firefox
from helpers import PATIENCE, chromium_path, firefox_path, until
from whalemse._cli import execute

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],  # It goes by the clock, and so fails on a busy machine.
    max_examples=40,
    database=None,
)
settings.load_profile("quick")


@pytest.fixture(autouse=True, scope="session")
def _private_cache(tmp_path_factory):
    os.environ["WHALEMSE_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True, scope="session")
def _workers_only_when_asked_for():
    """By default a run moves to workers after a second, so the machine's load would decide what a test covers."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("whalemse._simulation.workers._SECONDS_ALONE", float("inf"))
        yield


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)

    def assert_refused(self, *words):
        assert self.code == 2
        assert self.out == ""
        assert sum(line.startswith("Error:") for line in self.err.splitlines()) == 1
        assert "Traceback" not in self.err
        for word in words:
            assert word in self.err


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder. Words after the first argument are passed as they are."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        with pytest.raises(SystemExit) as stop:
            execute([*line.split(), *map(str, more)])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def start():
    """Starts Python modules in groups of their own, and kills what is left of them afterwards."""

    def kill(process):
        with suppress(ProcessLookupError, PermissionError):  # The group has ended already.
            os.killpg(process.pid, signal.SIGKILL)

    def start(line, **options):
        # Tests that run in the background would hand on their deafness to Ctrl-C.
        options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
        command = [sys.executable, "-m", *line.split()]
        process = stack.enter_context(subprocess.Popen(command, start_new_session=True, text=True, **options))
        stack.callback(kill, process)
        return process

    with ExitStack() as stack:
        yield start


@pytest.fixture
def table(write):
    """Writes a table whose rows are joined by |."""
    return lambda text, name="t.csv": write(name, text.replace("|", "\n") + "\n")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """One worker with two threads, started in another folder, that outlives many runs."""
    import distributed

    folder = tmp_path_factory.mktemp("cluster")
    local = f"--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0 --scheduler-file {folder}/dask.json"
    with ExitStack() as stack:
        for line in (f"dask_scheduler --port 0 {local}", f"dask_worker --nthreads 2 --no-nanny {local}"):
            command = [sys.executable, "-m", *f"distributed.cli.{line}".split()]
            process = stack.enter_context(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
        until(lambda: (folder / "dask.json").exists() and (folder / "dask.json").read_text().endswith("}"))
        address = json.loads((folder / "dask.json").read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=PATIENCE)
        yield address


@pytest.fixture(scope="session")
def need_r():
    """Skips unless R is installed, with these packages."""

    def need_r(*packages):
        loads = "; ".join(f"loadNamespace('{name}')" for name in ("base", *packages))
        if not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", loads], capture_output=True).returncode:
            stop = pytest.fail if os.environ.get("REQUIRE_R") else pytest.skip
            stop("R is not installed" + f" with {', '.join(packages)}" * bool(packages))

    return need_r


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    path = chromium_path()
    if path is None and os.environ.get("REQUIRE_BROWSER"):
        pytest.fail("Chromium is required, and is not on the PATH")
    if path is None:
        pytest.skip("Chromium is not on the PATH")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=quiet)
        yield chromium
        chromium.close()


@pytest.fixture
def open_page(browser):
    with page_opener(browser) as open_page:
        yield open_page


@pytest.fixture(scope="session")
def firefox(tmp_path_factory):
    if (path := firefox_path()) is None:
        stop = pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip
        stop("Firefox is not on the PATH")
    with running_firefox(path, tmp_path_factory.mktemp("firefox")) as firefox:
        yield firefox


@pytest.fixture(params=["chromium", "firefox"])
def page_in(request):
    """Each browser in turn, with the interface that browsers.py describes."""
    if request.param == "firefox":
        return request.getfixturevalue("firefox")
    return Chromium(request.getfixturevalue("open_page"))
