"""`batch` in one process: study files, sweeps, failures and time chunks."""

import json

import pandas as pd
import pytest

import mce
from tests.model.small import near
from tests.studies.runs import LOADS, assert_same, files_in, path_of, ramping_market
from tests.support import CASES


def batch(workers=1, out=None, **study):
    return mce.batch({"case": ramping_market()} | study, workers=workers, out=out)


@pytest.fixture(scope="module")
def swept():
    return batch(
        periods=2,
        scenarios={"base": None, "dear": {"set": {"offers.facility=quick.price": 200}}},
        sweep={
            "load": {"scale": "loads.*.mw", "values": [1, 0.5]},
            "ramp": {"set": "generators.slow.ramp_up_mw_per_min", "values": [2, 4]},
        },
    )


def test_sweeps_multiply_the_scenarios(swept):
    expected = {}
    for name, price in {"base": 100, "dear": 200}.items():
        for load in (1, 0.5):
            for ramp in (2, 4):
                slow = 100 * load + 30 * ramp
                cost = (100 * load + slow) * 20 + (400 * load - slow) * price
                expected[f"{name}, load={load}, ramp={ramp}"] = cost / 2
    totals = swept.totals
    assert dict(zip(totals["scenario"], totals["cost"], strict=True)) == near(expected)
    assert totals["load"].tolist() == [1, 1, 0.5, 0.5] * 2 and totals["ramp"].tolist() == [2, 4] * 4
    one = swept.scenario("dear, load=0.5, ramp=4")
    assert one.dispatch.equals(mce.simulate(one.case, periods=2).dispatch)


def test_names_with_commas_are_told_apart_in_a_message(swept):
    with pytest.raises(mce.InputError, match="from 'base, load=1, ramp=2', 'base, load=1, ramp=4'"):
        swept.scenario("other")
    with pytest.raises(mce.InputError, match="did you mean 'dear, load=1, ramp=4'"):
        swept.scenario("dear,load=1,ramp=4")


def test_the_shipped_study_agrees_with_compare(run):
    status, out, _ = run("batch", CASES / "ffr_study.yaml", "--workers", 1)
    rows = [" ".join(line.split()) for line in out.splitlines()]
    # Half an hour of no-ffr and of with-ffr: 136,214 and 133,226 $/h.
    assert status == 0
    assert "base, ffr=0, inertia=7000 optimal 68,107 60.00 60.00 1.250 0 0" in rows
    assert "base, ffr=1, inertia=7000 optimal 66,613 60.00 60.00 1.250 0 0" in rows


def test_a_failed_scenario_does_not_stop_the_others(tripwire, run, tmp_path):
    scenarios = {
        "typo": {"set": {"generators.slwo.start_mw": 0}},
        "trips": {"set": {"frequency.tripwire.fail_above_mw": 200}},
        "sound": {},
    }
    study = {"case": ramping_market(frequency=[{"kind": "tripwire"}]), "scenarios": scenarios}
    (file := tmp_path / "study.json").write_text(json.dumps(study))
    command = ["batch", file, "--workers", 1, "--out", out := tmp_path / "run"]
    status, _, err = run(*command)
    assert status == 1 and "2 of 3 scenarios failed" in err and "did you mean 'slow'" in err
    results = mce.load_results(out)
    assert results.totals["status"].tolist() == ["failed", "failed", "optimal"]
    assert results.totals["periods"].tolist() == [0, 2, 8] and not results.info["complete"]
    assert results.totals["cost"].isna().tolist() == [True, True, False]
    status, _, err = run("dispatch", out / "failed" / "case-2.yaml")
    assert status == 1 and "tripped at 220 MW" in err

    # The failed ones may be put right. One that has results may not change.
    scenarios |= {"typo": {"set": {"generators.slow.start_mw": 0}}, "trips": {}}
    changed = scenarios | {"sound": {"scale": {"loads.*.mw": 2}}}
    file.write_text(json.dumps(study | {"scenarios": changed}))
    status, _, err = run(*command, "--resume")
    assert status == 2 and "a scenario with results" in err
    file.write_text(json.dumps(study))
    kept = files_in(out / "prices")[sound := out / "prices" / "000002-000000.parquet"]
    assert run(*command, "--resume").status == 0 and sound.read_bytes() == kept
    assert_same(mce.load_results(out), mce.batch(file, workers=1))


