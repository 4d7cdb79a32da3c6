"""What other versions of modelc call a model, so that `--reuse-old` finds their answers.

A bundled file counts as code: it is known by its name, and a user's file by its text. The first two releases knew both
by their text. So `released_models.json` keeps the texts that each added or changed. It needs no more entries.
"""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from modelc.api.bundled import MODELS
from modelc.study.package import digest, include_name, redirected
from modelc.support.errors import Source
from modelc.syntax import tree


class Alias(NamedTuple):
    hashes: Mapping[str, str]  # of the model and its includes
    simulated_models: str | None


def aliases(program: tree.Program, is_bundled: bool, simulated: Sequence[str] | None) -> tuple[Alias, ...]:
    """The lasting one, then that of each release which had its files. `simulated` names a simulation's models."""
    own = {os.path.realpath(source.name): source for source in program.sources}
    root = Path(program.sources[0].name)
    found = [Alias(_hashes(root, is_bundled, own, None), None)]
    for texts in _releases():
        with suppress(KeyError):
            models = [_hashes(MODELS / f"{name}.wlm", True, own, texts) for name in simulated or ()]
            found.append(Alias(_hashes(root, is_bundled, own, texts), None if simulated is None else digest(models)))
    return tuple(found)


@cache
def _releases() -> list[dict[str, str]]:
    """The newest first."""
    releases: list[dict[str, str]] = [{}]
    for changed in json.loads(Path(__file__).with_name("released_models.json").read_bytes()).values():
        releases.insert(0, releases[0] | changed)
    return releases[:-1]


def _hashes(root: Path, is_bundled: bool, own: Mapping[str, Source], texts: Mapping[str, str] | None) -> dict[str, str]:
    """As `pack` gives them if the bundled files have these texts. Without any, their names stand in for them."""
    names: dict[str, str] = {}
    hashes = {}

    def visit(path: Path, is_bundled: bool) -> str:
        if (real := os.path.realpath(path)) not in names:
            names[real] = include_name(len(names))
            if not is_bundled:
                text = redirected(own[real], includer(Path(own[real].name), False))
            elif texts is None:
                text = f"\0{_bundled_name(path)}"  # no model holds that character
            else:
                text = redirected(Source(str(path), texts[_bundled_name(path)]), includer(path, True))
            hashes[names[real]] = hashlib.sha256(text.encode()).hexdigest()
        return names[real]

    def includer(path: Path, is_bundled: bool) -> Callable[[str], str]:
        def include(written: str) -> str:
            beside = path.parent / written
            is_beside = _bundled_name(beside) in (texts or ()) if is_bundled else os.path.exists(beside)
            return visit(beside, is_bundled) if is_beside else visit(MODELS / written, True)

        return include

    visit(root, is_bundled)
    return hashes


def _bundled_name(path: Path) -> str:
    return Path(os.path.relpath(path, MODELS)).as_posix()
