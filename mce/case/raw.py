"""A case as read, before any check: what every reader returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from mce.case.schema import HEADER, SECTIONS, TABLES, Case, Series
from mce.errors import Problem


class Null(str):
    """YAML's bare `null` or `~`: text where an id is required, and no value anywhere else."""


@dataclass
class RawTable:
    """Rows as mappings. A section is a table of one row. `lines` are the rows' lines in `file`."""

    rows: list[Any]
    file: str | None = None
    lines: Sequence[int | None] | None = None

    def line(self, at: int) -> int | None:
        return self.lines[at] if self.lines is not None and at < len(self.lines) else None


@dataclass
class RawSeries:
    """A wide table: period labels, and a column of values for each id."""

    time: Sequence[Any]
    columns: dict[str, Any]
    file: str | None = None
    lines: Sequence[int | None] | None = None


@dataclass
class RawCase:
    file: str | None = None
    header: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, RawTable] = field(default_factory=dict)
    series: dict[str, RawSeries] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)

    def problem(
        self, message: str, table: str, at: int | None, name: str | None, value: object = None
    ) -> Problem:
        """A problem in row `at` (from 0) of a table or section."""
        source = self.tables.get(table, RawTable([]))
        row = None if at is None or table in SECTIONS else at + 1
        line = None if at is None else source.line(at)
        return Problem(message, source.file or self.file, table, row, name, value, line)


def raw_series(series: Series) -> RawSeries:
    return RawSeries(series.periods, dict(zip(series.ids, series.values.T, strict=True)))


def stated(row: Any) -> dict[str, Any]:
    """A row's fields that were given a value, with what identifies it first."""
    values = row.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    first = [name for name in ("id", "kind", "facility", "bus", "capacity_mw") if name in values]
    return {name: values[name] for name in first} | values


def to_raw(case: Case) -> RawCase:
    header = {name: getattr(case, name) for name in HEADER if getattr(case, name) is not None}
    tables = {name: RawTable([stated(getattr(case, name))]) for name in SECTIONS}
    tables |= {name: RawTable([stated(row) for row in getattr(case, name)]) for name in TABLES}
    series = {name: raw_series(series) for name, series in case.series.items()}
    return RawCase(None, header, tables, series)


def is_blank(value: object) -> bool:
    return (
        value is None or isinstance(value, Null) or (isinstance(value, str) and not value.strip())
    )


def raw_id(table: str, row: Any) -> str | None:
    if not isinstance(row, Mapping):
        return None
    value = row.get("id")
    if table == "frequency" and is_blank(value):
        value = row.get("kind")
    return None if value is None else str(value).strip() or None
