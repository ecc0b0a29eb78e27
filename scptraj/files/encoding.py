"""A file's text, whatever its encoding and its line ends."""

from __future__ import annotations

import codecs
import logging
import re
from pathlib import Path

from ..basics.errors import MissionError
from ..basics.text import with_plain_spaces
from .trail import note_read, note_unrepeatable

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_text(path: Path, most_bytes: int) -> str:
    """A file's text with plain spaces and line ends, whatever its encoding."""
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise MissionError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > most_bytes:
        raise MissionError(f"the file is larger than the limit of {most_bytes // 1_000_000} MB", file=str(path))
    note_read(path, data)
    return decoded(data, path)


def decoded(data: bytes, path: Path) -> str:
    try:
        text = data.decode(encoding := _encoding(data))
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise MissionError("this is not a text file", "Save it as UTF-8", file=str(path))
    if encoding in ("cp1252", "latin-1") and re.search(r"^[^#\r\n]*[À-ÖØ-öø-ÿ]", text, re.M):
        note_unrepeatable()  # this is said each time
        logging.getLogger("scptraj").warning(
            "scptraj: %s is not UTF-8, and is read as Western European. If names look wrong, save it as UTF-8", path
        )
    return with_plain_spaces(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"))


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data.count(0) > len(data) // 4:
        return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # The Windows code pages agree on ° and µ. Other letters can stand only in names and comments.
        return "latin-1" if set(data) & {0x81, 0x8D, 0x8F, 0x90, 0x9D} else "cp1252"
    return "utf-8"
