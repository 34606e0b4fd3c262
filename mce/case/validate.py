"""Turns a raw case into a `Case`, or reports everything that is wrong with it."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from mce.case.checks import check_case
from mce.case.fields import value_type
from mce.case.market_tables import ModuleEntry
from mce.case.raw import Null, RawCase, RawTable, is_blank, stated
from mce.case.schema import FORMAT, SECTIONS, TABLES, Case
from mce.case.series import parse_series
from mce.errors import InputError, Problem, suggest

Model = TypeVar("Model", bound=BaseModel)
# Given a kind, the class that checks that module's settings. Raises LookupError with the reason.
ModuleTypes = Callable[[str], type[Any]]


def validate(raw: RawCase, module_types: ModuleTypes | None = None) -> Case:
    """Without `module_types`, the modules' own settings are kept unchecked."""
    _check_format(raw)
    _imply_reserve_classes(raw)
    problems = list(raw.problems)
    rows: dict[str, dict[int, Any]] = {}
    for table, row_type in (SECTIONS | TABLES).items():
        given = raw.tables.get(table, RawTable([{}] if table in SECTIONS else [])).rows
        parsed = (_parse(raw, table, at, row, row_type, problems) for at, row in enumerate(given))
        rows[table] = {at: row for at, row in enumerate(parsed) if row is not None}
    modules = _modules(raw, rows["frequency"], module_types, problems) if module_types else {}
    rows["frequency"] |= modules
    series = parse_series(raw, rows, problems)
    rows["frequency"] |= {at: ModuleEntry(**stated(module)) for at, module in modules.items()}

    header = {name: str(value) for name, value in raw.header.items() if not is_blank(value)}
    parts: dict[str, Any] = header | {"format": FORMAT, "series": series}
    parts |= {name: rows[name].get(0) or section() for name, section in SECTIONS.items()}
    parts |= {name: tuple(rows[name].values()) for name in TABLES}
    case = Case.model_construct(**parts)
    problems += check_case(raw, rows, case)
    for at, module in modules.items():
        problems += [
            raw.problem(message, "frequency", at, name, getattr(module, name, None))
            for name, message in module.check(case)
        ]
    if problems:
        raise InputError(sorted(problems, key=lambda p: (p.file or "", p.table or "", p.row or 0)))
    return case


def _check_format(raw: RawCase) -> None:
    version = raw.header.get("format", FORMAT)
    if str(version).strip() not in (str(FORMAT), f"{FORMAT}.0"):
        message = f"this release reads format {FORMAT}; a later format needs a later mce"
        raise InputError(Problem(message, raw.file, field="format", value=version))


def _imply_reserve_classes(raw: RawCase) -> None:
    """A case that lists no classes may still offer Appendix D's two."""
    if raw.tables.get("reserve_classes", RawTable([])).rows:
        return
    offers = raw.tables.get("offers", RawTable([])).rows
    products = {str(row.get("product")) for row in offers if isinstance(row, Mapping)}
    implied = [{"id": name} for name in ("primary", "contingency") if name in products]
    raw.tables["reserve_classes"] = RawTable(implied)


@cache
def _kinds(row_type: type[BaseModel]) -> tuple[frozenset[str], frozenset[str]]:
    fields = row_type.model_fields
    numbers = {name for name in fields if value_type(row_type, name) in (int, float)}
    texts = {name for name in fields if value_type(row_type, name) is str}
    return frozenset(numbers), frozenset(name for name in texts if fields[name].is_required())


def _parse(
    raw: RawCase, table: str, at: int, row: Any, row_type: type[Model], problems: list[Problem]
) -> Model | None:
    if not isinstance(row, Mapping):
        problems.append(raw.problem("must be a mapping of fields to values", table, at, None, row))
        return None
    numbers, required_texts = _kinds(row_type)
    values = {}
    for name, value in row.items():
        if type(value) is float:
            pass
        elif isinstance(value, bool) and name in numbers:
            value = str(value)  # or pydantic would read it as 0 or 1
        elif isinstance(value, Null) and name in required_texts:
            value = str(value)
        elif is_blank(value) and (name in row_type.model_fields or table == "frequency"):
            continue
        values[name] = value
    try:
        return row_type.model_validate(values)
    except ValidationError as error:
        for detail in error.errors(include_url=False):
            name = ".".join(map(str, detail["loc"])) or None
            value = None if detail["type"] == "missing" or not name else detail["input"]
            problems.append(raw.problem(describe(detail, row_type), table, at, name, value))
        return None


def describe(detail: Any, row_type: type[BaseModel]) -> str:
    """One of pydantic's error details, in the project's voice."""
    if detail["type"] == "missing":
        return "is required"
    if detail["type"] == "extra_forbidden":
        return f"is not a field here{suggest(detail['loc'][-1], row_type.model_fields)}"
    message: str = detail["msg"].removeprefix("Value error, ").replace("Input should", "must")
    return message.partition(", unable to")[0]


def _modules(
    raw: RawCase, entries: dict[int, ModuleEntry], types: ModuleTypes, problems: list[Problem]
) -> dict[int, Any]:
    modules = {}
    for at, entry in entries.items():
        try:
            module_type = types(entry.kind)
        except LookupError as error:
            problems.append(raw.problem(error.args[0], "frequency", at, "kind", entry.kind))
            continue
        row = raw.tables["frequency"].rows[at]
        if module := _parse(raw, "frequency", at, row, module_type, problems):
            modules[at] = module
    return modules
