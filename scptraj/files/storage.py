"""Files that are strict JSON, and that are written whole or not at all."""

from __future__ import annotations

import json
import math
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..basics.errors import MissionError, quoted


def jsonable(value: Any) -> Any:
    """Plain data, with null for every number that is not finite."""
    if isinstance(value, dict):
        return {key: jsonable(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if np.isfinite(value).all() else jsonable(value.tolist())
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def json_text(document: dict[str, Any]) -> str:
    """A line for each key of the top level."""
    lines = (f" {json.dumps(key)}: {json.dumps(jsonable(value), allow_nan=False)}" for key, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """The system does not say which file a write failed on, as it does for an open."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None


def write_whole(path: str | os.PathLike[str], content: str | bytes) -> None:
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.draft")
    try:
        with naming(path):
            draft.write_bytes(content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content)
            draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def read_document(path: Path, kind: str, newest: int) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise MissionError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise MissionError(
            f"this is not a {kind} file: {getattr(error, 'msg', 'it is not JSON')}",
            file=str(path),
            line=getattr(error, "lineno", None),
        ) from None
    if not isinstance(document, dict) or "format" not in document:
        raise MissionError(f"this is not a {kind} file: it has no 'format'", file=str(path))
    if document["format"] != newest:
        raise MissionError(
            f"{kind} format {quoted(document['format'])} is not known",
            f"This release reads format {newest}",
            file=str(path),
        )
    return document
