"""D.9C and D.20A: tied blocks clear the same fraction of their sizes."""

import pytest

from tests.model.small import battery, capability, clear, near, reserve, total, unit
from tests.support import awards, line, outputs, prices, product_prices

BACKUP = unit("backup", 1000, 50)


@pytest.mark.parametrize("commitment", ["optimise", "relaxed"])
def test_energy_ties(commitment):
    parts = (
        unit("a", 100, 20),
        unit("b", 300, 20),
        unit("c", 200, 20, min_stable_mw=1, must_run=True),
    )
    results = clear(150, *parts, settings={"commitment": commitment})
    assert outputs(results) == near({"a": 25, "b": 75, "c": 50})
    assert prices(results) == near({"A": 20})
    assert total(results, "cost_per_h") == near(150 * 20)


def test_a_tie_gives_way_to_a_limit():
    parts = unit("a", 200, 20), unit("b", 100, 20, "B"), unit("c", 300, 20, "B")
    results = clear(240, *parts, buses="AB", lines=[line("A", "B", rating_mw=40)])
    assert outputs(results) == near({"a": 40, "b": 50, "c": 150})


def test_reserve_ties_on_price_for_each_effective_mw():
    # 4 / 0.5 equals 8 / 1. A quarter of each gives 0.5 * 20 + 10 effective MW.
    results = clear(
        100,
        BACKUP,
        unit("a", 200, None, sells={"primary": (4, 80)}),
        unit("b", 200, None, sells={"primary": (8, 40)}),
        capability("a", "primary", group="slow"),
        reserve("primary", 20),
        reserve_groups=[{"group": "slow", "product": "primary", "effectiveness": 0.5}],
    )
    assert awards(results, "primary") == near({"a": 20, "b": 10})
    assert product_prices(results)["primary"] == near(8)


def test_regulation_ties():
    parts = [
        unit(name, 200, 50, sells={"regulation": (6, mw)}) for name, mw in (("a", 10), ("b", 30))
    ]
    results = clear(200, *parts, settings={"regulation_requirement_mw": 20})
    assert awards(results, "regulation") == near({"a": 5, "b": 15})
    assert outputs(results) == near({"a": 100, "b": 100})


def test_discharging_ties_with_generation_and_with_other_storage():
    parts = unit("a", 140, 20), battery("s", [(20, 40)]), battery("t", [(20, 20)])
    assert outputs(clear(50, *parts)) == near({"a": 35, "s": 10, "t": 5})


def test_charging_ties():
    parts = unit("a", 130, 5), battery("s", [(20, -40)]), battery("t", [(20, -20)])
    results = clear(100, *parts)
    assert outputs(results) == near({"a": 130, "s": -20, "t": -10})
    assert prices(results) == near({"A": 20})


def test_an_import_ties_with_offers_at_the_price_floor():
    results = clear(100, unit("a", 300, -4500), interties=[{"id": "tie", "bus": "A", "mw": 100}])
    assert outputs(results) == near({"a": 75, "tie": 25})
    assert prices(results) == near({"A": -4500})
