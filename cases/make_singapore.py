"""Makes cases/singapore: a synthetic day on a Singapore-sized system.

    python cases/make_singapore.py [--seed N] [--out FOLDER]

The layout is here, and the numbers are in data/singapore_case.yaml. Nothing is solved, and only
`random.random` is drawn from, so a seed gives the same case on every machine.
"""

import argparse
import math
import random
from collections import defaultdict
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import yaml

import mce
from mce.shipped import CASES, DATA

SEED = 1965
HOURS = [half / 2 for half in range(48)]
# Four 230 kV rings, by the place of their centres in km, and the rings that have power stations.
BLOCKS = {"W": (8, 9), "N": (21, 19), "S": (23, 6), "E": (36, 12)}
BLOCK_NAMES = {"W": "West", "N": "North", "S": "South", "E": "East"}
RING, RING_RADIUS_KM = 9, 5
STATIONS = ("W", "W", "N", "N", "S", "S", "E", "W")
# What each combined cycle is made of, and the stations that have a second busbar.
SINGLE_SHAFT, ONE_AND_ONE, TWO_AND_ONE = 20, 3, 3
SPLIT_STATIONS = (1, 3, 5)


def stamp(hour: float) -> str:
    return f"2030-03-04T{int(hour):02}:{int(hour % 1 * 60):02}+08:00"


class Maker:
    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.given = yaml.safe_load((DATA / "singapore_case.yaml").read_text(encoding="utf-8"))
        self.tables: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.series: dict[str, dict[str, list[Any]]] = {}
        self.place: dict[str, tuple[float, float]] = {}

    def draw(self, span: Any, digits: int = 2) -> float:
        low, high = span
        return round(low + (high - low) * self.random.random(), digits)

    def add(self, table: str, /, **row: Any) -> dict[str, Any]:
        self.tables[table].append(row)
        return row

    def vary(self, name: str, key: str, values: Any) -> None:
        columns = self.series.setdefault(name, {"time": [stamp(hour) for hour in HOURS]})
        columns[key] = [round(float(value), 1) for value in values]

    def offer(self, facility: str, product: str, price: float, mw: float, **more: Any) -> None:
        block = {"price": round(price, 2), "mw": round(mw, 1)}
        self.add("offers", facility=facility, product=product, **block, **more)

    def offer_shares(self, facility: str, mw: float, kind: Any, *products: str) -> None:
        for name in products:
            self.offer(facility, name, self.draw(kind[name]["price"]), kind[name]["share"] * mw)

    def bus(self, key: str, name: str, place: tuple[float, float], **more: Any) -> None:
        self.place[key] = place
        self.add("buses", id=key, name=name, **more)

    def branch(self, start: str, end: str, fields: Any, circuit: str = "", **more: Any) -> None:
        self.add("lines", id=f"{start}-{end}{circuit}", from_bus=start, to_bus=end, **fields | more)

    def cable(self, start: str, end: str, kv: int, circuit: str = "", **more: Any) -> None:
        network = self.given["network"]
        kind = network[f"cable_{kv}"]
        km = round(max(math.dist(self.place[start], self.place[end]), 2) * network["route_factor"])
        fields = {
            "reactance_pu": round(km * kind["reactance_per_km"], 7),
            "resistance_pu": round(km * kind["resistance_per_km"], 7),
            "rating_mw": kind["rating_mw"],
        }
        if kv == 230:
            fields["reactive_mvar"] = round(
                self.draw(network["reactive_share"]) * kind["rating_mw"]
            )
        self.branch(start, end, fields, circuit, **more)