@pytest.mark.parametrize(
    ("warm_up", "slow"),
    [
        # Each time chunk starts from the case's 100 MW.
        (0, [100, 160, 220, 160, 150, 210, 160, 220]),
        # The second warms up from period 2, the third from period 5, where the load hides the past.
        (2, [100, 160, 220, 280, 150, 210, 270, 330]),
    ],
)
def test_time_chunks_are_labelled(warm_up, slow, run, tmp_path):
    study = {"case": ramping_market(), "time_chunks": {"periods": 3, "warm_up": warm_up}}
    (file := tmp_path / "study.json").write_text(json.dumps(study))
    status, out, _ = run("batch", file, "--workers", 1, "--out", tmp_path / "run")
    assert status == 0 and "this is an approximation: time chunks with a warm-up" in out
    results = mce.load_results(tmp_path / "run")
    assert path_of(results, "slow") == near(slow) and results.summary["load_mw"].tolist() == LOADS
    labels = pd.concat([results.summary["approximation"], results.totals["approximation"]])
    assert set(labels) == {"time chunks with a warm-up"}


def test_a_run_is_not_split_unless_asked(swept):
    assert swept.summary["approximation"].isna().all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("scenaros: {}", "did you mean 'scenarios'"),
        ("scenarios: [a, b]", "must be a mapping"),
        ("scenarios: {a: {set: {mip_gp: 1}}}", "did you mean 'mip_gap'"),
        ("scenarios: {a: {periods: 9}}", "scenario 'a'"),
        ("scenarios: {a: {without: nadir}}", "no 'nadir' module"),
        ("sweep: {x: {values: [1]}}", "either `set` or `scale`"),
        ("sweep: {x: {scale: loads.*.mw, values: [big]}}", "finite numbers"),
        ("sweep: {x: {scale: loads.*.mw, values: [1, 1]}}", "a value twice"),
        ("sweep: {x: {scale: loads.*.bus, values: [1]}}", "not a number"),
        ("sweep: {x: {scale: offers.product=ffr.mw, values: [1]}}", "no row of offers"),
        ("sweep: {cost: {scale: loads.*.mw, values: [1]}}", "a column of `totals`"),
        ("time_chunks: {periods: 2}", "warm_up"),
        ("format: 2", "format"),
    ],
)
def test_a_bad_study_is_refused(text, message, run, tmp_path):
    file = tmp_path / "study.yaml"
    file.write_text(f"case: {json.dumps(str(CASES / 'storage.yaml'))}\n{text}\n")
    status, _, err = run("batch", file, "--workers", 1, "--out", tmp_path / "run")
    assert status == 2 and message in err and "study.yaml" in err
    assert not (tmp_path / "run").exists()


def test_a_case_is_not_a_study(run):
    status, _, err = run("batch", CASES / "nadir.yaml")
    assert status == 2 and "`mce simulate` runs a case" in err


def test_a_study_is_not_a_case(run):
    status, _, err = run("dispatch", CASES / "ffr_study.yaml")
    assert status == 2 and "`mce batch` runs" in err and err.count("error:") == 1


def test_the_table_adds_penalties_to_cost(run, tmp_path):
    """Of 1,100 MW, `slow` gives 160 and `quick` 500, for half an hour. 440 MW go unserved."""
    (file := tmp_path / "study.json").write_text(
        json.dumps({"case": ramping_market([1100, 1100]), "periods": 1})
    )
    rows = [line.split() for line in run("batch", file).out.splitlines()]
    assert ["base", "optimal", "26,600", "1,100,000", "1,126,600"] in [row[:5] for row in rows]
