"""The two ways a run can fail: the input is bad, or the solve is."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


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
        shown = repr(self.value)
        place = [
            self.file and (f"{self.file}:{self.line}" if self.line else self.file),
            self.table and f"table {self.table}",
            self.row and f"row {self.row}",
            self.field and f"field {self.field}",
            self.value is not None and f"value {shown if len(shown) <= 80 else shown[:77] + '...'}",
        ]
        where = ", ".join(str(part) for part in place if part)
        return f"{where}: {self.message}" if where else self.message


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
    wanted = str(name).lower()
    nearest = get_close_matches(wanted, by_lower, n=1, cutoff=0.5)
    nearest = nearest or [candidate for candidate in by_lower if candidate.startswith(wanted)]
    if nearest:
        return f"; did you mean {by_lower[nearest[0]]!r}?"
    if not names:
        return ""
    return f"; choose from {', '.join(names[:12])}{', ...' if len(names) > 12 else ''}"
