"""Reads the assignments of a MATPOWER case file. Nothing in it is ever executed."""

import re
from dataclasses import dataclass, field

from mce.errors import InputError, Problem

_STRING = r"""'(?:[^'\n]|'')*'|"(?:[^"\n]|"")*\""""
_COMMENT = re.compile(rf"({_STRING})|[%#].*|(\.\.\.).*")
_BLOCK_MARK = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.M)
_FUNCTION = re.compile(r"function\b([^=\n]*)=\s*\w+(?:[ \t]*\([^)\n]*\))?")
_ASSIGNMENT = re.compile(
    rf"([\w.]+)\s*=\s*(\[[^\]]*\]|\{{(?:{_STRING}|[^}}'\"])*\}}|{_STRING}|[^;,\n\[{{]+)"
)
_BETWEEN = re.compile(r"[\s;,]*")
_END = re.compile(r"(?:end|endfunction|return)\b(?!\s*=)|\Z")
_CELL = re.compile(rf"{_STRING}|[;\n]|[^\s,;]+")
_INNER_COMMA, _BARE_GAP = re.compile(r"\d,\d"), re.compile(r"\d[ \t]+[-+.\d]")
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
    text = _without_block_comments(text)
    text = _COMMENT.sub(lambda found: found[1] or found[2] or "", text).replace("...\n", _JOIN)
    values: dict[str, Value] = {}
    prefix, position, line = "mpc.", 0, 1
    while True:
        start = _BETWEEN.match(text, position).end()  # type: ignore[union-attr]
        if _END.match(text, start):
            return values
        line += _breaks(text[position:start])
        if not position and (found := _FUNCTION.match(text, start)):
            # Version 1 of the format returns each matrix by itself.
            outputs = re.findall(r"\w+", found[1])
            prefix = f"{outputs[0]}." if len(outputs) == 1 else ""
        elif (found := _ASSIGNMENT.match(text, start)) and found[1].startswith(prefix):
            values[found[1].removeprefix(prefix)] = _value(found[2].strip(), file, line)
        else:
            statement = text[start : start + 200].partition("\n")[0].strip()
            message = (
                "is not a complete `mpc.field = data;` statement, and mce runs no MATLAB code; "
                "if the file computes its data, write it out with MATPOWER's savecase"
            )
            raise InputError(Problem(message, file, value=statement, line=line))
        line += _breaks(found[0])
        position = found.end()


def first_comment(text: str) -> str | None:
    """MATLAB's one line of help, `%NAME  What it is.`, without the name."""
    found = re.match(r"\s*function[^\r\n]*=\s*(\w+)[^\r\n]*\s*%+[ \t]*\1\b([^\r\n]*)", text, re.I)
    return found[2].strip() or None if found else None


def _without_block_comments(text: str) -> str:
    """They nest, and one that is never closed runs to the end of the file."""
    kept, depth, position = [], 0, 0
    for mark in _BLOCK_MARK.finditer(text):
        part = text[position : mark.start()]
        kept.append("\n" * part.count("\n") if depth else part)
        depth, position = max(depth + (1 if mark[1] == "{" else -1), 0), mark.end()
    return "".join(kept) + ("" if depth else text[position:])


def _breaks(text: str) -> int:
    return text.count("\n") + text.count(_JOIN)


def _value(text: str, file: str, line: int) -> Value:
    if not text.startswith(("[", "{")):
        return Value([[_unquote(text)]], [line])
    value = Value()
    for physical in text[1:-1].split("\n"):
        if text[0] == "[":
            if "," in physical and _INNER_COMMA.search(physical) and _BARE_GAP.search(physical):
                message = (
                    "seems to have decimal commas; a comma parts columns, so write 0.5, not 0,5"
                )
                raise InputError(Problem(message, file, value=physical.strip(), line=line))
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
