"""D.9, D.10, D.13C and D.16: flows, limits and losses."""

from math import radians

import pytest

from tests.model.small import clear, flows, load, near, notes, total, unit
from tests.support import column, line, outputs, prices, shadow_prices, violations

CHEAP_AND_DEAR = unit("a", 500, 10), unit("b", 500, 50, "B")


def two_buses(load_mw, *lines, parts=CHEAP_AND_DEAR, **tables):
    return clear(load_mw, *parts, buses="AB", lines=list(lines), **tables)


def test_a_congested_triangle():
    # AC carries 2/3 of a and 1/3 of b. One more MW at C takes 2 more from b and 1 less from a.
    lines = [line("A", "B"), line("B", "C"), line("A", "C", rating_mw=80)]
    results = clear(150, *CHEAP_AND_DEAR, buses="ABC", lines=lines)
    assert outputs(results) == near({"a": 90, "b": 60})
    assert flows(results) == near({"AB": 10, "BC": 70, "AC": 80})
    assert prices(results) == near({"A": 10, "B": 50, "C": 2 * 50 - 10})
    assert shadow_prices(results) == near({("LineFlowLimit", "AC"): 3 * (50 - 10)})


@pytest.mark.parametrize("forward", [True, False])
def test_a_price_has_the_same_sign_whichever_way_a_line_is_drawn(forward):
    """Pitfall: the sign of a dual depends on how its row happens to be written."""
    ends = ("A", "B") if forward else ("B", "A")
    costs = [two_buses(mw, line(*ends, rating_mw=60)) for mw in (99, 100, 101)]
    less, here, more = (total(results, "cost_per_h") for results in costs)
    assert [here - less, prices(costs[1])["B"], more - here] == near([50, 50, 50])
    assert shadow_prices(costs[1]) == near({("LineFlowLimit", "".join(ends)): 40})


def test_admittance_counts_resistance():
    # x / (r² + x²) is 10 for the first line, and 5 for the second.
    lines = line("A", "B"), line("A", "B", id="lossy", resistance_pu=0.1)
    assert flows(two_buses(90, *lines, settings={"losses": False})) == near({"AB": 60, "lossy": 30})
    as_matpower = {"losses": False, "admittance": "reactance"}
    assert flows(two_buses(90, *lines, settings=as_matpower)) == near({"AB": 45, "lossy": 45})


@pytest.mark.parametrize(("ends", "flow"), [("AB", 80), ("BA", -45)])
def test_ratings_are_directional_and_lessened_by_reactive_flow(ends, flow):
    # √(100² - 60²) = 80 and √(75² - 60²) = 45.
    rated = line(*ends, rating_mw=100, reverse_rating_mw=75, reactive_mvar=-60)
    assert flows(two_buses(200, rated)) == near({ends: flow})


def test_reactive_flow_can_use_up_a_rating():
    assert flows(two_buses(200, line("A", "B", rating_mw=50, reactive_mvar=60))) == near({"AB": 0})


def test_a_phase_shifter_moves_flow_by_its_tap():
    taps = {"tap_position": 12, "tap_zero": 10, "shift_per_tap_deg": 1.5}
    results = two_buses(100, line("A", "B"), line("A", "B", id="pst", **taps))
    loop = 100 * radians((12 - 10) * 1.5) / (0.1 + 0.1)
    assert flows(results) == near({"AB": 50 + loop, "pst": 50 - loop})


def test_losses_follow_the_curve_and_fall_half_on_each_end():
    # Points at 0, 100 and 200 MW lose 1, 3 and 9 MW. At 150 MW the loss is 6, and its slope 0.06.
    lossy = line("A", "B", resistance_pu=0.02, fixed_loss_mw=1, rating_mw=200, loss_points=5)
    results = two_buses(150 - 3, lossy)
    assert flows(results) == near({"AB": 150})
    assert flows(results, "loss_mw") == near({"AB": 6})
    assert outputs(results) == near({"a": 150 + 3, "b": 0})
    assert prices(results) == near({"A": 10, "B": 10 * 1.03 / 0.97})


def test_the_curve_spans_the_larger_rating():
    lossy = line("B", "A", resistance_pu=0.02, rating_mw=50, reverse_rating_mw=200, loss_points=3)
    results = two_buses(98, lossy)
    assert flows(results, "loss_mw") == near({"BA": 8 / 2})  # halfway to the point at -200 MW


def test_a_full_lossy_line_binds_on_its_limit():
    results = two_buses(300, line("A", "B", resistance_pu=0.02, rating_mw=200, loss_points=5))
    assert outputs(results) == near({"a": 204, "b": 104})
    assert shadow_prices(results) == near({("LineFlowLimit", "AB"): 50 * 0.97 - 10 * 1.03})


@pytest.mark.parametrize("rating", [None, 9999, 1e9])
@pytest.mark.parametrize("load_mw", [5, 140, 400])
def test_a_huge_rating_leaves_the_curve_fine(rating, load_mw):
    """Pitfall: spread over a huge rating, the loss points are too far apart to mean anything."""
    results = two_buses(load_mw, line("A", "B", resistance_pu=0.01, rating_mw=rating))
    exact = 0.01 * flows(results)["AB"] ** 2 / 100
    assert total(results, "loss_mw") == pytest.approx(exact, rel=0.0125)


