import json

import pytest
from pytest import approx

import mce
from tests.security.test_islanding import flows, random_case, two_zones
from tests.support import CASES, offer

CASE = CASES / "islanding.yaml"


def tables(run, *arguments):
    done = run("islanding", *arguments, "--json")
    assert done.status == 0, done.err
    return json.loads(done.out)


def test_it_prints_the_coefficients_and_the_limit_each_way(run):
    done = run("islanding", CASE)
    rows = [" ".join(row.split()) for row in done.out.splitlines()]
    assert "tie Z2 G21 0.31746 0.34534" in " ".join(rows)
    assert "tie Z2 G22 0.15873 0.15873 monotone" in rows
    assert "tie Z1 Z2 the steady-state frequency in Z1 98.00" in rows
    assert "tie Z2 Z1 the steady-state frequency in Z1 98.00" in rows


@pytest.mark.parametrize(
    ("change", "limits"),
    [
        # 0.1 Hz/s * 2 * 25,000 / 50 = 100 MW would not bind, but half of it does.
        ("frequency.islanding.rocof_limit_hz_per_s=0.05", [(50, "IslandRocofLimit", "Z1")] * 2),
        (
            "lines.tie.reverse_rating_mw=60",
            [(98, "IslandSteadyStateLimit", "Z1"), (60, "LineFlowLimit", "tie")],
        ),
        # G22 has 120 - 110 MW to move in, and takes up 100 / 630 of the import.
        (
            "generators.G22.min_stable_mw=110",
            [(63, "GovernorHeadroom", "G22"), (63, "GovernorFootroom", "G22")],
        ),
        ("buses.Z2.inertia_mws=0", [(0, "IslandWithoutInertia", "Z2")] * 2),
    ],
)
def test_it_says_what_sets_each_limit(run, change, limits):
    found = tables(run, CASE, "--set", change)["transfers"]
    assert [(r["from_island"], r["to_island"]) for r in found] == [("Z1", "Z2"), ("Z2", "Z1")]
    assert [(approx(r["limit_mw"]), r["set_by"], r["element"]) for r in found] == limits
    assert run("islanding", CASE, "--set", change).status == 0


def test_the_market_reaches_the_printed_limit(run, tmp_path):
    case = two_zones(receiver={"governor_mw_per_hz": 300, "governor_time_s": 6}, load_mw=400)
    case["generators"][1]["capacity_mw"] = 150
    case["generators"].append({"id": "peaker", "bus": "B", "capacity_mw": 400})
    case["offers"].append(offer("peaker", 50, 400))
    mce.save_case(mce.load_case(case), tmp_path / "case.yaml")
    forward = tables(run, tmp_path / "case.yaml")["transfers"][0]
    assert forward["set_by"] == "GovernorHeadroom"
    assert flows(mce.dispatch(case))["AB"] == approx(forward["limit_mw"])


def test_three_islands_each_have_an_import_and_an_export_limit(run, tmp_path):
    mce.save_case(mce.load_case(random_case(0)), tmp_path / "case.yaml")
    found = tables(run, tmp_path / "case.yaml")["transfers"]
    ways = [(row["from_island"], row["to_island"]) for row in found if row["event"] == "all"]
    assert ways == [way for name in "ACE" for way in ((name, None), (None, name))]


def test_it_says_when_the_limits_do_not_apply(run):
    assert "not enforced" in run("islanding", CASE, "--set", "frequency.islanding.active=no").out
    assert "separates nothing" in run("islanding", CASE, "--set", "lines.tie.in_service=no").out


def test_a_case_with_no_separation_is_bad_input(run):
    done = run("islanding", CASES / "nadir.yaml")
    assert (done.status, done.out) == (2, "")
    assert "no islanding module" in done.err
