import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

import mce
from mce.security import LineOutage
from mce.security.outage_factors import radial
from tests.support import (
    column,
    generator,
    line,
    market,
    objective,
    offer,
    outputs,
    prices,
    public_file,
    shadow_prices,
    violations,
)


def triangle(module=None, **tables):
    """Cheap power at A for the city at C, directly or by way of B."""
    case = market(
        180,
        "ABC",
        lines=[line(*ends, rating_mw=mw) for ends, mw in (("AB", 100), ("BC", 500), ("AC", 150))],
        generators=[generator("cheap", 500), generator("dear", 500, "C")],
        offers=[offer("cheap", 10, 500), offer("dear", 50, 500)],
        frequency=[{"kind": "line_outage", **(module or {})}],
    )
    return case | tables


def findings(results):
    rows = results.line_outages.itertuples()
    return {(row.finding, row.outage, row.line): row.mw for row in rows}


def test_the_other_path_must_carry_it_all():
    results = mce.dispatch(triangle())
    assert outputs(results) == approx({"cheap": 100, "dear": 80})
    # With AC out, B lies beyond the limit, like C.
    assert prices(results) == approx({"A": 10, "B": 50, "C": 50})
    assert shadow_prices(results) == approx({("OutageFlowLimit", "AB after AC"): 40})
    assert findings(results) == approx({("binding", "AC", "AB"): 100})
    assert results.summary.secure.all()


@pytest.mark.parametrize(
    ("module", "cheap"),
    [
        ({"rating_factor": 1.25}, 125),
        ({"lines": "AB"}, 150),
        ({"monitored": ["AC", "BC"]}, 150),
        ({"penalty": 30}, 150),
        ({"active": False}, 180),
    ],
)
def test_settings(module, cheap):
    assert outputs(mce.dispatch(triangle(module)))["cheap"] == approx(cheap)


def test_ratings_are_directional_and_less_reactive_flow():
    case = triangle()
    case["lines"][0] = line("B", "A", rating_mw=900, reverse_rating_mw=100, reactive_mvar=60)
    results = mce.dispatch(case)
    assert outputs(results)["cheap"] == approx(80)
    assert results.line_outages.limit_mw.item() == approx(-80)


def test_a_dropped_module_reports_the_overloads():
    results = mce.dispatch(triangle(), without="line_outage")
    found = {("overload", "AC", "AB"): 180, ("overload", "AB", "AC"): 180}
    assert findings(results) == approx(found)
    assert not results.summary.secure.any()


def test_an_overload_that_stays_is_one_violation_for_its_line():
    # Losing AB or BC overloads AC alike. The MW is charged once, which is cheaper than shedding.
    case = triangle({"penalty": 3000, "monitored": "AC"})
    results = mce.dispatch(case, overrides={"generators.dear.capacity_mw": 0})
    assert violations(results) == approx({("OutageFlowLimit", "AC"): 30})
    assert prices(results)["C"] == approx(10 + 3000)
    assert not results.summary.secure.any()


def test_a_cut_loop_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr("mce.solve.cuts.MOST_ROUNDS", 1)
    results = mce.dispatch(random_network(1), modules=[LineOutage()])
    assert results.summary.status.item() == "not_converged"
    assert "overload" in set(results.line_outages.finding)
    assert not results.summary.secure.any()


def test_compare_keeps_it_in_every_scenario():
    dispatch = mce.compare(triangle()).dispatch
    assert list(dispatch.mw[dispatch.facility == "cheap"]) == approx([100] * 3)


def test_a_radial_line_is_reported_as_islanding():
    """Pitfall: the outage of a radial line divides by zero, and its factors come out as NaN."""
    case = triangle()
    case["buses"].append({"id": "D"})
    case["lines"].append(line("C", "D", rating_mw=40))
    case["loads"].append({"id": "farm", "bus": "D", "mw": 25})
    results = mce.dispatch(case)
    cut = results.line_outages.query("finding == 'islanding'")
    assert (cut.outage.item(), cut.mw.item()) == ("CD", approx(25))
    assert any("islanding" in note and "CD" in note for note in results.notes.note)
    assert outputs(results) == approx({"cheap": 100, "dear": 105})
    assert results.violations.empty


