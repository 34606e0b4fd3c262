"""A MATPOWER case, read as MATPOWER's DC optimal power flow reads it."""

from codecs import BOM_UTF8
from collections import Counter
from collections.abc import Iterator
from math import ceil, isfinite, isnan, log10
from pathlib import Path
from typing import Any

from mce.case.cost_curves import blocks_allowed, cut_into_blocks
from mce.case.matlab import Value, first_comment, read_assignments
from mce.case.raw import RawCase, RawTable
from mce.case.settings import Market
from mce.case.text import read_bytes, read_text
from mce.errors import InputError, Problem

_COLUMNS = {
    "bus": "BUS_I BUS_TYPE PD QD GS",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS",
    "gencost": "MODEL STARTUP SHUTDOWN NCOST",
    "dcline": "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT "
    "LOSS0 LOSS1",
    "dclinecost": "MODEL STARTUP SHUTDOWN NCOST",
}
# What a DC optimal power flow reads. Any other column may hold NaN, as exported files do.
_USED = {
    "bus": (0, 1, 2, 4),
    "gen": (0, 7, 8, 9),
    "branch": (0, 1, 2, 3, 5, 8, 9, 10, 11, 12),
    "gencost": (0, 3),
    "dcline": (0, 1, 2, 9, 10, 15, 16),
    "dclinecost": (0, 3),
}
# User constraints and costs, interface limits and zonal reserves would change the answer.
_UNSUPPORTED = ("A", "N", "if", "reserves", "softlims")
# Stands for a byte of an unknown code page.
_UNKNOWN = "\ufffd"
_ISOLATED = 4
_UNLIMITED_RATING = 1e10
_PRICE_LIMITS = ("energy_price_min", "energy_price_max")
_PENALTIES = ("voll", "line_penalty", "security_penalty", "facility_penalty")


def read_matpower(path: Path) -> RawCase:
    text = _text(path)
    values = read_assignments(text, str(path))
    if not values:
        raise InputError(Problem("is not a MATPOWER case: it has no mpc.bus", str(path)))
    for key, value in values.items() if _UNKNOWN in text else ():
        for line, row in zip(value.lines, value.rows, strict=True):
            if _UNKNOWN in "".join(row):
                message = "is not UTF-8 or Western European text; save the file as UTF-8"
                raise InputError(Problem(message, str(path), f"mpc.{key}", line=line))
    raw, about = _Reader(values, str(path)).read(), first_comment(text)
    raw.header = {"name": path.stem, "description": None if _UNKNOWN in (about or "") else about}
    return raw


def _text(path: Path) -> str:
    """MATLAB long saved in the local code page. Comments need no decoding, so any will do."""
    try:
        return read_text(path)
    except InputError:
        if b"\0" in (data := read_bytes(path)):
            raise
        return data.removeprefix(BOM_UTF8).decode("ascii", errors="replace")


def _label(number: float) -> str:
    return str(int(number)) if number.is_integer() else str(number)