def add_grid(m: Maker) -> None:
    """A 400 kV ring joins the four 230 kV rings, whose substations each feed a 66 kV bus."""
    network, demand = m.given["network"], m.given["demand"]
    motors = {key: demand[key] for key in ("inertia_mws", "damping_mw_per_hz")}
    for block, (x, y) in BLOCKS.items():
        name = BLOCK_NAMES[block]
        for n in range(1, RING + 1):
            angle, radius = math.tau * n / RING, RING_RADIUS_KM * m.draw((0.8, 1.2))
            place = x + radius * math.cos(angle), y + radius * math.sin(angle)
            m.bus(f"{block}{n}", f"{name} {n} 230 kV", place)
            m.bus(f"{block}D{n}", f"{name} {n} 66 kV", place, **motors)
            m.branch(f"{block}{n}", f"{block}D{n}", network["transformer_66"])
        for n in range(1, RING + 1):
            m.cable(f"{block}{n}", f"{block}{n % RING + 1}", 230)
        for side, n in (("A", 1), ("B", 5)):
            m.bus(f"{block}X{side}", f"{name} {side} 400 kV", m.place[f"{block}{n}"])
            m.branch(f"{block}X{side}", f"{block}{n}", network["transformer_400"])
    ring = ["WXA", "WXB", "NXB", "NXA", "EXB", "EXA", "SXA", "SXB"]
    for start, end in zip(ring, [*ring[1:], ring[0]], strict=True):
        m.cable(start, end, 400)
    m.branch("W9", "S4", network["phase_shifter"])
    m.branch("N7", "S2", network["booster"])
    m.add("dc_lines", id="N8-E3", from_bus="N8", to_bus="E3", **network["dc_link"])


def add_stations(m: Maker) -> None:
    """Each station's switchyard has a double circuit to each of two substations."""
    entries = {block: iter([(2, 4), (6, 8), (3, 9)]) for block in BLOCKS}
    for number, block in enumerate(STATIONS, 1):
        yard, ends = f"PS{number}", [f"{block}{n}" for n in next(entries[block])]
        x, y = m.place[ends[0]]
        m.bus(yard, f"Station {number}", (x + m.draw((-3, 3)), y + m.draw((-3, 3))))
        second = yard
        if number in SPLIT_STATIONS:
            second = f"{yard}B"
            m.bus(second, f"Station {number}, second busbar", m.place[yard])
            m.add("switches", id=f"{yard}-coupler", from_bus=yard, to_bus=second)
        for end in ends:
            m.cable(yard, end, 230, "a")
            m.cable(second, end, 230, "b")


def add_standing_data(m: Maker) -> None:
    """What D.6 has to tidy away, and the day's outages."""
    network = m.given["network"]
    m.bus("LINK", "Intertie landing", m.place["N3"])
    m.branch("LINK", "N3", {"reactance_pu": 0, "rating_mw": network["cable_230"]["rating_mw"]})
    m.bus("SPUR", "Spare cable's far end", m.place["S8"], junction=True)
    m.cable("S7", "SPUR", 230)
    m.bus("NEW", "Substation being built", m.place["E6"], in_service=False)
    m.cable("E7", "NEW", 230)
    m.cable("E2", "E6", 230, in_service=False)
    m.add("switches", id="SD1-SD2", from_bus="SD1", to_bus="SD2", normally_closed=False)
    m.add(
        "switches", id="ED4-ED5", from_bus="ED4", to_bus="ED5", normally_closed=True, closed=False
    )
    m.add("outages", table="lines", element="W2-W3", start=stamp(9), end=stamp(17))
    m.add("outages", table="switches", element="PS5-coupler", start=stamp(2), end=stamp(4))
    m.add("outages", table="generators", element="CC07", start=stamp(16))

    m.add("security_constraints", id="east-import", max_mw=network["east_import_max_mw"])
    for line, weight in (("NXA-EXB", 1), ("EXA-SXA", -1), ("N8-E3", 1)):
        m.add("security_terms", constraint="east-import", line=line, weight=weight)
    m.add("security_constraints", id="north-voltage", min_mw=network["north_generation_min_mw"])
    for bus in ("PS3", "PS4"):
        m.add("security_terms", constraint="north-voltage", bus=bus)
    m.add("security_constraints", id="CC01-test-run", max_mw=300, active=False)
    m.add("security_terms", constraint="CC01-test-run", facility="CC01")

    flows = network["intertie"]
    m.add("interties", id="TIE1", bus="LINK", mw=flows["import_mw"])
    schedule = [-flows["export_mw"] if 2 <= h < 5 else flows["import_mw"] for h in HOURS]
    m.vary("interties.mw", "TIE1", schedule)
    m.add("interties", id="TIE2", bus="LINK", connected=False, risk=False)


