"""D.13A and D.18: regulation."""

import pytest

from tests.model.small import battery, clear, near, reserve, unit
from tests.support import awards, offer, outputs, product_prices, shadow_prices

SELLS = {"regulation": (5, 40)}
# It runs mid-range, so its regulation costs only what it asks.
BACKUP = unit("backup", 1000, 50, sells={"regulation": (100, 200)})


def regulate(*parts, mw=20):
    return clear(400, *parts, BACKUP, settings={"regulation_requirement_mw": mw})


def test_regulation_max_holds_a_cheap_unit_down():
    results = regulate(unit("a", 200, 40, sells=SELLS, regulation_max_mw=180))
    assert outputs(results)["a"] == near(180 - 20)
    assert product_prices(results)["regulation"] == near(5 + 50 - 40)
    assert shadow_prices(results)["RegulationMax", "a"] == near(10)
    assert shadow_prices(results)["RegulationRequirement", "regulation"] == near(15)


def test_offered_capacity_lowers_regulation_max():
    a = unit("a", 200, 40, sells=SELLS, regulation_max_mw=180, offered_capacity_mw=150)
    assert outputs(regulate(a))["a"] == near(150 - 20)


def test_regulation_min_holds_a_dear_unit_up():
    results = regulate(unit("a", 200, 60, sells=SELLS, regulation_min_mw=70))
    assert outputs(results)["a"] == near(70 + 20)
    assert product_prices(results)["regulation"] == near(5 + 60 - 50)
    assert shadow_prices(results)["RegulationMin", "a"] == near(10)


def test_a_stated_regulation_min_may_lie_below_the_minimum_stable_load():
    a = unit("a", 200, 60, sells=SELLS, min_stable_mw=80, regulation_min_mw=70)
    assert outputs(regulate(a))["a"] == near(70 + 20)


def test_a_unit_outside_its_range_does_not_regulate():
    # Coming down to 100 - 20 would cost 120 * 40, and save only 20 * 95.
    results = regulate(unit("a", 200, 10, sells=SELLS, regulation_max_mw=100))
    assert outputs(results)["a"] == near(200)
    assert awards(results, "regulation") == near({"a": 0, "backup": 20})
    assert product_prices(results)["regulation"] == near(100)
    assert ("RegulationEligibility", "a") in shadow_prices(results)


@pytest.mark.parametrize(("start", "mw"), [(59, 0), (60, 20), (180, 20), (181, 0), (None, 20)])
def test_a_unit_must_start_within_its_regulation_range(start, mw):
    limits = {"regulation_min_mw": 60, "regulation_max_mw": 180, "start_mw": start}
    assert awards(regulate(unit("a", 200, 49, sells=SELLS, **limits)), "regulation")["a"] == near(
        mw
    )


@pytest.mark.parametrize(("offered", "mw"), [(60, 0), (70, 10)])
def test_the_energy_offer_must_exceed_regulation_min(offered, mw):
    a = unit("a", 200, None, sells=SELLS, regulation_min_mw=60)
    results = regulate(a, {"offers": [offer("a", 49, offered)]})
    assert awards(results, "regulation")["a"] == near(mw)


@pytest.mark.parametrize(("blocks", "mw"), [([], 0), ([(0, 0)], 20), ([(900, 10)], 20)])
def test_storage_regulates_only_with_an_energy_offer(blocks, mw):
    assert awards(regulate(battery("s", blocks, sells=SELLS)), "regulation")["s"] == near(mw)


def test_storage_stays_within_its_regulation_range():
    results = regulate(battery("s", [(60, -50)], sells=SELLS, regulation_min_mw=-30))
    assert outputs(results)["s"] == near(-30 + 20)
    assert product_prices(results)["regulation"] == near(5 + 60 - 50)


def test_regulation_and_reserve_do_not_share_headroom():
    a = unit("a", 200, 40, sells=SELLS | {"primary": (1, 50)})
    assert outputs(regulate(a, reserve("primary", 30)))["a"] == near(200 - 20 - 30)
