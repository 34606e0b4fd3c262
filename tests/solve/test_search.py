"""The search for a commitment: its bound is a proof, whichever solver does the searching."""

import pytest

import mce
from mce.solve import commitment, tree
from tests.model.random_markets import random_market
from tests.security.grid_lp import GridLp
from tests.security.random_cases import random_case
from tests.solve.markets import meshed_market
from tests.support import generator, market, objective, offer, outputs

#: The first schedule that the search finds for this market is not the best.
SLOW_SEED = 1


@pytest.mark.parametrize("most_solves", [0, 4])
@pytest.mark.parametrize("seed", [0, 7])
def test_highs_finishes_a_search_that_the_tree_gives_up(seed, most_solves, monkeypatch):
    monkeypatch.setattr(tree, "MOST_SOLVES", most_solves)
    results = mce.dispatch(random_case(seed, 4, "optimise"))
    assert results.summary.status[0] == "optimal"
    assert objective(results) == pytest.approx(GridLp(results.case).least_cost(), rel=2e-4)


def test_a_reported_gap_is_never_less_than_the_true_one():
    stopped_early = 0
    for seed in range(8):
        case = meshed_market(seed)
        rough = mce.dispatch(case, overrides={"mip_gap": 0.2})
        true_gap = 1 - objective(mce.dispatch(case)) / objective(rough)
        assert -1e-9 <= true_gap <= rough.summary.gap[0] + 1e-9 <= 0.2
        stopped_early += true_gap > 1e-6
    assert stopped_early


def test_a_search_that_runs_out_of_time_says_that_its_schedule_is_only_feasible(monkeypatch):
    least = objective(mce.dispatch(meshed_market(SLOW_SEED)))
    # A clock on which pricing the first schedule takes a day.
    now, price = [0.0], commitment.Search._try
    monkeypatch.setattr(commitment.Search, "_try", lambda *given: (price(*given), now.append(1e5)))
    for module in (tree, commitment):
        monkeypatch.setattr(module, "monotonic", lambda: now[-1])
    results = mce.dispatch(meshed_market(SLOW_SEED))
    assert results.summary.status[0] == "feasible"
    assert results.summary.gap[0] >= 1 - least / objective(results) > 0


def test_a_wide_gap_does_not_excuse_a_violation_that_a_start_would_avoid():
    # Shedding 0.02 MW costs 100 $/h, well within the gap, and would set the price to 4,500.
    # Starting `spare` costs 60 + 1 x 10 + 0.02 x 50.
    units = [generator("base", 100), generator("spare", 50, min_stable_mw=1, fixed_cost_per_h=60)]
    case = market(100.02, generators=units, offers=[offer("base", 40, 100), offer("spare", 50, 50)])
    results = mce.dispatch(case, overrides={"mip_gap": 0.1})
    assert outputs(results) == pytest.approx({"base": 99.02, "spare": 1})


def test_relaxed_commitment_proves_its_losses_at_negative_prices():
    case = random_market(339, (-300, -80, -80, -20, 0), commitment="relaxed")
    summary = mce.dispatch(case).summary.iloc[0]
    assert summary.loss_correction_mw > 0
    assert summary.status == "optimal"
