"""Asks a module for its answers. A plug-in is anyone's code, so a fault in it is named as such."""

from collections.abc import Iterable
from pathlib import Path
from traceback import extract_tb
from typing import Any

import numpy as np

from mce.errors import InputError, SolveError
from mce.security.protocol import Assessment, Limits, OutageFindings, SecurityModule
from mce.security.schedule import Schedule


def limits_of(module: SecurityModule, schedule: Schedule) -> list[Limits]:
    return _answers(module, "limits", schedule, (Limits,), "what `limit` returns")


def findings_of(module: SecurityModule, schedule: Schedule) -> list[Any]:
    """Each is an `Assessment` or `OutageFindings`."""
    found = _answers(module, "assess", schedule, (Assessment, OutageFindings), "an `Assessment`")
    if not _is_built_in(module):
        for rows in found:
            count = 1 if isinstance(rows.event, str) else np.size(rows.event)
            for name, value in vars(rows).items():
                if np.shape(value) not in ((), (count,)):
                    fault = f"gave {np.size(value)} values of `{name}` for {count} event(s)"
                    raise _fault(module, "assess", fault)
    return found


def notes_of(module: SecurityModule, schedule: Schedule) -> list[str]:
    return _answers(module, "notes", schedule, (str,), "text")


def _answers(
    module: SecurityModule, method: str, schedule: Schedule, kinds: tuple[type, ...], wanted: str
) -> list[Any]:
    try:
        given = getattr(module, method)(schedule)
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
    """The error, and the last line outside mce that it passed through."""
    package = Path(__file__).parent.parent
    frames = [
        frame
        for frame in extract_tb(error.__traceback__)
        if package not in Path(frame.filename).parents and "importlib" not in frame.filename
    ]
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


def _is_built_in(module: SecurityModule) -> bool:
    return type(module).__module__.startswith("mce.")


def _fault(module: SecurityModule, method: str, what: str) -> SolveError:
    return SolveError(f"`{method}` of the {module.id or module.kind} module {what}")
