"""D.12.6 to D.13 and D.19: ramps, alone and combined."""

import mce
from tests.model.small import battery, buyer, capability, case, clear, near, reserve, unit
from tests.support import awards, outputs, prices, product_prices, shadow_prices, violations

BACKUP = unit("backup", 1000, 50)


def test_ramp_up_limit():
    results = clear(300, unit("a", 400, 20, start_mw=100, ramp_up_mw_per_min=2), BACKUP)
    assert outputs(results) == near({"a": 100 + 2 * 30, "backup": 140})
    assert prices(results) == near({"A": 50})
    assert shadow_prices(results) == near({("RampUpLimit", "a"): 30})


def test_ramp_down_limit():
    results = clear(300, unit("a", 400, 70, start_mw=200, ramp_down_mw_per_min=3), BACKUP)
    assert outputs(results) == near({"a": 200 - 3 * 30, "backup": 190})
    assert shadow_prices(results) == near({("RampDownLimit", "a"): 20})


def test_remaining_time_shortens_the_ramp():
    a = unit("a", 400, 20, start_mw=100, ramp_up_mw_per_min=2)
    assert outputs(clear(300, a, BACKUP, settings={"remaining_s": 600}))["a"] == near(120)
    assert outputs(clear(300, a, BACKUP, settings={"remaining_s": 9000}))["a"] == near(160)


def test_storage_ramps_through_zero():
    store = battery("s", [(0, 50)], start_mw=-20, ramp_up_mw_per_min=1)
    assert outputs(clear(300, store, BACKUP))["s"] == near(-20 + 30)
    store = battery("s", [(90, -50)], start_mw=20, ramp_down_mw_per_min=1)
    assert outputs(clear(300, store, BACKUP))["s"] == near(20 - 30)


def test_a_purchase_ramps():
    ramps = {"start_mw": 50, "ramp_up_mw_per_min": 1, "ramp_down_mw_per_min": 0.5}
    rising = clear(100, buyer("mill", [(80, 200)], **ramps), BACKUP)
    assert outputs(rising)["mill"] == near(-(50 + 30))
    assert shadow_prices(rising) == near({("RampUpLimit", "mill"): 80 - 50})
    falling = clear(100, buyer("mill", [(10, 200)], **ramps), BACKUP)
    assert outputs(falling)["mill"] == near(-(50 - 15))
    assert shadow_prices(falling) == near({("RampDownLimit", "mill"): 50 - 10})


def test_an_outage_or_a_derating_is_not_a_ramp():
    market = case(300, unit("a", 400, 70, start_mw=400, ramp_down_mw_per_min=1), BACKUP)
    for change, mw in (({"in_service": False}, 0), ({"capacity_mw": 100}, 100)):
        results = mce.dispatch(
            market, overrides={f"generators.a.{k}": v for k, v in change.items()}
        )
        assert outputs(results)["a"] == near(mw)
        assert not violations(results)


def test_a_ramp_that_the_offers_cannot_follow_is_named():
    a = unit("a", 400, None, start_mw=100, ramp_down_mw_per_min=1)
    assert violations(clear(300, a, BACKUP)) == near({("RampDownLimit", "a"): 70})


def ramping(product, price=20, **fields):
    return unit(
        "a", 500, price, sells={product: (2, 60)}, start_mw=100, ramp_up_mw_per_min=6, **fields
    )


def test_ramping_uses_up_contingency_reserve():
    # MaxResponse is 60, and R + (G - 100) / 3 <= 60: a MW of reserve costs 3 MW of cheap energy.
    results = clear(400, ramping("contingency"), BACKUP, reserve("contingency", 40))
    assert outputs(results)["a"] == near(100 + 3 * (60 - 40))
    assert product_prices(results)["contingency"] == near(2 + 3 * 30)
    assert shadow_prices(results)["ReserveRampLimit", "a/contingency"] == near(90)


def test_max_response_is_at_least_what_is_offered():
    slow = unit("a", 500, 20, sells={"contingency": (2, 60)}, start_mw=100, ramp_up_mw_per_min=1)
    results = clear(400, slow, BACKUP, reserve("contingency", 55))
    assert outputs(results)["a"] == near(100 + 3 * (60 - 55))


def test_a_response_delay_shortens_the_overlap():
    delayed = capability("a", "contingency", delay_s=150)  # (600 - 150) / 1800 is a quarter
    results = clear(400, ramping("contingency"), delayed, BACKUP, reserve("contingency", 40))
    assert outputs(results)["a"] == near(100 + 4 * (60 - 40))


def test_quick_classes_fall_below_the_combined_ramp_threshold():
    parts = ramping("primary", 49), BACKUP, reserve("primary", 59.5)
    assert outputs(clear(400, *parts))["a"] == near(100 + 6 * 30)
    coupled = clear(400, *parts, market={"combined_ramp_threshold_s": 5})
    assert outputs(coupled)["a"] == near(100 + (60 - 59.5) * 1800 / 9)


def test_ramping_uses_up_the_reserve_proportion():
    # R + (G - 20) / 3 <= G / 2, so 20 MW of reserve need 80 MW of output, and each more needs 6.
    dear = unit("a", 500, 55, sells={"contingency": (2, 60)}, start_mw=20, ramp_up_mw_per_min=6)
    half = capability("a", "contingency", proportion=0.5)
    results = clear(400, dear, half, BACKUP, reserve("contingency", 20))
    assert outputs(results)["a"] == near(80)
    assert product_prices(results)["contingency"] == near(2 + 6 * 5)
    assert shadow_prices(results)["ReserveProportionRampLimit", "a/contingency"] == near(30)


def test_ramping_uses_up_regulation():
    # MaxResponse is 6 MW, and Q + (G - 100) / 30 <= 6.
    a = unit("a", 500, 48, sells={"regulation": (2, 5)}, start_mw=100, ramp_up_mw_per_min=6)
    results = clear(400, a, BACKUP, settings={"regulation_requirement_mw": 4})
    assert awards(results, "regulation") == near({"a": 4})
    assert outputs(results)["a"] == near(100 + 30 * (6 - 4))
    assert product_prices(results)["regulation"] == near(2 + 30 * 2)
    assert shadow_prices(results)["RegulationRampLimit", "a/regulation"] == near(60)
