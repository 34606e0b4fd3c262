"""Asks a module for its answers. A plug-in is anyone's code, so a fault in it is named as such."""

from collections.abc import Iterable
from numbers import Real
from pathlib import Path
from traceback import extract_tb
from typing import Any

import numpy as np

from mce.case.schema import Case
from mce.errors import InputError, SolveError
from mce.security.protocol import Assessment, Limits, OutageFindings, SecurityModule
from mce.security.schedule import Schedule

_ASSESSED: dict[str, tuple[str, tuple[type, ...]]] = {
    "event": ("text", (str,)),
    "island": ("text", (str, type(None))),
    "secure": ("True or False", (bool, np.bool_)),
}


def limits_of(module: SecurityModule, schedule: Schedule) -> list[Limits]:
    return _answers(module, "limits", (Limits,), "what `limit` returns", schedule)


def findings_of(module: SecurityModule, schedule: Schedule) -> list[Any]:
    """Each is an `Assessment` or `OutageFindings`."""
    if _is_built_in(module):
        return list(module.assess(schedule))
    found = _answers(module, "assess", (Assessment, OutageFindings), "an `Assessment`", schedule)
    for rows in found:
        if isinstance(rows, Assessment) and (fault := _misshapen(rows)):
            raise _fault(module, "assess", fault)
    return found


def _misshapen(rows: Assessment) -> str | None:
    count = 1 if isinstance(rows.event, str) else np.size(rows.event)
    for name, value in vars(rows).items():
        if np.shape(value) not in ((), (count,)):
            return f"gave {np.size(value)} values of `{name}` for {count} event(s)"
        wanted, kinds = _ASSESSED.get(name, ("a number", (Real,)))
        for one in value if np.ndim(value) else [value]:
            if not isinstance(one, kinds):
                return f"gave {type(one).__name__} for `{name}`, which must be {wanted}"
    return None


def notes_of(module: SecurityModule, schedule: Schedule) -> list[str]:
    return _answers(module, "notes", (str,), "text", schedule)


def approximation_of(module: SecurityModule) -> str | None:
    return "; ".join(_answers(module, "approximation", (str,), "text")) or None


def problems_of(module: SecurityModule, case: Case) -> list[tuple[str, str]]:
    found = _answers(module, "check", (tuple,), "(field, message) pairs", case)
    if not all(len(pair) == 2 and all(isinstance(part, str) for part in pair) for pair in found):
        raise _fault(module, "check", "must yield (field, message) pairs of text")
    return found


def _answers(
    module: SecurityModule, method: str, kinds: tuple[type, ...], wanted: str, *arguments: Any
) -> list[Any]:
    try:
        given = getattr(module, method)(*arguments)
        # A forgotten `return` in `limits` must not pass for a schedule that breaks no limit.
        if given is None and method != "limits":
            return []
        is_many = isinstance(given, Iterable) and not isinstance(given, str)
        answers = list(given) if is_many else [given]
    except (InputError, SolveError):
        raise
    except Exception as error:
        if _is_built_in(module):
            raise
        raise _fault(module, method, f"raised {describe_failure(error)}") from error
    for answer in answers:
        if not isinstance(answer, kinds):
            raise _fault(module, method, f"must yield {wanted}, not {type(answer).__name__}")
    return answers


def describe_failure(error: BaseException) -> str:
    """The error, and the last line of the plug-in's own file that it passed through."""
    package = Path(__file__).parent.parent
    frames = [
        frame
        for frame in extract_tb(error.__traceback__)
        if package not in Path(frame.filename).parents and "importlib" not in frame.filename
    ]
    frames = [frame for frame in frames if frame.filename == frames[0].filename]
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


def _is_built_in(module: SecurityModule) -> bool:
    return type(module).__module__.startswith("mce.")


def _fault(module: SecurityModule, method: str, what: str) -> SolveError:
    return SolveError(f"`{method}` of the {module.id or module.kind} module {what}")
