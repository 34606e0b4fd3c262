"""Seeded meshed markets with losses, commitment, two reserve classes and regulation."""

import numpy as np

from tests.support import generator, line, offer

BUSES = "ABCD"
PRODUCTS = "primary", "contingency", "regulation"


def meshed_market(seed, periods=1):
    """`spare` gives 1 MW of each reserve for nothing: offering less is like needing more."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return round(float(rng.uniform(low, high)), 3)

    lines = [
        line(*ends, between(0.03, 0.2), resistance_pu=between(0, 0.02), rating_mw=between(60, 250))
        for ends in ("AB", "BC", "CD", "DA", "AC")
    ]
    generators = [generator("spare", 50, risk=False)]
    offers = [offer("spare", 0, 1, product) for product in PRODUCTS[:2]]
    for at, name in enumerate("stuvwxyz"):
        mw, price = between(80, 220), between(10, 90)
        unit = generator(name, mw, BUSES[at % 4], ramp_up_mw_per_min=between(2, 8))
        if at % 3:
            unit |= {"min_stable_mw": 0.35 * mw, "fixed_cost_per_h": between(0, 400)}
        if at % 2:
            unit |= {"regulation_min_mw": 0.45 * mw, "regulation_max_mw": 0.9 * mw}
        generators.append(unit)
        offers += [offer(name, price, 0.6 * mw), offer(name, price + between(1, 40), 0.4 * mw)]
        offers += [offer(name, between(1, 30), between(15, 60), product) for product in PRODUCTS]
    demand = {bus: [between(60, 220) for _ in range(periods)] for bus in BUSES}
    return {
        "settings": {"mip_gap": 0, "regulation_requirement_mw": between(10, 50)},
        "buses": [{"id": bus} for bus in BUSES],
        "lines": lines,
        "generators": generators,
        "loads": [{"id": bus, "bus": bus, "mw": 0} for bus in BUSES],
        "offers": offers,
        "series": {"loads.mw": {"time": list(range(1, periods + 1)), **demand}},
    }
