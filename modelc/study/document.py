"""The tables of a TOML file, read with checked types and errors that point at the key."""

from __future__ import annotations

import math
import re
import tomllib
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from modelc.support.errors import ModelError, Place, Source, Span, did_you_mean

Scalar = int | float | str
_KINDS: dict[type, str] = {str: "text in quotes", float: "a number", int: "a whole number", bool: "true or false"}


def choose(name: str, known: Collection[str]) -> str:
    """A hint for a name that is not known."""
    return did_you_mean(name, known) or (f"choose from {', '.join(known)}" if known else "there are none")


def _is(value: object, kind: type) -> bool:
    if kind is float:
        return type(value) is int or (type(value) is float and not math.isnan(value))
    return type(value) is kind


@dataclass(frozen=True)
class Section:
    source: Source
    path: tuple[str, ...]
    entries: dict[str, Any]

    @staticmethod
    def parse(source: Source) -> Section:
        try:
            return Section(source, (), tomllib.loads(source.text))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            at = re.fullmatch(r"(.*) \(at line (\d+), column (\d+)\)", str(error))
            place = f"{source.name}:{at[2]}:{at[3]}" if at else source.name
            hint = 'text needs quotes, as in model = "opt_fd"' if "Invalid value" in str(error) else None
            raise ModelError(f"this is not valid TOML: {at[1] if at else error}", place, hint) from None

    def place(self, key: str | None = None) -> Place:
        """tomllib keeps no positions, so each name on the way to the key is looked for after the one before."""
        place: Place = self.source.name
        start = 0
        for name in (*self.path, *([key] if key else [])):
            pattern = rf"""^(?:[^#\n]*?[\[.{{,])??[ \t]*["']?({re.escape(name)})["']?[ \t]*[=.\]]"""
            line_start = self.source.text.rfind("\n", 0, start) + 1
            if found := re.compile(pattern, re.MULTILINE).search(self.source.text, line_start):
                place, start = Span(self.source, *found.span(1)), found.start(1)
        return place

    def error(self, key: str | None, message: str, hint: str | None = None) -> ModelError:
        return ModelError(message, self.place(key), hint)

    def allow(self, *keys: str) -> None:
        for key in self.entries:
            if key not in keys:
                within = f" in [{'.'.join(self.path)}]" if self.path else ""
                raise self.error(key, f"unknown key '{key}'{within}", choose(key, keys))

    def require(self, *keys: str) -> None:
        for key in keys:
            if self.entries.get(key, []) == []:
                raise self.error(None, f"[{'.'.join(self.path)}] needs '{key}'")

    def get(self, key: str, kind: type, default: Any = None) -> Any:
        if key not in self.entries:
            return default
        self._check(key, self.entries[key], (kind,))
        return self.entries[key]

    def choice(self, key: str, known: Collection[str], default: str | None = None) -> Any:
        value = self.get(key, str, default)
        if value is not None and value not in known:
            raise self.error(key, f"there is no {key} '{value}'", choose(value, known))
        return value

    def several(self, key: str, *kinds: type) -> list[Any]:
        """A list without repeats. A single value counts as a list of one."""
        given = self.entries.get(key, [])
        values = given if isinstance(given, list) else [given]
        seen = set()
        for value in values:
            self._check(key, value, kinds)
            if value in seen:
                raise self.error(key, f"'{key}' lists {value!r} twice")
            seen.add(value)
        return values

    def table(self, key: str) -> Section:
        entries = self.entries.get(key, {})
        if not isinstance(entries, dict):
            raise self.error(key, f"'{key}' must be a table", f"start it with [{'.'.join((*self.path, key))}]")
        return Section(self.source, (*self.path, key), entries)

    def tables(self, key: str) -> dict[str, Section]:
        """[key.NAME] for each NAME."""
        outer = self.entries.get(key, {})
        if not isinstance(outer, dict) or not all(isinstance(inner, dict) for inner in outer.values()):
            raise self.error(key, f"'{key}' must hold named tables", f"start each with [{key}.NAME]")
        return {name: self.table(key).table(name) for name in outer}

    def _check(self, key: str, value: object, kinds: tuple[type, ...]) -> None:
        if not any(_is(value, kind) for kind in kinds):
            found = "a table" if isinstance(value, dict) else repr(value)[:40]
            raise self.error(key, f"'{key}' takes {' or '.join(_KINDS[kind] for kind in kinds)}, not {found}")
