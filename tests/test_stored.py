"""Files of every released format version still open, whole."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import whalemse
from whalemse._trials.loading import load_trials

VERSIONS = sorted((Path(__file__).parent / "stored").iterdir())


@pytest.mark.parametrize("stored", VERSIONS, ids=lambda path: path.name)
def test_trials_and_results_open(stored, tmp_path):
    results = whalemse.open_results(shutil.copytree(stored / "results", tmp_path / "results"))
    written = pd.read_csv(results.folder / "summary.csv", keep_default_na=False)
    pd.testing.assert_frame_equal(results.summary[written.columns], written, check_dtype=False)
    assert all(trial in results.report().read_text("utf-8") for trial in results.trials)
    assert sorted(trial.kind for trial in load_trials(stored)) == ["conditioned", "mixed", "recovery", "rmp"]
