"""Prices are the slopes of cost."""

from copy import deepcopy

import highspy
import pytest

import mce
from tests.solve.markets import BUSES, PRODUCTS, meshed_market
from tests.support import column, generator, line, market, objective, offer, prices

STEP = 0.01


def needing_more(case, what, mw):
    case = deepcopy(case)
    if what in BUSES:
        case["series"]["loads.mw"][what][0] += mw
    elif what == "regulation":
        case["settings"]["regulation_requirement_mw"] += mw
    else:
        case["offers"][PRODUCTS.index(what)]["mw"] -= mw
    return case


@pytest.mark.parametrize("seed", range(6))
def test_each_price_lies_between_the_slopes_of_cost_on_either_side(seed):
    """Pitfall: a price has the wrong sign, or belongs to no change in cost."""
    case = meshed_market(seed)
    base = mce.dispatch(case)
    quoted = column(base.prices, "bus", "raw_price")
    quoted |= column(base.product_prices, "product", "raw_price")
    assert all(quoted[product] > 0 for product in PRODUCTS)
    for what in (BUSES[seed % 4], BUSES[(seed + 1) % 4], *PRODUCTS):
        less, more = (mce.dispatch(needing_more(case, what, mw)) for mw in (-STEP, STEP))
        for moved in (less, more):
            assert list(moved.dispatch.online) == list(base.dispatch.online)
        left = (objective(base) - objective(less)) / STEP
        right = (objective(more) - objective(base)) / STEP
        assert left - 1e-3 <= quoted[what] <= right + 1e-3, what


def test_a_penalty_sets_no_price_when_load_is_met_exactly():
    # Any price from the last offer to VoLL is a dual here. No load is lost, so it is the offer.
    units = [generator("base", 60), generator("peak", 40, min_stable_mw=10)]
    case = market(100, generators=units, offers=[offer("base", 10, 60), offer("peak", 70, 40)])
    results = mce.dispatch(case)
    assert results.violations.empty
    assert prices(results) == pytest.approx({"A": 70})


def test_a_solution_without_duals_is_an_error(monkeypatch):
    """Pitfall: duals that the solver did not give are read as prices of zero."""
    solution_of = highspy.Highs.getSolution

    def without_duals(highs):
        solution = solution_of(highs)
        solution.dual_valid = False
        return solution

    monkeypatch.setattr(highspy.Highs, "getSolution", without_duals)
    with pytest.raises(mce.SolveError, match=r"period 1: .* no duals"):
        mce.dispatch(market(50, generators=[generator("g", 60)], offers=[offer("g", 10, 60)]))


def test_no_shadow_price_is_a_penalty_on_a_night_when_solar_has_no_capacity(rts):
    results = mce.simulate(rts, "2020-04-12T00:00", 3, overrides={"commitment": "relaxed"})
    assert results.violations.empty
    assert 0 < results.constraints.shadow_price.max() < 4500


def test_with_no_load_the_price_is_that_of_the_first_mw():
    case = market(0, generators=[generator("g", 60)], offers=[offer("g", 10, 60)])
    assert prices(mce.dispatch(case)) == pytest.approx({"A": 10})


def test_parallel_lines_of_tiny_reactance_still_share_their_flow():
    lines = [line("A", "B", 1e-9, rating_mw=30), line("A", "B", 2e-9) | {"id": "twin"}]
    units = [generator("cheap", 100), generator("dear", 100, "B")]
    offers = [offer("cheap", 10, 100), offer("dear", 50, 100)]
    results = mce.dispatch(market(100, "AB", lines=lines, generators=units, offers=offers))
    assert list(results.flows.mw) == pytest.approx([30, 15])


def test_losses_that_cost_nothing_are_not_reported_as_invented(rts):
    # Solar is spilled in these hours, so every price is zero.
    results = mce.simulate(rts, 271, 5, overrides={"commitment": "relaxed"})
    assert results.prices.price[results.prices.period == rts.periods[274]].abs().max() < 1e-6
    assert results.summary.loss_correction_mw.iloc[-1] == 0
    assert mce.audit(results).passed
