"""Chooses the reader for a path, and lays a parsed document out as tables."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mce.case import tabular
from mce.case.document import read_document
from mce.case.matpower import read_matpower
from mce.case.raw import RawCase, RawSeries, RawTable, is_blank, raw_series
from mce.case.schema import HEADER, SECTIONS, TABLES, Series
from mce.errors import InputError, Problem, suggest

CASE_FILE = "case.yaml"
CASE_SUFFIXES = (".yaml", ".yml", ".json", ".xlsx", ".m")


def read_raw(path: Path) -> RawCase:
    if not path.exists():
        siblings = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
        hint = suggest(path.name, siblings)
        raise InputError(Problem(f"no such file or folder{hint * ('?' in hint)}", str(path)))
    if path.is_dir():
        return _read_folder(path)
    suffix = path.suffix.lower()
    if suffix == ".m":
        return read_matpower(path)
    if suffix not in (".yaml", ".yml", ".json"):
        raise InputError(Problem("a case is a .yaml, .json or .m file, or a folder", str(path)))
    raw = from_document(read_document(path), str(path), path.parent)
    raw.header.setdefault("name", path.stem)
    return raw


def from_document(document: Any, file: str | None, folder: Path) -> RawCase:
    """A table or series may be given as the name of a CSV or Parquet file in `folder`."""
    if not isinstance(document, Mapping):
        raise InputError(Problem("a case is a mapping of settings and tables", file))
    raw = RawCase(file)
    entries = [(str(name), value) for name, value in document.items() if name != "series"]
    series = document.get("series")
    if isinstance(series, Mapping):
        entries += [(name if "." in str(name) else f"{name}.", v) for name, v in series.items()]
    elif not is_blank(series):
        raw.problems.append(Problem("must map `<table>.<field>` to a table", file, "series"))
    for name, value in entries:
        try:
            _add(raw, name, value, folder)
        except InputError as error:
            raw.problems += error.problems
    return raw


def _read_folder(folder: Path) -> RawCase:
    if not (folder / CASE_FILE).is_file():
        raise InputError(Problem(f"a case folder needs a {CASE_FILE}", str(folder)))
    file = str(folder / CASE_FILE)
    raw = from_document(read_document(folder / CASE_FILE) or {}, file, folder)
    raw.header.setdefault("name", folder.resolve().name)
    used = {source.file for source in (*raw.tables.values(), *raw.series.values())}  # type: ignore[attr-defined]
    for path in sorted(folder.iterdir()):
        hidden = path.name.startswith((".", "~$"))
        if path.suffix.lower() in tabular.SUFFIXES and not hidden and str(path) not in used:
            try:
                _add(raw, path.stem, path.name, folder, str(path))
            except InputError as error:
                raw.problems += error.problems
    return raw


def _add(raw: RawCase, name: str, value: Any, folder: Path, file: str | None = None) -> None:
    file = file or raw.file
    if name in raw.tables or name in raw.series:
        raise InputError(Problem("is given twice", file, name))
    if name in HEADER:
        raw.header[name] = value
    elif "." in name:
        raw.series[name] = _series(name, value, folder, file)
    elif name not in SECTIONS and name not in TABLES:
        known = [*HEADER, *SECTIONS, *TABLES, "series"]
        raise InputError(Problem(f"is not part of a case{suggest(name, known)}", file, name))
    elif is_blank(value):
        return
    elif name in SECTIONS:
        raw.tables[name] = RawTable([value], file, [getattr(value, "line", None)])
    elif isinstance(value, list | tuple):
        raw.tables[name] = RawTable(
            list(value), file, [getattr(row, "line", None) for row in value]
        )
    elif isinstance(value, str) and value.lower().endswith(tabular.SUFFIXES):
        raw.tables[name] = tabular.read_table(folder / value)
    else:
        raise InputError(Problem("must be a list of rows, or a file's name", file, name))


def _series(name: str, value: Any, folder: Path, file: str | None) -> RawSeries:
    if isinstance(value, Series):
        return raw_series(value)
    if isinstance(value, str) and value.lower().endswith(tabular.SUFFIXES):
        return tabular.read_series(folder / value)
    lines = None
    if isinstance(value, list) and all(isinstance(row, Mapping) for row in value):
        lines = [getattr(row, "line", None) for row in value]
        names = dict.fromkeys(key for row in value for key in row)
        value = {key: [row.get(key) for row in value] for key in names}
    if isinstance(value, Mapping) and not any(
        isinstance(column, str | Mapping) or not hasattr(column, "__len__")
        for column in value.values()
    ):
        columns = {str(key): list(column) for key, column in value.items()}
        for time in ("time", "period"):
            if time in columns:
                return RawSeries(columns.pop(time), columns, file, lines)
    raise InputError(
        Problem(
            "a series is a file's name, a list of rows or a mapping of columns, with `time` "
            "and a column for each id",
            file,
            name,
        )
    )
