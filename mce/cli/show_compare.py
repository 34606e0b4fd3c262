"""The three scenarios side by side, for the terminal."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from rich.text import Text

from mce.cli.show_dispatch import heading, offered_products, worst_first
from mce.cli.terminal import (
    MOST_ROWS,
    figure,
    plain,
    price_digits,
    say,
    show,
    show_warnings,
    verdict,
)
from mce.results.store import Results

SCENARIOS = ["no-frequency", "no-ffr", "with-ffr"]
HEADINGS = [*SCENARIOS, "limits add", "FFR adds"]
_MOVED = 0.005


def compared(label: str, values: Any, digits: int = 2) -> list[Any]:
    """A row: the three values, then no-ffr less no-frequency, and with-ffr less no-ffr."""
    free, slow, fast = (values.get(name, float("nan")) for name in SCENARIOS)
    changes = (figure(change, digits, "+") for change in (slow - free, fast - slow))
    return [label, *(figure(value, digits) for value in (free, slow, fast)), *changes]


def _wide(table: pd.DataFrame, key: Any, column: str) -> pd.DataFrame:
    table = table.assign(key=key)
    wide = table.pivot(index="key", columns="scenario", values=column)
    return wide.reindex(index=table["key"].unique(), columns=SCENARIOS)


def _most_changed(wide: pd.DataFrame) -> pd.Series:
    return (wide.max(axis=1) - wide.min(axis=1)).sort_values(ascending=False, kind="stable")


def show_compare(results: Results) -> None:
    summary = results["summary"].set_index("scenario")
    say(heading(results), "bold")
    say("'limits add' is no-ffr less no-frequency; 'FFR adds' is with-ffr less no-ffr.", "dim")
    totals = {
        "cost_per_h": "cost $/h",
        "usep": "USEP $/MWh",
        "loss_mw": "losses MW",
        "inertia_mws": "inertia MW·s",
        "violation_mw": "violations MW",
    }
    shown = [name for name in totals if name in ("cost_per_h", "usep") or summary[name].any()]
    show(
        "Totals",
        ["", *HEADINGS],
        (compared(totals[n], summary[n], 0 if n == "inertia_mws" else 2) for n in shown),
    )
    show("Frequency that each schedule would reach", ["", *SCENARIOS], _frequency_rows(results))

    products = offered_products(results)
    names = products["product"] + (" in " + products["island"]).fillna("")
    show(
        "Product prices ($/MWh; inertia in $/h for each MW·s)",
        ["product", *HEADINGS],
        (
            compared(key, row, price_digits(key.partition(" in ")[0]))
            for key, row in _wide(products, names, "price").iterrows()
        ),
    )
    cleared = (
        results["reserves"].groupby(["scenario", "product"], sort=False, as_index=False)["mw"].sum()
    )
    show(
        "Products cleared (MW)",
        ["product", *HEADINGS],
        (compared(*row) for row in _wide(cleared, cleared["product"], "mw").iterrows()),
    )

    prices = _wide(results["prices"], results["prices"]["bus"], "price")
    few = len(prices) <= MOST_ROWS
    buses = prices.index if few else _most_changed(prices).head(10).index
    title = "Nodal prices ($/MWh)" + ": the largest changes" * (not few)
    show(
        title, ["bus", *HEADINGS], (compared(bus, prices.loc[bus]) for bus in buses), of=len(prices)
    )

    output = _wide(results["dispatch"], results["dispatch"]["facility"], "mw")
    moved = _most_changed(output).loc[lambda change: change > _MOVED].index
    rows = (compared(key, output.loc[key]) for key in moved[:MOST_ROWS])
    show("Units that moved (MW)", ["facility", *HEADINGS], rows, of=len(moved))
    if moved.empty:
        say("\nNo unit moved.")
    if results["frequency"].empty:
        say("\nThe case has no frequency events, so there is nothing for the limits to change.")
    show_warnings(results)


def _frequency_rows(results: Results) -> Iterator[list[Any]]:
    for module, events in results["frequency"].groupby("module", sort=False):
        by_scenario = [events[events["scenario"] == name] for name in SCENARIOS]
        has_deviation = events["deviation_hz"].notna().any()
        column, unit = (
            ("deviation_hz", "extreme Hz") if has_deviation else ("rocof_hz_per_s", "Hz/s")
        )
        worst = [None if rows.empty else worst_first(rows).iloc[0] for rows in by_scenario]
        yield [
            f"{module}: {unit}",
            *(figure(None if w is None else w[column], 3, "+") for w in worst),
        ]
        yield ["  worst event", *(Text("-") if w is None else plain(w["event"]) for w in worst)]
        yield ["  secure", *(verdict(rows["secure"].all()) for rows in by_scenario)]
