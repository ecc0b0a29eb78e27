"""CSV files as spreadsheets write them: any delimiter, either decimal mark, and comments."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from ..basics.errors import MissionError, quoted
from ..basics.text import plain
from ..language.units import NUMBER, Unit, in_base_units, parse_unit, require_kind

_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:[{0}]\d{{3}})+"
PLAIN_NUMBER = re.compile(rf"[-+]?{NUMBER}")
NUMERIC = re.compile(r"([-+]? ?[.,]?\d(?:[\d.,']| (?=\d{3}))*(?:[eE][-+]?\d+)?)( ?[A-Za-zµ°%]\S*)?")
_GROUPED_BY = {marks: re.compile(_GROUPED.format(marks)) for marks in (".", ",", ".,' ")}
NO_UNIT = parse_unit("")
DECIMAL_COMMAS = "Decimal commas need semicolons between the cells"
_COMMENT_MARK = re.compile(r"\s*(?:#+|//+|!+|%+(?= ?[^\s,;|])|;+(?!\d))")
_TRAILING_COMMENT = re.compile(r"(?<=\d)\s+(?:#(?![A-Z#])|//|!|;(?= ?[^\W\d])).*")
_SPREADSHEET_ERROR = re.compile(r"#(?:[A-Z/0¡¿]+[!?]?|#+)")
_MARK = re.compile("[.,]")
_ONLY_NUMBERS = re.compile(r"[-+.\deE]+")
_RULE = re.compile(r"[-=_*+|:\s]*[-=_*]{3}[-=_*+|:\s]*")
_WORD_OR_QUOTED = re.compile(r'"[^"]*"|\S+')


@dataclass
class Row:
    """`cells` has no empty ones at its end. A comment's has no mark at its start."""

    line: int
    cells: list[str]
    width: int = 0  # with the empty cells at its end
    is_comment: bool = False
    spans: Sequence[tuple[int, int]] = ()  # where each cell stands, if spaces part them
    holds_rows: bool = False  # whether a quoted cell runs on over lines of numbers

    @cached_property
    def numbers(self) -> list[int]:
        """The places of the cells that hold one."""
        return [] if self.is_comment else [i for i, cell in enumerate(self.cells) if NUMERIC.fullmatch(cell)]

    def fit(self) -> int:
        """How much it looks like a row of a table."""
        filled = [i for i, cell in enumerate(self.cells) if cell]
        return 0 if len(self.numbers) < 2 else 1 + (self.numbers[:2] == filled[:2])

    def cell(self, i: int) -> str:
        return self.cells[i] if i < len(self.cells) else ""

    def fault(self, cause: str, hint: str = "") -> MissionError:
        return MissionError(cause, hint, line=self.line)


def split_rows(text: str, fits: Callable[[Row], int] = Row.fit) -> tuple[str, list[Row]]:
    """The rows that hold anything, under the delimiter that makes most of them fit."""
    head = "\n".join(text.split("\n", 400)[:400])
    delimiter = max(";\t|, ", key=lambda mark: sum(fits(row) for row in _split(head, mark)))
    rows = _split(text, delimiter)
    for row in [row for row in rows if row.holds_rows][:1]:
        raise row.fault("a quote that was opened before this line has taken in whole rows")
    indent = min((next(i for i, cell in enumerate(row.cells) if cell) for row in rows if not row.is_comment), default=0)
    for row in rows if indent else ():
        if not any(row.cells[:indent]):
            row.cells, row.width = row.cells[indent:], row.width - indent
    return delimiter, rows


def _split(text: str, delimiter: str) -> list[Row]:
    rows = []
    for row in _spaced_rows(text) if delimiter == " " else _delimited_rows(text, delimiter):
        row.cells = [cell if PLAIN_NUMBER.fullmatch(cell) else plain(cell) for cell in row.cells]
        row.width = len(row.cells)
        while row.cells and not row.cells[-1]:
            row.cells.pop()
        if row.cells and not row.cells[0].startswith("sep=") and not _RULE.fullmatch(" ".join(row.cells)):
            rows.append(row)
    return rows


def _comment_mark(cells: list[str]) -> int:
    """The length of the mark that makes a row a comment. '#N/A' is a spoilt cell instead."""
    error = _SPREADSHEET_ERROR.fullmatch(cells[0].strip())
    is_spoilt = error and (re.search("N/A$|[!?]$", error[0]) or NUMERIC.fullmatch("".join(cells[1:2]).strip()))
    mark = None if is_spoilt else _COMMENT_MARK.match(cells[0])
    return mark.end() if mark else 0