def test_the_factors_follow_the_outage_schedule():
    series = {"loads.mw": {"period": [1, 2, 3], "city": [180] * 3}}
    case = triangle(series=series, outages=[{"element": "AB", "start": 2, "end": 3}])
    results = mce.simulate(case)
    assert list(results.dispatch.query("facility == 'cheap'").mw) == approx([100, 150, 100])
    assert set(results.line_outages.query("finding == 'islanding'").outage) == {"AC", "BC"}


def test_parallel_ties_back_each_other_up():
    ties = [line("A", "C", 0, rating_mw=70), line("C", "A", 0, rating_mw=90)]
    assert outputs(mce.dispatch(triangle(lines=ties)))["cheap"] == approx(70)


@pytest.mark.parametrize("seed", range(10))
def test_radial_lines_are_those_whose_loss_splits_the_network(seed):
    start, end = np.random.default_rng(seed).integers(0, 14, (2, 16))

    def rank(kept):
        return np.linalg.matrix_rank(np.eye(14)[start[kept]] - np.eye(14)[end[kept]])

    splits = [rank(np.arange(16) != k) < rank(slice(None)) for k in range(16)]
    assert list(radial(start, end)) == splits


def random_network(seed):
    """A mesh with radial and parallel lines, a phase shifter, a tie and a series capacitor."""
    rng, buses = np.random.default_rng(seed), "ABCDEFGHIJKL"
    pairs = [(buses[rng.integers(at)], buses[at]) for at in range(1, len(buses))]
    pairs += [rng.choice(list(buses), 2, replace=False).tolist() for _ in range(7)]
    lines = [
        line(a, b, rng.uniform(0.05, 0.3), id=f"L{at}", rating_mw=rng.uniform(70, 140))
        for at, (a, b) in enumerate(pairs)
    ]
    lines[-1]["phase_shift_deg"], lines[-2]["reactance_pu"], lines[-3]["reactance_pu"] = 2, 0, -0.01
    return {
        "settings": {"losses": False},
        "buses": [{"id": bus} for bus in buses],
        "lines": lines,
        "loads": [{"id": bus, "bus": bus, "mw": rng.uniform(20, 100)} for bus in buses],
        "generators": [generator(f"G{bus}", 400, bus) for bus in buses],
        "offers": [offer(f"G{bus}", rng.uniform(10, 100), 400) for bus in buses],
    }


def network_solution(case, removed=None):
    """Flows as `matrix @ injections + constant`, with one line out. None if the network splits."""
    bus = {row.id: at for at, row in enumerate(case.buses)}
    incidence = np.zeros((len(case.lines), len(bus)))
    for at, row in enumerate(case.lines):
        if at != removed:
            incidence[at, [bus[row.from_bus], bus[row.to_bus]]] = 1, -1
    if np.linalg.matrix_rank(incidence.T @ incidence) < len(bus) - 1:
        return None
    susceptance = np.array([1 / ((row.reactance_pu or 1e-8) * row.tap_ratio) for row in case.lines])
    shifted = susceptance * np.radians([row.phase_shift_deg for row in case.lines]) * 100
    shifted *= incidence.any(axis=1)
    branch, others = susceptance[:, None] * incidence[:, 1:], incidence[:, 1:]
    matrix = np.pad(branch @ np.linalg.inv(others.T @ branch), ((0, 0), (1, 0)))
    return matrix, matrix @ incidence.T @ shifted - shifted


