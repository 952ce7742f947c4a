"""The manual's examples run, and its links lead somewhere."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import dask
import dask_jobqueue  # noqa: F401 - its defaults must load before a test changes them
import pytest

import whalemse
from whalemse._stocks.stock import Stock
from whalemse._streams import Streams

ROOT = Path(__file__).parents[2]
# `make docs` runs those in docs/examples.
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


# They start each job at once, on this machine.
SBATCH = """#!/bin/sh
sed "/dask_worker/ s/^/exec /" "$1" >"job-$$"
bash "job-$$" >"job-$$.log" 2>&1 &
echo "Submitted batch job $!"
"""
SCANCEL = '#!/bin/sh\nkill "$1"\n'


def blocks(page):
    """A block with a name is a file. `sh`, `python` and `r` blocks are run; `console` ones take too long for that."""
    found = re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    runs = ("python", "r") if page.parent == ROOT else ("python", "r", "sh")
    return [block for block in found if block[1] or block[0] in runs]


@pytest.fixture
def slurm(write, tmp_path, monkeypatch):
    """A stand-in, with the scheduler and the workers on the loopback address."""
    for name, script in {"sbatch": SBATCH, "scancel": SCANCEL}.items():
        write(f"bin/{name}", script).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=os.pathsep)
    scheduler = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    worker = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with dask.config.set({"jobqueue.slurm.scheduler-options": scheduler, "jobqueue.slurm.worker-extra-args": worker}):
        yield
    # The first job to start may finish the run before the second has registered.
    assert len([script for script in tmp_path.glob("job-*") if not script.suffix]) == 2
    assert any("Registered to" in log.read_text() for log in tmp_path.glob("job-*.log"))
    assert whalemse.open_results(tmp_path / "results").trials


@pytest.mark.filterwarnings("ignore::whalemse.DataWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_examples_run(page, cli, write, need_r, request):
    """A page's R blocks run last, in one session."""
    if in_r := "".join(text for language, name, text in blocks(page) if language == "r" and not name):
        need_r("reticulate", "ncdf4", "ggplot2")
    for language, name, text in blocks(page):
        if name:
            write(name, text)
        elif language == "python":
            if "SLURMCluster" in text:
                request.getfixturevalue("slurm")
            exec(text, {})
        elif language == "sh":
            for line in text.splitlines():
                outcome = cli("", *shlex.split(line, comments=True)[1:])
                assert outcome.code == 0, outcome.err
    if in_r:
        environment = {**os.environ, "RETICULATE_PYTHON": sys.executable}
        r = subprocess.run(["Rscript", write("page.R", in_r)], env=environment, capture_output=True, text=True)
        assert r.returncode == 0, r.stderr


@pytest.mark.parametrize("page", [*PAGES, *sorted(ROOT.glob("docs/*/*.md"))], ids=lambda page: page.name)
def test_the_links(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-")) for heading in headings]


def test_the_public_names_exist_and_the_citation_has_this_version():
    assert all(getattr(whalemse, name) for name in whalemse.__all__)
    assert f"\nversion: {whalemse.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_the_part_that_the_layout_adds_works():
    (source,) = (text for _, name, text in blocks(ROOT / "docs/layout.md") if name)
    exec(source, added := {})
    part = added["Entrapments"]

    class WithIce(Stock):
        entrapments: part

    stock = WithIce(msyr=0.02, areas={"a": 1}, entrapments={"chance": 0.25}, events={"chance": 1, "deaths": 0.5})
    survivors = stock.environment(Streams(1, "a", range(4000)), 3).survivors(2)
    assert (set(survivors), (survivors < 0.5).mean()) == ({0.45, 0.5}, pytest.approx(0.25, abs=0.02))
