"""That the tables are whole, and that the summary adds them up."""

import numpy as np

from mce.results.audit.findings import Array, Check
from mce.results.audit.grid import Grid
from mce.results.audit.ledger import Ledger, places
from mce.results.audit.network import artificial_lines
from mce.results.audit.trips import inertia_of


def check_tables(ledger: Ledger, check: Check) -> None:
    grid, tables = ledger.once(Grid), ledger.tables
    lines = [*grid.lines, *grid.links]
    listed = [key for key, is_load in zip(ledger.ids, ledger.is_load, strict=True) if not is_load]
    zeros = np.zeros(len(tables["summary"]), dtype=np.intp)
    check.equal("needs one row", "summary", ledger.wide(tables["summary"], zeros, 1, None), 1, "")
    for table, key, ids, optional in (
        ("dispatch", "facility", listed, []),
        ("prices", "bus", grid.buses, []),
        ("flows", "line", lines, [name for name, _, _ in artificial_lines(ledger)]),
    ):
        check.equal(f"needs one row in {table}", ids, ledger.result(table, key, ids, None), 1, "")
        strangers = tables[table][places([*ids, *optional], tables[table][key]) < 0]
        for period, name in zip(strangers["period"], strangers[key], strict=True):
            check.fail(f"is in {table}, but not in the case", period, name)
    check.equal("needs one row in reserves", ledger.service_names, ledger.reserves(None), 1, "")
    strangers = tables["reserves"][ledger.service_places(tables["reserves"]) < 0]
    for period, *pair in strangers[["period", "facility", "product"]].to_numpy():
        check.fail("is in reserves, but made no offer", period, "/".join(map(str, pair)))
    load = ledger.result("prices", "bus", grid.buses, "load_mw")
    check.equal("load_mw is not the case's", grid.buses, load, grid.load)
    _check_summary(ledger, check)


def _check_summary(ledger: Ledger, check: Check) -> None:
    def total(table: str, values: object) -> Array:
        t = ledger.tables[table]["t"].to_numpy()
        return np.bincount(t, np.asarray(values, dtype=float), ledger.count)[:, None]

    violations, grid = ledger.tables["violations"], ledger.once(Grid)
    insecure = total("frequency", ~ledger.tables["frequency"]["secure"].to_numpy(dtype=bool))
    inertia = np.hstack((inertia_of(ledger), ledger.stated("buses", "inertia_mws") * grid.priced))
    for column, expected, unit in (
        ("load_mw", grid.load.sum(axis=1, keepdims=True), "MW"),
        ("loss_mw", total("flows", ledger.tables["flows"]["loss_mw"]), "MW"),
        ("violation_mw", total("violations", violations["mw"]), "MW"),
        ("penalty_per_h", total("violations", violations["mw"] * violations["penalty"]), "$/h"),
        ("inertia_mws", inertia.sum(axis=1, keepdims=True), "MW·s"),
        ("period_minutes", ledger.setting("period_minutes"), ""),
        ("secure", 1 * (insecure == 0), ""),
    ):
        check.equal(
            "is not what the other tables add up to", column, ledger.summary(column), expected, unit
        )
