"""Checks across rows and tables: ids, references and periods, then the market's own rules."""

from collections.abc import Iterator
from typing import Any

from mce.case import rules
from mce.case.fields import referred_tables
from mce.case.market_tables import ENERGY, INERTIA, REGULATION
from mce.case.periods import instant, style
from mce.case.raw import RawCase, raw_id
from mce.case.rules import Fault, Tables
from mce.case.schema import TABLES, Case
from mce.errors import Problem, suggest

_FACILITIES = ("generators", "storage", "interties", "dispatchable_loads")
_SHARED_IDS = (_FACILITIES, ("lines", "dc_lines"))
_KEYS = {
    "units": ("facility", "id"),
    "reserve_capability": ("facility", "product"),
    "load_shares": ("facility", "bus"),
    "trip_groups": ("group", "facility"),
    "security_terms": ("constraint", "line", "bus", "facility"),
}
_PENALISED = {
    "energy_deficit": ("buses",),
    "energy_excess": ("buses",),
    "line": ("lines",),
    "facility": (*_FACILITIES, "loads"),
    "security": ("security_constraints",),
}
_SPANS = {"outages": ("start", "end"), "frequency": ("invoked", "revoked")}
Ids = dict[str, dict[str, None]]


def check_case(raw: RawCase, rows: dict[str, dict[int, Any]], case: Case) -> list[Problem]:
    """`rows` holds only the rows that parsed. Ids come from all, so one slip is one problem."""
    listed = {
        table: [raw_id(table, row) for row in source.rows] for table, source in raw.tables.items()
    }
    ids: Ids = {table: {key: None for key in listed.get(table, ()) if key} for table in TABLES}
    tables = Tables(rows, case, raw)
    faults = [
        *_duplicates(listed, rows, ids),
        *_references(rows, ids),
        *_periods(rows, case),
        *rules.check(tables),
    ]
    if not listed.get("buses") and not raw.problems:
        faults.append(Fault("buses", None, None, None, "a case needs at least one bus"))
    return [raw.problem(f.message, f.table, f.at, f.field, f.value) for f in faults]


def _duplicates(
    listed: dict[str, list[str | None]], rows: dict[str, dict[int, Any]], ids: Ids
) -> Iterator[Fault]:
    alone = [
        (name,) for name in TABLES if name != "units" and not any(name in s for s in _SHARED_IDS)
    ]
    for tables in (*_SHARED_IDS, *alone):
        first: dict[str, tuple[str, int]] = {}
        for table in tables:
            for at, key in enumerate(listed.get(table, ())):
                if key and first.setdefault(key, (table, at)) != (table, at):
                    other, row = first[key]
                    hint = "; give each module its own id" * (table == "frequency")
                    yield Fault(table, at, "id", key, f"is taken by {other} row {row + 1}{hint}")
    for table, names in _KEYS.items():
        seen: dict[tuple[str, ...], int] = {}
        for at, row in rows[table].items():
            values = tuple(getattr(row, name) for name in names)
            if seen.setdefault(values, at) != at:
                message = f"repeats the {' and '.join(names)} of row {seen[values] + 1}"
                yield Fault(table, at, names[0], values[0], message)
    facilities = {key for table in _FACILITIES for key in ids[table]}
    for at, load in rows["loads"].items():
        if load.id in facilities and (load.zone or load.risk):
            yield Fault("loads", at, "id", load.id, "is also a facility's id; rename one of them")
    for at, member in rows["trip_groups"].items():
        if member.group in facilities or member.group in ids["loads"]:
            yield Fault("trip_groups", at, "group", member.group, "is already a facility's id")


def _references(rows: dict[str, dict[int, Any]], ids: Ids) -> Iterator[Fault]:
    def unknown(table: str, at: int, name: str, targets: Any) -> Iterator[Fault]:
        value = getattr(rows[table][at], name)
        if value is not None and not any(value in ids[target] for target in targets):
            known = [key for target in targets for key in ids[target]]
            message = f"is not an id in {' or '.join(targets)}{suggest(value, known)}"
            yield Fault(table, at, name, value, message)

    for table, row_type in TABLES.items():
        for name, targets in referred_tables(row_type).items():
            for at in rows[table]:
                yield from unknown(table, at, name, targets)
    for at, outage in rows["outages"].items():
        yield from unknown("outages", at, "element", (outage.table,))
    for at, step in rows["penalties"].items():
        yield from unknown("penalties", at, "element", _PENALISED[step.kind])
    products = [ENERGY, REGULATION, INERTIA, *ids["reserve_classes"]]
    for at, offer in rows["offers"].items():
        if offer.product not in products:
            message = f"is not a product or a reserve class{suggest(offer.product, products)}"
            yield Fault("offers", at, "product", offer.product, message)
    for at, product in rows["reserve_classes"].items():
        if product.id in products[:3]:
            yield Fault("reserve_classes", at, "id", product.id, "is a product of its own")


def _periods(rows: dict[str, dict[int, Any]], case: Case) -> Iterator[Fault]:
    periods = case.periods
    wanted, moments = style(periods[0]), {instant(period) for period in periods}
    named = {"offers": ("period",), "bids": ("period",), **_SPANS}
    for table, names in named.items():
        for at, row in rows[table].items():
            labels = {name: label for name in names if (label := getattr(row, name)) is not None}
            for name, label in labels.items():
                if style(label) != wanted:
                    yield Fault(
                        table, at, name, label, f"must be {wanted}, as the case's periods are"
                    )
                elif table not in _SPANS and instant(label) not in moments:
                    span = f"{periods[0]} to {periods[-1]}"
                    yield Fault(
                        table, at, name, label, f"is not one of the series' periods, {span}"
                    )
            if len(labels) == 2 and instant(labels[names[1]]) <= instant(labels[names[0]]):
                yield Fault(table, at, names[1], labels[names[1]], f"must be after `{names[0]}`")
