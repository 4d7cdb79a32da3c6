"""CSV output in which text stays text when a spreadsheet opens it."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Sequence

# What a spreadsheet would run as a formula, or turn into a number, date or time.
_CONVERTED = re.compile(r"'*\s*(?:[=+\-@\t\r]|[\d.,][\d.,:/eE%+\- ]*$)")


def protected(text: str) -> str:
    return f"'{text}" if _CONVERTED.match(text) else text


def unprotected(text: str) -> str:
    return text[1:] if text.startswith("'") and _CONVERTED.match(text) else text


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """None is an empty cell."""
    stream = io.StringIO()
    csv.writer(stream).writerows([protected(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    return stream.getvalue()
