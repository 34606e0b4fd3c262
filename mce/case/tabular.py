"""Reads one table or series from a CSV or Parquet file."""

import csv
import io
from pathlib import Path

from mce.case.raw import RawSeries, RawTable
from mce.case.text import read_text
from mce.errors import InputError, Problem

SUFFIXES = (".csv", ".parquet")


def read_table(path: Path) -> RawTable:
    if path.suffix.lower() == ".parquet":
        return RawTable(_parquet(path).to_pylist(), str(path))
    header, rows, lines = _csv(path)
    return RawTable([dict(zip(header, row, strict=True)) for row in rows], str(path), lines)


def read_series(path: Path) -> RawSeries:
    if path.suffix.lower() == ".parquet":
        table = _parquet(path)
        named = [name for name in table.column_names if name in ("time", "period")]
        time = (named or table.column_names)[0]
        columns = {name: table[name].to_numpy() for name in table.column_names if name != time}
        return RawSeries(table[time].to_pylist(), columns, str(path))
    header, rows, lines = _csv(path)
    cells = list(zip(*rows, strict=True)) or [()] * len(header)
    return RawSeries(cells[0], dict(zip(header[1:], cells[1:], strict=True)), str(path), lines)


def _parquet(path: Path):  # type: ignore[no-untyped-def]
    import pyarrow
    import pyarrow.parquet

    try:
        return pyarrow.parquet.read_table(path)
    except (OSError, pyarrow.ArrowException) as error:
        raise InputError(Problem(f"is not a readable Parquet file: {error}", str(path))) from None


def _csv(path: Path) -> tuple[list[str], list[list[str]], list[int]]:
    reader = csv.reader(io.StringIO(read_text(path), newline=""))
    try:
        numbered = [(reader.line_num, row) for row in reader if any(map(str.strip, row))]
    except csv.Error as error:
        raise InputError(Problem(str(error), str(path), line=reader.line_num)) from None
    if not numbered:
        raise InputError(Problem("is empty; it needs a header row", str(path)))
    header = [name.strip() for name in numbered[0][1]]
    problems = [
        Problem("is a column twice", str(path), field=name)
        for at, name in enumerate(header)
        if name in header[:at]
    ] + [
        Problem(f"has {len(row)} cells under {len(header)} headings", str(path), line=line)
        for line, row in numbered[1:]
        if len(row) != len(header)
    ]
    if problems:
        raise InputError(problems)
    return header, [row for _, row in numbered[1:]], [line for line, _ in numbered[1:]]
