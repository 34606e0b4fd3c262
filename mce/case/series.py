"""Checks series, and turns them into arrays on one run of periods."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import TypeAdapter, ValidationError

from mce.case.fields import value_type
from mce.case.periods import Period, instant, parse_period, style
from mce.case.raw import RawCase, RawSeries, is_blank, raw_id
from mce.case.schema import SECTIONS, TABLES, Series, row_id
from mce.errors import Problem, suggest

_BOOL = TypeAdapter(bool)
_FIXED = {
    "settings.period_minutes",
    "settings.losses",
    "settings.line_relaxation",
    "market.loss_points",
    "market.additional_loss_points",
    "lines.loss_points",
}
# Takes a message and, where they are known, the row (from 0), the column and the value.
Report = Callable[..., None]


def parse_series(
    raw: RawCase, rows: dict[str, dict[int, Any]], problems: list[Problem]
) -> dict[str, Series]:
    settings = rows["settings"].get(0)
    parsed: dict[str, Series] = {}
    labels: dict[tuple[Any, ...], tuple[Period, ...]] = {}
    for name, source in raw.series.items():
        report = _reporter(raw, name, source, problems)
        known = len(problems)
        time = tuple(source.time)
        periods = labels.get(time) or _periods(time, settings and settings.period_minutes, report)
        columns = _columns(raw, rows, name, source, report)
        if len(problems) > known or not columns:
            continue
        labels[time] = periods
        if parsed:
            other, first = next(iter(parsed.items()))
            if periods != first.periods and _instants(periods) != _instants(first.periods):
                report(
                    f"runs from {periods[0]} to {periods[-1]}, but {other} runs from "
                    f"{first.periods[0]} to {first.periods[-1]}; all series need the same periods"
                )
                continue
            periods = first.periods
        values = np.column_stack(list(columns.values()))
        values.flags.writeable = False
        parsed[name] = Series(periods, tuple(columns), values)
    return parsed


def _instants(periods: Sequence[Period]) -> tuple[str, list[float]]:
    return style(periods[0]), [instant(period) for period in periods]


def _reporter(raw: RawCase, name: str, source: RawSeries, problems: list[Problem]) -> Report:
    def report(
        message: str, at: int | None = None, column: str | None = None, value: object = None
    ) -> None:
        line = source.lines[at] if at is not None and source.lines else None
        row = None if at is None else at + 1
        problems.append(Problem(message, source.file or raw.file, name, row, column, value, line))

    return report


def _periods(time: Sequence[Any], minutes: float | None, report: Report) -> tuple[Period, ...]:
    periods = []
    for at, label in enumerate(time):
        try:
            periods.append(parse_period(label))
        except ValueError as error:
            report(str(error), at, "time", label)
            return ()
        if style(periods[-1]) != style(periods[0]):
            report(f"the first row is {style(periods[0])}, and this is not", at, "time", label)
            return ()
    if not periods:
        report("has no rows")
    elif minutes:
        numbered = isinstance(periods[0], int)
        steps = np.diff([instant(period) for period in periods])
        for at in np.flatnonzero(np.abs(steps - (1 if numbered else 60 * minutes)) > 1e-3)[:10]:
            report(_step_fault(periods[at], steps[at], minutes), int(at) + 1, "time", time[at + 1])
    return tuple(periods)


def _step_fault(before: Period, step: float, minutes: float) -> str:
    if step == 0:
        fault = "repeats the period before it"
    elif step < 0:
        fault = f"comes before the row above it, {before}"
    elif isinstance(before, int):
        fault = f"leaves a gap after period {before}"
    else:
        fault = (
            f"is {step / 60:g} minutes after {before}, but period_minutes is {minutes:g}: "
            "a gap in the series, or the wrong period length"
        )
    clock_change = "without" in style(before) and abs(abs(step - 60 * minutes) - 3600) < 1
    return fault + clock_change * " (if the clocks changed here, give the time stamps offsets)"


def _columns(
    raw: RawCase, rows: dict[str, dict[int, Any]], name: str, source: RawSeries, report: Report
) -> dict[str, NDArray[np.float64]]:
    table, _, field = name.partition(".")
    if table not in rows:
        report(f"a series is named <table>.<field>{suggest(table, rows)}")
        return {}
    if name in _FIXED:
        report("cannot vary in time")
        return {}
    if not source.columns or (table in SECTIONS and len(source.columns) > 1):
        report(f"needs a time column and {'one more' if table in SECTIONS else 'one for each id'}")
        return {}
    given = raw.tables[table].rows if table in raw.tables else []
    ids = {key: None for row in given if (key := raw_id(table, row))}
    types = {row_id(row): type(row) for row in rows[table].values()}
    columns = {}
    for column, cells in source.columns.items():
        if table not in SECTIONS and column not in ids:
            report(f"is not an id in {table}{suggest(column, ids)}", None, column)
            continue
        row_type = types.get(column) or (SECTIONS | TABLES)[table]
        if field in row_type.model_fields:
            kind = value_type(row_type, field)
        elif row_type.model_config.get("extra") == "allow":
            kind = float
        else:
            report(f"{table} has no field {field!r}{suggest(field, row_type.model_fields)}")
            return {}
        if kind is str:
            report("only numbers and yes/no fields can vary in time")
            return {}
        if len(cells) != len(source.time):
            report(f"has {len(cells)} values for {len(source.time)} periods", None, column)
        elif (values := _numbers(cells, kind, column, report)) is not None:
            if field in row_type.model_fields:
                _check_range(values, row_type.model_fields[field].metadata, column, report)
            columns[column] = values
    return columns


def _number(cell: Any, kind: type) -> float:
    try:
        return float(_BOOL.validate_python(cell) if kind is bool else cell)
    except (ValueError, TypeError, ValidationError):
        return np.nan


def _numbers(cells: Any, kind: type, column: str, report: Report) -> NDArray[np.float64] | None:
    try:
        values = np.asarray(cells, dtype=np.float64).reshape(len(cells))
    except (ValueError, TypeError):
        values = np.array([_number(cell, kind) for cell in cells])
    good = np.isfinite(values)
    if kind is not float:
        good &= np.isin(values, (0, 1)) if kind is bool else values == np.round(values)
    wanted = {bool: "yes or no", int: "a whole number", float: "a finite number"}[kind]
    for at in np.flatnonzero(~good)[:10]:
        cell = cells[at].item() if isinstance(cells[at], np.generic) else cells[at]
        if is_blank(cell):
            report("is empty; a series may have no gaps", int(at), column)
        else:
            report(f"must be {wanted}", int(at), column, cell)
    return values if good.all() else None


_COMPARISONS = {
    "ge": (np.greater_equal, "at least"),
    "gt": (np.greater, "greater than"),
    "le": (np.less_equal, "at most"),
    "lt": (np.less, "less than"),
}


def _check_range(values: NDArray[np.float64], limits: Any, column: str, report: Report) -> None:
    for limit in limits:
        for key, (holds, words) in _COMPARISONS.items():
            if (bound := getattr(limit, key, None)) is not None:
                for at in np.flatnonzero(~holds(values, bound))[:10]:
                    report(f"must be {words} {bound:g}", int(at), column, float(values[at]))
