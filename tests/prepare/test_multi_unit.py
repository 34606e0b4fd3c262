"""D.8 and D.20.2: multi-unit facilities."""

import pytest

import mce
from tests.model.small import case, clear, facilities, flows, near, unit
from tests.support import line, outputs, prices, shadow_prices, violations

DEAR = unit("peak", 1000, 50, "C")


def turbine(name, bus, proportion, **fields):
    kind = "steam" if name.startswith("ST") else "gas"
    return {"id": name, "kind": kind, "bus": bus, "proportion": proportion, **fields}


def plant(name, *turbines, **fields):
    units = [row | {"facility": name} for row in turbines]
    return unit(name, 300, 20, bus=None, **fields) | {"units": units}


def radial(*parts, buses="ABC", **ratings):
    lines = [
        line(bus, "C", rating_mw=ratings.get(bus)) for bus in buses[:-1] if ratings.get(bus, 1)
    ]
    return clear(700, *parts, DEAR, buses=buses, lines=lines)


def test_one_gas_and_one_steam_turbine_keep_their_ratio():
    # B takes only 60 MW, a third of the output. The plant is marginal: 2/3 * 50 + B/3 = 20.
    results = radial(plant("cc", turbine("GT", "A", 2), turbine("ST", "B", 1)), B=60)
    assert outputs(results)["cc"] == near(180)
    assert flows(results) == near({"AC": 120, "BC": 60})
    assert prices(results) == near({"A": 50, "B": -40, "C": 50})
    assert facilities(results, "price")["cc"] == near(20)
    assert shadow_prices(results)["MultiUnitRatio", "cc"] == near(20 + 40)


def test_the_facility_price_is_the_weighted_mean_of_its_buses():
    cc = plant("cc", turbine("GT", "A", 2), turbine("ST", "B", 1))
    results = radial(cc, unit("local", 500, 32, "B"), B=150)
    assert outputs(results)["cc"] == near(300)
    assert facilities(results, "price")["cc"] == near((2 * 50 + 32) / 3)


def test_two_gas_turbines_each_drive_half_the_steam_turbine():
    # With GT2 held to 20 MW, GT1 runs to its limit of 110, and (110 + 20) / 1 = 2 * ST / 1.
    cc = plant("cc", turbine("GT1", "A", 1), turbine("GT2", "B", 1), turbine("ST", "S", 1))
    results = radial(cc, buses="ABSC", B=20)
    assert flows(results) == near({"AC": 300 / 3 * 1.1, "BC": 20, "SC": 65})
    assert shadow_prices(results)["UnitFlowLimit", "cc/GT1"] == near(1.5 * (50 - 20))


@pytest.mark.parametrize("synchronised", [True, False])
def test_with_its_steam_turbine_islanded_a_plant_runs_open_cycle(synchronised):
    cc = plant("cc", turbine("GT", "A", 2), turbine("ST", "B", 1, synchronised=synchronised))
    results = radial(cc, B=0)
    assert outputs(results)["cc"] == near(2 / 3 * 300 * 1.1)
    assert facilities(results, "price")["cc"] == near(50)
    assert not violations(results)


def test_an_islanded_gas_turbine_drops_out_of_the_ratio():
    off = turbine("GT2", "B", 1, synchronised=False)
    cc = plant("cc", turbine("GT1", "A", 1), off, turbine("ST", "S", 1))
    assert flows(radial(cc, buses="ABSC", B=0)) == near({"AC": 110, "SC": 55})


def test_an_unsynchronised_turbine_joins_at_its_alternate_bus():
    steam = turbine("ST", "B", 1, synchronised=False, alternate_bus="A")
    assert flows(radial(plant("cc", turbine("GT", "A", 2), steam), B=0)) == near({"AC": 300})


def test_a_wholly_islanded_plant_gives_nothing():
    off = {"synchronised": False}
    results = radial(
        plant("cc", turbine("GT", "A", 2, **off), turbine("ST", "B", 1, **off)), A=0, B=0
    )
    assert outputs(results)["cc"] == pytest.approx(0, abs=1e-6)
    assert not violations(results)


def test_a_shared_steam_turbine_takes_a_share_of_each_plant():
    one = plant("one", turbine("GT1", "A", 2), turbine("ST", "S", 1))
    two = plant("two", turbine("GT2", "B", 3), turbine("ST", "S", 1))
    results = radial(one, two, buses="ABSC", A=100)
    assert outputs(results) == near({"one": 150, "two": 300, "peak": 250})
    assert flows(results)["SC"] == near(150 / 3 + 300 / 4)


def test_a_shared_steam_turbine_does_not_synchronise_an_idle_plant():
    one = plant("one", turbine("GT1", "C", 2), turbine("ST", "C", 1))
    two = plant("two", turbine("GT2", "C", 2, synchronised=False), turbine("ST", "C", 1))
    results = clear(700, one, two, DEAR, buses="C", settings={"commitment": "given"})
    assert outputs(results) == near({"one": 300, "two": 0, "peak": 400})


def starts(*plants, prior=(), **settings):
    results = mce.dispatch(case(700, *plants, DEAR, buses="C", settings=settings), prior=prior)
    return {name: mw for name, mw in facilities(results, "start_mw").items() if name != "peak"}


def at(name, mw):
    return turbine(name, "C", 1, start_mw=mw)


def test_start_generation_is_the_sum_of_the_turbines():
    pair = plant("pair", at("GT", 110), at("ST", 60))
    trio = plant("trio", at("GT1", 80), at("GT2", 0), at("ST3", 45))
    assert starts(pair, trio) == near({"pair": 170, "trio": 125})


@pytest.mark.parametrize(
    ("first", "second", "expected"), [(120, 40, [120 + 60, 40 + 20]), (0, 0, [40, 40])]
)
def test_a_shared_steam_turbine_is_split_by_gas_turbine_output(first, second, expected):
    one, two = (
        plant("one", at("GT1", first), at("ST", 80)),
        plant("two", at("GT2", second), at("ST", 80)),
    )
    assert list(starts(one, two).values()) == near(expected)


@pytest.mark.parametrize(("steam_mw", "age_s"), [(None, 0), (60, 1801)])
def test_missing_or_stale_turbine_data_falls_back_on_earlier_schedules(steam_mw, age_s):
    cc = plant("cc", at("GT", 110), at("ST", steam_mw))
    earlier = mce.dispatch(case(250, cc, DEAR, buses="C", settings={"schedule": "pre-dispatch"}))
    settings = {"schedule": "real-time", "status_age_s": age_s}
    assert starts(cc, prior=earlier, **settings) == near({"cc": 250})
    assert starts(cc, **settings) == near({"cc": 0})
