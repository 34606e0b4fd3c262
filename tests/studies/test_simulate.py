"""`simulate`: what one period hands to the next, and periods with time stamps."""

import json

import pandas as pd
import pytest

import mce
from tests.model.small import battery, buyer, case, near, series, unit
from tests.studies.runs import assert_same, path_of, ramping_market, storing_market
from tests.support import CASES

SCHEDULES = [None, "real-time", "short-term", "pre-dispatch", "market-outlook"]


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_output_carries_over(schedule):
    """D.12.4. The two long schedules ignore status data, and with no prior start from 0 MW."""
    results = mce.simulate(ramping_market(), overrides={"schedule": schedule}, chunk_periods=3)
    start = 0 if schedule in ("pre-dispatch", "market-outlook") else 100
    first = min(start + 60, 100)
    assert path_of(results, "slow") == near(
        [first, first + 60, first + 120, first + 180, 150, 210, 270, 330]
    )
    assert results.summary["usep"].tolist()[1:] == near([100, 100, 100, 20, 100, 100, 100])


def test_state_of_charge_carries_over():
    """Pitfall: a rolling run gives the battery its first state of charge again in each period.

    The arithmetic is at the top of the case. Each period here is a chunk of its own.
    """
    results = mce.simulate(CASES / "storage.yaml", chunk_periods=1)
    assert path_of(results, "battery") == near([-50, -30, 50, 22])
    assert path_of(results, "battery", "end_soc") == near([45 / 72, 1, 22 / 72, 0])


def test_storage_ramps_from_its_last_transfer():
    """D.12A: 30 MW a period, through zero, although the price asks for the whole 50 MW at once."""
    ramps = {"ramp_up_mw_per_min": 1, "ramp_down_mw_per_min": 1, "start_mw": 0}
    store = battery("store", [(30, -50), (80, 50)], capacity_mwh=1000, **ramps)
    loads = series("loads.mw", city=[100, 100, 500, 500, 500, 500])
    market = case(100, unit("cheap", 200, 20), unit("dear", 500, 100), store, series=loads)
    assert path_of(mce.simulate(market), "store") == near([-30, -50, -20, 10, 40, 50])


def test_purchases_carry_over():
    """D.12.13: the mill bids 50, so it sheds 30 MW a period while the price is 100."""
    mill = buyer("mill", [(50, 90)], start_mw=90, ramp_up_mw_per_min=1, ramp_down_mw_per_min=1)
    loads = series("loads.mw", city=[100, 500, 500, 100, 100])
    market = case(100, unit("cheap", 200, 20), unit("dear", 500, 100), mill, series=loads)
    assert path_of(mce.simulate(market, chunk_periods=2), "mill") == near([-90, -60, -30, -60, -90])


def test_commitment_carries_over():
    """`block` starts for the peak, and then cannot ramp down fast enough to stop at once."""
    fields = {"min_stable_mw": 50, "synchronised": False, "start_mw": 0, "ramp_down_mw_per_min": 4}
    loads = series("loads.mw", city=[150, 400, 150, 150])
    market = case(150, unit("cheap", 200, 20), unit("block", 200, 40, **fields), series=loads)
    results = mce.simulate(market, chunk_periods=1)
    assert path_of(results, "block") == near([0, 200, 80, 0])
    assert path_of(results, "block", "online") == [False, True, True, False]


def local_day(day, minutes=30):
    start = pd.Timestamp(day, tz="Europe/London")
    stamps = pd.date_range(start, start + pd.DateOffset(days=1), freq=f"{minutes}min")[:-1]
    return [stamp.isoformat() for stamp in stamps]


def stamped(times, **settings):
    store = battery("store", [(5, 10)], capacity_mwh=1000)
    loads = {"loads.mw": {"time": times, "city": [100 + at for at in range(len(times))]}}
    return case(100, unit("g", 500, 20), store, series=loads, settings=settings)


