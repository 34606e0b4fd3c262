"""The tables of Thorncraft, Outhred and Clements, and the same case in the physical direction."""

from math import inf, pi

import pytest
import yaml
from pytest import approx

import mce
from mce.dynamics.island import Island
from tests.support import CASES, column, outputs, prices

CASE = CASES / "islanding.yaml"
S0, F0 = 100, 50
# Tables I and II: damping, inertia, and each online unit's time constant and droop.
ZONE_1 = 25, 250, [10, 2, 5, 1, 3], [0.05, 0.06, 0.03, 0.02, 0.01]
ZONE_2 = 65, 450, [7, 13, 2], [0.01, 0.02, 0.01]
# Table V: K, M and the time of M. The paper's times for the monotone G11 and G22 mean nothing.
TABLE_V = {
    "Z1": (-0.0020, -0.0028, 5.6562),
    "G11": (0.0816, 0.0816, inf),
    "G12": (0.0680, 0.0855, 8.1714),
    "G13": (0.1361, 0.1422, 11.9240),
    "G14": (0.2041, 0.2717, 6.8625),
    "G15": (0.4082, 0.4802, 9.3872),
    "Z2": (-0.0048, -0.0049, 32.1962),
    "G21": (0.1519, 0.1532, 48.0757),
    "G22": (0.0759, 0.0759, inf),
    "G23": (0.1519, 0.1548, 34.6952),
}
FULL = {"G11": 100, "G12": 80, "G13": 250}


def coefficients(zone, droop_factor=1):
    damping, inertia, lags, droops = zone
    gains = [S0 / (F0 * droop * droop_factor) for droop in droops]
    return Island(inertia * S0, damping * S0 / F0, gains, lags, F0).coefficients()


def check(results, flow, running, zone_prices):
    assert column(results.flows, "line", "mw") == approx({"tie": flow}, abs=0.00501)
    assert {k: mw for k, mw in outputs(results).items() if mw > 1e-6} == approx(
        running, abs=0.00501
    )
    assert prices(results) == approx(dict(zip(("Z1", "Z2"), zone_prices, strict=True)))
    assert results.violations.empty


@pytest.mark.parametrize(("name", "zone", "factor"), [("1", ZONE_1, 1), ("2", ZONE_2, 2 * pi)])
def test_table_v_to_every_printed_digit(name, zone, factor):
    found = coefficients(zone, factor)
    governors = zip(found.governor_K, found.governor_M, found.governor_peak_s, strict=True)
    printed = [row for key, row in TABLE_V.items() if key[1] == name]
    for row, expected in zip([(found.K, found.M, found.peak_s), *governors], printed, strict=True):
        assert row == approx(expected, abs=0.00005)


def test_zone_2_with_the_droops_of_table_ii():
    found = coefficients(ZONE_2)
    assert approx((-0.00159, -0.00217), abs=5e-6) == (found.K, found.M)
    assert found.peak_s == approx(8.572, abs=5e-4)
    assert found.governor_K == approx([0.31746, 0.15873, 0.31746], abs=5e-6)
    assert found.governor_M == approx([0.34534, 0.15873, 0.41852], abs=5e-6)


def test_tables_iii_and_iv_with_no_islanding_limits():
    results = mce.dispatch(CASE, without="islanding")
    running = FULL | {"G14": 230, "G15": 90, "G21": 300, "G22": 120, "G23": 60}
    check(results, 200, running, (14, 15.5))
    assert not results.frequency.secure.any()


def test_tables_vi_and_vii_with_the_printed_sign():
    """Equations (19) to (23) and (27) to (31) as ordinary security constraints."""
    case = yaml.safe_load(CASE.read_text(encoding="utf-8"))
    capacity = {row["id"]: row["capacity_mw"] for row in case["generators"]}
    limits, terms = [], []
    for name, (k, m, _) in TABLE_V.items():
        # The paper adds the flow in the zone that it leaves, and takes it off in the other.
        sign = 1 if name[1] == "1" else -1
        for label, coefficient, hz in (("K", k, 0.2), ("M", m, 0.3)):
            key, (least, most) = name + label, (0, capacity[name]) if name[0] == "G" else (-hz, hz)
            limits.append({"id": key, "min_mw": least, "max_mw": most})
            terms.append({"constraint": key, "line": "tie", "weight": sign * coefficient})
            terms += [{"constraint": key, "facility": name}] * (name[0] == "G")
    results = mce.dispatch(
        case | {"frequency": [], "security_constraints": limits, "security_terms": terms}
    )
    running = {"G11": 96.60, "G12": 76.44, "G13": 244.08, "G14": 174.55}
    check(results, 41.67, running | {"G21": 300, "G22": 120, "G23": 218.33}, (13, 15.5))


def test_the_physical_direction_with_zone_2_droops_times_2_pi():
    gains = {"G21": 200, "G22": 100, "G23": 200}
    changes = {f"generators.{k}.governor_mw_per_hz": gain / (2 * pi) for k, gain in gains.items()}
    running = FULL | {"G14": 141.79, "G15": 20.13, "G21": 293.58, "G22": 116.82, "G23": 227.69}
    check(mce.dispatch(CASE, overrides=changes), 41.92, running, (13, 15.5))


def test_the_shipped_case():
    running = {"G14": 170.94, "G15": 47.06, "G21": 266.16, "G22": 104.44, "G23": 208.99}
    check(mce.dispatch(CASE), 98.00, FULL | running | {"G24": 2.41}, (13, 16.5))
