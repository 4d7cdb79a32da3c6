"""A model with its includes and data as content, so that a job needs no shared folder and can be known by a hash."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from modelc.api.bundled import MODELS
from modelc.data.files import split_argument
from modelc.support.encodings import Notify, read_data
from modelc.support.errors import Place, Source
from modelc.syntax import tree
from modelc.syntax.tokens import statements

MODEL_FILE = "model.wlm"


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:24]


@dataclass(frozen=True)
class Package:
    files: Mapping[str, bytes]
    origins: Mapping[str, str]  # where each file came from, for messages
    data: tuple[tuple[str, str], ...] = ()  # "NAME=" or "", and the file

    @cached_property
    def hashes(self) -> dict[str, str]:
        return {name: hashlib.sha256(content).hexdigest() for name, content in self.files.items()}

    def with_data(self, arguments: Sequence[str], folder: Path, notify: Notify, place: Place) -> Package:
        """`arguments` are as for -d, relative to `folder`."""
        files, origins, data = dict(self.files), dict(self.origins), list(self.data)
        for argument in arguments:
            target, path = split_argument(argument, folder)
            name = f"data{len(data) + 1}/{path.name}"  # the file's name may say what it holds
            files[name], origins[name] = read_data(path, notify, place), str(path)
            data.append((f"{target}=" if target else "", name))
        return Package(files, origins, tuple(data))

    def unpack(self, folder: Path) -> list[str]:
        """Writes the files, and returns the data sources."""
        for name, content in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        return [f"{prefix}{folder / name}" for prefix, name in self.data]

    def with_origins(self, message: str, folder: Path) -> str:
        """A message about the unpacked files, in terms of the user's."""
        for name, origin in self.origins.items():
            message = message.replace(str(folder / name), origin)
        return message


def pack(program: tree.Program) -> Package:
    """Includes may lie anywhere, so they are renamed to stand side by side."""
    names = {os.path.realpath(source.name): include_name(k) for k, source in enumerate(program.sources)}
    sources = dict(zip(names.values(), program.sources))

    def name_of(source: Source, written: str) -> str:
        beside = Path(source.name).parent / written
        return names[os.path.realpath(beside if os.path.exists(beside) else MODELS / written)]

    return Package(
        {name: redirected(source, partial(name_of, source)).encode() for name, source in sources.items()},
        {name: source.name for name, source in sources.items()},
    )


def include_name(number: int) -> str:
    return f"include{number}.wlm" if number else MODEL_FILE


def redirected(source: Source, name_of: Callable[[str], str]) -> str:
    """The text with a new name in each include. They are asked for in their order."""
    if "include" not in source.text:
        return source.text
    parts = []
    end = 0
    for word in [words[1] for words in statements(source) if words[0].type == "include"]:
        parts += [source.text[end : word.span.start], f'"{name_of(word[1:-1].replace(word[0] * 2, word[0]))}"']
        end = word.span.end
    return "".join([*parts, source.text[end:]])
