"""Results folders that release 0.1.0 wrote. Every later release must open them.

Never write these folders again: a new format gets new folders beside them.
"""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mce
from tests.support import CASES

STORED = Path(__file__).parent / "format_1"
PERIODS = ["2026-10-25T01:30:00+01:00", "2026-10-25T01:00:00+00:00"]
#: command -> its periods, and its scenarios, of which the last is the case as given
RUNS = {
    "dispatch": (1, [None]),
    "compare": (2, ["no-frequency", "no-ffr", "with-ffr"]),
    "simulate": (2, [None]),
    "batch": (2, ["ffr=0", "ffr=1"]),
}


def cells(folder, table):
    """Each column as text, read without mce."""
    if (folder / table).is_dir():
        rows = pd.read_parquet(folder / table)
        return {name: texts(column) for name, column in rows.items()}
    with (folder / f"{table}.csv").open(encoding="utf-8", newline="") as file:
        return {name: values for name, *values in zip(*csv.reader(file), strict=True)}


def texts(column):
    return ["" if pd.isna(value) else str(value) for value in column]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("command", RUNS)
def test_every_value_is_read(command):
    results = mce.load_results(folder := STORED / command)
    tables = {path.stem for path in folder.iterdir()} - {"results", "case"}
    assert len(tables) >= 10 and results.info["complete"] and results.info["command"] == command
    for table in tables:
        for name, values in cells(folder, table).items():
            assert texts(results[table][name]) == values, (table, name)


@pytest.mark.parametrize("command", RUNS)
def test_they_can_still_be_used(command):
    (periods, scenarios), results = RUNS[command], mce.load_results(STORED / command)
    assert results.summary["period"].tolist() == PERIODS[:periods] * len(scenarios)
    given = results.scenario(scenarios[-1]) if scenarios[-1] else results
    assert given.prices["bus"].tolist()[:2] == ["main", "NA"]
    assert given.case.storage[0].id == "001" and list(given.case.periods) == PERIODS
    # The store gives 40 MW for each half-hour, from 50 of its 100 MWh.
    later = mce.dispatch(given.case, 2, prior=given).dispatch.set_index("facility")
    assert later.at["001", "end_soc"] == pytest.approx(0.1)


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(STORED / "simulate", tmp_path / "copy")


def edit(folder, change):
    info = json.loads((folder / "results.json").read_text())
    change(info)
    (folder / "results.json").write_text(json.dumps(info))


def test_a_later_format_is_refused(copy, run):
    edit(copy, lambda info: info.update(format=2, tables="laid out in some new way"))
    for command in (["explain"], ["dispatch", CASES / "nadir.yaml", "--prior"]):
        status, _, err = run(*command, copy)
        assert status == 2 and "value 2" in err and "a later format needs a later mce" in err


def test_tables_and_columns_that_an_earlier_release_lacked_are_empty(copy):
    edit(copy, lambda info: (info["tables"].pop("flows"), info["tables"]["summary"].pop("gap")))
    results = mce.load_results(copy)
    assert results.flows.empty and "mw" in results.flows
    assert results.summary["gap"].isna().tolist() == [True, True]


def test_a_missing_part_is_not_passed_over(copy):
    (copy / "prices" / "000000-000001.parquet").unlink()
    with pytest.raises(mce.InputError, match="a part is missing"):
        mce.load_results(copy)["prices"]


@pytest.mark.filterwarnings("error")
def test_numbers_survive_csv_to_the_last_bit(tmp_path):
    stored, random = mce.load_results(STORED / "dispatch"), np.random.default_rng(1)
    prices = stored.prices.iloc[[0] * 5000].reset_index(drop=True)
    prices["price"] = random.normal(size=5000) * 10.0 ** random.integers(-20, 20, 5000)
    mce.Results({**stored, "prices": prices}, stored.case, stored.info).save(tmp_path / "again")
    assert mce.load_results(tmp_path / "again").prices.equals(prices)
