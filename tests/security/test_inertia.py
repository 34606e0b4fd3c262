"""Inertia from commitment, and as a product. At 0.5 Hz/s, 1,000 MW·s allows 20 MW more of loss."""

import pytest
from pytest import approx

import mce
from tests.security.one_bus import NADIR, ROCOF, battery, event, near, one_bus, secured
from tests.support import awards, column, generator, objective, offer, outputs, product_prices


@pytest.mark.parametrize(("price", "online"), [(89, True), (91, False)])
def test_a_dear_unit_is_committed_if_its_inertia_pays(price, online):
    # Its 2,500 MW·s save 50 x 40 = 2,000 $/h, and its 50 MW cost 50 x (price - 50) extra.
    heavy = generator("heavy", 100, min_stable_mw=50, inertia_mws=2500)
    case = one_bus(ROCOF, generators=[heavy], offers=[offer("heavy", price, 100)])
    results = secured(case, ("RocofLimit", "big"))
    assert column(results.dispatch, "facility", "online")["heavy"] == online
    assert outputs(results)["big"] == near(200 + 50 * online)


@pytest.mark.parametrize("synchronised", [True, False])
def test_a_unit_that_makes_no_commitment_counts_if_it_is_synchronised(synchronised):
    hydro = generator("hydro", 100, inertia_mws=2500, synchronised=synchronised)
    results = secured(one_bus(ROCOF, generators=[hydro]), ("RocofLimit", "big"))
    assert outputs(results)["big"] == near(200 + 50 * synchronised)


def with_condenser(*modules, price, **more):
    condenser, offers = generator("condenser", 0), [offer("condenser", price, 20_000, "inertia")]
    return one_bus(*modules, generators=[condenser], offers=offers, **more)


def test_a_condenser_sells_what_is_needed_and_sets_the_price():
    results = secured(with_condenser(ROCOF, price=0.3), ("RocofLimit", "big"))
    assert (outputs(results)["big"], awards(results, "inertia")["condenser"]) == near((400, 10_000))
    assert product_prices(results)["inertia"] == near(0.3)
    assert event(results, "big", "rocof").inertia_mws == near(20_000)


def test_inertia_is_bought_for_the_nadir_until_it_stops_paying():
    def cleared(**offered):
        case = with_condenser(price=0.1, ffr_mw=250)
        case["reserve_classes"] = [case["reserve_classes"][0] | {"time_constant_s": 3}]
        case["offers"][-1] |= offered
        return case

    results = secured(cleared(), ("NadirLimit", "big"))
    bought = awards(results, "inertia")["condenser"]
    assert 1000 < bought < 19_000
    assert product_prices(results)["inertia"] == approx(0.1, rel=1e-3)
    for forced in (bought - 500, bought + 500):
        assert objective(mce.dispatch(cleared(price=0, mw=forced))) + 0.1 * forced > objective(
            results
        )


def with_battery(*modules, energy, **more):
    offers = [offer("battery", 0.1, 4000, "inertia"), offer("battery", *energy)]
    return one_bus(*modules, storage=[battery(100, risk=False)], offers=offers, **more)


@pytest.mark.parametrize(("energy", "mw"), [((30, 100), 20), ((70, -100), -20)])
def test_a_battery_holds_the_room_that_its_inertia_needs_both_ways(energy, mw):
    # 4,000 MW·s at 0.5 Hz/s is 80 MW. A MW of room earns 40 - 5 as inertia, and 20 as energy.
    results = secured(with_battery(ROCOF, energy=energy), ("RocofLimit", "big"))
    assert awards(results, "inertia")["battery"] == near(4000)
    assert (outputs(results)["battery"], outputs(results)["big"]) == near((mw, 280))


def test_a_battery_sells_no_inertia_when_energy_pays_more():
    results = secured(with_battery(ROCOF, energy=(10, 100)), ("RocofLimit", "big"))
    assert outputs(results)["battery"] == near(100)
    assert awards(results, "inertia").get("battery", 0) == near(0)


def test_inertia_and_ffr_share_the_batterys_headroom():
    case = with_battery(ROCOF, NADIR, energy=(99, 100), ffr_mw=100)
    case["offers"].append(offer("battery", 5, 100, "ffr"))
    # 200 MW is secure without it, and each MW more takes a MW of room for each limit.
    results = secured(case, ("RocofLimit", "big"), ("NadirLimit", "big"))
    assert (awards(results, "ffr")["battery"], outputs(results)["big"]) == near((50, 250))


def test_headroom_sized_for_too_gentle_an_event_is_noted():
    case = with_battery(energy=(99, 100), settings={"inertia_rocof_hz_per_s": 0.1})
    case["offers"][-2]["price"] = -0.1
    assert "only up to 0.1 Hz/s" in " ".join(mce.dispatch(case).notes.note)


def test_a_condenser_that_is_out_of_service_sells_nothing():
    case = with_condenser(ROCOF, price=0.3)
    case["generators"][-1]["in_service"] = False
    assert outputs(secured(case, ("RocofLimit", "big")))["big"] == near(200)
