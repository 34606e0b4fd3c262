"""`--prior` and `--schedule`: one run starts from earlier ones."""

import json
from functools import cache

import pandas as pd
import pytest

import mce
from tests.model.small import near, notes
from tests.studies.runs import path_of, ramping_market, storing_market

RT, ST, PD, MO = "real-time", "short-term", "pre-dispatch", "market-outlook"
#: Where each earlier schedule leaves `slow` in period 1.
LEFT = {RT: 10, ST: 20, PD: 30, MO: 40}


@cache
def earlier(schedule):
    return mce.dispatch(ramping_market([LEFT[schedule], 400]), overrides={"schedule": schedule})


def second_period(schedule, *priors, **overrides):
    overrides = {"schedule": schedule, "generators.slow.start_mw": None} | overrides
    return mce.dispatch(ramping_market(), 2, overrides=overrides, prior=priors)


@pytest.mark.parametrize(
    ("schedule", "priors", "start"),
    [
        (RT, (MO, PD, ST, RT), 10),
        (RT, (ST, PD), 20),
        (ST, (PD, MO), 30),
        (PD, (ST, PD), 20),
        (PD, (PD, MO), 30),
        (MO, (ST, PD), 30),
        (MO, (ST, MO), 0),
    ],
)
def test_each_schedule_type_picks_its_prior(schedule, priors, start):
    """D.12.1 to D.12.3. `slow` then rises by 60 MW."""
    results = second_period(schedule, *map(earlier, priors))
    assert path_of(results, "slow") == near([start + 60])


def test_a_metered_unit_heads_for_its_last_real_time_schedule():
    """D.12.5: from 0 MW towards 30, at 2 MW a minute for the 10 minutes of RampingTime."""
    prior = mce.dispatch(ramping_market([30, 400]), overrides={"schedule": RT})
    results = second_period(RT, prior, **{"generators.slow.start_mw": 0})
    assert path_of(results, "slow") == near([20 + 60])


def test_a_prior_that_is_not_used_is_noted():
    assert "does not start from a short-term one" in notes(second_period(MO, earlier(ST)))
    late = mce.dispatch(ramping_market(), 5, overrides={"schedule": RT}, prior=earlier(RT))
    assert "lack the period before this one" in notes(late)


@pytest.mark.parametrize("table_format", ["parquet", "csv"])
def test_a_run_goes_on_from_its_prior(table_format, run, tmp_path):
    (file := tmp_path / "case.json").write_text(json.dumps(storing_market()))
    run("simulate", file, "--periods", 5, "--out", tmp_path / "first", "--format", table_format)
    # From the middle of the earlier run, not from its end.
    status, out, _ = run("simulate", file, "--start", 3, "--prior", tmp_path / "first", "--json")
    assert status == 0
    whole = mce.simulate(file).dispatch.query("period >= 3")
    rest = pd.DataFrame(json.loads(out)["dispatch"])
    for column in ("mw", "end_soc", "price"):
        assert rest[column].tolist() == near(whole[column].tolist(), nan_ok=True)


def test_every_scenario_starts_from_the_prior():
    compared = mce.compare(ramping_market(), 2, prior=earlier(RT))
    assert path_of(compared, "slow") == near([70] * 3)
    study = {"case": ramping_market(), "start": 2, "periods": 2, "prior": [earlier(RT)]}
    assert path_of(mce.batch(study), "slow") == near([70, 130])


def timed(first, minutes, loads):
    times = pd.date_range(first, periods=len(loads), freq=f"{minutes}min")
    series = {"loads.mw": {"time": [time.isoformat() for time in times], "city": loads}}
    return ramping_market(loads, series=series, settings={"period_minutes": minutes})


def test_a_prior_with_other_periods_gives_the_one_that_ends_at_the_start():
    prior = mce.simulate(timed("2026-01-01T11:30", 10, [110, 120, 130, 140]))
    results = mce.dispatch(timed("2026-01-01T12:00", 30, [400, 400]), prior=prior)
    assert path_of(results, "slow") == near([130 + 60])


def test_a_prior_that_does_not_fit_is_refused():
    market = ramping_market()
    with pytest.raises(mce.InputError, match=r"do not hold period 4, .* they run from 1 to 1"):
        mce.dispatch(market, 5, prior=earlier(RT))
    with pytest.raises(mce.InputError, match="periods of 30 minutes, and this case of 5"):
        mce.dispatch(market, 2, overrides={"period_minutes": 5}, prior=earlier(RT))
    with pytest.raises(mce.InputError, match="several scenarios"):
        mce.dispatch(market, 2, prior=mce.compare(market))
    renamed = json.loads(json.dumps(market).replace('"slow"', '"a"').replace('"quick"', '"b"'))
    with pytest.raises(mce.InputError, match="no facility in common"):
        mce.dispatch(renamed, 2, prior=earlier(RT))
