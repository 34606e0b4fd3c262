"""Settings that list lines."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from mce.case.schema import Case
from mce.errors import suggest


def as_list(value: Any) -> Any:
    """One id may stand alone, as it does in `--set` or a spreadsheet's cell."""
    return [value] if isinstance(value, str | int | float) else value


def check_lines(names: Sequence[str], case: Case, *, with_dc_lines: bool) -> Iterator[str]:
    known = dict.fromkeys(row.id for row in case.lines)
    links = dict.fromkeys(row.id for row in case.dc_lines)
    known |= links if with_dc_lines else {}
    if not names:
        yield "must name at least one line"
    for name, count in Counter(names).items():
        if name in known:
            if count > 1:
                yield f"names {name!r} more than once"
        elif name in links:
            yield f"{name!r} is a DC line, and this module takes only AC lines"
        elif any(row.id == name for row in case.switches):
            yield f"{name!r} is a switch, which has no flow: make it a line of zero reactance"
        else:
            yield f"{name!r} is not a line{suggest(name, known)}"
