"""One period's results, for the terminal."""

from typing import Any

import pandas as pd

from mce.cli.terminal import MOST_ROWS, figure, price_digits, say, show, show_warnings, verdict
from mce.results.store import Results

_WORST_EVENTS = 3


def heading(results: Results) -> str:
    count = len(results.case.periods)
    period = results["summary"]["period"].iloc[0]
    return f"{results.case.name}, period {period}" + f" (of {count:,})" * (count > 1)


def worst_first(frequency: pd.DataFrame) -> pd.DataFrame:
    size = frequency["deviation_hz"].abs().fillna(frequency["rocof_hz_per_s"].abs())
    return frequency.assign(size=size).sort_values(
        ["secure", "size"], ascending=[True, False], kind="stable"
    )


def offered_products(results: Results) -> pd.DataFrame:
    """Regulation and inertia always have a price; it is worth showing where it means something."""
    table = results["product_prices"]
    known = {*results["reserves"]["product"], *table["product"][table["price"] != 0]}
    known |= {product.id for product in results.case.reserve_classes}
    return table[table["product"].isin(known)]


def show_dispatch(results: Results) -> None:
    summary = results["summary"].iloc[0]
    say(f"{heading(results)}: {summary['status']}", "bold")
    totals = [
        figure(summary[name])
        for name in ("cost_per_h", "usep", "load_mw", "loss_mw", "violation_mw")
    ]
    show(
        "Summary",
        ["cost $/h", "USEP $/MWh", "load MW", "loss MW", "violation MW"],
        [totals],
        labels=0,
    )
    _show_facilities(results)
    _show_prices(results)
    frequency = results["frequency"]
    show(
        "Frequency: the worst events",
        [
            "module",
            "event",
            "island",
            "loss MW",
            "inertia MW·s",
            "extreme Hz",
            "RoCoF Hz/s",
            "secure",
        ],
        (
            [
                *(row.module, row.event, row.island),
                *(figure(row.loss_mw, 1), figure(row.inertia_mws, 0)),
                *(figure(row.deviation_hz, 3, "+"), figure(row.rocof_hz_per_s, 3, "+")),
                verdict(row.secure),
            ]
            for _, events in frequency.groupby("module", sort=False)
            for row in worst_first(events).head(_WORST_EVENTS).itertuples()
        ),
        labels=3,
        of=len(frequency),
    )
    # A minimum stable load or an offline unit binds in most periods, and tells the reader little.
    binding = results["constraints"]
    binding = binding[~binding["clause"].str.startswith("D.15")]
    show(
        "Binding constraints",
        ["constraint", "clause", "element", "shadow $/MWh"],
        (
            [row["name"], row["clause"], row["element"], figure(row["shadow_price"])]
            for _, row in binding.nlargest(MOST_ROWS, "shadow_price").iterrows()
        ),
        labels=3,
        of=len(results["constraints"]),
    )
    show_warnings(results)


def _show_facilities(results: Results) -> None:
    dispatch, reserves = results["dispatch"].set_index("facility"), results["reserves"]
    held = reserves.pivot(index="facility", columns="product", values="mw")
    table = dispatch.reindex([*dispatch.index, *held.index.difference(dispatch.index)])
    held = held.reindex(table.index)
    size = table["mw"].abs().fillna(0) + held.drop(columns="inertia", errors="ignore").sum(axis=1)
    shown = table.index if len(table) <= 2 * MOST_ROWS else size.nlargest(2 * MOST_ROWS).index
    soc = ["end SoC"] * bool(table.loc[shown, "end_soc"].notna().any())
    show(
        "Dispatch",
        ["facility", "bus", "MW", "$/MWh", *held.columns, *soc],
        (
            [
                key,
                table.at[key, "bus"],
                *(figure(table.at[key, name]) for name in ("mw", "price")),
                *map(figure, held.loc[key]),
                *(figure(table.at[key, "end_soc"], 3) for _ in soc),
            ]
            for key in shown
        ),
        labels=2,
        of=len(table),
    )


def _show_prices(results: Results) -> None:
    prices: Any = results["prices"]
    title = "Nodal prices"
    if len(prices) > MOST_ROWS:
        ranked = prices.dropna(subset="price").sort_values("price", kind="stable")
        prices, title = (
            pd.concat((ranked.head(5), ranked.tail(5))).drop_duplicates("bus"),
            f"{title}: lowest and highest",
        )
    rows = ([row.bus, figure(row.price, 3)] for row in prices.itertuples())
    show(title, ["bus", "$/MWh"], rows, of=len(results["prices"]))
    cleared = results["reserves"].groupby("product")["mw"].sum()
    show(
        "Product prices ($/MWh; inertia in $/h for each MW·s)",
        ["product", "price", "cleared", "required"],
        (
            [
                row.product + ("" if pd.isna(row.island) else f" in {row.island}"),
                figure(row.price, price_digits(row.product)),
                figure(cleared.get(row.product)),
                figure(row.risk_mw),
            ]
            for row in offered_products(results).itertuples()
        ),
    )