def flows_after_each_outage(case, results):
    bus = {row.id: at for at, row in enumerate(case.buses)}
    injection, mw = np.zeros(len(bus)), outputs(results)
    for row in case.generators:
        injection[bus[row.bus]] += mw[row.id]
    for row in case.loads:
        injection[bus[row.bus]] -= row.mw
    solved = {row.id: network_solution(case, at) for at, row in enumerate(case.lines)}
    return {key: found and found[0] @ injection + found[1] for key, found in solved.items()}


@pytest.mark.parametrize("seed", range(12))
def test_cost_and_prices_are_those_of_a_program_with_every_outage_solved(seed):
    case = mce.load_case(random_network(seed), modules=[LineOutage()])
    results = mce.dispatch(case)
    solved = [network_solution(case, at) for at in (None, *range(len(case.lines)))]
    matrix, constant = (np.concatenate(part) for part in zip(*filter(None, solved), strict=True))
    rating = np.resize([row.rating_mw for row in case.lines], len(constant))
    load = np.array([row.mw for row in case.loads])
    base, rows = constant - matrix @ load, np.vstack((matrix, -matrix))
    cost, upper = [row.price for row in case.offers], np.append(rating - base, rating + base)
    full = linprog(cost, rows, upper, np.ones((1, len(load))), load.sum(), bounds=(0, 400))
    assert results.violations.empty
    assert objective(results) == approx(full.fun, rel=1e-6)
    nodal = full.eqlin.marginals + full.ineqlin.marginals @ rows
    assert list(results.prices.raw_price) == approx(nodal, rel=1e-4)
    assert objective(results) > objective(mce.dispatch(case, without="line_outage")) + 1


@pytest.mark.parametrize("source", [0, 1, 2, "pglib/pglib_opf_case118_ieee.m"])
def test_findings_are_those_of_solving_the_network_with_each_line_removed(source):
    source = random_network(source) if isinstance(source, int) else public_file(source)
    case = mce.load_case(source, modules=[LineOutage()])
    results = mce.dispatch(case, without="line_outage")
    after, found = flows_after_each_outage(case, results), results.line_outages
    radials = {key for key, flow in after.items() if flow is None}
    assert set(found.query("finding == 'islanding'").outage) == radials
    flow = np.array([flow for flow in after.values() if flow is not None])
    rating, ids = [row.rating_mw for row in case.lines], [row.id for row in case.lines]
    for sign in (1, -1):
        worst = (sign * flow).max(axis=0)
        over = {ids[at]: sign * worst[at] for at in np.flatnonzero(worst > np.add(rating, 1e-4))}
        reported = found[(found.finding == "overload") & (sign * found.mw > 0)]
        assert column(reported, "line", "mw") == approx(over, abs=1e-4)
        for row in reported.itertuples():
            assert after[row.outage][ids.index(row.line)] == approx(row.mw, abs=1e-4)
    assert (found.finding == "overload").any()


def test_a_factor_too_small_to_keep_still_counts():
    # The weak line takes 0.1% of the flow when one of the strong pair trips.
    strong = [line("A", "C", 0.001), line("C", "A", 0.001)]
    weak = line("A", "C", 0.999, id="weak", rating_mw=0.15)
    case = triangle({"penalty": 1e6}, lines=[*strong, weak])
    assert outputs(mce.dispatch(case))["cheap"] == approx(150)


@pytest.mark.parametrize(
    ("module", "words"),
    [
        ({"lines": ["CA"]}, "field lines.*'CA' is not a line"),
        ({"lines": ["link"]}, "is a DC line"),
        ({"monitored": ["spare"]}, "'spare' has no rating"),
        ({"rating_factor": 120}, "field rating_factor"),
    ],
)
def test_bad_settings_are_named(module, words):
    case = triangle(module, dc_lines=[{"id": "link", "from_bus": "A", "to_bus": "C", "max_mw": 9}])
    case["lines"].append(line("A", "B", id="spare"))
    with pytest.raises(mce.InputError, match=words):
        mce.load_case(case)
