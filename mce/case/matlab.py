"""Reads the assignments of a MATPOWER case file. Nothing in it is ever executed."""

import re
from dataclasses import dataclass, field

from mce.errors import InputError, Problem

_STRING = r"""'(?:[^'\n]|'')*'|"(?:[^"\n]|"")*\""""
_COMMENT = re.compile(rf"({_STRING})|[%#].*|(\.\.\.).*")
_BLOCK_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*$.*?^[ \t]*%\}[ \t]*$", re.M | re.S)
_FUNCTION = re.compile(r"function\s+(?:\[\s*)?(\w+)(?:\s*\])?\s*=[^\n]*")
_ASSIGNMENT = re.compile(
    rf"(\w+)\.([\w.]+)\s*=\s*(\[[^\]]*\]|\{{(?:{_STRING}|[^}}'\"])*\}}|{_STRING}|[^;,\n\[{{]+)"
)
_BETWEEN = re.compile(r"(?:[\s;,]|\b(?:end|endfunction|return)\b)*")
_CELL = re.compile(rf"{_STRING}|[;\n]|[^\s,;]+")
# Stands for a continued line, so that line numbers stay true.
_JOIN = "\x0b"


@dataclass
class Value:
    """A scalar, matrix or cell array, as rows of text, with each row's line in the file."""

    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)


def read_assignments(text: str, file: str) -> dict[str, Value]:
    """Fields of the case's struct. Any other statement is refused: it might change the data."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = _BLOCK_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text)
    text = _COMMENT.sub(lambda found: found[1] or found[2] or "", text).replace("...\n", _JOIN)
    values: dict[str, Value] = {}
    struct, position, line = "mpc", 0, 1
    while True:
        start = _BETWEEN.match(text, position).end()  # type: ignore[union-attr]
        if start == len(text):
            return values
        line += _breaks(text[position:start])
        if found := _FUNCTION.match(text, start):
            struct = found[1]
        elif (found := _ASSIGNMENT.match(text, start)) and found[1] == struct:
            values[found[2]] = _value(found[3].strip(), line)
        else:
            statement = text[start : start + 200].partition("\n")[0].strip()
            message = (
                "is not a complete `mpc.field = data;` statement, and mce runs no MATLAB code; "
                "if the file computes its data, write it out with MATPOWER's savecase"
            )
            raise InputError(Problem(message, file, value=statement, line=line))
        line += _breaks(found[0])
        position = found.end()


def _breaks(text: str) -> int:
    return text.count("\n") + text.count(_JOIN)


def _value(text: str, line: int) -> Value:
    if not text.startswith(("[", "{")):
        return Value([[_unquote(text)]], [line])
    value = Value()
    for physical in text[1:-1].split("\n"):
        if text[0] == "[":
            rows = [part.replace(",", " ").split() for part in physical.split(";")]
        else:
            rows = [[]]
            for cell in _CELL.findall(physical):
                if cell == ";":
                    rows.append([])
                else:
                    rows[-1].append(_unquote(cell))
        for row in filter(None, rows):
            value.rows.append(row)
            value.lines.append(line)
        line += 1 + physical.count(_JOIN)
    return value


def _unquote(text: str) -> str:
    quote = text[:1]
    return text[1:-1].replace(quote * 2, quote) if quote in ("'", '"') else text
