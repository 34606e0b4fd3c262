"""With `--json`, standard output is one JSON object and nothing else."""

import json
import subprocess
import sys

import pandas as pd
import pytest

import mce
from tests.support import CASES, ROOT


def strict(text):
    """Python's parser would accept NaN and Infinity, which are not JSON."""
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} in the output"))


def test_the_solver_prints_nothing():
    """Pitfall: HiGHS writes to standard output from C, and spoils the JSON."""
    command = [sys.executable, "-m", "mce", "dispatch", CASES / "commitment.yaml", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    assert strict(done.stdout)["summary"][0]["cost_per_h"] == pytest.approx(8600)


@pytest.mark.parametrize("command", ["dispatch", "compare"])
def test_json_holds_the_tables_that_out_writes(run, tmp_path, command):
    status, out, err = run(command, CASES / "nadir.yaml", "--json", "--out", tmp_path / "results")
    assert (status, err) == (0, "")
    tables, saved = strict(out), mce.load_results(tmp_path / "results")
    assert list(tables) == list(saved)
    for name, table in saved.items():
        assert [list(row) for row in tables[name]] == [list(table)] * len(table)
    assert list(pd.DataFrame(tables["dispatch"]).mw) == list(saved.dispatch.mw)


def test_violations_are_a_warning_on_standard_error(run):
    status, out, err = run(
        "dispatch", CASES / "commitment.yaml", "--json", "--set", "loads.city.mw=650"
    )
    assert status == 0 and "violation" in err
    assert strict(out)["violations"][0]["mw"] == pytest.approx(50)


def test_missing_and_infinite_numbers_are_null(run):
    undamped = ("--without", "nadir", "--set", "load_relief_per_hz=0")
    tables = strict(run("dispatch", CASES / "nadir.yaml", "--json", *undamped).out)
    assert tables["dispatch"][0]["end_soc"] is None
    assert (tables["frequency"][0]["deviation_hz"], tables["frequency"][0]["secure"]) == (
        None,
        False,
    )
