"""Reads the cells of an xlsx workbook. Formulas and macros are never run.

Calamine reads the values. It shows an error cell, or a formula with no saved value, as empty, and
it lays a sheet out densely however few cells it has; so the sheet's XML is looked over first.
"""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from mce.case import limits
from mce.case.grid import Cells, is_empty
from mce.case.spelling import Spread, Unreadable
from mce.case.text import read_bytes
from mce.errors import InputError, Problem

SUFFIXES = (".xlsx", ".xlsm")
_TAG = rb"<(?:\w+:)?"
_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)""")
_ROW_OR_CELL = re.compile(_TAG + rb"(row|c)(\s[^<>]*|/)?>")
_USUAL_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^<>/]*(/?)>')
_ODD = re.compile(rb"""t\s*=\s*["']e["']|""" + _TAG + rb"f[\s/>]")
_CELL_END = re.compile(rb"</(?:\w+:)?c\s*>")
_VALUE = re.compile(_TAG + rb"v(?:\s[^<>/]*)?>([^<]*)")
_SHARED = re.compile(rb"""t\s*=\s*["']s["'][^<>]*>\s*""" + _TAG + rb"v[^<>]*>\s*(\d{1,9})")
_DAMAGE = (zipfile.BadZipFile, zlib.error, ElementTree.ParseError, LookupError, EOFError, OSError)


class Workbook:
    def __init__(self, path: Path) -> None:
        from python_calamine import CalamineWorkbook

        self.file, data = str(path), read_bytes(path)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            message = "has a password, or is an old .xls workbook; save it as a plain .xlsx"
            raise InputError(Problem(message, self.file))
        with self._reading():
            self._archive = zipfile.ZipFile(io.BytesIO(data))
            check_size(self._archive, self.file)
            # Reading stops at each part's declared size, so this finds a part that is larger.
            if damaged := self._archive.testzip():
                raise zipfile.BadZipFile(f"{damaged} is damaged")
            self._parts = self._sheet_parts()
            shared = [n for n in self._archive.namelist() if "sharedstrings.xml" in n.lower()]
            texts = self._archive.read(shared[0]) if shared else b""
            self._text_sizes = [len(text) for text in re.split(rb"</(?:\w+:)?si>", texts)]
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.names = list(self._parts)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except BaseException as error:
            # Calamine's errors, and the panics of the Rust under it, share no base class.
            foreign = type(error).__module__.startswith(("python_calamine", "pyo3", "_python"))
            if not foreign and not isinstance(error, (*_DAMAGE, ValueError, RuntimeError)):
                raise
            message = f"is not a readable xlsx workbook: {error}"
            raise InputError(Problem(message, self.file)) from None

    def _xml(self, name: str) -> ElementTree.Element:
        data = self._archive.read(name)
        if b"<!DOCTYPE" in data.replace(b"\0", b""):
            raise ValueError(f"{name} declares entities")
        return ElementTree.fromstring(data)

    def _sheet_parts(self) -> dict[str, str]:
        targets = {
            link.get("Id"): posixpath.join("/xl", link.get("Target", "")).lstrip("/")
            for link in self._xml("xl/_rels/workbook.xml.rels")
            if link.get("Type", "").endswith("/worksheet")
        }
        return {
            sheet.attrib["name"]: posixpath.normpath(targets[link])
            for sheet in self._xml("xl/workbook.xml").iterfind(".//{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id") and link in targets
        }

    def cells(self, name: str) -> Cells:
        with self._reading():
            xml = self._archive.read(self._parts[name])
            self._check_extent(name, xml)
            sheet = self._book.get_sheet_by_name(name)
            rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
            for (row, column), fault in _faults(xml):
                rows += [[] for _ in range(row + 1 - len(rows))]
                rows[row] += [""] * (column + 1 - len(rows[row]))
                rows[row][column] = fault
            if b"mergeCell" in xml:
                _spread(rows, sheet.merged_cell_ranges or ())
        width = max(map(len, rows), default=0)
        cells = Cells([], [], self.file)
        for line, values in enumerate(rows, 1):
            if not all(map(is_empty, values)):
                cells.rows.append([*map(_plain, values), *[""] * (width - len(values))])
                cells.lines.append(line)
        return cells

    def _check_extent(self, name: str, xml: bytes) -> None:
        height, width = _extent(xml)
        if height * width > limits.SHEET_CELLS:
            message = (
                f"spans {height:,} rows and {width:,} columns, over the limit of "
                f"{limits.SHEET_CELLS:,} cells; look for a stray cell far from the table"
            )
            raise InputError(Problem(message, self.file, name))
        sizes = self._text_sizes
        if height * width * max(sizes) > limits.UNPACKED_BYTES:
            size = sum(sizes[int(at)] for at in _SHARED.findall(xml))
            if size > limits.UNPACKED_BYTES:
                message = f"its text unpacks to {limits.over(size, limits.UNPACKED_BYTES)}"
                raise InputError(Problem(message, self.file, name))


def check_size(archive: zipfile.ZipFile, file: str) -> None:
    if (size := sum(part.file_size for part in archive.infolist())) > limits.UNPACKED_BYTES:
        raise InputError(Problem(f"unpacks to {limits.over(size, limits.UNPACKED_BYTES)}", file))


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters.upper()[:8]:
        number = 26 * number + letter - ord("A") + 1
    return number


def _places(xml: bytes) -> Iterator[tuple[int, int, int]]:
    """Row and column from 1, and offset, of each cell with content. A cell may omit its place."""
    row = column = 0
    for tag in _ROW_OR_CELL.finditer(xml):
        place = _PLACE.search(tag[2] or b"")
        if tag[1] == b"row":
            row, column = int(place[2]) if place else row + 1, 0
            continue
        column = _column(place[1]) if place else column + 1
        if not tag[0].endswith(b"/>"):
            yield int(place[2]) if place else row, column, tag.start()


def _extent(xml: bytes) -> tuple[int, int]:
    columns, rows, usual = set(), set(), 0
    for cell in _USUAL_CELL.finditer(xml):
        if not cell[3]:
            usual += 1
            columns.add(cell[1])
            rows.add(cell[2])
    if usual == xml.count(b"</c") - xml.count(b"</co") and b":c" not in xml.partition(b"row")[2]:
        return max(map(int, rows), default=0), max(map(_column, columns), default=0)
    height = width = 0
    for row, column, _ in _places(xml):
        height, width = max(height, row), max(width, column)
    return height, width


def _faults(xml: bytes) -> Iterator[tuple[tuple[int, int], Unreadable]]:
    if not _ODD.search(xml):
        return
    for row, column, start in _places(xml):
        end = _CELL_END.search(xml, start)
        if end is None:
            return
        cell = xml[start : end.start()]
        if not _ODD.search(cell):
            continue
        found, opening = _VALUE.search(cell), cell.partition(b">")[0]
        value = found[1].decode(errors="replace") if found else ""
        if _ODD.search(opening):
            yield (row - 1, column - 1), Unreadable(value or "#", "is a spreadsheet error")
        elif not value and not re.search(rb"""["'](?:str|inlineStr)["']""", opening):
            formula = re.sub(rb"<[^<>]*>", b"", cell).decode(errors="replace")
            why = "is a formula with no saved value; open the workbook and save it again"
            yield (row - 1, column - 1), Unreadable(f"={formula}", why)


def _spread(rows: list[list[Any]], merged: Any) -> None:
    """A merged cell shows its value in every row and column that it covers."""
    budget = limits.SHEET_CELLS
    for (top, left), (bottom, right) in merged:
        if top < len(rows) and left < len(rows[top]):
            value = rows[top][left]
            copy = Spread(value) if isinstance(value, str) else value
            # A row that is one cell across is a title, or a heading between groups of rows.
            if top == bottom and sum(not is_empty(cell) for cell in rows[top]) == 1:
                continue
            for row in rows[top : bottom + 1]:
                span = len(row[left : right + 1])
                row[left : right + 1] = [value, *[copy] * span][:span]
                budget -= span + 1
        if budget < 0:
            raise ValueError("its merged cells overlap")


def _plain(cell: Any) -> Any:
    """A sheet holds the id 7 as 7.0, and a time of day as a fraction that is a little off."""
    if type(cell) is float:
        return int(cell) if cell.is_integer() and abs(cell) < 1e15 else cell
    if type(cell) is datetime and cell.microsecond and cell.year < 9999:
        return (cell + timedelta(seconds=0.5)).replace(microsecond=0)
    return cell
