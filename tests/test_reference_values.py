"""Figures that were computed apart from this project."""

import pytest
from pytest import approx

import mce
from tests.support import CASES, awards, column, outputs, prices, product_prices, public_file


@pytest.mark.parametrize(
    ("name", "as_matpower", "as_series"),
    [
        ("case5_pjm", 17_479.90, 17_479.90),
        ("case30_ieee", 7_504.44, 7_472.81),
        ("case118_ieee", 93_132.68, 93_100.73),
        ("case300_ieee", 517_585.53, 517_852.44),
        ("case1354_pegase", 1_218_096.86, 1_218_183.70),
    ],
)
def test_pglib_costs(name, as_matpower, as_series):
    path = public_file(f"pglib/pglib_opf_{name}.m")
    for overrides, cost in (({}, as_matpower), ({"admittance": "series"}, as_series)):
        results = mce.dispatch(path, overrides=overrides)
        assert results.summary.cost_per_h[0] == approx(cost, rel=1e-6)
        assert results.violations.empty


def test_pjm_prices():
    results = mce.dispatch(public_file("pglib/pglib_opf_case5_pjm.m"))
    assert list(prices(results).values()) == approx([16.977, 26.384, 30, 39.943, 10], abs=5e-4)


def test_quadratic_costs_match_the_pglib_baseline():
    path = public_file("pglib/pglib_opf_case24_ieee_rts.m")
    results = mce.dispatch(path, overrides={"admittance": "series"})
    assert results.summary.cost_per_h[0] == approx(6.1001e4, rel=1e-4)


def test_piecewise_costs_match_matpowers_run_of_rts_gmlc():
    results = mce.dispatch(public_file("rts-gmlc/RTS_GMLC.m"))
    assert results.summary.cost_per_h[0] == approx(225_806.07, rel=1e-6)
    assert list(results.prices.price) == approx([34.009] * 73, abs=5e-4)


@pytest.mark.parametrize(
    ("scenario", "delay_s", "cost", "big", "primary", "ffr", "deviation"),
    [
        ("no-frequency", 0, 130_000, 400, 0, 0, -4),
        ("no-ffr", 0, 136_214.0, 295.72, 200, 0, -1.25),
        ("with-ffr", 0, 133_225.6, 400, 200, 111.28, -1.25),
        ("with-ffr", 0.25, 133_351.7, 400, 200, 117.58, -1.25),
    ],
)
def test_nadir_case(scenario, delay_s, cost, big, primary, ffr, deviation):
    results = mce.compare(CASES / "nadir.yaml", overrides={"reserve_classes.ffr.delay_s": delay_s})
    assert column(results.summary, "scenario", "cost_per_h")[scenario] == approx(cost, abs=0.05)
    assert outputs(results, scenario=scenario)["big"] == approx(big, abs=0.005)
    assert awards(results, "primary", scenario=scenario)["fleet"] == approx(primary)
    assert awards(results, "ffr", scenario=scenario)["inverter"] == approx(ffr, abs=0.005)
    reached = column(results.frequency, "scenario", "deviation_hz")[scenario]
    assert reached == approx(deviation, abs=1e-5)


def test_nadir_case_prices():
    results = mce.dispatch(CASES / "nadir.yaml")
    assert prices(results) == approx({"main": 60})
    products = product_prices(results)
    assert products["ffr"] == approx(20)
    assert products["primary"] == approx(12.8, abs=0.05)
    assert products["inertia"] == approx(0.223, abs=5e-4)
