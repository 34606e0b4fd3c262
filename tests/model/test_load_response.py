"""D.17.3 and D.17.4: interruptible load, zones and curtailment."""

from tests.model.small import buyer, clear, load, near, reserve, unit
from tests.support import awards, outputs, prices, product_prices, shadow_prices

SPINNER = unit("spinner", 1000, 50, sells={"primary": (40, 500)})
CHEAP = {"primary": (4, 100)}


def test_a_load_offers_no_more_than_it_takes():
    results = clear(100, SPINNER, load("il", 25, sells=CHEAP), reserve("primary", 60))
    assert awards(results, "primary") == near({"il": 25, "spinner": 35})


def test_a_zone_limits_reserve_and_curtailment_together():
    # Curtailing saves 50 - 5 for each MW, and reserve only 40 - 4, so the mill goes first.
    results = clear(
        100,
        SPINNER,
        load("il", 80, sells=CHEAP, zone="west"),
        load("other", 5, sells=CHEAP),
        buyer("mill", [(5, 10)], zone="west"),
        reserve("primary", 60),
        load_zones=[{"id": "west", "max_response_mw": 30}],
    )
    assert outputs(results)["mill"] == near(0)
    assert awards(results, "primary") == near({"il": 30 - 10, "other": 5, "spinner": 35})
    assert shadow_prices(results)["ZoneResponseMax", "west/primary"] == near(36)


def test_the_system_limits_curtailment():
    settings = {"system_load_response_max_mw": 15}
    results = clear(100, unit("a", 500, 50), buyer("mill", [(20, 40)]), settings=settings)
    assert outputs(results) == near({"a": 125, "mill": -25})
    assert shadow_prices(results)["SystemLoadResponseMax", "curtailment"] == near(50 - 20)


def test_the_system_limits_load_reserve():
    parts = SPINNER, load("il", 80, sells=CHEAP), reserve("primary", 60)
    results = clear(100, *parts, settings={"system_load_response_max_mw": 15})
    assert awards(results, "primary") == near({"il": 15, "spinner": 45})


def test_loads_cover_only_a_share_of_the_risk():
    big = unit("big", 300, 10, risk=True)
    parts = big, SPINNER, load("il", 80, sells=CHEAP), reserve("primary", max_load_share=0.25)
    results = clear(120, *parts)
    assert awards(results, "primary") == near({"il": 50, "spinner": 150})
    assert product_prices(results)["primary"] == near(40)
    assert prices(results) == near({"A": 10 + 0.25 * 4 + 0.75 * 40})
    assert shadow_prices(results)["LoadReserveShare", "primary"] == near(36)


def mill(bid):
    return buyer("mill", [(900, 20), (bid, 20)], sells={"primary": (4, 15)})


def test_a_load_that_holds_reserve_is_served_in_full():
    # Curtailing would save 20 * (50 - 30); its reserve saves 15 * 36.
    results = clear(100, SPINNER, mill(30), reserve("primary", 60))
    assert outputs(results)["mill"] == near(-40)
    assert awards(results, "primary")["mill"] == near(15)
    # The bid's own size binds too, so the dual is not unique: any from 50 - 30 upwards is right.
    assert shadow_prices(results)["CurtailOnlyWithoutReserve", "mill"] >= 20 - 1e-6


def test_a_curtailed_load_holds_no_reserve():
    # Now curtailing saves 20 * (50 - 10).
    results = clear(100, SPINNER, mill(10), reserve("primary", 60))
    assert outputs(results)["mill"] == near(-20)
    assert awards(results, "primary")["mill"] == near(0)
    assert shadow_prices(results)["ReserveOnlyIfServed", "mill/primary"] == near(36)
