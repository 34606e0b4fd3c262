"""D.6 and D.7: the dispatch network, and where each facility meets it."""

from math import isnan

import pytest

import mce
from tests.model.small import buyer, case, clear, facilities, flows, load, near, notes, total, unit
from tests.support import column, line, outputs, prices, violations

CHEAP, DEAR = unit("a", 500, 10), unit("b", 500, 50, "B")


def switch(start, end, **fields):
    return {"id": f"{start}-{end}", "from_bus": start, "to_bus": end, **fields}


def test_a_closed_switch_merges_buses_and_results_keep_both_ids():
    lines = [line("A", "B", rating_mw=10, resistance_pu=0.01)]
    results = clear(100, CHEAP, DEAR, buses="AB", lines=lines, switches=[switch("A", "B")])
    assert outputs(results) == near({"a": 100, "b": 0})
    assert prices(results) == near({"A": 10, "B": 10})
    assert flows(results) == near({"AB": 0})
    assert facilities(results, "bus") == {"a": "A", "b": "B"}


@pytest.mark.parametrize(
    ("schedule", "age_s", "uses_status", "uses_outages"),
    [
        (None, 0, True, True),
        ("real-time", 0, True, False),
        ("real-time", 1800, True, False),
        ("real-time", 1801, False, True),
        ("short-term", 0, False, True),
        ("pre-dispatch", 0, False, True),
        ("market-outlook", 0, False, True),
    ],
)
def test_status_data_or_the_outage_schedule(schedule, age_s, uses_status, uses_outages):
    def joined(**tables):
        settings = {"schedule": schedule, "status_age_s": age_s}
        return outputs(clear(100, CHEAP, DEAR, buses="AB", settings=settings, **tables))["a"] > 0

    assert joined(switches=[switch("A", "B", normally_closed=False, closed=True)]) == uses_status
    assert joined(lines=[line("A", "B")], outages=[{"element": "AB"}]) != uses_outages


@pytest.mark.parametrize(
    ("table", "element"),
    [("lines", "AX"), ("switches", "X-B"), ("buses", "X"), ("generators", "a")],
)
def test_an_outage_lasts_from_its_start_until_its_end(table, element):
    market = case(
        100,
        CHEAP,
        DEAR,
        buses="AXB",
        lines=[line("A", "X")],
        switches=[switch("X", "B")],
        outages=[{"table": table, "element": element, "start": 2, "end": 3}],
        series={"loads.mw": {"time": [1, 2, 3], "city": [100, 100, 100]}},
    )
    assert [prices(mce.dispatch(market, period))["B"] for period in (1, 2, 3)] == near([10, 50, 10])


def test_dangling_branches_are_dropped_with_their_losses():
    stubs = [line("A", "X", fixed_loss_mw=1), line("X", "Y", fixed_loss_mw=1)]
    market = case(100, CHEAP, buses="XYA", lines=stubs)
    assert total(mce.dispatch(market), "loss_mw") == near(2)
    junctions = {"buses.X.junction": True, "buses.Y.junction": True}
    assert total(mce.dispatch(market, overrides=junctions), "loss_mw") == near(0)


def test_a_junction_between_two_buses_stays():
    market = case(100, CHEAP, buses="AXB", lines=[line("A", "X"), line("X", "B")])
    results = mce.dispatch(market, overrides={"buses.X.junction": True})
    assert flows(results) == near({"AX": 100, "XB": 100})


def test_islands_are_priced_and_dead_buses_are_flagged():
    """Pitfall: an unconnected bus or a second island ends in a cryptic error."""
    results = clear(
        100,
        CHEAP,
        DEAR,
        load("town", 30),
        load("stranded", 7, "X"),
        buses="AXYZB",
        lines=[line("X", "Y", fixed_loss_mw=1)],
    )
    priced = prices(results)
    assert [priced["A"], priced["B"]] == near([10, 50])
    assert all(isnan(priced[bus]) for bus in "XYZ")
    assert column(results.prices, "bus", "island")["B"] == "B"
    assert "dead" in notes(results)
    assert violations(results) == near({("DeficitGeneration", "X"): 7})
    assert total(results, "loss_mw") == near(0)
    assert total(results, "usep") == near((30 * 10 + 100 * 50) / 130)


