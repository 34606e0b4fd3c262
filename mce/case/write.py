"""Writes a case as one YAML or JSON file, or as a folder."""

import csv
import json
from os import PathLike
from pathlib import Path
from typing import Any

import yaml

from mce.atomic import replacing
from mce.case.raw import to_raw
from mce.case.read import CASE_FILE
from mce.case.schema import SECTIONS, Case, Series
from mce.errors import InputError, Problem

# A longer series goes to Parquet, which is far quicker to read.
_CSV_CELLS = 20_000
_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def save_case(case: Case, path: str | PathLike[str], *, force: bool = False) -> None:
    """The path's ending sets the form: .yaml, .json, or none for a folder."""
    target = Path(path)
    suffix = target.suffix.lower()
    if suffix in (".m", ".csv", ".parquet", ".xls", ".xlsx"):
        raise InputError(Problem("a case is written as .yaml, .json or a folder", str(target)))
    if suffix not in (".yaml", ".yml", ".json"):
        with replacing(target, force, CASE_FILE) as folder:
            write_folder(case, folder)
        return
    document = to_document(case)
    if case.series:
        document["series"] = {name: _columns(series) for name, series in case.series.items()}
    with replacing(target, force) as draft:
        as_json = suffix == ".json"
        text = json.dumps(document, indent=1, ensure_ascii=False) if as_json else _yaml(document)
        draft.write_text(text, encoding="utf-8")


def to_document(case: Case) -> dict[str, Any]:
    """All but the series, as plain lists and dicts."""
    raw = to_raw(case)
    parts = {name: t.rows[0] if name in SECTIONS else t.rows for name, t in raw.tables.items()}
    return raw.header | {name: part for name, part in parts.items() if part}


def write_folder(case: Case, folder: Path) -> None:
    document = to_document(case)
    # Modules have fields of their own, some of them lists, so they stay in the YAML file.
    for name in [k for k, part in document.items() if isinstance(part, list) and k != "frequency"]:
        rows = document.pop(name)
        header = list(dict.fromkeys(key for row in rows for key in row))
        _write_csv(folder / f"{name}.csv", header, ([row.get(k) for k in header] for row in rows))
    for name, series in case.series.items():
        columns = _columns(series)
        if series.values.size <= _CSV_CELLS:
            _write_csv(folder / f"{name}.csv", list(columns), zip(*columns.values(), strict=True))
        else:
            import pyarrow
            import pyarrow.parquet

            table = pyarrow.table(columns)
            pyarrow.parquet.write_table(table, folder / f"{name}.parquet", compression="zstd")
    (folder / CASE_FILE).write_text(_yaml(document), encoding="utf-8")


def _columns(series: Series) -> dict[str, Any]:
    time = "period" if "time" in series.ids else "time"
    values = dict(zip(series.ids, series.values.T.tolist(), strict=True))
    return {time: list(series.periods), **values}


def _yaml(document: dict[str, Any]) -> str:
    options: dict[str, Any] = {"sort_keys": False, "allow_unicode": True, "width": 10_000}
    flat = not any(isinstance(part, dict | list) for part in document.values())
    return yaml.dump(
        document, Dumper=_DUMPER, default_flow_style=False if flat else None, **options
    )


def _write_csv(path: Path, header: list[str], rows: Any) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)
