"""Seeded markets that use every table. Prices come from a short list, so that ties are common."""

from random import Random

from tests.model.small import battery, buyer, capability, case, load, reserve, unit
from tests.support import line, offer

BUSES = "ABCDEF"
LOSS_POINTS = 7
# For a capacity of 200 MW.
ENVELOPE = {"low_load_reserve_mw": 30, "medium_load_reserve_mw": 41, "high_load_reserve_mw": 18}


def random_market(seed, prices=(10, 20, 20, 35, 60), **settings):
    rng = Random(seed)
    pick, parts = rng.choice, []

    def sells(*products):
        return {p: (pick((2, 2, 6)), pick((10, 30))) for p in products if rng.random() < 0.7}

    everything = "primary", "contingency", "regulation"
    for name in ("g1", "g2", "g3", "g4", "cc"):
        offered = sells(*everything)
        fields = {
            "risk": rng.random() < 0.7,
            "secondary_risk": rng.random() < 0.1,
            "damping": rng.random() < 0.3,
            "min_stable_mw": pick((0, 0, 40)),
            "low_load_mw": 50,
            "regulation_min_mw": pick((None, 60)),
            "start_mw": pick((None, 0, 100)),
            "ramp_up_mw_per_min": pick((None, 4)),
            "ramp_down_mw_per_min": pick((None, 4)),
        }
        bus = None if name == "cc" else pick(BUSES)
        if bus and rng.random() < 0.2:
            fields |= {"synchronised": False, "default_bus": pick(BUSES)}
        parts.append(unit(name, 200, None, bus, offered, **fields))
        parts.append({"offers": [offer(name, pick(prices), mw) for mw in (120, 50, 30)]})
        if "contingency" in offered:
            standing = pick((ENVELOPE, {"proportion": 0.5}, {"group": "slow"}))
            parts.append(capability(name, "contingency", **standing))
    for name in ("s1", "s2"):
        low, high = sorted((pick(prices), pick(prices)))
        blocks = [(low, -30), (low - 5, -20), (high, 50)]
        store = {"start_soc": pick((0, 0.5, 0.98, 1)), "charge_efficiency": 0.9}
        parts.append(battery(name, blocks, pick(BUSES), sells(*everything), **store))
    parts += [
        buyer("mill", [(pick(prices), 20), (500, 20)], None, sells("primary"), zone="z"),
        load("il", 40, pick(BUSES), sells("primary", "contingency"), zone="z"),
        load("town", pick((50, 150)), pick(BUSES)),
        reserve("primary", 20, max_load_share=0.3, acceptable_deviation_hz=0.5, load_damping=2),
        reserve("contingency", 20, risk_factor=pick((0.5, 1))),
    ]
    ring = ["AB", "BC", "CD", "DE", "EA", "BD"]
    return case(
        pick((100, 250)),
        *parts,
        buses=BUSES,
        settings={"regulation_requirement_mw": 15, **settings},
        lines=[
            line(
                *ends,
                pick((0.05, 0.1, 0.2)),
                resistance_pu=pick((0, 0.01, 0.02)),
                fixed_loss_mw=pick((0, 0.2)),
                rating_mw=pick((120, 200, 300)),
                loss_points=LOSS_POINTS,
                phase_shift_deg=pick((0, 0, 0, 2)),
            )
            for ends in ring
        ],
        switches=[
            {"id": "EF", "from_bus": "E", "to_bus": "F"},
            {"id": "CF", "from_bus": "C", "to_bus": "F", "closed": rng.random() < 0.2},
        ],
        outages=[{"element": ends} for ends in rng.sample(ring, pick((0, 0, 1, 2)))],
        dc_lines=[
            {"id": "dc", "from_bus": "A", "to_bus": "D", "max_mw": 30, "loss_fraction": 0.02}
        ],
        units=[
            {"facility": "cc", "id": name, "kind": kind, "bus": pick(BUSES), "proportion": 1}
            for name, kind in (("GT1", "gas"), ("GT2", "gas"), ("ST", "steam"))
        ],
        interties=[{"id": "tie", "bus": pick(BUSES), "mw": pick((-30, 0, 30))}],
        load_shares=[
            {"facility": "mill", "bus": b, "proportion": 0.5} for b in rng.sample(BUSES, 2)
        ],
        load_zones=[{"id": "z", "max_response_mw": 35}],
        reserve_groups=[
            {"group": "slow", "product": "contingency", "effectiveness": worth, "max_mw": mw}
            for worth, mw in ((0.9, 15), (0.6, None))
        ],
        security_constraints=[{"id": "s", "max_mw": 220}],
        security_terms=[
            {"constraint": "s", "facility": "g1"},
            {"constraint": "s", "line": "AB", "weight": 0.5},
            {"constraint": "s", "bus": "D", "weight": 0.2},
        ],
        penalties=[
            {"kind": "line", "penalty": 900, "max_mw": 5},
            {"kind": "line", "penalty": 11_000},
        ],
    )


def shuffled(document, seed):
    rng = Random(seed)
    return {
        name: rng.sample(rows, len(rows)) if isinstance(rows, list) else rows
        for name, rows in document.items()
    }