@pytest.mark.parametrize(("day", "count"), [("2026-03-29", 46), ("2026-10-25", 50)])
def test_days_on_which_the_clocks_change(day, count, tmp_path):
    """Pitfall: a time zone breaks the run, or its offsets are lost, or an hour is."""
    times = local_day(day)
    assert len(times) == count and {time[-6:] for time in times} == {"+00:00", "+01:00"}
    results = mce.simulate(stamped(times), out=tmp_path / "day")
    assert pd.read_parquet(tmp_path / "day" / "summary")["period"].tolist() == times
    assert results.summary["load_mw"].tolist() == list(range(100, 100 + count))
    # 10 MW for half an hour is 0.5% of the store.
    assert path_of(results, "store", "end_soc")[-1] == near(0.5 - count * 0.005)


def test_a_repeated_hour_is_named_by_its_offset():
    market = stamped(local_day("2026-10-25"))
    with pytest.raises(mce.InputError, match="occurs twice; give its offset"):
        mce.simulate(market, "2026-10-25T01:00", 1)
    earlier = mce.simulate(market, periods=4)
    later = mce.simulate(market, "2026-10-25T09:00+08:00", 1, prior=earlier)
    assert later.summary["period"].tolist() == ["2026-10-25T01:00:00+00:00"]
    assert path_of(later, "store", "end_soc") == near([0.5 - 5 * 0.005])


@pytest.mark.parametrize("minutes", [5, 60])
def test_energy_follows_the_length_of_a_period(minutes):
    market = stamped(local_day("2026-06-01", minutes)[:3], period_minutes=minutes)
    results = mce.batch({"case": market})
    assert results.summary["usep"].tolist() == near([20] * 3)
    assert results.totals["load_mwh"].item() == near(303 * minutes / 60)
    assert results.totals["cost"].item() == near((273 * 20 + 30 * 5) * minutes / 60)
    assert path_of(results, "store", "end_soc")[-1] == near(0.5 - 30 * minutes / 60 / 1000)


@pytest.mark.parametrize("table_format", ["parquet", "csv"])
def test_a_folder_holds_what_memory_does(table_format, tmp_path):
    out = tmp_path / "run"
    mce.simulate(storing_market(), out=out, format=table_format, chunk_periods=3)
    assert_same(mce.load_results(out), expected := mce.simulate(storing_market(), chunk_periods=3))
    plain = pd.read_csv(out / "prices.csv") if table_format == "csv" else None
    plain = pd.read_parquet(out / "prices") if plain is None else plain
    assert plain["price"].tolist() == expected.prices["price"].tolist()
    assert not (out / "progress").exists()


def test_the_command_prints_periods_and_totals(run):
    status, out, _ = run("simulate", CASES / "storage.yaml")
    rows = [line.split() for line in out.splitlines()]
    assert status == 0 and ["3", "25,000.00", "100.00", "500.00", "0.00", "0.00", "yes"] in rows
    assert ["cost", "$", "57,760"] in rows  # 3,500 + 3,700 + 25,000 + 25,560
    assert ["load-weighted", "USEP", "77.14"] in rows  # (400 x 20 + 1,000 x 100) / 1,400


@pytest.mark.parametrize("command", ["dispatch", "compare", "simulate"])
def test_json_is_clean_when_a_plug_in_prints(command, run, tripwire, tmp_path):
    market = ramping_market(frequency=[{"kind": "tripwire", "chatty": True}])
    (tmp_path / "case.json").write_text(json.dumps(market))
    status, out, err = run(command, tmp_path / "case.json", "--json")
    assert status == 0 and json.loads(out)["summary"][0]["usep"] == 20 and "chatter" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--periods", 5], "the case has 4 from 1"),
        (["--periods", 0], "at least 1"),
        (["--start", 9], "no period '9'"),
        (["--chunk-periods", -1], "at least 1"),
        (["--format", "xml"], "parquet or csv"),
        (["--schedule", "weekly"], "real-time"),
        (["--resume", "--force"], "choose one"),
        (["--prior", "nowhere"], "no such folder"),
    ],
)
def test_bad_options_write_nothing(arguments, message, run, tmp_path):
    status, _, err = run("simulate", CASES / "storage.yaml", "--out", tmp_path / "run", *arguments)
    assert status == 2 and message in err
    assert not list(tmp_path.iterdir())
