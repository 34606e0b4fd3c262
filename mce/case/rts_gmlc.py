"""Imports RTS-GMLC (DOE/NREL/Alliance): its day-ahead year, plus data/rts_gmlc.yaml."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from mce.case.raw import RawCase, RawSeries, RawTable
from mce.errors import InputError, Problem
from mce.shipped import DATA

_THERMAL = ("CC", "CT", "STEAM", "NUCLEAR")
_DESCRIPTION = (
    "RTS-GMLC (DOE/NREL/Alliance), day-ahead series. Reserve, regulation and storage offers, "
    "response speeds, load relief and frequency limits are mce's assumptions: data/rts_gmlc.yaml."
)
Rows = list[dict[str, Any]]


def read_rts_gmlc(source: Path) -> RawCase:
    """`source` is the folder that holds SourceData/, or SourceData itself."""
    folder = source if source.name == "SourceData" else source / "SourceData"
    if not (folder / "gen.csv").is_file():
        raise InputError(Problem("is not RTS-GMLC: it holds no SourceData/gen.csv", str(source)))
    return _Importer(folder).case()


class _Sheet:
    """A CSV file whose faults are reported by file, row and column."""

    def __init__(self, path: Path) -> None:
        self.file = str(path)
        try:
            self.table = pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig")
        except (OSError, ValueError) as error:
            raise InputError(Problem(f"cannot be read: {error}", self.file)) from None

    def text(self, column: str) -> list[str]:
        if column not in self.table:
            raise InputError(Problem("this column is missing", self.file, field=column))
        return [cell.strip() for cell in self.table[column]]

    def numbers(self, column: str, optional: bool = False) -> Any:
        cells = self.text(column)
        values = np.asarray(pd.to_numeric(cells, errors="coerce"), dtype=float)
        for at in np.flatnonzero(~np.isfinite(values)):
            if not (optional and cells[at] in ("", "NA")):
                where = {"row": int(at) + 1, "field": column, "value": cells[at]}
                raise InputError(Problem("must be a number", self.file, **where))  # type: ignore[arg-type]
        return values

    def rows(self, text: dict[str, str], numbers: dict[str, str]) -> Rows:
        columns = {name: self.text(column) for name, column in text.items()}
        columns |= {name: self.numbers(column).tolist() for name, column in numbers.items()}
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


class _Importer:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.assumed = yaml.safe_load((DATA / "rts_gmlc.yaml").read_text(encoding="utf-8"))
        self.tables: dict[str, Rows] = {"generators": [], "storage": [], "offers": []}
        self.series: dict[str, RawSeries] = {}
        self._sheets: dict[str, tuple[_Sheet, list[str]]] = {}
        names = {"run": "Simulation", "object": "Object", "what": "Parameter", "file": "Data File"}
        self._pointers = {
            (row["object"], row["what"]): row["file"]
            for row in _Sheet(folder / "timeseries_pointers.csv").rows(names, {})
            if row["run"] == "DAY_AHEAD"
        }

    def case(self) -> RawCase:
        self._network()
        self._units()
        self._vary("settings.regulation_requirement_mw", "mw", ("Reg_Up", "Requirement"), "Reg_Up")
        self.tables["settings"] = [{"period_minutes": 60, **self.assumed["settings"]}]
        self.tables |= {name: self.assumed[name] for name in ("reserve_classes", "frequency")}
        tables = {name: RawTable(rows) for name, rows in self.tables.items()}
        header = {"name": "rts-gmlc", "description": _DESCRIPTION}
        return RawCase(str(self.folder), header, tables, self.series)

    def _vary(
        self, name: str, key: str, pointer: tuple[str, str], column: str, scale: float = 1
    ) -> Any:
        """Add one id's column to a series, from the file that the pointer names."""
        if pointer not in self._pointers:
            message = f"has no DAY_AHEAD row for {pointer[1]} of {pointer[0]}"
            raise InputError(Problem(message, str(self.folder / "timeseries_pointers.csv")))
        file = self._pointers[pointer]
        if file not in self._sheets:
            sheet = _Sheet(_ignoring_case(self.folder, file))
            self._sheets[file] = sheet, _hours(sheet)
        sheet, time = self._sheets[file]
        if "Period" in sheet.table:
            values = sheet.numbers(column)
        else:
            values = np.column_stack([sheet.numbers(str(hour)) for hour in range(1, 25)]).ravel()
        series = self.series.setdefault(name, RawSeries(time, {}, sheet.file))
        if time != series.time:
            raise InputError(Problem(f"its hours differ from those of {series.file}", sheet.file))
        series.columns[key] = np.round(values * scale, 6)
        return series.columns

    def _network(self) -> None:
        ends = {"id": "UID", "from_bus": "From Bus", "to_bus": "To Bus"}
        sizes = {"reactance_pu": "X", "resistance_pu": "R", "rating_mw": "Cont Rating"}
        lines = _Sheet(self.folder / "branch.csv").rows(ends, sizes | {"tap_ratio": "Tr Ratio"})
        self.tables["lines"] = [row | {"tap_ratio": row["tap_ratio"] or None} for row in lines]
        links = _Sheet(self.folder / "dc_branch.csv").rows(ends, {"max_mw": "MW Load"})
        self.tables["dc_lines"] = [row | {"min_mw": -row["max_mw"]} for row in links]
        names = {"id": "Bus ID", "name": "Bus Name", "area": "Area"}
        buses = _Sheet(self.folder / "bus.csv").rows(names, {"mw": "MW Load"})
        self.tables["buses"] = [{"id": bus["id"], "name": bus["name"]} for bus in buses]
        self.tables["loads"] = []
        for bus in (bus for bus in buses if bus["mw"]):
            key, area = f"load{bus['id']}", bus["area"]
            self.tables["loads"].append({"id": key, "bus": bus["id"], "mw": bus["mw"]})
            share = bus["mw"] / sum(other["mw"] for other in buses if other["area"] == area)
            self._vary("loads.mw", key, (area, "MW Load"), area, share)

    def _units(self) -> None:
        sheet = _Sheet(self.folder / "gen.csv")
        text = {"id": "GEN UID", "bus": "Bus ID", "type": "Unit Type", "technology": "Category"}
        numbers = {
            "most": "PMax MW",
            "least": "PMin MW",
            "ramp": "Ramp Rate MW/Min",
            "fuel": "Fuel Price $/MMBTU",
            "running": "VOM",
            "inertia": "Inertia MJ/MW",
            "pump": "Pump Load MW",
            "round_trip": "Storage Roundtrip Efficiency",
        }
        shares = np.column_stack([sheet.numbers(f"Output_pct_{n}", True) for n in range(5)])
        rates = ["HR_avg_0", *(f"HR_incr_{n}" for n in range(1, 5))]
        heat = np.column_stack([sheet.numbers(name, True) for name in rates])
        stores = _Sheet(self.folder / "storage.csv").rows(
            {"id": "GEN UID", "name": "Storage", "position": "position"},
            {"most": "Max Volume GWh", "start": "Initial Volume GWh"},
        )
        heads = {store["id"]: store for store in stores if store["position"] == "head"}
        for at, unit in enumerate(sheet.rows(text, numbers)):
            row = {name: unit[name] for name in ("id", "bus", "technology")}
            known = ~np.isnan(shares[at] + heat[at])
            if unit["type"] == "STORAGE" and unit["id"] in heads:
                dearest = self._battery(unit, row, heads[unit["id"]])
            else:
                row |= {
                    "capacity_mw": unit["most"],
                    "inertia_mws": round(unit["inertia"] * unit["most"], 6),
                }
                self.tables["generators"].append(row)
                if unit["type"] in _THERMAL:
                    dearest = self._thermal(unit, row, shares[at][known], heat[at][known])
                else:
                    dearest = self._renewable(unit, heads)
            for product, terms in self.assumed["offers"].get(unit["type"], {}).items():
                price = terms["price"] + terms.get("markup", 0) * dearest
                self._offer(unit, round(price, 2), terms["share"] * unit["most"], product)

    def _offer(
        self, unit: dict[str, Any], price: float, mw: float, product: str = "energy"
    ) -> None:
        offer = {
            "facility": unit["id"],
            "product": product,
            "price": round(price, 6),
            "mw": round(mw, 6),
        }
        self.tables["offers"].append(offer)

    def _thermal(self, unit: dict[str, Any], row: dict[str, Any], shares: Any, heat: Any) -> float:
        """Heat rates are Btu/kWh: the average at the first point, and incremental after it.

        Offers must rise, so output up to the first point takes the first incremental price, and the
        rest of its cost is a fixed cost.
        """
        points, prices = shares * unit["most"], heat * unit["fuel"] / 1000 + unit["running"]
        average, prices = prices[0], prices[1:] if len(prices) > 1 else prices
        ends = [*points[1:-1], unit["most"]]
        for price, mw in zip(prices, np.diff([0, *ends]), strict=True):
            self._offer(unit, float(price), float(mw))
        row |= {
            "min_stable_mw": unit["least"],
            "ramp_up_mw_per_min": unit["ramp"],
            "ramp_down_mw_per_min": unit["ramp"],
            "fixed_cost_per_h": round(float((average - prices[0]) * points[0]), 6),
            "must_run": unit["type"] in self.assumed["must_run"],
        }
        return float(prices.max())

    def _renewable(self, unit: dict[str, Any], heads: dict[str, Any]) -> float:
        """Its series is the most that it can give. The solar thermal plant gives its inflow."""
        key = unit["id"]
        if not unit["most"]:
            return 0.0
        pointer = (
            (heads[key]["name"], "Natural_Inflow")
            if unit["type"] == "CSP" and key in heads
            else (key, "PMax MW")
        )
        columns = self._vary("generators.capacity_mw", key, pointer, key)
        columns[key] = np.minimum(columns[key], unit["most"])
        if unit["inertia"] and not columns[key].all():
            spinning = RawSeries(self.series["generators.capacity_mw"].time, {})
            self.series.setdefault("generators.synchronised", spinning).columns[key] = (
                columns[key] > 0
            )
        self._offer(unit, unit["running"], unit["most"])
        return float(unit["running"])

    def _battery(self, unit: dict[str, Any], row: dict[str, Any], store: dict[str, Any]) -> float:
        efficiency, prices = (
            round((unit["round_trip"] / 100) ** 0.5, 6),
            self.assumed["storage_prices"],
        )
        sizes = {
            "charge_mw": unit["pump"],
            "discharge_mw": unit["most"],
            "capacity_mwh": 1000 * store["most"],
            "start_soc": store["start"] / store["most"],
            "charge_efficiency": efficiency,
            "discharge_efficiency": efficiency,
        }
        self.tables["storage"].append(row | sizes)
        self._offer(unit, prices["charge"], -unit["pump"])
        self._offer(unit, prices["discharge"], unit["most"])
        return float(prices["discharge"])


def _ignoring_case(folder: Path, relative: str) -> Path:
    """The pointers spell some folders in another case than the folders have."""
    for part in Path(relative).parts:
        names = (
            {entry.name.lower(): entry.name for entry in folder.iterdir()}
            if folder.is_dir()
            else {}
        )
        folder = folder / (part if (folder / part).exists() else names.get(part.lower(), part))
    return folder


def _hours(sheet: _Sheet) -> list[str]:
    """Period 1 of a day starts at midnight. A file with no Period has a column for each hour."""
    parts = {name.lower(): sheet.numbers(name) for name in ("Year", "Month", "Day")}
    try:
        days = pd.to_datetime(pd.DataFrame(parts)).to_numpy().astype("datetime64[s]")
    except ValueError as error:
        raise InputError(Problem(f"has a date that does not exist: {error}", sheet.file)) from None
    if "Period" in sheet.table:
        stamps = days + (sheet.numbers("Period") - 1).astype("timedelta64[h]")
    else:
        stamps = (days[:, None] + np.arange(24).astype("timedelta64[h]")).ravel()
    labels: list[str] = np.datetime_as_string(stamps).tolist()
    return labels
