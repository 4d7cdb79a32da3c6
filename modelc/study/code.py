"""The code that solves a job: modelc's own, its libraries', and the plug-ins'. A change to it may change an answer."""

from __future__ import annotations

import ast
import hashlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache
from importlib import metadata, util
from pathlib import Path

from modelc.registry import BACKENDS, ENTRY_POINT_GROUP
from modelc.study.package import Package, digest

_PACKAGE = Path(__file__).parents[1]
_ONLY_PRESENT = ("cli", "report", "verifying")  # no job runs these folders
_LIBRARIES = ("numpy", "scipy", "highspy", "mip", "cbcbox", "pyscipopt")


def _hashes(root: Path, files: Iterable[Path]) -> dict[str, str]:
    """A checkout on Windows has other line ends."""
    texts = {path.relative_to(root).as_posix(): path.read_bytes().replace(b"\r\n", b"\n") for path in files}
    return {name: hashlib.sha256(text).hexdigest() for name, text in texts.items()}


@cache
def own_digest() -> str:
    files = (path for path in _PACKAGE.rglob("*") if path.suffix in (".py", ".lark", ".opt"))
    return digest(
        _hashes(_PACKAGE, (path for path in files if path.relative_to(_PACKAGE).parts[0] not in _ONLY_PRESENT))
    )


def library_versions(*others: str) -> dict[str, str]:
    versions = {}
    for name in filter(None, (*_LIBRARIES, *others)):
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def _installed_plugins() -> dict[str, object]:
    """By their source, which changes under an editable install while the version stays."""
    found: dict[str, object] = {}
    for point in metadata.entry_points(group=ENTRY_POINT_GROUP):
        spec = util.find_spec(top := point.module.partition(".")[0])
        folders = [Path(folder) for folder in (spec and spec.submodule_search_locations) or ()]
        sources = [_hashes(folder, folder.rglob("*.py")) for folder in folders]
        if not folders and spec and spec.origin and Path(spec.origin).is_file():
            sources = [_hashes(Path(spec.origin).parent, [Path(spec.origin)])]
        found[top] = [point.dist.version if point.dist else None, sources]
    return found


@cache
def installed_digest(solver: str | None) -> str:
    return digest([own_digest(), library_versions(BACKENDS[solver].package if solver else ""), _installed_plugins()])


def pack_plugins(paths: Sequence[Path]) -> Package:
    """Each with the modules beside it that it imports."""
    files, origins, entries = {}, {}, []
    folders = list(dict.fromkeys(path.parent.resolve() for path in paths))
    for path in paths:
        prefix = f"plugin{folders.index(path.parent.resolve()) + 1}"
        entries.append(("", f"{prefix}/{path.name}"))
        waiting = [path]
        while waiting:
            name = f"{prefix}/{(file := waiting.pop()).relative_to(path.parent).as_posix()}"
            if name not in files:
                files[name], origins[name] = file.read_bytes(), str(file)
                waiting += _imported_from(path.parent, files[name])
    return Package(files, origins, tuple(entries))


def _imported_from(folder: Path, source: bytes) -> list[Path]:
    names = set()
    with suppress(SyntaxError, ValueError):  # it is reported if the module is ever imported
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.add(node.module)
    found = []
    for top in sorted({name.partition(".")[0] for name in names} - {"modelc"}):
        found += [*folder.glob(f"{top}.py"), *sorted((folder / top).rglob("*.py"))]
    return found
