"""The settings of `nadir`, and what it says when it fails. one_bus.py has the arithmetic."""

import numpy as np
import pytest
from pytest import approx

import mce
from mce.errors import InputError
from tests.security.one_bus import LOWER, NADIR, ROCOF, event, near, one_bus, secured
from tests.security.oracle import breaches, replay
from tests.support import (
    CASES,
    awards,
    column,
    generator,
    objective,
    offer,
    outputs,
    product_prices,
    violations,
)


def notes(results):
    return " ".join(results.notes.note)


def test_the_steady_state_limit():
    case = one_bus(NADIR | {"steady_state_limit_hz": 0.3})
    assert outputs(secured(case, ("SteadyStateLimit", "big")))["big"] == near(150 + 30)


def test_the_70_percent_rule():
    results = secured(one_bus(NADIR | {"min_response_share": 0.7}), ("MinimumResponse", "big"))
    assert outputs(results)["big"] == near(150 / 0.7)
    assert product_prices(results)["ffr"] == near(40 / 0.7)


@pytest.mark.parametrize(
    ("setting", "name", "mw"),
    [
        ({"steady_state_limit_hz": 0.3}, "OverSteadyStateLimit", 140 - 30),
        ({"min_response_share": 0.7}, "MinimumLowerResponse", 0.7 * 140),
    ],
)
def test_both_hold_for_over_frequency(setting, name, mw):
    case = one_bus(
        NADIR | setting,
        big={"risk": False},
        loads=[{"id": "smelter", "bus": "A", "mw": 140, "risk": True}],
        reserve_classes=[LOWER],
        offers=[offer("fleet", 3, 200, "lower")],
    )
    assert awards(secured(case, (name, "smelter")), "lower")["fleet"] == near(mw)


@pytest.mark.parametrize(("time_constant_s", "delay_s"), [(2, 0), (0.1, 1.2), (1, 0.5)])
def test_a_facilitys_own_speed_sets_the_limit_and_its_price(time_constant_s, delay_s):
    own = {"time_constant_s": time_constant_s, "delay_s": delay_s}
    case = one_bus(
        bus={"damping_mw_per_hz": 0},
        ffr_mw=300,
        reserve_capability=[{"facility": "inverter", "product": "ffr", **own}],
    )
    case["frequency"] = [NADIR | {"limit_hz": 0.6}]
    results = secured(case, ("NadirLimit", "big"))
    # With no damping, frequency turns when the response meets the loss. By then the energy that
    # was not supplied is 2H x 0.6 Hz.
    loss, ffr = outputs(results)["big"], awards(results, "ffr")["inverter"]
    rising_s = -time_constant_s * np.log(1 - loss / ffr)
    assert loss * (delay_s + time_constant_s) - (ffr - loss) * rising_s == approx(400 * 0.6)
    # A MW is worth the share of the time until then for which it delivers.
    worth = (rising_s - time_constant_s * loss / ffr) / (delay_s + rising_s)
    assert column(results.reserves, "facility", "price")["inverter"] == approx(40 * worth, rel=1e-3)
    assert product_prices(results)["ffr"] > 40 * worth + 10, "the class itself is quicker"


def test_ffr_and_primary_share_one_headroom():
    primary = {"id": "primary", "time_constant_s": 0.2, "covers_risk": False}
    case = one_bus(reserve_classes=[primary], offers=[offer("inverter", 6, 150, "primary")])
    case["generators"][2]["capacity_mw"] = 200
    assert outputs(secured(case, ("NadirLimit", "big")))["big"] == near(200 + 100)


EQUIVALENT = {"frequency.nadir.method": "equivalent_lag"}


def test_the_equivalent_lag_binds_by_equation_21_and_is_found_insecure():
    results = mce.dispatch(CASES / "nadir.yaml", overrides=EQUIVALENT)
    fast, slow = awards(results, "ffr")["inverter"], awards(results, "primary")["fleet"]
    tau = 0.4 + 1.3141629 * (1 - np.exp(-0.63075533 * slow / fast))
    k, a = 400 / (fast + slow), 100 * tau / 280
    b, c = 1 + k * (a - 1), a / (a - 1)
    assert outputs(results)["big"] == near(400)
    assert k * 100 * -1.25 / ((c + k - 1) * b**-c - c * b ** (-c / a) - k + 1) == near(400)
    assert fast < 111.28 - 2, "the exact method buys more"

    (reached,) = replay(results.case, results).values()
    assert event(results, "big").deviation_hz == near(reached.deviation_hz)
    assert reached.deviation_hz < -1.26 and not results.summary.secure[0]
    assert "equivalent lag" in results.summary.approximation[0] and "optimistic" in notes(results)


