"""Tables for the terminal. Every cell is plain text, so that no id is ever read as markup."""

from collections.abc import Iterable, Sequence
from math import isinf
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

MOST_ROWS = 15
_UNPRINTABLE = {code: f"\\x{code:02x}" for code in (*range(32), *range(127, 160))}


def console() -> Console:
    screen = Console(markup=False, highlight=False, emoji=False)
    # A pipe has no width, and a wrapped number is hard to read.
    return (
        screen
        if screen.is_terminal
        else Console(markup=False, highlight=False, emoji=False, width=200)
    )


def plain(value: object, style: str = "") -> Text:
    return Text("" if pd.isna(value) else str(value).translate(_UNPRINTABLE), style=style)


def figure(value: Any, digits: int = 2, sign: str = "") -> Text:
    if pd.isna(value):
        return Text("-", style="dim")
    if isinf(value):
        return Text("unbounded", style="bold red")
    return Text(f"{round(value, digits) + 0.0:{sign},.{digits}f}")


def verdict(secure: Any) -> Text:
    return Text("yes", style="green") if secure else Text("NO", style="bold red")


def price_digits(product: str) -> int:
    return 4 if product == "inertia" else 2


def say(text: str, style: str = "") -> None:
    console().print(plain(text, style), soft_wrap=True)


def show(
    title: str,
    headings: Sequence[str],
    rows: Iterable[Sequence[Any]],
    *,
    labels: int = 1,
    of: int = 0,
    style: str = "bold",
) -> None:
    """The first `labels` columns are text, the rest figures. `of` counts the rows in all."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for at, heading in enumerate(headings):
        table.add_column(
            plain(heading), justify="left" if at < labels else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else plain(cell) for cell in row))
    if table.row_count:
        part = f" ({table.row_count} of {of}; --out writes them all)" * (of > table.row_count)
        console().print(
            Text("\n").append(plain(title, style)).append(part, style="dim"), soft_wrap=True
        )
        console().print(table)


def show_warnings(results: Any) -> None:
    """Violations and notes come last, where they will be seen."""
    violations, notes = results["violations"], results["notes"]
    keys = ["scenario"] * ("scenario" in violations)
    worst = violations.nlargest(MOST_ROWS, "mw")
    show(
        "VIOLATIONS",
        [*keys, "constraint", "element", "period", "MW", "penalty $/MWh"],
        (
            [
                *(row[k] for k in (*keys, "name", "element", "period")),
                figure(row["mw"], 3),
                figure(row["penalty"], 0),
            ]
            for _, row in worst.iterrows()
        ),
        labels=len(keys) + 3,
        of=len(violations),
        style="bold red",
    )
    summary = results["summary"]
    lines = [
        f"this is an approximation: {why}" for why in summary["approximation"].dropna().unique()
    ]
    if (unproven := summary["status"] == "feasible").any():
        lines.append(
            f"cost is proven only to within {summary['gap'][unproven].max():.3%} of the optimum"
        )
    lines += list(notes["note"].unique()[:MOST_ROWS])
    if lines:
        say("")
    for line in lines:
        say(f"Note: {line}", "yellow")
