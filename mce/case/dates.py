"""Time stamps as people and spreadsheets spell them."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

from mce.case.spelling import Unreadable

DAY_FIRST, MONTH_FIRST = "day-first", "month-first"
_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    spelling: number
    for number, name in enumerate(_NAMES.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
_YEAR = r"(?P<year>\d{4}|\d{2})"
_CLOCK = (
    r"(?:(?:T|,? +)(?P<hour>\d{1,2})"
    r"(?::(?P<minute>\d{2})(?::(?P<second>\d{2})(?:\.0+)?)?|(?= ?[ap]m))"
    r" ?(?P<half>[ap]m)? ?(?P<utc>Z|UTC|GMT)?(?P<offset>[+-]\d{2}(?::?\d{2})?)?)?"
)
_EITHER_ORDER, *_ONE_ORDER = (
    re.compile(day + _CLOCK, re.IGNORECASE | re.ASCII)
    for day in (
        rf"(?P<day>\d{{1,2}})(?P<mark>[/.-])(?P<month>\d{{1,2}})(?P=mark){_YEAR}",
        r"(?P<year>\d{4})[/.-](?P<month>\d{1,2})[/.-](?P<day>\d{1,2})",
        rf"(?P<day>\d{{1,2}})[ /.-]+(?P<month>[a-z]+)[ /.,-]+{_YEAR}",
        rf"(?P<month>[a-z]+)[ /.-]+(?P<day>\d{{1,2}})[ /,-]+{_YEAR}",
    )
)


def date_readings(text: str) -> dict[str, datetime]:
    """The moment under each order of day and month that makes sense of the text."""
    text = " ".join(text.split())
    if found := _EITHER_ORDER.fullmatch(text):
        day, month = found["day"], found["month"]
        moments = _moment(found, day, month), _moment(found, month, day)
    elif found := next(filter(None, (form.fullmatch(text) for form in _ONE_ORDER)), None):
        moments = (moment := _moment(found, found["day"], found["month"])), moment
    else:
        return {}
    both = zip((DAY_FIRST, MONTH_FIRST), moments, strict=True)
    return {order: moment for order, moment in both if moment}


def _moment(found: re.Match[str], day: str, month: str) -> datetime | None:
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    if found["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (found["half"].lower() == "pm")
    year = int(found["year"])
    if len(found["year"]) == 2:
        year += 2000 if year < 69 else 1900
    next_day = (hour, minute, second) == (24, 0, 0)
    try:
        number = _MONTHS.get(month.lower()) or int(month)
        stamp = datetime(year, number, int(day), 0 if next_day else hour, minute, second)
        zone = found["offset"] or ("Z" if found["utc"] else "")
        return datetime.fromisoformat(stamp.isoformat() + zone) + timedelta(days=next_day)
    except (ValueError, OverflowError):
        return None


def ambiguity(found: dict[str, datetime]) -> str:
    first, second = (f"{moment.day} {moment:%B}" for moment in found.values())
    return (
        f"could be {first} or {second}; write it as 2020-07-01T15:00, or state "
        f"`date_order: {DAY_FIRST}` or `date_order: {MONTH_FIRST}` in the case"
    )


def read_dates(cells: Sequence[Any], stated: str | None, regular: bool = False) -> Sequence[Any]:
    """The cells, with those such as `03/04/2026` in ISO 8601. Other cells stay.

    The order is the `stated` one; else the only one that fits every cell; else, in a `regular`
    series, the only one that gives equal steps. Dates with dots are otherwise day-first.
    """
    found = {
        cell: moments
        for cell in cells
        if isinstance(cell, str)
        and not cell[:4].isdigit()
        and _EITHER_ORDER.match(cell.lstrip())
        and (moments := date_readings(cell))
    }
    if not found:
        return cells
    order = stated or _order(found, regular)
    source = "`date_order` is" if stated else "an earlier date is"
    meaning: dict[str, str | Unreadable] = {}
    for text, moments in found.items():
        if order in moments:
            meaning[text] = moments[order].isoformat()
        elif order:
            meaning[text] = Unreadable(text, f"is not {order}, as {source}")
        elif len(set(moments.values())) == 1:
            meaning[text] = moments[DAY_FIRST].isoformat()
        else:
            meaning[text] = Unreadable(text, ambiguity(moments))
    return [meaning.get(cell, cell) if isinstance(cell, str) else cell for cell in cells]


def _order(found: dict[str, dict[str, datetime]], regular: bool) -> str | None:
    for moments in found.values():
        if len(moments) == 1:
            return next(iter(moments))
    if regular and len({moments[DAY_FIRST].tzinfo is None for moments in found.values()}) == 1:
        even = [
            order
            for order in (DAY_FIRST, MONTH_FIRST)
            if len({b[order] - a[order] for a, b in pairwise(found.values())}) == 1
        ]
        if len(even) == 1:
            return even[0]
    return DAY_FIRST if all(re.match(r"\s*\d+\.", text) for text in found) else None