def test_the_equivalent_lags_price_is_its_slope():
    def cleared(mw):
        case = mce.load_case(CASES / "nadir.yaml").model_dump(exclude_defaults=True, mode="json")
        case["offers"][2]["mw"] = mw
        return mce.dispatch(case, overrides=EQUIVALENT)

    saving = objective(cleared(199.5)) - objective(cleared(200.5))
    assert product_prices(cleared(200))["primary"] == approx(5 + saving, rel=0.01)


def test_the_equivalent_lag_is_exact_for_one_speed():
    results = secured(one_bus(NADIR | {"method": "equivalent_lag"}), ("NadirLimit", "big"))
    assert outputs(results)["big"] == near(250)


@pytest.mark.parametrize(
    ("classes", "message"),
    [
        ([{"id": "a", "time_constant_s": 1, "delay_s": 0.2}], "cannot represent a delay"),
        ([{"id": "a", "time_constant_s": 1}, {"id": "b", "time_constant_s": 2}], "two time const"),
    ],
)
def test_the_equivalent_lag_refuses_what_it_cannot_stand_for(classes, message):
    with pytest.raises(InputError, match=message):
        mce.load_case(one_bus(NADIR | {"method": "equivalent_lag"}, reserve_classes=classes))


def test_a_frequency_given_for_a_distance_is_refused():
    with pytest.raises(InputError, match="distance from nominal"):
        mce.load_case(one_bus(NADIR | {"limit_hz": 48.75}))


@pytest.mark.parametrize(
    ("module", "name", "allowed_mw"),
    [
        (NADIR, "NadirLimit", 250),
        (ROCOF, "RocofLimit", 200),
        (NADIR | {"limit_hz": 5, "steady_state_limit_hz": 0.3}, "SteadyStateLimit", 180),
        (NADIR | {"limit_hz": 5, "min_response_share": 0.75}, "MinimumResponse", 200),
    ],
)
def test_a_limit_that_cannot_be_met_is_named(module, name, allowed_mw):
    results = mce.dispatch(one_bus(module, big={"min_stable_mw": 320, "must_run": True}))
    assert violations(results) == near({(name, "big"): 320 - allowed_mw})
    assert results.summary.penalty_per_h[0] == approx(4500 * (320 - allowed_mw))
    assert not results.summary.secure[0] and not results.frequency.secure[0]
    assert breaches(results.case, replay(results.case, results))


def test_with_no_inertia_only_damping_holds_frequency():
    results = mce.dispatch(one_bus(bus={"inertia_mws": 0}))
    assert outputs(results)["big"] == near(100)
    row = event(results, "big")
    assert (row.deviation_hz, row.rocof_hz_per_s, row.secure) == (near(-1), -np.inf, True)


def test_a_cut_loop_that_does_not_converge_says_so(monkeypatch, run):
    monkeypatch.setattr("mce.solve.cuts.MOST_ROUNDS", 1)
    results = mce.dispatch(CASES / "nadir.yaml")
    assert (results.summary.status[0], results.summary.secure[0]) == ("not_converged", False)
    assert "did not converge" in notes(results)
    assert "did not converge" in run("dispatch", CASES / "nadir.yaml").out


def test_a_class_with_no_time_constant_is_noted():
    case = one_bus()
    case["reserve_classes"] = [{"id": "ffr", "covers_risk": False}]
    results = mce.dispatch(case)
    assert outputs(results)["big"] == near(100)
    assert "none arrests frequency" in notes(results)


def test_series_reach_the_limits_in_each_period():
    """Each period changes one thing from the first, or the engine would be using a stale row."""
    case = one_bus(
        generators=[generator("rooftop", 40, risk=False)],
        offers=[offer("rooftop", 0, 40)],
    )
    changes = {
        "frequency.limit_hz": ("nadir", 1, 0.5),
        "buses.damping_mw_per_hz": ("A", 100, 120),
        "generators.risk": ("big", True, False),
        "generators.secondary_risk": ("rooftop", False, True),
        "reserve_classes.time_constant_s": ("ffr", 0.1, 6),
        "generators.inertia_mws": ("big", 0, 4000),
    }
    time = list(range(1, len(changes) + 2))
    case["series"] = {
        name: {"time": time, row: [new if period == at else old for period in time]}
        for at, (name, (row, old, new)) in enumerate(changes.items(), 2)
    }
    results = mce.simulate(case)
    big = list(column(results.dispatch, "period", "mw", facility="big").values())
    slow = outputs(mce.dispatch(one_bus(), overrides={"reserve_classes.ffr.time_constant_s": 6}))
    assert big == near([250, 200, 270, 400, 210, slow["big"], 250]) and slow["big"] < 200
    assert column(results.frequency, "period", "inertia_mws", event="big")[7] == near(10_000)