def test_reserve_in_an_island_with_no_demand_is_of_no_use():
    sells = {"primary": (1, 50)}
    results = clear(
        100,
        unit("a", 500, 10, sells=sells),
        DEAR,
        buses="AB",
        reserve_classes=[{"id": "primary", "minimum_risk_mw": 20}],
    )
    assert violations(results) == near({("ReserveRequirement", "primary"): 20})


def test_a_spread_load_still_buys_when_one_of_its_buses_is_dead():
    # X is dead, so A and B take 0.1 / 0.4 and 0.3 / 0.4 of the purchase.
    spread = {"A": 0.1, "B": 0.3, "X": 0.6}
    shares = [{"facility": "mill", "bus": bus, "proportion": part} for bus, part in spread.items()]
    mill = buyer("mill", [(60, 40)], bus=None)
    results = clear(100, CHEAP, DEAR, mill, buses="XAB", load_shares=shares)
    assert outputs(results) == near({"a": 10, "b": 130, "mill": -40})
    assert facilities(results, "price")["mill"] == near(0.25 * 10 + 0.75 * 50)
    assert not violations(results)


def standby(lines, **fields):
    """A unit whose own bus, X, is joined to nothing."""
    spare = unit("spare", 60, 5, "X", default_bus="M", alternate_bus="N", inertia_mws=900, **fields)
    return clear(100, spare, DEAR, buses="XMNB", lines=lines)


@pytest.mark.parametrize(("joined", "bus"), [("MN", "M"), ("M", "M"), ("N", "N")])
def test_an_unsynchronised_unit_joins_at_its_main_or_alternate_bus(joined, bus):
    results = standby([line(end, "B") for end in joined], synchronised=False)
    assert outputs(results) == near({"spare": 60, "b": 40})
    assert facilities(results, "bus")["spare"] == bus
    assert flows(results)[bus + "B"] == near(60)
    assert facilities(results, "price")["spare"] == near(50)


def test_a_unit_whose_defaults_are_both_cut_off_cannot_run():
    assert outputs(standby([], synchronised=False)) == near({"spare": 0, "b": 100})


def test_a_synchronised_unit_stays_at_its_own_bus():
    results = standby([line("X", "B", rating_mw=25), line("M", "B")])
    assert outputs(results)["spare"] == near(25)
    assert facilities(results, "price")["spare"] == near(5)
    assert total(results, "inertia_mws") == near(900)


def test_a_unit_at_a_bus_that_is_cut_off_is_not_synchronised():
    results = standby([line("M", "B")])
    assert outputs(results)["spare"] == near(60)
    assert total(results, "inertia_mws") == near(0)


def default_line(**fields):
    # Its points are 100 MW apart, so it loses 1 MW and 2% of any flow up to 100 MW.
    data = {"resistance_pu": 0.02, "fixed_loss_mw": 1, "rating_mw": 100, "loss_points": 3}
    return line("X", "M", in_service=False, **(data | fields))


def test_an_artificial_line_has_the_default_lines_losses():
    results = standby([default_line(), line("M", "B")], synchronised=False, default_line="XM")
    flow = (60 - 0.5) / 1.01
    assert total(results, "loss_mw") == near(1 + 0.02 * flow)
    assert facilities(results, "price")["spare"] == near(50 * 0.99 / 1.01)


def test_an_artificial_line_has_no_limit():
    lines = [default_line(rating_mw=10), line("M", "B")]
    results = standby(lines, synchronised=False, default_line="XM")
    assert outputs(results)["spare"] == near(60)
    assert not violations(results)


def test_a_unit_out_of_service_has_no_artificial_line():
    lines = [default_line(), line("M", "B")]
    results = standby(lines, synchronised=False, default_line="XM", in_service=False)
    assert total(results, "loss_mw") == near(0)


def test_a_settlement_facility_is_priced_at_its_default_bus():
    roof = unit("roof", 0, None, "X", synchronised=False, default_bus="A", alternate_bus="B")
    results = clear(100, roof, CHEAP, DEAR, buses="XAB", lines=[line("A", "B", rating_mw=10)])
    assert facilities(results, "price")["roof"] == near(10)


def test_an_island_with_no_load_is_priced_at_its_first_mw():
    assert prices(clear(100, CHEAP, DEAR, buses="BA")) == near({"A": 10, "B": 50})
