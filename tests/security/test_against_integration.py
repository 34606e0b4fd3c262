"""The frequency limits are neither unsafe nor wastefully tight, by checks that share no code."""

import numpy as np
import pytest
from pytest import approx

import mce
from tests.security.grid_lp import GridLp
from tests.security.oracle import System, breaches, integrate, replay
from tests.security.random_cases import random_case
from tests.support import CASES, objective, violations

SUMMER_PEAK, LOW_INERTIA = "2020-08-26T14:00:00", "2020-04-12T11:00:00"


def assert_table_matches(results, reached, scenario=None):
    """The `frequency` table has the integration's events, and its figures."""
    table = results.frequency
    table = table if scenario is None else table[table.scenario == scenario]
    table = table[(table.kind == "nadir") & (table.loss_mw > 1e-4)]
    rows = {(row.event, -np.sign(row.rocof_hz_per_s)): row for row in table.itertuples()}
    system = System(results.case)
    guarded = {(e.name, e.sign): got for e, got in reached.items() if system.limit_hz(e.sign)}
    assert rows.keys() >= {key for key, got in guarded.items() if got.first_mw > 1e-4}
    for key, row in rows.items():
        got = guarded[key]
        assert (row.loss_mw, row.inertia_mws) == approx((got.loss_mw, got.inertia_mws), abs=1e-2)
        assert row.rocof_hz_per_s == approx(got.rocof_hz_per_s, rel=1e-5)
        if np.isfinite(row.deviation_hz):
            assert row.deviation_hz == approx(got.deviation_hz, abs=1e-4, rel=1e-4)


def test_the_integration_reproduces_a_published_nadir():
    hz = integrate([360], np.array([80]), np.array([300]), [100, 170], [(0.4, 0), (2, 0)])
    assert hz.min() == approx(-0.74433, abs=1e-5)


def test_the_integration_notices_two_megawatts_too_little_response():
    results = mce.dispatch(CASES / "nadir.yaml")
    assert not breaches(results.case, replay(results.case, results))
    tables = {name: results[name].copy() for name in ("dispatch", "reserves")}
    tables["reserves"].loc[tables["reserves"]["product"] == "ffr", "mw"] -= 2
    assert list(breaches(results.case, replay(results.case, tables))) == [("big", "extreme")]


def test_the_random_cases_have_five_speeds_delays_both_directions_and_no_damping():
    cases = [random_case(seed) for seed in range(200)]
    classes = [case["reserve_classes"] for case in cases]
    for direction in ("raise", "lower"):
        assert sum(f"{direction}4" in {row["id"] for row in rows} for rows in classes) >= 15
    assert sum(any(row["delay_s"] for row in rows) for rows in classes) >= 100
    assert sum(not case["settings"]["load_relief_per_hz"] for case in cases) >= 60


@pytest.mark.parametrize("first", range(0, 200, 25))
def test_random_cases_are_secure_and_cost_what_a_dense_time_grid_does(first):
    secure = held = 0
    for seed in range(first, first + 25):
        results = mce.dispatch(random_case(seed))
        case, summary = results.case, results.summary.iloc[0]
        reached = replay(case, results)
        assert summary.status == "optimal", seed
        assert summary.secure == (not breaches(case, reached)) == results.violations.empty, seed
        assert {e for e, _ in breaches(case, reached)} == {e for _, e in violations(results)}, seed
        assert_table_matches(results, reached)
        running = {unit.id for unit in case.generators if unit.synchronised}
        assert objective(results) == approx(GridLp(case).cost(running), rel=1e-4), seed
        secure += summary.secure
        held += "NadirLimit" in set(results.constraints["name"])
    assert min(secure, held) >= 18, "the cases must be ones in which the limits bind, and hold"


@pytest.mark.parametrize(
    ("seed", "units"),
    [(0, 3), (7, 4), (19, 4), (2, 5), (3, 6), (27, 6), (33, 6), (34, 7)]
    + [(seed, 8) for seed in (29, 104, 107, 111)],
)
def test_commitment_costs_what_enumeration_finds(seed, units):
    """Pitfall: a solver release returns a wrong optimum of a mixed-integer program."""
    results = mce.dispatch(random_case(seed, units, "optimise"))
    case, summary, best = results.case, results.summary.iloc[0], GridLp(results.case).least_cost()
    assert (summary.status, summary.secure) == ("optimal", True)
    assert not breaches(case, replay(case, results))
    assert objective(results) == approx(best, rel=1e-3)
    assert objective(results) * (1 - summary.gap) <= best * (1 + 1e-5), "the gap is not proven"
    free = mce.dispatch(case, without=[entry.kind for entry in case.frequency])
    assert list(free.dispatch.online) != list(results.dispatch.online), "inertia did not matter"


@pytest.mark.parametrize("period", [SUMMER_PEAK, LOW_INERTIA])
def test_every_trip_on_rts_gmlc(rts, rts_folder, period, run, tmp_path):
    assert run("compare", rts_folder, "--period", period, "--out", tmp_path / "out").status == 0
    results = mce.load_results(tmp_path / "out")
    for summary in results.summary.itertuples():
        reached = replay(rts, results, summary.scenario, period)
        deepest = min(got.deviation_hz for got in reached.values())
        assert len(reached) > 70
        assert_table_matches(results, reached, summary.scenario)
        if (summary.scenario, period) == ("no-frequency", LOW_INERTIA):
            assert deepest < -2
            assert not summary.secure
        else:
            assert deepest >= -0.7 - 1e-3
            assert summary.secure
            assert not breaches(rts, reached)


def test_western_australia_at_noon():
    results = mce.compare(CASES / "western_australia.yaml")
    for scenario in ("no-frequency", "no-ffr", "with-ffr"):
        reached = replay(results.case, results, scenario)
        assert_table_matches(results, reached, scenario)
        deepest = min(got.deviation_hz for got in reached.values())
        assert deepest < -3 if scenario == "no-frequency" else deepest == approx(-1.25, abs=1e-3)
    free, slow, fast = results.summary.cost_per_h
    assert free < fast < 0.97 * slow
    assert list(results.summary.secure) == [False, True, True]


def test_western_australia_is_secure_all_day():
    results = mce.simulate(CASES / "western_australia.yaml")
    assert results.summary.secure.sum() == 24 and results.violations.empty
    for period in (4, 7, 13, 20):
        assert not breaches(results.case, replay(results.case, results, period=period))
