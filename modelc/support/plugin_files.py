"""Runs a user's Python code: a plug-in's file, and the functions in it."""

from __future__ import annotations

import hashlib
import importlib.util
import os
import signal
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from modelc.support.errors import ModelError, SolverError
from modelc.support.limits import OutOfTime

_TERMINATED = 128 + signal.SIGTERM  # the command's own way out


@contextmanager
def blaming(what: str, file: str | None) -> Iterator[None]:
    """An exception in the user's code is bad input, placed at the last line of `file` that it passed."""
    try:
        yield
    except (SolverError, OutOfTime, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        if isinstance(error, SystemExit) and error.code == _TERMINATED:
            raise
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
        if isinstance(error, SyntaxError) and error.filename == file:
            lines.append(error.lineno)
        place = f"{file}:{lines[-1]}" if lines else file
        if isinstance(error, ModelError):
            error.place = error.place or place
            raise
        cause = error.msg if isinstance(error, SyntaxError) else error
        raise ModelError(f"{what} failed: {type(error).__name__}: {cause}", place) from error


def file_of(function: object) -> str | None:
    return getattr(getattr(function, "__code__", None), "co_filename", None)


def run_file(path: Path) -> None:
    """As a module of its own name, so that it can be imported again, and can import the files beside it."""
    if path.suffix != ".py" or not path.is_file():
        raise ModelError(
            "there is no such Python file" if path.suffix == ".py" else "a plug-in is a .py file", str(path)
        )
    name, real = path.stem, os.path.realpath(path)
    if (folder := os.path.dirname(real)) not in sys.path:
        sys.path.append(folder)
    importlib.invalidate_caches()
    if not name.isidentifier() or _origin(name) != real:  # it must not hide a library that has its name
        name = f"modelc_plugin_{hashlib.sha256(os.fsencode(real)).hexdigest()[:12]}"
    spec = importlib.util.spec_from_file_location(name, real)
    assert spec
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    with blaming("the plug-in", str(path)):
        exec(compile(path.read_bytes(), str(path), "exec", dont_inherit=True), vars(module))


def _origin(name: str) -> str | None:
    try:
        spec = importlib.util.find_spec(name)
    except ValueError:
        return None
    return os.path.realpath(spec.origin) if spec and spec.origin else None
