"""What a run of periods adds up to: a row for each scenario, and price duration curves."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mce.case.market_tables import ENERGY
from mce.results.folder import TEXT_DTYPE
from mce.results.store import Results, select

#: The columns of `totals` that hold figures; a price for each product follows them.
FIGURES = {
    "cost": "$: `cost_per_h` over all periods.",
    "curtailment_cost": "$: `curtailment_cost_per_h` over all periods.",
    "penalty": "$: `penalty_per_h` over all periods.",
    "load_mwh": "Forecast load.",
    "loss_mwh": "Losses.",
    "violation_mwh": "Violations.",
    "mean_usep": "The mean over time.",
    "load_weighted_usep": "The mean weighted by forecast load.",
    "min_usep": "The lowest.",
    "max_usep": "The highest.",
    "insecure_periods": "Periods in which `secure` is false.",
    "violated_periods": "Periods with a violation.",
    "max_deviation_hz": "The size of the largest deviation in any event.",
    "max_rocof_hz_per_s": "The size of the largest RoCoF in any event.",
    "max_gap": "The largest `gap`.",
}
_STATUSES = ("not_converged", "feasible", "optimal")


def totals(results: Results, failures: Mapping[str | None, str] | None = None) -> pd.DataFrame:
    """A failed scenario has no figures: those of a part would not compare with the others."""
    failures = failures or {}
    names = list(results.info.get("scenarios") or [None])
    summaries = _by_scenario(results, "summary", None)
    events = _by_scenario(results, "frequency", ["deviation_hz", "rocof_hz_per_s"], _extremes)
    prices = _product_prices(results)
    means = _grouped(prices)
    starts = results.info.get("scenarios", {})
    rows = []
    for name in names:
        summary = summaries.get(name)
        start = starts.get(name, {}).get("start", results.info["options"].get("start"))
        row: dict[str, Any] = {"scenario": name, "period": start, "status": "failed"}
        row["periods"] = 0 if summary is None else len(summary)
        if summary is not None and name not in failures:
            row |= _summed(summary) | events.get(name, {})
            if name in means:
                mean = means[name].groupby("product", sort=False)["price"].mean()
                row |= {f"mean_{product}_price": price for product, price in mean.items()}
        rows.append(row | {"error": failures.get(name)})
    figures = [*FIGURES, *(f"mean_{product}_price" for product in prices["product"].unique())]
    texts = ["scenario", "status", "approximation", "error"]
    order = ["scenario", "period", "periods", "status", *figures, "approximation", "error"]
    table = pd.DataFrame(rows).reindex(columns=order)
    table = table.astype(dict.fromkeys(figures, float) | dict.fromkeys(texts, TEXT_DTYPE))
    return table.drop(columns="scenario") if names == [None] else table


def _summed(summary: pd.DataFrame) -> dict[str, Any]:
    hours, usep = summary["period_minutes"] / 60, summary["usep"]
    load = summary["load_mw"] * hours
    priced_load = load[usep.notna()].sum()
    sums = {
        "cost": "cost_per_h",
        "curtailment_cost": "curtailment_cost_per_h",
        "penalty": "penalty_per_h",
        "load_mwh": "load_mw",
        "loss_mwh": "loss_mw",
        "violation_mwh": "violation_mw",
    }
    found = set(summary["status"])
    return {name: (summary[column] * hours).sum() for name, column in sums.items()} | {
        "period": summary["period"].iloc[0],
        "status": next(status for status in (*_STATUSES, *found) if status in found),
        "mean_usep": usep.mean(),
        "load_weighted_usep": (usep * load).sum() / priced_load if priced_load else np.nan,
        "min_usep": usep.min(),
        "max_usep": usep.max(),
        "insecure_periods": (~summary["secure"]).sum(),
        "violated_periods": (summary["violation_mw"] > 0).sum(),
        "max_gap": summary["gap"].max(),
        "approximation": "; ".join(summary["approximation"].dropna().unique()) or None,
    }


def _extremes(events: pd.DataFrame) -> dict[str, float]:
    return {f"max_{name}": events[name].abs().max() for name in ("deviation_hz", "rocof_hz_per_s")}


def _by_scenario(
    results: Results, table: str, columns: list[str] | None, reduce: Any = lambda rows: rows
) -> dict[str | None, Any]:
    keys = ["scenario"] * ("scenarios" in results.info)
    rows = select(results, table, columns and keys + columns)
    return {name: reduce(group) for name, group in _grouped(rows).items()}


def _grouped(table: pd.DataFrame) -> dict[str | None, pd.DataFrame]:
    if "scenario" in table:
        return dict(iter(table.groupby("scenario", sort=False)))
    return {None: table} if len(table) else {}


def _product_prices(results: Results) -> pd.DataFrame:
    """One price for each product and period: with several islands, the highest.

    Regulation and inertia are left out where they are neither offered nor ever priced.
    """
    table, case = results["product_prices"], results.case
    known = {row.id for row in case.reserve_classes} | {row.product for row in case.offers}
    known |= {*table["product"][table["price"].fillna(0) != 0]}
    keys = [key for key in ("scenario", "period", "product") if key in table]
    rows = table[table["product"].isin(known)]
    return rows.groupby(keys, sort=False, as_index=False)["price"].max()


def price_duration(results: Results) -> pd.DataFrame:
    """Each scenario's prices from highest to lowest. The price of `energy` is the USEP."""
    summary = results["summary"]
    keys = ["scenario"] * ("scenario" in summary)
    energy = summary[[*keys, "period"]].assign(product=ENERGY, price=summary["usep"])
    table = pd.concat([energy, _product_prices(results)], ignore_index=True).dropna(subset="price")
    table["product"] = table["product"].astype(TEXT_DTYPE)
    curves = [*keys, "product"]
    ranks = [pd.factorize(table[key])[0] for key in reversed(curves)]
    table = table.iloc[np.lexsort([-table["price"].to_numpy(), *ranks])].reset_index(drop=True)
    prices = table.groupby(curves, sort=False)["price"]
    return table.assign(share_of_time=(prices.cumcount() + 1) / prices.transform("size"))
