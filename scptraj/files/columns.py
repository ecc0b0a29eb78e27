"""Choosing a table's columns, by their headings, their roles or their places."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..basics.cautions import caution
from ..basics.errors import MissionError, did_you_mean, quoted
from ..basics.text import plain
from ..language.tables import Label
from .csv_text import DECIMAL_COMMAS, Row
from .headings import BRACKETS, name_in, read_heading, role_in
from .sheet import Sheet, has_unit


class Columns:
    def __init__(self, sheet: Sheet, file: str) -> None:
        self._sheet, self._file = sheet, file
        self._units = sheet.unit_row()
        self.names = sheet.name_row(self._units)
        self.count = max(sheet.width, len(self.names.cells) if self.names else 0)
        numbered = {i for row in sheet.data for i in row.numbers}
        # Remarks may hold a number here and there.
        self.numeric = [i for i in range(self.count) if i in numbered and not self._has_remarks(i)]

    def _has_remarks(self, i: int) -> bool:
        if self._sheet.first <= i < self._sheet.width:
            return False
        return any(row.cell(i) and i not in row.numbers for row in self._sheet.data)

    def heading(self, i: int) -> str:
        return (self.names.cell(i) if self.names else "") or f"column {i + 1}"

    def choose(self, axes: Sequence[object], value: object) -> list[int]:
        """The places of the axes, and then of the value."""
        inputs, outputs = (
            [i for i in self.numeric if role_in(self.heading(i)) == role] for role in ("input", "output")
        )
        places, last = [self._find(axis) for axis in axes], None if value is None else self._find(value)
        if last is None:
            left = [i for i in outputs or self.numeric if i not in (places or inputs)]
            if len(left) != 1 and (places or inputs or outputs):
                raise MissionError("'value' must say which column to use", self.listed(left or self.numeric))
            last = left[-1]
        if not places:
            others = [i for i in inputs or self.numeric if i != last and i not in outputs]
            places = others if inputs or value is None else others[:1]
        if not places or len({*places, last}) <= len(places):
            raise MissionError("the axes and the value each need a column of their own", self.listed(self.numeric))
        return [*places, last]

    def listed(self, places: Sequence[int]) -> str:
        return "The columns are " + ", ".join(quoted(self.heading(i), 40) for i in places[:20])

    def _find(self, wanted: object) -> int:
        if not isinstance(wanted, str | int | float) or isinstance(wanted, bool):
            raise MissionError(f"{quoted(wanted)} is neither a column's heading nor its number")
        rows = [row for row in (self.names, *self._sheet.headings) if row and row is not self._units]
        for spelling in (str, _folded, lambda cell: _folded(name_in(cell)), _without_unit, _without_role):
            for row in rows:
                forms = [spelling(cell) for cell in row.cells]
                found = [i for i, form in enumerate(forms) if form in (plain(str(wanted)), _folded(str(wanted)))]
                if len(found) > 1:
                    numbers = " and ".join(str(i + 1) for i in found)
                    raise row.fault(
                        f"{quoted(wanted)} heads columns {numbers}", "Give the whole heading, or the number"
                    )
                if found:
                    return found[0]
        for i in range(self.count if self._units else 0):
            if _folded(f"{self.heading(i)} {self._units.cell(i)}") == _folded(str(wanted)):  # type: ignore[union-attr]
                return i
        if isinstance(wanted, int) and 1 <= wanted <= self.count:
            return wanted - 1
        if not self.names:
            raise MissionError(f"there is no column {quoted(wanted)}", f"With no headings, give 1 to {self.count}")
        hint = did_you_mean(wanted, filter(None, self.names.cells))
        raise self.names.fault(f"there is no column {quoted(wanted)}", hint or self.listed(self.numeric))

    def labels(self, places: Sequence[int]) -> list[Label]:
        for row in [] if self.names or self._units else [row for row in self._sheet.above if not row.is_comment][-1:]:
            if len(row.cells) > 1 and self._sheet.delimiter != " " and any(map(_converts, row.cells)):
                raise row.fault(f"there are {len(row.cells)} headings for {self.count} columns", DECIMAL_COMMAS)
        labels = [self._label(i) for i in places]
        if not all(label.unit for label in labels):
            caution_stray_units(self._sheet.above, [self.names, self._units], self._file)
        nearer = [row for row in self._sheet.headings if not row.is_comment and row is not self._units][-1:]
        if self.names and self.names.is_comment and nearer and any(label.unit for label in labels):
            cause = f"the units are taken from this comment, and not from the headings on line {nearer[0].line}"
            caution(cause, file=self._file, line=self.names.line)
        return labels

    def _label(self, i: int) -> Label:
        row = self._units if self._units and self._units.cell(i) else self.names
        try:
            heading = read_heading(self.names.cell(i) if self.names else "", self._units.cell(i) if self._units else "")
        except MissionError as error:
            error.line = row.line if row else None
            raise
        if heading.doubt and row:
            cause = f"in the heading of {quoted(self.heading(i))}, {heading.doubt}"
            caution(cause, "Spell the unit out in square brackets", file=self._file, line=row.line)
        return Label(heading.name or f"column {i + 1}", heading.unit)


def caution_stray_units(above: Sequence[Row], used: Sequence[Row | None], file: str) -> None:
    """Of a row above the numbers that seems to have their units, but that could not be matched to the columns."""
    for row in above:
        text = " ".join(row.cells)
        bracketed = [group[0] for group in BRACKETS.finditer(text)]
        suffixed = re.findall(r"\w+_\w+", text)
        stated = re.findall(r"(?<= in )[A-Za-z/]+\b|(?<=[Uu]nits: )\S+", text)
        found = [word for word in bracketed + suffixed + stated if _converts(word)]
        is_setting = re.search(r"[:=] ?[-+.\d]", text)  # such as 'propeller_rpm: 1210'
        if found and not is_setting and row.line not in [each.line for each in used if each]:
            caution(
                f"this line has the unit of {quoted(found[0])}, but it is not a row of headings, and is passed over",
                "Give each column a heading with its unit, parted as the numbers are",
                file=file,
                line=row.line,
            )


def _converts(text: str) -> bool:
    try:
        heading = read_heading(text)
    except MissionError:
        return False
    return bool(heading.unit and (heading.unit.factor != 1 or heading.unit.offset) and not heading.doubt)


def _folded(text: str) -> str:
    """Without what people vary: case, spacing and the kind of brackets."""
    return re.sub(r"[\s_()\[\]{}]+", " ", plain(text)).strip().casefold()


def _without_unit(cell: str) -> str:
    try:
        return _folded(read_heading(cell).name if has_unit(cell) else cell)
    except MissionError:
        return ""


def _without_role(cell: str) -> str:
    return _folded(re.sub(r"(?i),? ?\b(in|out)put\b", "", cell))
