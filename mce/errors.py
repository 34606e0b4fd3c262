"""The two ways a run can fail: the input is bad, or the solve is."""

import re
import reprlib
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from difflib import get_close_matches

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 80
_SHORT.maxlevel = 2


@dataclass(frozen=True)
class Problem:
    """One fault in the input, and where it is. `row` counts a table's rows from 1."""

    message: str
    file: str | None = None
    table: str | None = None
    row: int | None = None
    field: str | None = None
    value: object = None
    line: int | None = None

    def __str__(self) -> str:
        shown = _SHORT.repr(self.value)
        place = [
            self.file and (f"{self.file}:{self.line}" if self.line else self.file),
            self.table and f"table {self.table}",
            self.row and f"row {self.row}",
            self.field and f"field {self.field}",
            self.value is not None and f"value {shown if len(shown) <= 80 else shown[:77] + '...'}",
        ]
        where = ", ".join(str(part) for part in place if part)
        text = f"{where}: {self.message}" if where else self.message
        # Names come from files, and a terminal would obey their control characters.
        return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


class InputError(ValueError):
    """A case, file or option is at fault. `problems` lists everything that was found."""

    def __init__(self, problems: str | Problem | Iterable[Problem]) -> None:
        if isinstance(problems, str):
            problems = Problem(problems)
        self.problems = [problems] if isinstance(problems, Problem) else list(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(str(problem) for problem in self.problems)


class SolveError(RuntimeError):
    """The solver gave no schedule or no prices."""


def suggest(name: object, known: Iterable[str]) -> str:
    """A clause to end a message with: the nearest known name, or else the choices."""
    names = list(known)
    by_lower = {candidate.lower(): candidate for candidate in names}
    wanted = str(name).lower()[:200]
    # A spreadsheet drops an id's leading zeros, and people drop a field's unit.
    nearest = [key for key in by_lower if key.lstrip("0") == wanted.lstrip("0")]
    nearest = nearest or [key for key in by_lower if key.startswith(f"{wanted}_")]
    nearest = nearest or get_close_matches(wanted, by_lower, n=1, cutoff=0.5)
    nearest = nearest or [candidate for candidate in by_lower if candidate.startswith(wanted)]
    if nearest:
        return f"; did you mean {by_lower[nearest[0]]!r}?"
    if not names:
        return ""
    return f"; choose from {', '.join(names[:12])}{', ...' if len(names) > 12 else ''}"


class Suggester:
    """`suggest` for many names. It falls silent after a while, since each search is slow."""

    def __init__(self) -> None:
        self._budget = 100_000

    def __call__(self, name: object, known: Collection[str]) -> str:
        if self._budget <= 0:
            return ""
        self._budget -= len(known) + 20
        return suggest(name, known)
