"""The compiled, warm model against Pyomo's own route to HiGHS, and against fresh solves."""

import subprocess
import sys

import pyomo.environ as pyo
import pytest

import mce
from mce.solve.export import to_pyomo
from mce.studies.loading import set_up
from tests.solve.markets import meshed_market
from tests.support import CASES, ROOT, objective


def cost(outcome):
    return outcome.cost[: len(outcome.x)] @ outcome.x


def solved_by_pyomo(model):
    pyo.assert_optimal_termination(
        pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 0})
    )
    return pyo.value(model.objective)


@pytest.mark.parametrize("commitment", ["optimise", "given", "relaxed"])
@pytest.mark.parametrize("seed", range(3))
def test_each_warm_period_costs_what_a_plain_pyomo_solve_does(seed, commitment):
    case = meshed_market(seed, periods=4)
    case["outages"] = [{"element": "AC", "start": 2, "end": 3}]
    case["series"]["generators.capacity_mw"] = {"time": [1, 2, 3, 4], "s": [80, 0, 40, 80]}
    engine, state = set_up(case, {"commitment": commitment}).engine(), None
    for index in range(4):
        outcome = engine.clear(index, state)
        assert cost(outcome) == pytest.approx(solved_by_pyomo(to_pyomo(outcome)), rel=1e-7)
        state = outcome.state()


@pytest.mark.parametrize("name", ["nadir.yaml", "islanding.yaml", "western_australia.yaml"])
def test_the_public_pyomo_model_holds_the_security_limits(name):
    model = mce.pyomo_model(CASES / name, overrides={"commitment": "given"})
    results = mce.dispatch(CASES / name, overrides={"commitment": "given"})
    assert solved_by_pyomo(model) == pytest.approx(objective(results), rel=1e-6)


def test_rts_gmlc_costs_what_a_plain_pyomo_solve_does(rts):
    engine = set_up(rts, {"commitment": "relaxed"}).engine()
    outcome = engine.clear(5726, engine.clear(5725).state())
    assert cost(outcome) == pytest.approx(solved_by_pyomo(to_pyomo(outcome)), rel=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_a_then_b_then_a_cost_what_three_fresh_solves_do(seed):
    """Pitfall: a solver that is kept between periods remembers something of the last one."""
    case = meshed_market(seed, periods=2)
    case["outages"] = [{"element": "AC", "start": 2}]
    case["buses"][0]["inertia_mws"] = 4000
    case["reserve_classes"] = [{"id": "primary", "time_constant_s": 2}, {"id": "contingency"}]
    case["frequency"] = [{"kind": "nadir", "limit_hz": 0.8}]
    case["series"]["frequency.limit_hz"] = {"time": [1, 2], "nadir": [0.8, 0.5]}
    setup = set_up(case)
    fresh = [cost(setup.engine().clear(index)) for index in (0, 1)]
    engine = setup.engine()
    kept = [engine.clear(index) for index in (0, 1, 0)]
    assert fresh[0] != pytest.approx(fresh[1])
    assert any(price for _, price in kept[1].cuts)
    assert [cost(outcome) for outcome in kept] == pytest.approx([*fresh, fresh[0]], rel=1e-7)


def test_a_solve_follows_someone_elses_with_other_threads():
    """Pitfall: once HiGHS has run with one number of threads, asking for another fails."""
    script = """if True:
        import highspy, mce
        other = highspy.Highs()
        other.silent()
        other.setOptionValue("threads", 3)
        other.addVar(0, 1)
        other.run()
        print(mce.dispatch("cases/commitment.yaml").summary.cost_per_h[0])
    """
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout == "8600.0\n", done.stderr
