"""`whalemse rerun`."""

import json
import shutil
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import whalemse
from small_trials import SHARED, small_trial
from whalemse._procedures.lookup import CATALOGUE, find_procedure
from whalemse._procedures.recorded import rebuilt
from whalemse._trials.loading import trial_text
from whalemse._trials.schema import Trial

pytestmark = pytest.mark.filterwarnings("ignore::whalemse.DataWarning")
SMALL = "--years 12 --replicates 5 --no-report"
RULE = """
from pathlib import Path
import numpy as np
import yaml
from helper import RATE
Path({loaded!r}).touch()

def rule(seen, factor=1):
    return factor * RATE * np.load(Path(__file__).with_name("scale.npy")) * float(Path("more.txt").read_text())
"""


def test_a_grid_runs_again_after_its_files_are_gone(cli, write, tmp_path):
    write("in/catches.csv", "year,area,catch\n-2,sea,30\n-1,sea,50\n")
    write("in/trial.toml", SHARED + '[past.catches]\nfile = "catches.csv"\n')
    write("in/areas.csv", "small_area,taken_in\nsea,sea\n")
    rules = "-p hunts,fleet=pbr,village=interim -p cla,areas=in/areas.csv"
    assert cli(f"run in/trial.toml {rules} --across sea.cv=0.1,0.3 --seed 4 {SMALL} --out first").code == 0
    shutil.rmtree(tmp_path / "in")
    outcome = cli("rerun first --out second --no-report")
    assert outcome.out.startswith("The numbers are the same")
    for name in ("summary.csv", "effects.csv", "requirements.txt"):
        assert (tmp_path / "first" / name).read_bytes() == (tmp_path / "second" / name).read_bytes()
    pins = (tmp_path / "first/requirements.txt").read_text().splitlines()
    assert {f"numpy=={np.__version__}", f"llvmlite=={metadata.version('llvmlite')}"} < set(pins)
    assert not any(line.startswith(("whalemse", "pytest")) for line in pins)


@pytest.mark.parametrize("name", sorted(CATALOGUE.keys() - {"harvest-table", "slause", "constant"}))
def test_each_built_in_rule_comes_back_from_its_record(name, tmp_path):
    rule = find_procedure(name)
    assert rebuilt(json.loads(json.dumps(rule.definition())), tmp_path) == rule


def test_the_weighted_interim_rule_of_the_first_releases_keeps_its_meaning(tmp_path):
    record = {"family": "WeightedInterim", "rate": 0.02, "z": 1.645, "decay": float(np.exp(-0.07))}
    assert rebuilt(record, tmp_path).average == "arithmetic"


def test_a_users_rule_is_run_only_when_asked_and_with_its_files(cli, write, tmp_path):
    loaded = tmp_path / "loaded"
    write("rules/rule.py", RULE.format(loaded=str(loaded)))
    write("rules/helper.py", "RATE = 2.0\n")
    write("more.txt", "1.5")
    np.save(tmp_path / "rules/scale.npy", 3.0)
    assert cli(f"run T1-D1 -p rules/rule.py:rule,factor=0.5 {SMALL} --out first").code == 0
    assert "pyyaml==" in (tmp_path / "first/requirements.txt").read_text()
    shutil.rmtree(tmp_path / "rules")
    loaded.unlink()
    write("more.txt", "100")
    assert cli("report first --tables tables").code == 0
    cli("rerun first --out second").assert_refused("rules/rule.py:rule,factor=0.5", "--run-code")
    assert not loaded.exists() and not (tmp_path / "second").exists()
    assert cli("rerun first --out second --run-code --no-report --format json").json["same"]
    assert whalemse.open_results("second").trajectories()["catch"][0, 0, 0] == 4.5 and Path.cwd() == tmp_path


def test_a_rule_in_r_runs_again(cli, write, need_r):
    need_r()
    helper = write("helper.R", "RATE <- 0.003\n")
    rule = write("rule.R", 'source("helper.R")\nrule <- function(seen) RATE * tail(seen$estimates, 1)\n')
    assert cli(f"run T1-D1 -p rule.R:rule {SMALL} --out first").code == 0
    helper.unlink()
    rule.unlink()
    assert cli("rerun first --out second --run-code --no-report --format json").json["same"]


def test_a_function_from_memory_must_be_given_again_and_a_difference_is_named(tmp_path):
    whalemse.run("T1-D1", {"mine": lambda seen: 4.0}, years=12, replicates=5, out=tmp_path, report=False)
    with pytest.raises(whalemse.InputError, match="a function in a running Python"):
        whalemse.rerun(tmp_path, run_code=True)
    assert whalemse.rerun(tmp_path, procedures={"mine": "constant,catch=4"}).same
    other = whalemse.rerun(tmp_path, procedures={"mine": lambda seen: 5.0})
    assert (other.same, other.largest_difference) == (False, pytest.approx(0.2))
    assert "not the same" in other.answer[0] and "under mine" in other.answer[1]


def test_a_selection_is_made_again_and_changed_versions_are_named(cli, write, tmp_path):
    trial = small_trial("aggregated", hunts={"h": {"need": {"blocks": [20]}}})
    write("t.toml", trial_text(Trial.model_validate(trial)))
    assert cli("select t.toml -p interim -p r.5N2.5PS --no-report --out first").code == 0
    manifest = json.loads((tmp_path / "first/run.json").read_text())
    manifest["libraries"]["numpy"] = "1.0"
    write("first/run.json", json.dumps(manifest))
    assert f"since the study: numpy 1.0 to {np.__version__}" in cli("rerun first --out second --no-report").out
    assert pd.read_csv("first/selection.csv").equals(pd.read_csv("second/selection.csv"))


@pytest.mark.parametrize("stored", sorted((Path(__file__).parents[1] / "stored").iterdir()), ids=lambda path: path.name)
def test_folders_of_earlier_releases_run_again(stored, tmp_path, monkeypatch):
    monkeypatch.setenv("WHALEMSE_CACHE", str(shutil.copytree(stored / "cache", tmp_path / "cache")))
    found = whalemse.rerun(stored / "results")
    assert found.same and "whalemse 0." in found.answer[1]


def test_what_cannot_be_run_again_is_refused(cli, write, tmp_path):
    write("rule.py", "def rule(seen):\n    return 1.0\n")
    assert cli(f"run T1-D1 -p rule.py:rule {SMALL} --out first").code == 0
    cli("rerun first --out first --run-code").assert_refused("the study itself")
    cli("rerun first --out second -p other=pbr").assert_refused('no procedure "other"')
    cli("rerun nowhere --out second").assert_refused("no results of whalemse")
    manifest = json.loads((tmp_path / "first/run.json").read_text())
    manifest["procedures"][0]["files"] = {"../outside.txt": {"sha256": "0" * 64, "text": ""}}
    write("first/run.json", json.dumps(manifest))
    cli("rerun first --out second --run-code").assert_refused("../outside.txt")
    (tmp_path / "first/summary.csv").unlink()
    cli("rerun first --out second").assert_refused("not finished")
