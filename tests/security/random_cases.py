"""Seeded, synthetic one-bus markets in which frequency limits matter."""

import numpy as np

from tests.support import generator, market, offer


def random_case(seed, units=None, commitment="given", extras=True):
    """One to five speeds each way, with delays. A third have no damping, and half guard both ways.

    `extras` adds the rarer events: a battery, an intertie, a trip group and a secondary risk.
    """
    rng = np.random.default_rng(seed)
    between, chance = rng.uniform, lambda p: bool(rng.random() < p)

    def speed():
        tau = float(np.exp(between(np.log(0.1), np.log(8))))
        return {"time_constant_s": tau, "delay_s": between(0, 0.6) * chance(0.5)}

    generators, offers = [], []
    for at in range(units or rng.integers(2, 5)):
        mw, price = between(120, 420), between(10, 95 if units else 55)
        fields = {
            "min_stable_mw": mw * between(0.2, 0.5),
            "inertia_mws": mw * between(3, 8),
            "fixed_cost_per_h": between(0, 2500),
            "synchronised": at < 2 or chance(0.8),
        }
        generators.append(generator(f"G{at}", mw, **fields))
        offers += [offer(f"G{at}", price + step, mw / 2) for step in (0, between(1, 15))]
    load_mw = sum(row["capacity_mw"] for row in generators) * between(0.8, 1.2) + 500
    generators += [generator("fleet", 9000, risk=False), generator("inverter", 350, risk=False)]
    offers += [offer("fleet", between(60, 90), 9000), offer("inverter", between(0, 5), 200)]

    both_ways, classes, capability = chance(0.5), [], []
    for direction in ("raise", "lower")[: 1 + both_ways]:
        for at in range(rng.integers(1, 6)):
            name, own = f"{direction}{at}", speed()
            classes.append({"id": name, "direction": direction, "covers_risk": False, **own})
            providers = rng.choice([row["id"] for row in generators], 3, replace=False)
            for provider in map(str, providers):
                price = between(2, 14) / (own["time_constant_s"] + own["delay_s"]) ** 0.5
                offers.append(offer(provider, price, between(30, 160), name))
            if chance(0.15):
                capability.append({"facility": provider, "product": name, **speed()})

    nadir = {"kind": "nadir", "limit_hz": between(0.5, 1.3)}
    if chance(0.25):
        nadir["steady_state_limit_hz"] = between(0.2, 0.5)
    if chance(0.25):
        nadir["min_response_share"] = 0.7
    if both_ways and chance(0.5):
        nadir["over_limit_hz"] = between(0.5, 1.2)
    rocof = [{"kind": "rocof", "limit_hz_per_s": between(0.8, 2)}] * chance(0.4)
    case = market(
        load_mw,
        settings={
            "commitment": commitment,
            "nominal_hz": 60 if chance(0.3) else 50,
            "load_relief_per_hz": between(0.005, 0.05) * (seed % 3 != 0),
        },
        generators=generators,
        reserve_classes=classes,
        reserve_capability=capability,
        offers=offers,
        frequency=[nadir, *rocof],
    )
    case["buses"][0]["inertia_mws"] = between(1500, 6000)
    if both_ways:
        case["loads"].append({"id": "smelter", "bus": "A", "mw": between(30, 90), "risk": True})
    if extras and chance(0.5):
        mw = between(100, 300)
        sizes = {"charge_mw": mw, "discharge_mw": mw, "capacity_mwh": 10 * mw, "start_soc": 0.5}
        case["storage"] = [{"id": "battery", "bus": "A", **sizes}]
        price = between(100, 140) if both_ways else between(20, 60)
        offers += [offer("battery", price, -mw), offer("battery", price + 10, mw)]
        offers += [offer("battery", between(1, 9), mw, row["id"]) for row in classes[::2]]
    if extras and chance(0.3):
        case["interties"] = [{"id": "tie", "bus": "A", "mw": between(-60, 120)}]
    if extras and chance(0.25):
        case["trip_groups"] = [{"group": "station", "facility": f"G{at}"} for at in (0, 1)]
    if extras and chance(0.25):
        generators.append(generator("rooftop", 40, risk=False, secondary_risk=True))
        offers.append(offer("rooftop", 0, 40))
    return case
