"""Every market parameter has its default in the preset, and takes effect when a case states it."""

from functools import cache

import pytest
import yaml

import mce
from mce.case.settings import Market
from tests.model.small import battery, capability, case, reserve, unit
from tests.support import ROOT, line

SELLS = {"primary": (1, 90), "contingency": (1, 90), "regulation": (1, 9)}
ENVELOPE = {"low_load_reserve_mw": 30, "medium_load_reserve_mw": 41, "high_load_reserve_mw": 18}
NEEDS = reserve("primary", 40), reserve("contingency", 40)
REGULATION = {"regulation_requirement_mw": 50, "minimum_regulation_mw": 30}
LOSSY = line("A", "B", resistance_pu=0.02, rating_mw=150)
TURBINES = [
    {"facility": "cc", "id": kind, "kind": kind, "bus": bus, "proportion": 1}
    for kind, bus in (("gas", "A"), ("steam", "B"))
]


def ramping(product, **settings):
    a = unit("a", 500, 49, sells={product: (2, 5)}, start_mw=100, ramp_up_mw_per_min=6)
    needs = [] if product == "regulation" else [reserve(product, 4.9)]
    return case(400, a, unit("b", 500, 49.5), *needs, **settings)


# Each market, with the parameters that it feels and a new value for each.
MARKETS = {
    "short of everything": (
        case(300, unit("a", 200, 20, risk=True), *NEEDS, settings=REGULATION, market={"voll": 9e3}),
        {"voll": 8000, "load_bid_multiple": 0.9, "energy_price_max": 4000}
        | {"primary_price_cap": 99, "contingency_price_cap": 99, "regulation_price_cap": 99}
        | {f"primary_penalty_{step}": value for step, value in enumerate((9, 999, 4000), 1)}
        | {f"contingency_penalty_{step}": value for step, value in enumerate((9, 999, 3000), 1)}
        | {"regulation_penalty_1": 9, "regulation_penalty_2": 999}
        | {"primary_violation_proportion": 0.5, "contingency_violation_proportion": 0.5},
    ),
    "stuck": (
        case(
            10,
            unit("a", 200, None, start_mw=100, ramp_down_mw_per_min=1),
            unit("b", 90, 20, min_stable_mw=90, must_run=True),
            security_constraints=[{"id": "s", "min_mw": 5}],
            security_terms=[{"constraint": "s", "facility": "a"}],
        ),
        {"energy_price_min": -99, "facility_penalty": 9e4, "security_penalty": 9}
        | {"status_data_life_s": 1},
    ),
    "insecure": (
        case(
            100,
            unit("a", 200, 20, risk=True, inertia_mws=500),
            frequency=[{"kind": "rocof", "limit_hz_per_s": 1}],
        ),
        {"frequency_penalty": 99},
    ),
    "overloaded": (
        case(200, unit("a", 500, 20), buses="AB", lines=[LOSSY], market={"line_penalty": 99}),
        {"line_penalty": 9},
    ),
    "lossy": (case(100, unit("a", 500, 20), buses="AB", lines=[LOSSY]), {"loss_points": 3}),
    "relaxed": (
        case(
            200,
            unit("a", 500, 20),
            buses="AB",
            lines=[LOSSY],
            market={"line_penalty": 99},
            settings={"line_relaxation": True},
        ),
        {"additional_loss_points": 10, "loss_curve_tolerance": 0},
    ),
    "stored": (
        case(
            100,
            battery("s", [(10, 50)], sells=SELLS, start_soc=0.05, start_mw=10),
            unit("a", 500, 20),
            *NEEDS,
            settings={"period_minutes": 5},
        ),
        {"primary_sustain_s": 3000, "contingency_sustain_s": 900, "ramping_time_minutes": 1},
    ),
    "primary ramp": (
        ramping("primary", market={"combined_ramp_threshold_s": 1}),
        {"primary_response_s": 20, "combined_ramp_threshold_s": 30},
    ),
    "contingency ramp": (ramping("contingency"), {"contingency_response_s": 60}),
    "regulation ramp": (
        ramping("regulation", settings={"regulation_requirement_mw": 4}),
        {"regulation_response_s": 120},
    ),
    "enveloped": (
        case(
            165,
            unit("a", 200, 20, sells={"primary": (1, 90)}, low_load_mw=40),
            capability("a", "primary", **ENVELOPE),
            reserve("primary", 90),
        ),
        {"medium_load_factor": 0.7, "high_load_factor": 0.92},
    ),
    "multi-unit": (
        case(300, unit("cc", 200, 20, None), buses="BA", units=TURBINES),
        {"t1_margin": 0.3},
    ),
    "idle multi-unit": (
        case(
            300,
            unit("cc", 200, None, None),
            unit("a", 99, 5, "B"),
            buses="BA",
            lines=[line("A", "B", rating_mw=9)],
            units=[*TURBINES, TURBINES[0] | {"id": "gas 2", "bus": "B"}],
        ),
        {"unit_reverse_mw": 2},
    ),
    "damped": (
        case(
            100,
            unit("a", 200, 20, risk=True),
            reserve("primary", acceptable_deviation_hz=1, load_damping=2),
            interties=[{"id": "tie", "bus": "A"}],
        ),
        {"intertie_contribution": 4},
    ),
}
MARKETS["stuck"][0]["settings"] = {"status_age_s": 60}
# These steer D.22's search and not its answer, so the loss tests cover them.
SEARCH_ONLY = {"loss_correction_tolerance_mw", "loss_correction_rounds"}
CHANGES = {name: (key, value) for key, (_, felt) in MARKETS.items() for name, value in felt.items()}


@cache
def outcome(key, *change):
    results = mce.dispatch(MARKETS[key][0], overrides=dict(change))
    tables = "summary", "prices", "product_prices", "notes"
    return [results[name].round(4).to_csv() for name in tables]


@pytest.mark.parametrize("name", sorted(Market.model_fields.keys() - SEARCH_ONLY))
def test_each_market_parameter_takes_effect(name):
    key, value = CHANGES[name]
    assert outcome(key, (f"market.{name}", value)) != outcome(key)


def test_the_preset_holds_every_default_with_its_source():
    preset = yaml.safe_load((ROOT / "data" / "singapore.yaml").read_text(encoding="utf-8"))
    assert {name: entry["value"] for name, entry in preset.items()} == Market().model_dump()
    kinds = {"stated", "secondary", "published", "reconstructed", "assumed"}
    assert {entry["source"].split()[0] for entry in preset.values()} <= kinds
