"""D.12B, D.15.4, D.19A and D.25: storage."""

import pytest

from tests.model.small import battery, clear, facilities, near, reserve, unit
from tests.support import awards, outputs, prices, product_prices, shadow_prices

BACKUP = unit("backup", 1000, 50)
LOSSY = {"charge_efficiency": 0.9, "discharge_efficiency": 0.8}


@pytest.mark.parametrize(
    ("price", "transfer"), [(-300, -3), (-100, -2), (100, -1), (300, 0), (500, 1), (800, 2)]
)
def test_a_storage_offer_runs_from_charging_to_discharging(price, transfer):
    blocks = [(-200, -1), (0, -1), (200, -1), (400, 1), (600, 1)]
    results = clear(50, unit("a", 100, price), battery("s", blocks))
    assert outputs(results) == near({"a": 50 - transfer, "s": transfer})
    assert prices(results) == near({"A": price})


def test_stored_energy_limits_discharge():
    # (0.3 - 0.1) * 100 MWh gives 16 MWh out, which is 32 MW for half an hour.
    results = clear(100, battery("s", [(10, 50)], start_soc=0.3, min_soc=0.1, **LOSSY), BACKUP)
    assert outputs(results)["s"] == near(32)
    assert facilities(results, "end_soc")["s"] == near(0.1)
    assert shadow_prices(results)["StoredEnergy", "s"] == near((50 - 10) * 0.8)


def test_space_limits_charging():
    # (0.89 - 0.8) * 100 MWh takes 10 MWh in, which is 20 MW for half an hour.
    results = clear(100, battery("s", [(68, -50)], start_soc=0.8, max_soc=0.89, **LOSSY), BACKUP)
    assert outputs(results)["s"] == near(-20)
    assert facilities(results, "end_soc")["s"] == near(0.89)
    assert shadow_prices(results)["StorageSpace", "s"] == near((68 - 50) / 0.9)


def test_reserve_and_regulation_draw_on_the_same_energy():
    # 15 MWh give 24 MW for the period. Primary counts for a third of it, contingency for the rest.
    sells = {"primary": (1, 50), "contingency": (1, 50), "regulation": (1, 50)}
    results = clear(
        100,
        battery("s", [(20, 50)], sells=sells, start_soc=0.15, **LOSSY),
        BACKUP,
        reserve("primary", 18),
        reserve("contingency", 3),
        settings={"regulation_requirement_mw": 4},
    )
    assert outputs(results)["s"] == near(24 - 4 - 18 / 3 - 3 * 2 / 3)
    paid = {"primary": 1 + 30 / 3, "contingency": 1 + 30 * 2 / 3, "regulation": 1 + 30}
    assert {name: product_prices(results)[name] for name in paid} == near(paid)


@pytest.mark.parametrize(
    ("name", "product", "sustain_s"),
    [
        ("StoredEnergyForPrimary", "primary", 600),
        ("StoredEnergyForContingency", "contingency", 1800),
    ],
)
def test_reserve_must_be_sustained(name, product, sustain_s):
    # In a five-minute period it is the sustain time that binds: 5 MWh give 4 MWh out.
    results = clear(
        100,
        battery("s", [(20, 50)], sells={product: (1, 50)}, start_soc=0.05, **LOSSY),
        BACKUP,
        reserve(product, 6),
        settings={"period_minutes": 5},
    )
    assert outputs(results)["s"] == near(4 * 3600 / sustain_s - 6)
    assert product_prices(results)[product] == near(1 + 30)
    assert shadow_prices(results)[name, "s"] == near(30 * 0.8)


def test_charging_adds_to_the_reserve_that_an_empty_store_can_hold():
    store = battery("s", [(50, -20)], sells={"contingency": (1, 80)}, start_soc=0, **LOSSY)
    backup = unit("backup", 1000, 40, sells={"contingency": (30, 100)})
    results = clear(100, store, backup, reserve("contingency", 80))
    assert awards(results, "contingency")["s"] == near(20 * 0.9 * 0.8)


def test_regulation_needs_space():
    store = battery("s", [(900, 1)], sells={"regulation": (1, 50)}, start_soc=0.955, **LOSSY)
    backup = unit("backup", 1000, 50, sells={"regulation": (30, 100)})
    results = clear(100, store, backup, settings={"regulation_requirement_mw": 40})
    assert awards(results, "regulation")["s"] == near(4.5 / 0.5 / 0.9)


def test_lower_reserve_must_be_sustained():
    store = battery("s", [], sells={"lower": (1, 50)}, start_soc=0.97, **LOSSY)
    backup = unit("backup", 1000, 50, sells={"lower": (10, 100)})
    lower = reserve("lower", 40, direction="lower", tier="primary")
    results = clear(100, store, backup, lower, settings={"period_minutes": 5})
    assert awards(results, "lower")["s"] == near(3 * 6 / 0.9)
    assert shadow_prices(results)["StorageSpaceForLower", "s"] == near((10 - 1) / 0.9)


def test_a_charging_store_has_headroom_beyond_its_rating():
    store = battery("s", [(90, -30)], sells={"primary": (1, 200)})
    backup = unit("backup", 1000, 50, sells={"primary": (30, 100)})
    assert awards(clear(100, store, backup, reserve("primary", 99)), "primary")["s"] == near(
        30 + 50
    )


@pytest.mark.parametrize("commitment", ["optimise", "given", "relaxed"])
def test_a_full_store_does_not_burn_energy(commitment):
    """Pitfall: at a negative price a full battery charges and discharges at once."""
    store = battery("s", [(0, -50), (1, 50)], start_soc=1, **LOSSY)
    results = clear(100, store, unit("wind", 500, -200), settings={"commitment": commitment})
    assert outputs(results) == near({"s": 0, "wind": 100})
    assert facilities(results, "end_soc")["s"] == near(1)
    assert prices(results) == near({"A": -200})


def test_a_nearly_full_store_only_charges():
    store = battery("s", [(0, -50), (1, 50)], start_soc=0.955, **LOSSY)
    results = clear(100, store, unit("wind", 500, -200))
    assert outputs(results)["s"] == near(-4.5 / 0.5 / 0.9)
    assert facilities(results, "end_soc")["s"] == near(1)
