"""Results in memory, and as a folder."""

import json
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mce
from mce.atomic import replacing
from mce.case.read import read_raw
from mce.case.schema import Case
from mce.case.validate import validate
from mce.case.write import write_folder
from mce.errors import InputError, Problem, suggest
from mce.results.columns import NUMBER, TABLES, TEXT
from mce.results.tables import typed

FORMAT = 1
MANIFEST = "results.json"
CASE_FOLDER = "case"


class Results(Mapping[str, pd.DataFrame]):
    """The result tables as DataFrames: `results.prices`, `results["prices"]`.

    `case` is the case as it was cleared, and `info` is what `results.json` holds.
    """

    def __init__(
        self,
        tables: Mapping[str, pd.DataFrame],
        case: Case | Callable[[], Case],
        info: dict[str, Any],
    ) -> None:
        self._tables, self._case, self.info = tables, case, info

    @cached_property
    def case(self) -> Case:
        return self._case if isinstance(self._case, Case) else self._case()

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self._tables[table]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __getattr__(self, table: str) -> pd.DataFrame:
        if table.startswith("_") or table not in self._tables:
            known = vars(self).get("_tables", ())
            raise AttributeError(f"results have no table {table!r}{suggest(table, known)}")
        return self._tables[table]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._tables]

    def __repr__(self) -> str:
        return f"<Results of {self.info['command']} on {self.info['case']!r}: {', '.join(self)}>"

    def save(self, folder: str | PathLike[str], *, force: bool = False) -> None:
        """Write a CSV file for each table, the case, and `results.json`: all of it, or nothing."""
        with replacing(Path(folder), force, MANIFEST) as draft:
            for name, table in self.items():
                table.to_csv(draft / f"{name}.csv", index=False, lineterminator="\n")
            write_provenance(draft, self.case, self.info)

    def to_json(self) -> str:
        """One object: table name -> list of rows. A missing or infinite number is null."""

        def records(table: pd.DataFrame) -> list[dict[str, Any]]:
            finite = table.replace([np.inf, -np.inf], np.nan)
            rows: list[dict[str, Any]] = (
                finite.astype(object).where(finite.notna(), None).to_dict("records")
            )
            return rows

        return json.dumps({name: records(table) for name, table in self.items()}, allow_nan=False)


def describe_run(command: str, case: Case, **options: Any) -> dict[str, Any]:
    """What a results folder records of how it was made."""
    packages = ("pyomo", "highspy", "numpy", "scipy", "pandas", "pydantic")
    return {
        "format": FORMAT,
        "command": command,
        "case": case.name,
        "options": options,
        "settings": case.settings.model_dump(mode="json"),
        "market": case.market.model_dump(mode="json"),
        "versions": {"mce": mce.__version__} | {name: version(name) for name in packages},
    }


def write_provenance(folder: Path, case: Case, info: dict[str, Any]) -> None:
    (folder / CASE_FOLDER).mkdir()
    write_folder(case, folder / CASE_FOLDER)
    (folder / MANIFEST).write_text(json.dumps(info, indent=1) + "\n", encoding="utf-8")


def load_results(folder: str | PathLike[str]) -> Results:
    """Open a folder that `--out` or `Results.save` wrote."""
    root = Path(folder)
    info = read_manifest(root)
    tables = {name: _read_csv(root / f"{name}.csv", name) for name in TABLES}
    return Results(tables, lambda: validate(read_raw(root / CASE_FOLDER)), info)


def read_manifest(root: Path) -> dict[str, Any]:
    try:
        info: dict[str, Any] = json.loads((root / MANIFEST).read_text(encoding="utf-8"))
        found = info["format"]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            Problem(f"is not a results folder: it has no sound {MANIFEST}", str(root))
        ) from None
    if found != FORMAT:
        message = f"this release reads results of format {FORMAT}; a later format needs a later mce"
        raise InputError(Problem(message, str(root / MANIFEST), field="format", value=found))
    return info


def _read_csv(path: Path, name: str) -> pd.DataFrame:
    kinds = {"scenario": TEXT, "period": TEXT} | {k: kind for k, (kind, _) in TABLES[name].items()}
    dtypes = {
        k: object if kind == TEXT else float if kind == NUMBER else bool
        for k, kind in kinds.items()
    }
    try:
        table = pd.read_csv(
            path, dtype=dtypes, keep_default_na=False, na_values=[""], float_precision="round_trip"
        )
        if missing := [column for column in list(kinds)[1:] if column not in table]:
            raise ValueError(f"it has no column {missing[0]}")
    except (OSError, ValueError) as error:
        raise InputError(Problem(f"is not a readable result table: {error}", str(path))) from None
    if all(str(period).lstrip("-").isdigit() for period in set(table["period"])):
        table["period"] = table["period"].astype(np.int64)
    return pd.DataFrame({column: typed(table[column].to_numpy()) for column in table})
