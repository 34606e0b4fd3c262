"""D.21 and D.24: a shortage is a solved period, with named violations and capped prices."""

import pytest

from tests.model.small import buyer, clear, flows, load, near, reserve, total, unit
from tests.support import column, line, outputs, prices, product_prices, violations


def raw(results, product):
    return column(results.product_prices, "product", "raw_price")[product]


def test_a_shortage_of_energy():
    """Pitfall: the solver says "infeasible", and nothing says what, where, when or by how much."""
    results = clear(130, unit("a", 100, 20))
    assert violations(results) == near({("DeficitGeneration", "A"): 30})
    assert list(results.violations.loc[0, ["period", "penalty"]]) == near([1, 5000])
    assert prices(results) == near({"A": 4500})
    assert results.prices["raw_price"].item() == near(5000)
    assert total(results, "usep") == near(4500)
    assert total(results, "cost_per_h") == near(100 * 20)
    assert total(results, "penalty_per_h") == near(30 * 5000)


@pytest.mark.parametrize("buses", ["ABC", "CBA", "BCA"])
def test_a_shortfall_lies_where_load_goes_unserved(buses):
    source, small, large = buses
    results = clear(
        300,
        unit("a", 100, 20, source),
        load("village", 5, small),
        buses=buses,
        lines=[line(source, small), line(small, large)],
    )
    short = {element: mw for (_, element), mw in violations(results).items()}
    assert sum(short.values()) == near(205)
    assert source not in short
    assert short.get(small, 0) <= 5 + 1e-6
    assert flows(results)[source + small] == near(100)


def test_bids_are_curtailed_before_load_is_shed():
    results = clear(110, unit("a", 100, 20), buyer("mill", [(4000, 30)]))
    assert outputs(results)["mill"] == near(0)
    assert violations(results) == near({("DeficitGeneration", "A"): 10})


def test_a_surplus_of_energy():
    results = clear(50, unit("a", 100, 20, min_stable_mw=80, must_run=True))
    assert violations(results) == near({("ExcessGeneration", "A"): 30})
    assert prices(results) == near({"A": -4500})


def test_usep_leaves_out_load_that_is_not_served():
    results = clear(
        100,
        unit("a", 500, 20),
        load("town", 60),
        buses="AB",
        lines=[line("A", "B", rating_mw=40)],
    )
    assert total(results, "usep") == near((60 * 20 + 40 * 4500) / 100)


@pytest.mark.parametrize(
    ("product", "offered", "raw_price", "price", "penalty"),
    [
        # The risk is 100 and MinimumRisk 40. Primary blocks end at 20 and 60 MW of deficit.
        ("primary", 90, 310, 310, 10 * 310),
        ("primary", 50, 2550, 2550, 20 * 310 + 30 * 2550),
        ("primary", 10, 4500, 4250, 20 * 310 + 40 * 2550 + 30 * 4500),
        ("ffr", 10, 4500, 4250, 20 * 310 + 40 * 2550 + 30 * 4500),
        # Contingency blocks end at 30 and 60 MW.
        ("contingency", 90, 185, 185, 10 * 185),
        ("contingency", 50, 1950, 1950, 30 * 185 + 20 * 1950),
        ("contingency", 10, 3500, 3250, 30 * 185 + 30 * 1950 + 30 * 3500),
    ],
)
def test_a_shortage_of_reserve_climbs_its_blocks(product, offered, raw_price, price, penalty):
    parts = unit("big", 200, 20, risk=True), unit("b", 100, None, sells={product: (5, offered)})
    results = clear(100, *parts, reserve(product, 40))
    assert violations(results) == near({("ReserveRequirement", product): 100 - offered})
    assert raw(results, product) == near(raw_price)
    assert product_prices(results)[product] == near(price)
    assert results.reserves["price"].item() == near(price)
    assert total(results, "penalty_per_h") == near(penalty)


def test_a_class_with_no_offers_at_all():
    results = clear(100, unit("big", 200, 20, risk=True), reserve("primary", 40))
    assert violations(results) == near({("ReserveRequirement", "primary"): 100})
    assert product_prices(results)["primary"] == near(4250)