def add_demand(m: Maker) -> None:
    demand, response = m.given["demand"], m.given["load_response"]
    homes, business = (
        np.interp(HOURS, range(0, 25, 2), demand[kind]) for kind in ("homes", "business")
    )
    shapes = {}
    for block in BLOCKS:
        m.add("load_zones", id=BLOCK_NAMES[block], max_response_mw=response["zone_max_mw"])
        for n in range(1, RING + 1):
            mix = m.draw((0.1, 0.7))
            shapes[f"{block}D{n}"] = m.draw(demand["weight"]) * (mix * homes + (1 - mix) * business)
    flat_mw = demand["large_site_mw"] - demand["embedded_generation_mw"]
    scale = (demand["peak_mw"] - flat_mw) / sum(shapes.values()).max()
    for bus, shape in shapes.items():
        mw = round(float(shape[0] * scale), 1)
        m.add("loads", id=f"L-{bus}", bus=bus, mw=mw, zone=BLOCK_NAMES[bus[0]])
        m.vary("loads.mw", f"L-{bus}", shape * scale)
    m.add("loads", id="FAB", bus="N6", mw=demand["large_site_mw"], risk=True)
    m.add("loads", id="EMBEDDED", bus="WD4", mw=-demand["embedded_generation_mw"])

    kind = response["interruptible"]
    for _, bus in zip(range(kind["count"]), ("WD5", "WD7", "ND4", "SD6", "ED2"), strict=False):
        for product in ("ffr", "primary", "contingency"):
            m.offer(f"L-{bus}", product, m.draw(kind[product]["price"]), kind[product]["mw"])
        relay = {key: kind["ffr"][key] for key in ("time_constant_s", "delay_s")}
        m.add("reserve_capability", facility=f"L-{bus}", product="ffr", **relay)

    kind = response["bidding"]
    ramps = {f"ramp_{way}_mw_per_min": kind["ramp_mw_per_min"] for way in ("up", "down")}
    whole = sum(bid["mw"] for bid in kind["bids"])
    m.add("dispatchable_loads", id="MILL", bus="WD6", zone="West", risk=True, **ramps)
    m.add("dispatchable_loads", id="CHILLERS", zone="South", start_mw=whole, **ramps)
    for bus, proportion in (("SD3", 0.5), ("SD4", 0.3), ("SD8", 0.2)):
        m.add("load_shares", facility="CHILLERS", bus=bus, proportion=proportion)
    for facility in ("MILL", "CHILLERS"):
        for bid in kind["bids"]:
            m.add("bids", facility=facility, **bid)
    night = kind["night_shift"]
    for hour in HOURS[: night["half_hours"]]:
        m.add("bids", facility="MILL", price=night["price"], mw=night["mw"], period=stamp(hour))
    m.offer("MILL", "contingency", **kind["contingency"])


