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
# Wider than any table, and the width of a pipe.
_UNLIMITED = 10_000
_NARROWEST_LABEL = 16


def console(width: int | None = None) -> Console:
    screen = Console(markup=False, highlight=False, emoji=False)
    # A pipe has no width, and a wrapped number is hard to read.
    if width or not screen.is_terminal:
        screen.size = (width or 200, screen.height)
    return screen


def plain(value: object, style: str = "") -> Text:
    """What could move the cursor, or reorder or hide text, is shown as its escape."""
    text = "" if pd.isna(value) else str(value)
    if not text.isprintable():
        text = "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
    return Text(text, style=style)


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
    cells = [[cell if isinstance(cell, Text) else plain(cell) for cell in row] for row in rows]
    if not cells:
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    names, least = [plain(heading) for heading in headings], 0
    for at, name in enumerate(names):
        width = max(row[at].cell_len for row in (names, *cells) if at < len(row))
        # In a narrow terminal long labels fold, but a figure is never cut or folded.
        whole = at >= labels or width <= _NARROWEST_LABEL
        least += 2 + (width if whole else _NARROWEST_LABEL)
        justify: Any = "left" if at < labels else "right"
        table.add_column(name, justify=justify, overflow="fold", no_wrap=whole)
    for row in cells:
        table.add_row(*row)
    part = f" ({len(cells):,} of {of:,}; --out writes them all)" * (of > len(cells))
    screen = console()
    screen.print(Text("\n").append(plain(title, style)).append(part, style="dim"), soft_wrap=True)
    console(max(screen.width, least) if screen.is_terminal else _UNLIMITED).print(table)


def show_warnings(results: Any) -> None:
    """Notes, and then violations: they come last, where they will be seen."""
    summary, violations = results["summary"], results["violations"]
    lines = [
        f"this is an approximation: {why}" for why in summary["approximation"].dropna().unique()
    ]
    if (unproven := summary["status"] == "feasible").any():
        lines.append(
            f"cost is proven only to within {summary['gap'][unproven].max():.3%} of the optimum"
        )
    notes = results["notes"]["note"].unique()
    lines += list(notes[:MOST_ROWS])
    if len(notes) > MOST_ROWS:
        lines.append(f"the notes table has {len(notes) - MOST_ROWS:,} more")
    if lines:
        say("")
    for line in lines:
        say(f"Note: {line}", "yellow")

    keys = ["scenario"] * ("scenario" in violations)
    show(
        "VIOLATIONS",
        [*keys, "constraint", "element", "period", "MW", "penalty $/MWh"],
        (
            [
                *(plain(row[key], "red") for key in (*keys, "name", "element", "period")),
                figure(row["mw"], 3),
                figure(row["penalty"], 0),
            ]
            for _, row in violations.nlargest(MOST_ROWS, "mw").iterrows()
        ),
        labels=len(keys) + 3,
        of=len(violations),
        style="bold red",
    )
