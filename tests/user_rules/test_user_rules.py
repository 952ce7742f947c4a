"""A rule is all that it loads, and gives the same results wherever it runs. The cluster is on the loopback address."""

import functools
import importlib
import json
import os
import shutil
import subprocess
import sys
import threading

import numpy as np
import pytest
import xarray as xr

import whalemse
from helpers import observations_in
from whalemse._procedures.lookup import find_procedure, labelled
from whalemse._report.labels import shortened
from whalemse._simulation.loop import Batch
from whalemse._simulation.workers import Workers, _parcelled

pytestmark = pytest.mark.filterwarnings("error::whalemse.DataWarning")
SMALL = {"years": 10, "replicates": 150, "report": False}
USES_SETTINGS = "import settings\n\ndef rule(seen):\n    return settings.WHALES\n"


@pytest.fixture(params=["one worker", "pool", "cluster"])
def run(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if request.param == "cluster":
        where = {"scheduler": request.getfixturevalue("cluster")}
    else:
        where = {"workers": 1 if request.param == "one worker" else 2}

    def run(procedures, trials="T1-D1", **options):
        return whalemse.run(trials, procedures, **SMALL | where | options)

    run.here = request.param == "one worker"
    return run


@pytest.fixture
def imported(tmp_path, monkeypatch):
    """Imports a module from the test's folder, and forgets it afterwards."""
    monkeypatch.syspath_prepend(tmp_path / "library")
    before = set(sys.modules)
    yield lambda name: (importlib.invalidate_caches(), importlib.import_module(name))[1]
    for name in set(sys.modules) - before:
        if str(tmp_path) in str(getattr(sys.modules[name], "__file__", "")):
            del sys.modules[name]


def catches(results, trial=None):
    """The distinct catches of each procedure."""
    return [np.unique(own[:, :-1]).tolist() for own in results.trajectories(trial)["catch"].values]


@functools.cache
def rare():
    """The first estimate of a late replicate of T1-D1, which the first try of a rule does not see."""
    return float(observations_in("T1-D1", replicates=range(140, 141), years=5)[0].estimates[0])


def test_each_rule_has_the_modules_and_files_beside_it(run, write):
    for folder, whales in (("old", 2), ("new", 5)):
        write(f"{folder}/settings.py", f"WHALES = {whales}")
        write(f"{folder}/rule.py", USES_SETTINGS)
    write("lazy/tools/late.py", "from pathlib import Path\nWHALES = int(Path(__file__).with_name('n').read_text())")
    write("lazy/tools/n", "3")
    write("extra.txt", "0.5")
    write(
        "lazy/rule.py",
        "import importlib, numpy\ndef rule(seen):\n"
        "    return importlib.import_module('tools.late').WHALES + numpy.loadtxt('extra.txt')\n",
    )
    rules = ["old/rule.py:rule", "new/rule.py:rule", "lazy/rule.py:rule"]
    results = run(rules)
    assert catches(results) == [[2], [5], [3.5]]
    assert "settings" not in sys.modules
    old, _, lazy = results.provenance["procedures"]
    assert old["modules"]["settings.py"]["text"] == "WHALES = 2"
    assert {name: file["text"] for name, file in lazy["files"].items() if "py" not in name} == {
        "./extra.txt": "0.5",
        "tools/n": "3",
    }

    # Of the same size and time, so that Python's own cache of the module would pass for current.
    stamp = os.stat("old/settings.py").st_mtime_ns  # noqa: PTH116
    subprocess.run([sys.executable, "-m", "compileall", "-q", "old"], check=True)
    os.utime(write("old/settings.py", "WHALES = 7"), ns=(stamp, stamp))
    write("lazy/tools/n", "4")
    assert catches(run(rules)) == [[7], [5], [4.5]]


def test_a_change_that_only_a_late_replicate_sees_is_another_run(run, write):
    write("settings.py", "WHALES = 2")
    write("late.py", "WHALES = 1")
    write("late.txt", "1")
    write(
        "rule.py",
        f"import settings\ndef rule(seen):\n    if seen.estimates[0] != {rare()!r}:\n        return 0\n"
        "    import late\n    return settings.WHALES + late.WHALES + int(open('late.txt').read())\n",
    )
    assert catches(run("rule.py:rule", out="out")) == [[0, 4]]
    for name, text in (("settings.py", "WHALES = 3"), ("late.py", "WHALES = 3"), ("late.txt", "3")):
        before = write(name, open(name).read()).read_text()  # noqa: PTH123, SIM115
        write(name, text)
        with pytest.raises(whalemse.InputError, match="or what it loads, has changed"):
            run("rule.py:rule", out="out")
        write(name, before)
    assert catches(run("rule.py:rule", out="out")) == [[0, 4]]


def test_files_that_a_rule_looks_for_and_variables_are_part_of_it(run, write, monkeypatch):
    write("data/a.csv", "1")
    write(
        "rule.py",
        "import os, pathlib, scipy.stats\nKEY, SHAPE = 'WHALES_MORE', scipy.stats.norm(0, 1)\n"
        "def setting(name):\n    return float(os.environ.get(name, 0))\n"
        "def rule(seen):\n"
        f"    if seen.estimates[0] != {rare()!r}:\n        return 0\n"
        "    files = len(list(pathlib.Path('data').glob('*.csv'))) + os.path.exists('more.txt')\n"
        "    return files + setting(KEY) + SHAPE.mean()\n",
    )
    monkeypatch.setenv("WHALES_MORE", "2")
    assert catches(run("rule.py:rule", out="out")) == [[0, 3]]
    for name in ("data/b.csv", "more.txt"):
        path = write(name, "1")
        with pytest.raises(whalemse.InputError, match="or what it loads, has changed"):
            run("rule.py:rule", out="out")
        path.unlink()
    assert catches(run("rule.py:rule", out="out")) == [[0, 3]]
    monkeypatch.setenv("WHALES_MORE", "5")
    with pytest.raises(whalemse.InputError, match="or what it loads, has changed"):
        run("rule.py:rule", out="out")


def test_an_imported_function_runs_as_it_is_in_memory(run, write, imported):
    write("library/own_helper.py", "import threading, own_rules\nLOCK = threading.Lock()\nWHALES = 2")
    write("library/own_late.py", "WHALES = 1")
    write("amount.txt", "1")
    write(
        "library/own_rules.py",
        "import functools, os, own_helper\n"
        "@functools.cache\ndef amount():\n    return int(open('amount.txt').read())\n"
        "class Rule:\n    def __call__(self, seen):\n        import own_late\n"
        "        return own_helper.WHALES + own_late.WHALES + amount()\n"
        "def where(seen):\n    return os.getpid() / 1e9\n",
    )
    rules = imported("own_rules")
    results = run([rules.Rule(), rules.where], out="out")
    assert catches(results)[0] == [4]
    assert (os.getpid() / 1e9 in catches(results)[1]) == run.here

    imported("own_helper").WHALES, imported("own_late").WHALES = 3, 2
    write("amount.txt", "2")
    assert catches(run(rules.Rule())) == [[7]]
    with pytest.raises(whalemse.InputError, match="has changed"):
        run([rules.Rule(), rules.where], out="out")


def test_closures_and_partials_resume_until_their_values_change(run):
    def made(whales, marked):
        calls = []

        def rule(seen, average):
            calls.append(seen.year)
            return whales if average(seen.estimates[:1]) == marked else 0

        return functools.partial(rule, average=lambda values: values.mean())

    first = made(2, rare())
    for rule in (first, first, made(2, rare())):
        assert catches(run(rule, out="out")) == [[0, 2]]
    with pytest.raises(whalemse.InputError, match="has changed"):
        run(made(3, rare()), out="out")


def test_a_mended_rule_carries_on_beside_what_the_others_finished(run, write, tmp_path):
    source = (
        "def good(seen):\n    open('calls', 'a').write('x' * (seen.year == 0))\n    return 0.01 * seen.estimates[-1]\n"
        "def bad(seen):\n    return {} if seen.estimates[0] == {!r} else {}\n"
    )
    study = {"procedures": ["rules.py:good", "cla", "rules.py:bad"], "trials": ["T1-D4", "T1-D1"]}
    write("rules.py", source.format("1 / 0", rare(), 1))
    with pytest.raises(whalemse.ProcedureError, match=r"T1-D1, replicate 140.*is kept.*open_observations") as failure:
        run(**study, out="out", workers=1, scheduler=None)  # Workers might come to the failure before the rest.
    seen = whalemse.open_observations("out/failed-observations.json")
    assert (seen.year, seen.estimates.tolist(), seen.catches.tolist(), seen.need) == (0, [rare()], [1] * 30, np.inf)
    assert failure.value.observations.estimates.tolist() == [rare()]
    with pytest.raises(whalemse.InputError, match="different run"):
        run(["rules.py:bad"], study["trials"], out="out")

    write("rules.py", source.format(3, rare(), 2))
    (tmp_path / "calls").unlink()
    mended = run(**study, out="out")
    assert (tmp_path / "calls").stat().st_size == 1  # the one replicate that is tried out
    fresh = run(**study, workers=1, scheduler=None)
    for trial in study["trials"]:
        xr.testing.assert_identical(mended.trajectories(trial), fresh.trajectories(trial))
    assert catches(mended, "T1-D4")[2] == [2]
    files = sorted(os.listdir("out"))[1:]  # noqa: PTH208
    assert files == ["requirements.txt", "run.json", "summary.csv", "trajectories", "verdicts.csv"]
    assert "failed" not in mended.provenance


@pytest.mark.parametrize(
    ("result", "words"),
    [("np.ma.masked", "masked"), ("np.ma.masked_all(1)", "masked"), ("10**400", "308 digits"), ("-(10**5000)", "308")],
)
def test_what_is_no_number_of_whales(cli, write, result, words):
    write("rules.py", f"import numpy as np\ndef rule(seen):\n    return {result}\n")
    cli("run T1-D1 -p rules.py:rule --years 5 --out out").assert_refused(words, "cannot be a catch", "replicate 0")


def test_a_worker_without_the_users_folders_runs_a_copy(write, tmp_path, monkeypatch):
    from helpers import model_of

    write("project/rules/settings.py", "from pathlib import Path\nHERE = Path(__file__).parent")
    write("project/rules/a.txt", "2")
    write("project/b.txt", "3")
    write(
        "project/rules/rule.py",
        "import numpy, settings\ndef rule(seen):\n"
        "    return numpy.loadtxt(settings.HERE / 'a.txt') + numpy.loadtxt('b.txt')",
    )
    monkeypatch.chdir(tmp_path / "project")
    batch = Batch(model_of("T1-D1", years=5), "own", find_procedure("rules/rule.py:rule"), 1, range(1))
    ((_, at_home),) = Workers(1).run([batch])
    task = _parcelled(whalemse._simulation.loop.simulate, batch)
    monkeypatch.chdir(tmp_path)
    shutil.rmtree("project")
    assert task()["catch"][0, 0, 0] == at_home["catch"][0, 0, 0] == 5


def test_a_rule_that_workers_cannot_copy_runs_here_and_says_so(write, tmp_path):
    lock = threading.Lock()
    path = write("rule.py", "import os\nWHALES = os.getpid() / 1e9\ndef rule(seen):\n    return WHALES\n")
    with pytest.warns(whalemse.DataWarning, match="in this process alone") as caught:
        results = whalemse.run("T1-D1", [f"{path}:rule", lambda seen: 1 + lock.locked()], **SMALL, workers=2)
    assert (catches(results), len(caught)) == ([[os.getpid() / 1e9], [1]], 2)


def test_a_file_that_changes_during_a_run_stops_it(write):
    path = write("whales.txt", "1")

    def rule(seen):
        editor = threading.Thread(target=path.write_text, args=[str(10 + seen.year)])
        editor.start()
        editor.join()
        try:
            return float(path.read_text())
        except Exception:
            return 0

    with pytest.raises(whalemse.InputError, match=r"whales\.txt changed while"):
        whalemse.run("T1-D1", rule, **SMALL, workers=1)


def test_a_neighbour_that_a_library_hides_is_mentioned(write):
    write("statistics.py", "")
    with pytest.warns(whalemse.DataWarning, match=r"statistics\.py is not imported"):
        find_procedure(f"{write('rule.py', 'import statistics as s' + chr(10) + 'rule = s.mean')}:rule")


def test_a_procedure_can_be_given_a_name(cli, write, tmp_path):
    write("a=b.py", "def rule(seen, cap=1, name='x'):\n    return min(cap, 3)\n")
    rules = ["low rate=a=b.py:rule,cap=2,name=y", "a=b.py:rule,cap=inf", "RMP = constant,catch=1"]
    assert cli("run T1-D1 --years 5 --replicates 2 --no-report --out out", *(f"-p{rule}" for rule in rules)).code == 0
    results = whalemse.open_results("out")
    assert (results.procedures, catches(results)) == (["low rate", "a=b.py:rule,cap=inf", "RMP"], [[2], [3], [1]])
    json.loads((tmp_path / "out/run.json").read_text(), parse_constant=pytest.fail)
    twins = [functools.partial(min, key=lambda _: 0) for _ in range(2)]
    assert len(labelled(twins)) == 2


@pytest.mark.parametrize("length", [18, 24, 40])
def test_short_labels_show_what_differs(length):
    labels = [
        f"my_rules.py:cautious,rate={rate},floor={floor},window=3" for rate, floor in [(0.01, 1000), (0.02, 1000)]
    ]
    labels += ["my_rules.py:cautious,rate=0.02,floor=2000,window=3", "cla", "x" * 60, "x" * 61, "a\nb", "a b"]
    texts = shortened(labels, length)
    assert len(set(texts)) == len(labels)
    assert max(map(len, texts)) <= length
    assert ["0.01" in texts[0], "floor=1000" in texts[1], "floor=2000" in texts[2], texts[3]] == [True] * 3 + ["cla"]


def test_a_rule_runs_though_its_file_is_no_longer_python(write):
    names = {}
    exec(compile("def rule(seen):\n    return 1\n", str(write("notes.txt", "def rule(seen: (\n")), "exec"), names)
    assert catches(whalemse.run("T1-D1", names["rule"], years=2, replicates=1), "T1-D1") == [[1]]
