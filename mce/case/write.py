"""Writes a case as one YAML or JSON file, as a folder or as a workbook."""

import csv
import itertools
import json
from os import PathLike
from pathlib import Path
from typing import Any

import yaml

from mce.atomic import replacing
from mce.case import limits, tabular
from mce.case.layout import TIME_HEADINGS, ends_in_totals
from mce.case.raw import to_raw
from mce.case.read import CASE_FILE, CASE_SHEET, INNER_FOLDERS, is_table_file
from mce.case.schema import HEADER, SECTIONS, TABLES, Case, Series
from mce.case.write_workbook import Rows, write_workbook
from mce.errors import InputError, Problem

# A longer series goes to Parquet, which is far quicker to read.
_CSV_CELLS = 20_000
_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def save_case(case: Case, path: str | PathLike[str], *, force: bool = False) -> None:
    """The path's ending sets the form: .yaml, .json, .xlsx, or none for a folder."""
    target = Path(path)
    suffix = target.suffix.lower()
    if suffix in (".m", ".xls", ".xlsm", ".xlsb", ".ods", ".toml", ".zip", *tabular.SUFFIXES):
        message = "a case is written as .yaml, .json, .xlsx or a folder"
        raise InputError(Problem(message, str(target)))
    if suffix == ".xlsx":
        with replacing(target, force) as draft:
            write_workbook(_sheets(case), draft, str(target))
        return
    if suffix not in (".yaml", ".yml", ".json"):
        _refuse_to_lose_other_files(target)
        with replacing(target, force, CASE_FILE) as folder:
            write_folder(case, folder)
        return
    document = to_document(case)
    if case.series:
        document["series"] = {name: _columns(series) for name, series in case.series.items()}
    with replacing(target, force) as draft:
        as_json = suffix == ".json"
        text = json.dumps(document, indent=1, ensure_ascii=False) if as_json else _yaml(document)
        draft.write_text(text + "\n" * as_json, encoding="utf-8")
        if (size := draft.stat().st_size) > limits.FILE_BYTES:
            message = f"would be {limits.over(size, limits.FILE_BYTES)}; write a folder instead"
            raise InputError(Problem(message, str(target)))


def _refuse_to_lose_other_files(folder: Path) -> None:
    """A case folder is replaced whole, and people keep results, scripts and `.git` in theirs."""
    if not (folder / CASE_FILE).is_file():
        return

    def is_of_case(path: Path) -> bool:
        if path.is_dir():
            return path.name.lower() in INNER_FOLDERS
        return path.name == CASE_FILE or path.name.startswith(".") or is_table_file(path)

    if others := sorted(path.name for path in folder.iterdir() if not is_of_case(path)):
        message = f"holds more than a case, such as {others[0]}; name a new or empty folder"
        raise InputError(Problem(message, str(folder)))


def to_document(case: Case) -> dict[str, Any]:
    """All but the series, as plain lists and dicts."""
    raw = to_raw(case)
    parts = {name: t.rows[0] if name in SECTIONS else t.rows for name, t in raw.tables.items()}
    return raw.header | {name: part for name, part in parts.items() if part}


def write_folder(case: Case, folder: Path) -> None:
    document = to_document(case)
    # Modules have fields of their own, some of them lists, so they stay in the YAML file.
    for name in [name for name in TABLES if name in document and name != "frequency"]:
        if not ends_in_totals(document[name], TABLES[name]):
            _write_csv(folder / f"{name}.csv", _laid_out(document.pop(name)))
    for name, series in case.series.items():
        if series.values.size <= _CSV_CELLS:
            _write_csv(folder / f"{name}.csv", _series_rows(series))
        else:
            import pyarrow
            import pyarrow.parquet

            table = pyarrow.table(_columns(series))
            pyarrow.parquet.write_table(table, folder / f"{name}.parquet", compression="zstd")
    (folder / CASE_FILE).write_text(_yaml(document), encoding="utf-8")


def _sheets(case: Case) -> dict[str, Rows]:
    document = to_document(case)
    pairs = {CASE_SHEET: {name: document[name] for name in HEADER if name in document}}
    pairs |= {name: document[name] for name in SECTIONS if name in document}
    sheets: dict[str, Rows] = {
        name: [("field", "value"), *((key, _cell(value)) for key, value in part.items())]
        for name, part in pairs.items()
    }
    for name, row_type in TABLES.items():
        if ends_in_totals(document.get(name, []), row_type):
            message = "would pass for a row of totals in a sheet; move it up, or rename it"
            raise InputError(Problem(message, None, name, len(document[name])))
        if name in document:
            sheets[name] = _laid_out(document[name])
    return sheets | {name: _series_rows(series) for name, series in case.series.items()}


def _laid_out(rows: list[dict[str, Any]]) -> Rows:
    header = list(dict.fromkeys(key for row in rows for key in row))
    return [header, *([_cell(row[key]) if key in row else None for key in header] for row in rows)]


def _cell(value: Any) -> Any:
    """A module's field may hold a list, a mapping, or a null that differs from its default."""
    is_flat = isinstance(value, str | int | float)
    return value if is_flat else json.dumps(value, ensure_ascii=False)


def _series_rows(series: Series) -> Rows:
    columns = _columns(series)
    return [list(columns), *zip(*columns.values(), strict=True)]


def _columns(series: Series) -> dict[str, Any]:
    spellings = (heading + "_" * count for count in itertools.count() for heading in TIME_HEADINGS)
    time = next(heading for heading in spellings if heading not in series.ids)
    values = dict(zip(series.ids, series.values.T.tolist(), strict=True))
    return {time: list(series.periods), **values}


def _yaml(document: dict[str, Any]) -> str:
    options: dict[str, Any] = {"sort_keys": False, "allow_unicode": True, "width": 10_000}
    flat = not any(isinstance(part, dict | list) for part in document.values())
    return yaml.dump(
        document, Dumper=_DUMPER, default_flow_style=False if flat else None, **options
    )


def _write_csv(path: Path, rows: Rows) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        plain = csv.writer(file, lineterminator="\n")
        quoting = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_ALL)
        for row in rows:
            # Unquoted, it could be a row that someone has commented out.
            (quoting if str(row[0]).startswith("#") else plain).writerow(row)
