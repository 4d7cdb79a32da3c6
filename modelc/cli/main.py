"""Dispatches to a command, and turns errors into messages and exit statuses.

A command is a module with `configure(parser)` and `run(arguments) -> int`, of this package or of a plug-in. Only the
one that is asked for is imported.
"""

from __future__ import annotations

import argparse
import gc
import io
import os
import signal
import sys
import time
from importlib import import_module

from modelc import registry
from modelc.version import __version__

_OWN = {
    "compile": "write a model as MPS and LP files",
    "solve": "solve a model, and check the answer against it as written",
    "verify": "evaluate a model at a solution from any solver",
    "generate": "write a model's instance as JSON",
    "explain": "show where a row or column came from, or the size of each source line",
    "latex": "write the formulation as LaTeX",
    "report": "write a self-contained HTML report",
    "study": "run a parameter sweep, with tables and figures",
}
_OBJECTS_PER_COLLECTION = 50_000  # at Python's 700, looking for garbage takes a seventh of a flat model's time


def _commands(asked: str | None) -> dict[str, tuple[str, str]]:
    """The summary and the module of each. Plug-ins are loaded only if no command of our own is asked for."""
    commands = {name: (summary, f"modelc.cli.{name}") for name, summary in _OWN.items()}
    if asked in commands:
        return commands
    registry.load_bundled_plugins()
    is_known = not asked or asked[0] == "-" or asked in registry.COMMANDS
    names = registry.COMMANDS.loaded if is_known else registry.COMMANDS
    return commands | {name: registry.COMMANDS[name] for name in names}


def _parser(asked: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="modelc",
        description="Compile models with products, ratios and logarithms to LP and MPS files, and solve them.",
        epilog="MODEL is a path, or a bundled model such as opt_fd. Try: modelc solve opt_fd",
    )
    parser.add_argument("--version", action="version", version=f"modelc {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, (summary, module) in _commands(asked).items():
        sentence = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(name, help=summary, description=sentence, allow_abbrev=False)
        if name == asked:
            import_module(module).configure(command)
            _add_plugin_flag(command)
            command.set_defaults(run=import_module(module).run)
    return parser


def _add_plugin_flag(parser: argparse.ArgumentParser) -> None:
    purpose = "a Python file with generators, heuristics or simulations of your own; may repeat"
    parser.add_argument("--plugin", action="append", default=[], metavar="FILE", help=purpose)


def _load_plugins(argv: list[str]) -> None:
    """Before the other flags are read, as those may name what a plug-in adds."""
    if any(word.startswith("--plugin") for word in argv):
        from pathlib import Path

        _add_plugin_flag(early := argparse.ArgumentParser(prog="modelc", add_help=False, allow_abbrev=False))
        for file in early.parse_known_args(argv)[0].plugin:
            registry.load_plugin_file(Path(file))


def _terminate(*_: object) -> None:
    raise SystemExit(128 + signal.SIGTERM)  # unwinds, so that partial files and child processes are removed


def main(argv: list[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # no matrix algebra here, and starting its threads takes time
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    previous, thresholds = signal.signal(signal.SIGTERM, _terminate), gc.get_threshold()
    if argv[:1] == ["compile"]:  # a solve runs long, and must free its garbage early
        gc.set_threshold(_OBJECTS_PER_COLLECTION)
    try:
        return _run(argv)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 128 + signal.SIGINT
    except BrokenPipeError:
        return 1
    finally:
        signal.signal(signal.SIGTERM, previous)
        gc.set_threshold(*thresholds)


def _run(argv: list[str]) -> int:
    started = time.monotonic()
    try:
        _load_plugins(argv)
        arguments = _parser(argv[0] if argv else None).parse_args(argv)
        from modelc.cli.terminal import status_line

        with status_line:
            status_line.started = started  # the time limit counts the imports too
            status: int = arguments.run(arguments)
        return status
    except Exception as error:
        return _report(error)


def _report(error: Exception) -> int:
    from modelc.support.errors import ModelError, SolverError  # slow to import, for `--help`

    if isinstance(error, ModelError):
        print(error, file=sys.stderr)
        return 2
    if isinstance(error, SolverError):
        print(f"error: {error}", file=sys.stderr)
        return 1
    if isinstance(error, MemoryError):
        print("error: out of memory; a lower --max-size names the statement that is too large", file=sys.stderr)
        return 2
    raise error