class _Reader:
    def __init__(self, values: dict[str, Value], file: str) -> None:
        self.values, self.file = values, file
        self.raw = RawCase(file)
        self.isolated: set[float] = set()
        self.unlimited_mw = 0.0

    def read(self) -> RawCase:
        for key in ("baseMVA", "bus", "gen", "branch", "gencost"):
            if key not in self.values:
                self.fail("is missing; a case needs baseMVA, bus, gen, branch and gencost", key)
        for key, value in self.values.items():
            if key.partition(".")[0] in _UNSUPPORTED and value.rows:
                self.fail("is not supported, and ignoring it would change the result", key, 0)
        matrices = {key: self.matrix(key) for key in _COLUMNS}
        # The second half of a doubled gencost is for reactive power.
        for key, multiples in (("gen", (1, 2)), ("dcline", (0, 1))):
            count, costs = len(matrices[key]), len(matrices[f"{key}cost"])
            if costs not in [count * times for times in multiples] and not self.raw.problems:
                self.fail(f"has {costs} rows for the {count} of mpc.{key}", f"{key}cost")
        if self.raw.problems:
            raise InputError(self.raw.problems)
        sizes = [row[at] for row in matrices["bus"] for at in (2, 4)]
        sizes += [row[at] for row in matrices["gen"] for at in (8, 9)]
        self.unlimited_mw = 10 * sum(abs(mw) for mw in sizes if isfinite(mw))
        base = [cell for row in self.values["baseMVA"].rows for cell in row]
        settings = {"base_mva": " ".join(base), "losses": False, "admittance": "reactance"}
        self.raw.tables["settings"] = RawTable([settings], self.file, self.values["baseMVA"].lines)
        self.buses(matrices["bus"])
        self.branches(matrices["branch"])
        self.generators(matrices["gen"], matrices["gencost"])
        self.dc_lines(matrices["dcline"], matrices["dclinecost"])
        self.market()
        return self.raw

    def finite(self, mw: float) -> float:
        """An infinite limit becomes one far above all that the network can give or take."""
        return mw if isfinite(mw) else max(-self.unlimited_mw, min(mw, self.unlimited_mw))

    def market(self) -> None:
        """MATPOWER has no price cap, so ours and the penalties stay above costs in any currency.

        Its ratings are hard, and in a large mesh one can be worth more than the usual penalty.
        """
        preset, offers = Market(), self.raw.tables.get("offers", RawTable([])).rows
        row = {"line_penalty": preset.line_penalty}
        dearest = max((abs(offer["price"]) for offer in offers), default=0)
        if isfinite(dearest) and dearest > preset.energy_price_max:
            scale = 10 ** ceil(log10(2 * dearest / preset.energy_price_max))
            row = {name: getattr(preset, name) * scale for name in (*_PRICE_LIMITS, *_PENALTIES)}
        row["line_penalty"] *= 100
        self.raw.tables["market"] = RawTable([row], self.file)

    def fail(self, message: str, key: str, at: int | None = None, **where: Any) -> None:
        if at is not None:
            where |= {"row": at + 1, "line": self.values[key].lines[at]}
        self.raw.problems.append(Problem(message, self.file, f"mpc.{key}", **where))

    def matrix(self, key: str) -> list[list[float]]:
        names = _COLUMNS[key].split()
        rows = self.values.get(key, Value()).rows
        parsed = []
        for at, row in enumerate(rows):
            try:
                parsed.append([float(cell) for cell in row])
                sound = not any(map(isnan, parsed[-1]))
            except ValueError:
                sound = False
            for column, cell in enumerate(() if sound else row):
                if not _is_number(cell) and (column in _USED[key] or cell.lower() != "nan"):
                    name = names[column] if column < len(names) else f"column {column + 1}"
                    self.fail("must be a number", key, at, field=name, value=cell)
            if len(row) < len(names):
                self.fail(f"has {len(row)} columns, and needs {len(names)}", key, at)
            elif len(row) != len(rows[0]) and "cost" not in key:
                self.fail(f"has {len(row)} columns, but row 1 has {len(rows[0])}", key, at)
        return parsed

    def add(self, table: str, key: str, at: int, row: dict[str, Any]) -> None:
        """Add a row that came from row `at` of a matrix, leaving out what has no value."""
        target: Any = self.raw.tables.setdefault(table, RawTable([], self.file, []))
        target.rows.append({name: value for name, value in row.items() if value is not None})
        target.lines.append(self.values[key].lines[at])

    def names(self, key: str, count: int) -> list[str | None]:
        rows = self.values.get(key, Value()).rows
        cells = rows[0] if len(rows) == 1 and count > 1 else [row[0] for row in rows]
        if rows and len(cells) != count:
            self.fail(f"has {len(cells)} names for {count} rows", key)
        return [cell.strip() or None for cell in cells] if len(cells) == count else [None] * count

    def ids(self, key: str, count: int, prefix: str) -> Iterator[str]:
        """The file's names where it has them; a repeated name gets its row number."""
        names = self.names(key, count)
        uses = Counter(names)
        for number, name in enumerate(names, start=1):
            yield f"{prefix}{number}" if not name else name + f"#{number}" * (uses[name] > 1)

    def in_service(self, status: float, *buses: float) -> bool | None:
        return None if status > 0 and self.isolated.isdisjoint(buses) else False

    def buses(self, matrix: list[list[float]]) -> None:
        names = self.names("bus_name", len(matrix))
        for at, (number, kind, demand, _, shunt, *_rest) in enumerate(matrix):
            bus = _label(number)
            if kind == _ISOLATED:
                self.isolated.add(number)
                demand = shunt = 0
            row = {"id": bus, "name": names[at], "in_service": self.in_service(1, number)}
            self.add("buses", "bus", at, row)
            for prefix, mw in (("load", demand), ("shunt", shunt)):
                if mw:
                    self.add("loads", "bus", at, {"id": f"{prefix}{bus}", "bus": bus, "mw": mw})

    def branches(self, matrix: list[list[float]]) -> None:
        for at, name in enumerate(self.ids("branch_name", len(matrix), "line")):
            start, end, r, x, _, rating, _, _, tap, shift, status, *angles = matrix[at]
            low, high = [*angles, 0, 0][:2]
            # Zero at both ends, or a full turn, means no limit.
            limited = low != 0 or high != 0
            row = {
                "id": name,
                "from_bus": _label(start),
                "to_bus": _label(end),
                "reactance_pu": x,
                "resistance_pu": r,
                "rating_mw": None if rating == 0 or rating >= _UNLIMITED_RATING else rating,
                "tap_ratio": None if tap in (0, 1) else tap,
                "phase_shift_deg": shift or None,
                "min_angle_deg": low if limited and low > -360 else None,
                "max_angle_deg": high if limited and high < 360 else None,
                "in_service": self.in_service(status, start, end),
            }
            self.add("lines", "branch", at, row)

    def generators(self, matrix: list[list[float]], costs: list[list[float]]) -> None:
        fuels = self.names("genfuel", len(matrix))
        most = blocks_allowed(costs[: len(matrix)])
        for at, name in enumerate(self.ids("gen_name", len(matrix), "gen")):
            number, _, _, _, _, _, _, status, high, low, *_rest = matrix[at]
            low, high = self.finite(low), self.finite(high)
            in_service = self.in_service(status, number)
            # MATPOWER never looks at a unit that is out of service, so a faulty one is left out.
            if low > high:
                if in_service is None:
                    self.fail(f"exceeds PMAX, {high:g}", "gen", at, field="PMIN", value=low)
                continue
            try:
                fixed, blocks = cut_into_blocks(costs[at], low, high, most)
            except ValueError as error:
                if in_service is None:
                    self.fail(str(error), "gencost", at)
                continue
            # Below zero, PMAX is a withdrawal that the unit must make: a fixed load.
            if (forced := min(high, 0.0)) and in_service is None:
                price, mw = blocks.pop()
                fixed += price * forced
                blocks += [(price, mw - forced)] * (mw < forced - 1e-9)
                load = {"id": f"{name}-forced", "bus": _label(number), "mw": -forced}
                self.add("loads", "gen", at, load)
            row = {
                "id": name,
                "bus": _label(number),
                "capacity_mw": max(high, 0.0),
                "min_stable_mw": low if low > 0 else None,
                "must_run": True if low > 0 else None,
                "absorb_mw": -low if low < 0 else None,
                "fixed_cost_per_h": fixed or None,
                "in_service": in_service,
                "technology": fuels[at],
            }
            self.add("generators", "gen", at, row)
            for price, mw in blocks:
                offer = {"facility": name, "product": "energy", "price": price, "mw": mw}
                self.add("offers", "gencost", at, offer)

    def dc_lines(self, matrix: list[list[float]], costs: list[list[float]]) -> None:
        for at, values in enumerate(matrix):
            start, end, status = values[:3]
            fixed_loss, fraction = values[15:17]
            # A negative limit holds at the other end, which is then the sending one.
            low, high = (
                (mw + fixed_loss) / (1 - fraction) if mw < 0 and fraction < 1 else mw
                for mw in map(self.finite, values[9:11])
            )
            row = {
                "id": f"dcline{at + 1}",
                "from_bus": _label(start),
                "to_bus": _label(end),
                "min_mw": low,
                "max_mw": high,
                "fixed_loss_mw": fixed_loss or None,
                "loss_fraction": fraction or None,
                "in_service": self.in_service(status, start, end),
            }
            if costs and row["in_service"] is None and low <= high:
                try:
                    fixed, blocks = cut_into_blocks(costs[at], low, high)
                    if fixed or len({price for price, _ in blocks}) > 1:
                        raise ValueError("only a cost in proportion to the flow is supported")
                    row["price"] = blocks[0][0] if blocks else None
                except ValueError as error:
                    self.fail(str(error), "dclinecost", at)
            self.add("dc_lines", "dcline", at, row)


def _is_number(cell: str) -> bool:
    try:
        return not isnan(float(cell))
    except ValueError:
        return False
