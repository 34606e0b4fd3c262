"""D.20.1: generic security constraints."""

import pytest

from tests.model.small import battery, clear, flows, near, unit
from tests.support import line, outputs, prices, shadow_prices, violations

CHEAP, DEAR = unit("a", 500, 10), unit("b", 500, 50, "B")


def limited(*terms, parts=(CHEAP, DEAR), tables=None, **limit):
    return clear(
        200,
        *parts,
        buses="AB",
        security_constraints=[{"id": "s", **limit}],
        security_terms=[{"constraint": "s", **term} for term in terms],
        **({"lines": [line("A", "B")]} | (tables or {})),
    )


def test_a_floor_on_weighted_output():
    # The store counts for 40 at no cost, and `b` for the rest.
    terms = {"facility": "b", "weight": 2}, {"facility": "store", "weight": 4}
    results = limited(*terms, parts=(CHEAP, DEAR, battery("store", [(0, 10)])), min_mw=100)
    assert outputs(results) == near({"a": 160, "b": (100 - 40) / 2, "store": 10})
    assert prices(results) == near({"A": 10, "B": 10})
    assert shadow_prices(results) == near({("SecurityMinimum", "s"): (50 - 10) / 2})


def test_a_ceiling_on_a_flow_parts_the_prices():
    results = limited({"line": "AB", "weight": 0.5}, max_mw=60)
    assert flows(results) == near({"AB": 120})
    assert prices(results) == near({"A": 10, "B": 50})
    assert shadow_prices(results) == near({("SecurityMaximum", "s"): 40 / 0.5})


def test_a_net_injection_counts_the_load_at_the_bus():
    results = limited({"bus": "B"}, min_mw=-120)
    assert outputs(results) == near({"a": 120, "b": 80})
    assert prices(results) == near({"A": 10, "B": 50})


@pytest.mark.parametrize("synchronised", [True, False])
def test_a_net_injection_counts_a_unit_behind_an_artificial_line(synchronised):
    cheap = unit("a", 500, 10, default_bus="A", synchronised=synchronised)
    assert outputs(limited({"bus": "A"}, parts=(cheap, DEAR), max_mw=70))["a"] == near(70)


def test_a_net_injection_counts_what_a_dc_line_delivers():
    link = {"id": "dc", "from_bus": "A", "to_bus": "B", "max_mw": 500, "loss_fraction": 0.2}
    tables = {"lines": [], "dc_lines": [link | {"fixed_loss_mw": 4}]}
    results = limited({"bus": "B", "weight": 2}, tables=tables, min_mw=-200)
    assert outputs(results) == near({"a": (100 + 4) / 0.8, "b": 100})


def test_an_inactive_constraint_is_ignored():
    assert outputs(limited({"facility": "b"}, min_mw=100, active=False))["b"] == near(0)


def test_a_constraint_that_cannot_hold_is_named():
    results = limited({"facility": "b"}, parts=(CHEAP, unit("b", 30, 50, "B")), min_mw=100)
    assert violations(results) == near({("SecurityMinimum", "s"): 70})
    assert results.violations["penalty"].item() == near(30_000)