@pytest.mark.parametrize(
    ("offered", "raw_price", "penalty"),
    [(40, 305, 10 * 305), (10, 3000, 20 * 305 + 20 * 3000), (None, 3000, 20 * 305 + 30 * 3000)],
)
def test_a_shortage_of_regulation(offered, raw_price, penalty):
    a = unit("a", 400, 20, sells=offered and {"regulation": (5, offered)})
    results = clear(200, a, settings={"regulation_requirement_mw": 50, "minimum_regulation_mw": 30})
    assert violations(results) == near(
        {("RegulationRequirement", "regulation"): 50 - (offered or 0)}
    )
    assert raw(results, "regulation") == near(raw_price)
    assert product_prices(results)["regulation"] == near(300)
    assert total(results, "penalty_per_h") == near(penalty)


def test_everything_is_short_at_once():
    sells = {"primary": (5, 30), "contingency": (5, 30), "regulation": (5, 10)}
    results = clear(
        500,
        unit("a", 100, 20, risk=True, min_stable_mw=20, sells=sells),
        unit("b", 100, 30, risk=True, min_stable_mw=20, sells=sells),
        reserve("primary"),
        reserve("contingency"),
        settings={"regulation_requirement_mw": 50},
    )
    assert violations(results) == near(
        {
            ("DeficitGeneration", "A"): 300,
            ("ReserveRequirement", "primary"): 100,
            ("ReserveRequirement", "contingency"): 100,
            ("RegulationRequirement", "regulation"): 50,
        }
    )
    assert prices(results) == near({"A": 4500})


def steps(kind, *blocks, **where):
    return [{"kind": kind, "penalty": price, "max_mw": mw, **where} for price, mw in blocks]


def test_a_violation_group_fills_its_cheapest_step_first():
    results = clear(
        100,
        unit("a", 500, 10),
        buses="AB",
        lines=[line("A", "B", rating_mw=70)],
        penalties=steps("line", (800, None), (200, 10), element="AB"),
    )
    assert violations(results) == near({("LineFlowLimit", "AB"): 30})
    assert prices(results)["B"] == near(10 + 800)
    assert total(results, "penalty_per_h") == near(10 * 200 + 20 * 800)


@pytest.mark.parametrize("kind", ["facility", "security"])
def test_cheap_steps_are_used_before_dear_offers(kind):
    limit = {
        "security_constraints": [{"id": "s", "max_mw": 30}],
        "security_terms": [{"constraint": "s", "facility": "a"}],
    }
    ramp = {"start_mw": 0, "ramp_up_mw_per_min": 1}
    held = [unit("a", 500, 10), limit] if kind == "security" else [unit("a", 500, 10, **ramp)]
    results = clear(100, *held, unit("b", 500, 300), penalties=steps(kind, (200, 15), (900, None)))
    assert outputs(results) == near({"a": 30 + 15, "b": 55})
    assert total(results, "penalty_per_h") == near(15 * 200)


@pytest.mark.parametrize(("load_mw", "price"), [(105, 700), (130, 2000)])
def test_energy_deficit_blocks(load_mw, price):
    penalties = steps("energy_deficit", (700, 10), (2000, None))
    assert prices(clear(load_mw, unit("a", 100, 20), penalties=penalties)) == near({"A": price})


def test_excess_generation_blocks():
    a = unit("a", 100, 20, min_stable_mw=80, must_run=True)
    results = clear(50, a, penalties=steps("energy_excess", (70, 10), (200, None), element="A"))
    assert prices(results) == near({"A": -200})
    assert total(results, "penalty_per_h") == near(10 * 70 + 20 * 200)


def test_with_no_minimum_all_missing_regulation_is_priced_at_the_first_penalty():
    # Its 1 MW of regulation would displace energy worth 1,000 - 20, so none clears.
    a = unit("a", 100, 20, sells={"regulation": (5, 1)})
    results = clear(150, a, unit("b", 100, 1000), settings={"regulation_requirement_mw": 5})
    assert total(results, "penalty_per_h") == near(5 * 305)
    assert raw(results, "regulation") == near(305)
