"""Builders for small cases, and shorthand for reading results."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
CASES = ROOT / "cases"
PUBLIC_DATA = ROOT.parent / "shared" / "data"


def public_file(name):
    """A PGLib or RTS-GMLC file. They are not part of the project, so they may be absent."""
    path = PUBLIC_DATA / name
    if not path.exists():
        pytest.skip(f"the public network {name} is not in {PUBLIC_DATA}")
    return path


def generator(name, mw, bus="A", **fields):
    return {"id": name, "bus": bus, "capacity_mw": mw, **fields}


def offer(facility, price, mw, product="energy", **fields):
    return {"facility": facility, "product": product, "price": price, "mw": mw, **fields}


def line(start, end, reactance=0.1, **fields):
    ends = {"from_bus": start, "to_bus": end}
    return {"id": start + end, **ends, "reactance_pu": reactance, **fields}


def market(load_mw, buses="A", **tables):
    """A case with a bus for each letter of `buses`, and the load `city` at the last of them."""
    return {
        "buses": [{"id": bus} for bus in buses],
        "loads": [{"id": "city", "bus": buses[-1], "mw": load_mw}],
        **tables,
    }


def column(table, key, name, **where):
    """{key: value} of one column, over the rows that match `where`."""
    for field, value in where.items():
        table = table[table[field] == value]
    return dict(zip(table[key], table[name], strict=True))


def outputs(results, **where):
    return column(results.dispatch, "facility", "mw", **where)


def prices(results, **where):
    return column(results.prices, "bus", "price", **where)


def product_prices(results, **where):
    return column(results.product_prices, "product", "price", **where)


def awards(results, product, **where):
    return column(results.reserves, "facility", "mw", product=product, **where)


def violations(results):
    return {(row["name"], row["element"]): row["mw"] for _, row in results.violations.iterrows()}


def shadow_prices(results):
    rows = results.constraints.iterrows()
    return {(row["name"], row["element"]): row["shadow_price"] for _, row in rows}


def objective(results):
    """The whole objective: offers, curtailed bids and penalties."""
    parts = ["cost_per_h", "curtailment_cost_per_h", "penalty_per_h"]
    return float(results.summary[parts].to_numpy().sum())
