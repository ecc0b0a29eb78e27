"""What the reading of a mission depended on, which tells whether reading it again would give the same."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Trail:
    digests: dict[Path, bytes] = field(default_factory=dict)  # of the files that were read
    absent: set[Path] = field(default_factory=set)  # where a file was looked for in vain
    is_whole: bool = True  # whether those are all that it depended on, and it did nothing but read

    def still_holds(self) -> bool:
        try:
            are_unchanged = all(_digest_of_file(path) == digest for path, digest in self.digests.items())
            return are_unchanged and not any(path.exists() for path in self.absent)
        except OSError:
            return False


_followed: ContextVar[Trail | None] = ContextVar("followed", default=None)


@contextmanager
def following() -> Iterator[Trail]:
    token = _followed.set(trail := Trail())
    try:
        yield trail
    finally:
        _followed.reset(token)


def note_read(path: Path, data: bytes) -> None:
    if trail := _followed.get():
        digest = hashlib.sha256(data).digest()
        is_steady = path.is_file() and trail.digests.setdefault(path.absolute(), digest) == digest
        trail.is_whole &= is_steady


def note_absent(path: Path) -> None:
    if trail := _followed.get():
        trail.absent.add(path.absolute())


def note_unrepeatable() -> None:
    """For what must be done at every reading, such as running the user's code."""
    if trail := _followed.get():
        trail.is_whole = False


def _digest_of_file(path: Path) -> bytes | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