def _delimited_rows(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    swallowed = re.compile(rf"\n *{NUMERIC.pattern} *[{delimiter}]")
    try:
        for cells in filter(None, reader):
            if _ONLY_NUMBERS.fullmatch("".join(cells)):  # nothing below concerns the commonest kind of row
                yield Row(reader.line_num, cells)
                continue
            mark = _comment_mark(cells)
            cells[0] = cells[0][mark:]
            if re.search(r"[\[(]", delimiter.join(cells)):
                cells = _rejoined(cells, delimiter)
            ends = [] if mark else [i for i, cell in enumerate(cells) if _TRAILING_COMMENT.search(cell)]
            if ends and NUMERIC.fullmatch(number := _TRAILING_COMMENT.sub("", cells[ends[0]])):
                cells = [*cells[: ends[0]], number]
            holds_rows = any("\n" in cell and swallowed.search(cell) for cell in cells)
            yield Row(reader.line_num, cells, is_comment=bool(mark), holds_rows=holds_rows)
    except csv.Error as error:
        raise MissionError(f"this is not a CSV table: {error}", line=reader.line_num) from None


def _spaced_rows(text: str) -> Iterator[Row]:
    for number, line in enumerate(text.expandtabs().split("\n"), 1):
        if words := line.split():
            mark = _comment_mark(["% x" if words[0] == "%" else words[0], *words[1:2]])
            start = line.index(words[0]) + mark
            line = " " * start + line[start:] if mark else _TRAILING_COMMENT.sub("", line)
            found = list(_WORD_OR_QUOTED.finditer(line))
            cells, spans = [word[0].strip('"') for word in found], [word.span() for word in found]
            yield Row(number, cells, is_comment=bool(mark), spans=spans)


def _rejoined(cells: list[str], delimiter: str) -> list[str]:
    """A delimiter inside a heading's brackets, as in 'Altitude (ft, input)', parts nothing."""
    joined: list[str] = []
    for cell in cells:
        if joined and is_open(joined[-1]):
            joined[-1] += f"{delimiter} {cell}"
        else:
            joined.append(cell)
    return cells if is_open(joined[-1]) else joined


def is_open(text: str) -> bool:
    return len(re.findall(r"[\[(]", text)) > len(re.findall(r"[\])]", text))


class Numbers:
    """Reads a file's numbers, once it has settled whether their decimal mark is a point or a comma."""

    def __init__(self, rows: list[Row], delimiter: str) -> None:
        cells = [(row, cell) for row in rows for cell in row.cells if "." in cell or "," in cell]
        self.mark = "," if delimiter == ";" else "."  # unless the numbers show otherwise
        if self.mark == "." and not any("," in cell or cell.count(".") > 1 for _, cell in cells):
            return  # as in most files, nothing speaks against the point
        found = [(row, m[1]) for row, cell in cells if (m := NUMERIC.fullmatch(cell))]
        marked = [(row, digits, marks) for row, digits in found if (marks := _MARK.findall(digits))]
        sure: dict[str, tuple[Row, str]] = {}
        for row, digits, marks in marked:
            if not _GROUPED_BY[marks[-1]].fullmatch(digits):
                sure.setdefault(marks[-1], (row, digits))
            elif len(marks) > 1:
                sure.setdefault("," if marks[-1] == "." else ".", (row, digits))
        if len(sure) == 2:
            row, digits = max(sure.values(), key=lambda pair: pair[0].line)
            raise row.fault(f"{quoted(digits)} has another decimal mark than earlier numbers", "Use one throughout")
        self.mark = next(iter(sure), self.mark)
        for row, digits, marks in marked:
            if marks != [self.mark] and len(marks) == 1 and (not sure or self.mark == ","):
                raise row.fault(
                    f"{quoted(digits)} may have a decimal mark or a thousands mark",
                    "Save the file without thousands marks",
                )

    def __call__(self, row: Row, cell: str, unit: Unit | None) -> float:
        """In SI. A cell may have a unit of its own, of the same kind as its column's."""
        if self.mark == "." and PLAIN_NUMBER.fullmatch(cell):  # nearly all are
            return in_base_units(float(cell), unit or NO_UNIT)
        if match := NUMERIC.fullmatch(cell):
            whole, _, fraction = match[1].rpartition(self.mark) if self.mark in match[1] else (match[1], "", "")
            if _GROUPED_BY[".,' "].fullmatch(whole):
                whole = re.sub("[.,' ]", "", whole)
            digits = whole.replace("- ", "-") + ("." + fraction if fraction else "")
            if PLAIN_NUMBER.fullmatch(digits):
                own = _own_unit(row, cell, match[2].strip(), unit) if match[2] else unit
                return in_base_units(float(digits), own or NO_UNIT)
        raise row.fault(f"{quoted(cell)} is not a number" if cell else "a cell is empty")


def _own_unit(row: Row, cell: str, written: str, column: Unit | None) -> Unit:
    try:
        unit = parse_unit(written)
        require_kind(unit, column, "its column")
    except MissionError as error:
        raise row.fault(f"{quoted(cell)} is not a number: {error.cause}", error.hint) from None
    if unit.doubt:
        raise row.fault(f"{quoted(cell)} is not a number, unless {unit.doubt}", "If it is, spell that out")
    return unit