def test_a_coarse_curve_is_reported():
    results = two_buses(196, line("A", "B", resistance_pu=0.01, rating_mw=390, loss_points=3))
    flow = flows(results)["AB"]
    assert total(results, "loss_error_mw") == near(1e-4 * (390 * flow - flow**2))
    assert "coarse" in notes(results)


@pytest.mark.parametrize(
    ("reactance", "share"), [(0, 1), (1e-12, 1), (1e-7, 0.1 / (0.1 + 1e-7)), (-0.05, 2)]
)
def test_odd_reactances_solve(reactance, share):
    """Pitfall: a zero, tiny or negative reactance breaks the solve."""
    results = two_buses(100, line("A", "B", reactance), line("A", "B", id="plain"))
    assert flows(results) == near({"AB": 100 * share, "plain": 100 - 100 * share})
    assert prices(results) == near({"A": 10, "B": 10})


def test_a_tie_has_no_loss_but_keeps_its_rating():
    results = two_buses(100, line("A", "B", 0, resistance_pu=0.01, rating_mw=70))
    assert outputs(results) == near({"a": 70, "b": 30})


def test_an_overload_is_named_and_penalised():
    results = two_buses(
        100, line("A", "B", rating_mw=80), parts=CHEAP_AND_DEAR[:1], market={"line_penalty": 900}
    )
    assert violations(results) == near({("LineFlowLimit", "AB"): 20})
    assert prices(results) == near({"A": 10, "B": 10 + 900})


def test_past_its_limit_a_loss_follows_the_tangent():
    # At 100 MW the loss is 2 MW and its slope 0.04, so 150 MW lose 4.
    lossy = line("A", "B", resistance_pu=0.02, rating_mw=100)
    results = two_buses(148, lossy, parts=CHEAP_AND_DEAR[:1], market={"line_penalty": 900})
    assert violations(results) == near({("LineFlowLimit", "AB"): 50})
    assert total(results, "loss_mw") == near(4)


def test_line_relaxation_takes_the_penalty_out_of_prices():
    # Five points are 40 MW apart, so one more at each end raises the rating from 80 to 120.
    results = two_buses(
        100,
        line("A", "B", rating_mw=80, loss_points=5),
        parts=CHEAP_AND_DEAR[:1],
        market={"line_penalty": 900, "additional_loss_points": 2},
        settings={"line_relaxation": True},
    )
    assert prices(results) == near({"A": 10, "B": 10})
    assert violations(results) == near({("LineRelaxation", "AB"): 20})


def test_line_relaxation_extends_the_loss_curve():
    # The new point at 150 MW loses 4.5 MW.
    results = two_buses(
        125 - 3.25 / 2,
        line("A", "B", resistance_pu=0.02, rating_mw=100, loss_points=5),
        parts=CHEAP_AND_DEAR[:1],
        market={"line_penalty": 900},
        settings={"line_relaxation": True},
    )
    assert total(results, "loss_mw") == near((2 + 4.5) / 2)
    assert prices(results)["B"] == near(10 * 1.025 / 0.975)


def test_line_relaxation_leaves_a_line_that_is_only_full():
    results = two_buses(100, line("A", "B", rating_mw=80), settings={"line_relaxation": True})
    assert flows(results) == near({"AB": 80})
    assert not violations(results)


def test_a_dc_line_joins_two_markets():
    link = {"id": "dc", "from_bus": "A", "to_bus": "B", "max_mw": 200, "loss_fraction": 0.2}
    results = two_buses(78, dc_lines=[link | {"fixed_loss_mw": 2, "price": 2}])
    assert outputs(results) == near({"a": 100, "b": 0})
    assert prices(results) == near({"A": 10, "B": (10 + 2) / 0.8})


def test_usep_weighs_prices_by_load():
    results = two_buses(100, line("A", "B", rating_mw=50), parts=[*CHEAP_AND_DEAR, load("x", 300)])
    assert total(results, "usep") == near((300 * 10 + 100 * 50) / 400)


def test_negative_prices_invent_no_losses():
    """Pitfall: at a negative price the solver burns energy in losses that no line has."""
    lossy = line("A", "B", resistance_pu=0.02, rating_mw=200, loss_points=5)
    results = two_buses(49.5, lossy, parts=[unit("wind", 500, -100)])
    assert flows(results) == near({"AB": 50})
    assert flows(results, "loss_mw") == near({"AB": 1})
    assert column(results.prices, "bus", "price") == near({"A": -100, "B": -100 * 1.01 / 0.99})
    assert total(results, "loss_correction_mw") > 1
    assert "D.22" in notes(results)


def test_segment_binaries_take_over_when_loss_correction_stops():
    lossy = line("A", "B", resistance_pu=0.02, rating_mw=200, loss_points=5)
    parts, market = [unit("wind", 500, -100)], {"loss_correction_rounds": 0}
    assert total(two_buses(49.5, lossy, parts=parts, market=market), "loss_mw") == near(1)