def add_combined_cycles(m: Maker) -> None:
    kind = m.given["combined_cycle"]
    count = SINGLE_SHAFT + ONE_AND_ONE + TWO_AND_ONE
    prices = sorted(m.draw(kind["price"]) for _ in range(count))
    # Stepping by three spreads the cheap units over the stations, and the kinds over the prices.
    for rank, price in enumerate(prices):
        station, slot = rank * 3 % len(STATIONS) + 1, rank * 7 % count
        name, mw = f"CC{rank + 1:02}", 5 * round(m.draw(kind["capacity_mw"]) / 5)
        row = add_combined_cycle(m, name, mw, price, rank)
        if slot < SINGLE_SHAFT:
            row["bus"] = f"PS{station}"
            if not row["synchronised"]:
                row |= default_connection(m, station)
        else:
            gas = 1 if slot < SINGLE_SHAFT + ONE_AND_ONE else 2
            add_turbines(m, row, station, [f"{name}-GT{n + 1}" for n in range(gas)], f"{name}-ST")
    # Two half-sized facilities share a steam turbine, so one fault can trip both.
    half = round(sum(kind["capacity_mw"]) / 4)
    for name in ("CC27A", "CC27B"):
        row = add_combined_cycle(m, name, half, prices[count // 3], count // 3)
        add_turbines(m, row, 5, [f"{name}-GT"], "CC27-ST", sharers=2)
        m.add("trip_groups", group="CC27", facility=name)


def add_combined_cycle(m: Maker, name: str, mw: float, price: float, rank: int) -> dict[str, Any]:
    kind = m.given["combined_cycle"]
    least, ramp = round(m.draw(kind["min_stable_share"]) * mw), m.draw(kind["ramp_mw_per_min"], 1)
    online = rank < kind["online_at_start"]
    row = m.add(
        "generators",
        id=name,
        technology="combined cycle",
        capacity_mw=mw,
        min_stable_mw=least,
        low_load_mw=least,
        ramp_up_mw_per_min=ramp,
        ramp_down_mw_per_min=round(ramp + 3, 1),
        synchronised=online,
        start_mw=round(kind["start_share"] * mw) * online,
        must_run=rank < kind["must_run"],
        fixed_cost_per_h=round(m.draw(kind["fixed_cost_per_h"]) * mw / 400, -1),
        damping=True,
        inertia_mws=round(m.draw(kind["inertia_s"]) * mw, -1),
        governor_mw_per_hz=round(mw / kind["droop"] / 50),
        governor_time_s=m.draw(kind["governor_time_s"], 1),
    )
    m.offer(name, "energy", price, least)
    sizes = [round(block["share"] * (mw - least)) for block in kind["blocks"][:-1]]
    for block, size in zip(kind["blocks"], [*sizes, mw - least - sum(sizes)], strict=True):
        m.offer(name, "energy", price * block["markup"], size)
    m.offer_shares(name, mw, kind, "primary", "contingency", "lower")
    for product in ("primary", "contingency"):
        points = zip(("low", "medium", "high"), kind[product]["envelope"], strict=True)
        m.add(
            "reserve_capability",
            facility=name,
            product=product,
            group="B" if rank % 3 == 2 else "A",
            proportion=kind[product]["proportion"],
            max_combined_mw=round(kind["short_term_share"] * mw),
            **{f"{point}_load_reserve_mw": round(share * mw, 1) for point, share in points},
        )
    if rank % 3 != 2:
        m.offer_shares(name, mw, kind, "regulation")
    # A few units regulate, or give primary reserve, only over part of their range.
    if rank % 9 == 1:
        low, high = kind["regulation_range"]
        row |= {"regulation_min_mw": round(low * mw), "regulation_max_mw": round(high * mw)}
    if rank % 9 == 5:
        row["low_load_mw"] = round(kind["regulation_range"][0] * mw)
    return row


def default_connection(m: Maker, station: int) -> dict[str, str]:
    """Where D.7 joins a unit while it is not synchronised."""
    circuit = next(row for row in m.tables["lines"] if row["from_bus"] == f"PS{station}")
    return {
        "default_bus": circuit["from_bus"],
        "alternate_bus": circuit["to_bus"],
        "default_line": circuit["id"],
    }


def add_turbines(
    m: Maker, facility: dict[str, Any], station: int, gas: list[str], steam: str, sharers: int = 1
) -> None:
    steam_share = m.given["combined_cycle"]["steam_share"]
    start_mw, online = facility.pop("start_mw"), facility["synchronised"]
    yard = f"PS{station}"
    turbines = [(name, "gas", yard, (1 - steam_share) / len(gas)) for name in gas]
    turbines.append((steam, "steam", yard + "B" * (station in SPLIT_STATIONS), steam_share))
    for name, kind, bus, share in turbines:
        m.add(
            "units",
            id=name,
            facility=facility["id"],
            kind=kind,
            bus=bus,
            proportion=round(share, 4),
            synchronised=online,
            start_mw=round(start_mw * share * (sharers if kind == "steam" else 1), 1),
            **({} if online else default_connection(m, station)),
        )


def add_other_plant(m: Maker) -> None:
    plant = m.given["other_plant"]
    for kind in plant["kinds"]:
        for n, bus in enumerate(kind["buses"], 1):
            name, mw = f"{kind['prefix']}{n}", kind["fields"]["capacity_mw"]
            m.add("generators", id=name, bus=bus, **kind["fields"])
            m.offer(name, "energy", kind["price"], 0.7 * mw)
            m.offer(name, "energy", kind["top_price"], 0.3 * mw)
            for product, block in kind.get("offers", {}).items():
                m.offer(name, product, **block)
    m.add("generators", id="SYNCON", bus="S1", technology="condenser", capacity_mw=0, risk=False)
    m.offer("SYNCON", "inertia", plant["condenser"]["price"], plant["condenser"]["inertia_mws"])


def add_solar(m: Maker) -> None:
    solar = m.given["solar"]
    daylight = solar["sunset_h"] - solar["sunrise_h"]
    sun = [max(math.sin(math.pi * (h - solar["sunrise_h"]) / daylight), 0) ** 1.5 for h in HOURS]
    for n, block in zip(range(solar["farms"]), cycle(BLOCKS), strict=False):
        name, mw = f"PV{n + 1:02}", 10 * round(m.draw(solar["capacity_mw"]) / 10)
        bus = f"{block}{(3, 7, 9)[n // len(BLOCKS) % 3]}"
        m.add("generators", id=name, bus=bus, technology="solar", capacity_mw=mw, risk=False)
        m.offer(name, "energy", solar["price"], mw)
        shares = [solar["clear_sky_share"] * height * m.draw(solar["cloud"]) for height in sun]
        m.vary("generators.capacity_mw", name, [mw * share for share in shares])


def add_batteries(m: Maker) -> None:
    kind = m.given["batteries"]
    for n, (mw, block) in enumerate(zip(kind["sizes_mw"], cycle(BLOCKS), strict=False), 1):
        name, traded = f"BESS{n}", kind["energy_share"] * mw
        size = {"charge_mw": mw, "discharge_mw": mw, "capacity_mwh": kind["hours"] * mw}
        m.add("storage", id=name, bus=f"{block}8", technology="battery", **size, **kind["fields"])
        m.offer(name, "energy", m.draw(kind["charge_price"]), -traded)
        m.offer(name, "energy", m.draw(kind["discharge_price"]), traded)
        m.offer_shares(name, mw, kind, "ffr", "contingency", "lower", "regulation")
    first, *_, last = m.tables["storage"]
    forming = kind["grid_forming"]
    m.offer(first["id"], "inertia", forming["price"], forming["inertia_s"] * first["charge_mw"])
    # The last battery is derated, and offers the rest of its output only at the evening peak.
    mw = 0.9 * last["discharge_mw"]
    last |= {"offered_capacity_mw": mw, "regulation_min_mw": -mw, "regulation_max_mw": mw}
    last["risk"] = False
    for hour in (19, 19.5, 20):
        price, extra = kind["discharge_price"][1], 0.25 * last["discharge_mw"]
        m.offer(last["id"], "energy", price, extra, period=stamp(hour))


def make(seed: int = SEED) -> Any:
    m = Maker(seed)
    for step in (
        add_grid,
        add_stations,
        add_standing_data,
        add_demand,
        add_combined_cycles,
        add_other_plant,
        add_solar,
        add_batteries,
    ):
        step(m)
    system, reserve = m.given["system"], m.given["reserve"]
    return mce.load_case(
        {
            "format": 1,
            "name": "singapore",
            "description": "A synthetic Singapore-sized day that uses all of Appendix D. "
            "FFR matters most at midday (period 27).",
            **{key: system[key] for key in ("settings", "market", "frequency", "penalties")},
            "reserve_classes": reserve["classes"],
            "reserve_groups": reserve["groups"],
            **m.tables,
            "series": m.series,
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Make the synthetic Singapore-sized case.")
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--out", type=Path, default=CASES / "singapore", help="replaced if there")
    arguments = parser.parse_args()
    case = make(arguments.seed)
    mce.save_case(case, arguments.out, force=True)
    print(f"wrote {arguments.out}: {case.contents()}")


if __name__ == "__main__":
    main()
