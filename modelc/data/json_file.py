"""JSON files: one object with an entry per set or param."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

from modelc.data.dataset import Dataset
from modelc.data.objects import JsonObject, Path, read_value
from modelc.support.errors import ModelError, Source, Span

_SPACE = re.compile(r"\s*")
_decode = json.JSONDecoder(object_pairs_hook=JsonObject).raw_decode


class _Part(NamedTuple):
    key: str
    value: object
    span: Span  # of the key, if there is one
    start: int  # of the value


def read_json(dataset: Dataset, source: Source) -> None:
    start = _skip_space(source.text, 0)
    if not source.text.startswith("{", start):
        message = "a JSON data file holds one object" if start < len(source.text) else "the file is empty"
        raise ModelError(message, Span(source, start, start + 1), 'write it as {"NAME": ..., "NAME": ...}')
    try:
        parts = list(_parts(source, start, whole_file=True))
    except json.JSONDecodeError as error:
        cause = error.msg[0].lower() + error.msg[1:].removesuffix(" at").removesuffix(" starting")
        raise ModelError(f"invalid JSON: {cause}", Span(source, error.pos, error.pos + 1)) from None
    except (RecursionError, ValueError):
        raise ModelError("invalid JSON: it nests too deeply or holds too long a number", source.name) from None
    seen: dict[str, Span] = {}
    for name, value, span, value_start in parts:
        if name in seen:
            raise ModelError(f"duplicate data: '{name}' is already given at {seen[name].file_line}", span)
        seen[name] = span
        read_value(dataset, name, value, partial(_locate, span, value_start))


def _locate(span: Span, start: int, path: Path) -> Span:
    for position in path:
        _, _, span, start = next(islice(_parts(span.source, start), position, None))
    return span


def _skip_space(text: str, position: int) -> int:
    match = _SPACE.match(text, position)
    return match.end() if match else position


def _parts(source: Source, start: int, whole_file: bool = False) -> Iterator[_Part]:
    """The entries of the object or list at `start`, with the positions that the json module does not keep."""
    text = source.text
    closing = "}" if text[start] == "{" else "]"

    def after(mark: str, position: int) -> int:
        position = _skip_space(text, position)
        if not text.startswith(mark, position):
            raise json.JSONDecodeError(f"Expecting '{mark}'" + f" or '{closing}'" * (mark == ","), text, position)
        return _skip_space(text, position + 1)

    position = _skip_space(text, start + 1)
    while not text.startswith(closing, position):
        key, value_start, end = "", position, None
        if closing == "}":
            if not text.startswith('"', position):
                raise json.JSONDecodeError("Expecting a name in double quotes", text, position)
            key, end = _decode(text, position)
            value_start = after(":", end)
        value, value_end = _decode(text, value_start)
        yield _Part(key, value, Span(source, position, end or value_end), value_start)
        position = _skip_space(text, value_end)
        if not text.startswith(closing, position):
            position = after(",", position)
    if whole_file and (rest := _skip_space(text, position + 1)) < len(text):
        raise json.JSONDecodeError("Text after the object", text, rest)
