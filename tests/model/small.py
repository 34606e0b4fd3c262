"""Small markets, put together from parts. A part is a dict of tables."""

from functools import partial

import pytest

import mce
from tests.support import generator, market, offer

near = partial(pytest.approx, rel=1e-6, abs=1e-6)


def unit(name, mw, price, bus="A", sells=None, **fields):
    """A generator that offers all its capacity at one price, and is no risk unless it says so.

    `sells` is {product: (price, MW)}.
    """
    offers = [offer(name, price, mw)] if price is not None else []
    return {
        "generators": [generator(name, mw, bus, **({"risk": False} | fields))],
        "offers": offers + services(name, sells),
    }


def battery(name, blocks, bus="A", sells=None, **fields):
    """50 MW each way and 100 MWh, half full. `blocks` are its energy (price, MW) pairs."""
    sizes = {"charge_mw": 50, "discharge_mw": 50, "capacity_mwh": 100, "start_soc": 0.5}
    return {
        "storage": [{"id": name, "bus": bus, "risk": False, **sizes, **fields}],
        "offers": [offer(name, *block) for block in blocks] + services(name, sells),
    }


def buyer(name, blocks, bus="A", sells=None, **fields):
    return {
        "dispatchable_loads": [{"id": name, "bus": bus, **fields}],
        "bids": [{"facility": name, "price": price, "mw": mw} for price, mw in blocks],
        "offers": services(name, sells),
    }


def load(name, mw, bus="A", sells=None, **fields):
    return {
        "loads": [{"id": name, "bus": bus, "mw": mw, **fields}],
        "offers": services(name, sells),
    }


def services(name, sells):
    return [offer(name, *block, product) for product, block in (sells or {}).items()]


def reserve(name, minimum_risk_mw=0, **fields):
    return {"reserve_classes": [{"id": name, "minimum_risk_mw": minimum_risk_mw, **fields}]}


def capability(facility, product, **fields):
    return {"reserve_capability": [{"facility": facility, "product": product, **fields}]}


def series(name, **columns):
    """A series over the periods 1, 2, ..."""
    periods = range(1, 1 + len(next(iter(columns.values()))))
    return {name: {"time": list(periods), **columns}}


def case(load_mw, *parts, buses="A", **tables):
    """The load `city` stands at the last of `buses`."""
    whole = market(load_mw, buses, **tables)
    for part in parts:
        for table, rows in part.items():
            whole[table] = [*whole.get(table, ()), *rows]
    return whole


def clear(load_mw, *parts, **tables):
    results = mce.dispatch(case(load_mw, *parts, **tables))
    assert results.summary["status"].item() == "optimal"
    return results


def flows(results, column="mw"):
    return dict(zip(results.flows["line"], results.flows[column], strict=True))


def facilities(results, column):
    return dict(zip(results.dispatch["facility"], results.dispatch[column], strict=True))


def total(results, column):
    return results.summary[column].item()


def notes(results):
    return "\n".join(results.notes["note"])
