"""What a MW of each speed and a MW·s of inertia are worth, against changes in cost."""

import pytest
from pytest import approx

import mce
from tests.security.random_cases import random_case
from tests.support import column, generator, objective, offer, product_prices

OWN_SPEED = {"time_constant_s": 0.25, "delay_s": 0.1}


def with_gifts(seed, commitment):
    """A random case, plus 1 MW of each class, and of a speed of its own, that costs nothing."""
    case = random_case(seed, commitment=commitment)
    classes = [row["id"] for row in case["reserve_classes"]]
    case["generators"] += [generator(name, 50, risk=False) for name in ("gift", "own")]
    case["offers"] += [offer("gift", -1, 20), offer("own", 0, 1, "raise0", id="own")]
    case["offers"] += [offer("gift", 0, 1, name, id=name) for name in classes]
    case["reserve_capability"].append({"facility": "own", "product": "raise0", **OWN_SPEED})
    return case


def prices_and_savings(seed, commitment="given"):
    """{product: (its price, and what a little less and a little more save for each unit)}."""
    case = with_gifts(seed, commitment)
    base = mce.dispatch(case)
    prices = product_prices(base) | {"own": column(base.reserves, "facility", "price")["own"]}
    committed = base.dispatch[base.dispatch.facility.str.startswith("G")]
    fixed = {f"generators.{r.facility}.synchronised": r.online for r in committed.itertuples()}
    steps = {
        row["id"]: (f"offers.{row['id']}.mw", 1, 0.05) for row in case["offers"] if "id" in row
    }
    steps["inertia"] = "buses.A.inertia_mws", case["buses"][0]["inertia_mws"], 2

    def saving(key, value, step):
        changes = fixed | {"commitment": "given", key: value + step}
        return (objective(base) - objective(mce.dispatch(case, overrides=changes))) / step

    return {
        name: (prices[name], saving(key, value, -step), saving(key, value, step))
        for name, (key, value, step) in steps.items()
    }


@pytest.mark.parametrize(("seed", "commitment"), [(0, "given"), (1, "given"), (2, "optimise")])
def test_prices_agree_with_finite_differences(seed, commitment):
    found = prices_and_savings(seed, commitment)
    assert min(found[name][0] for name in ("raise0", "own", "inertia")) > 0.01
    for name, (price, less, more) in found.items():
        assert (less, more) == approx((price, price), rel=0.01, abs=1e-4), name
