"""Dispatches to a command, and turns errors into messages and exit statuses.

A command is a module with `configure(parser)` and `run(arguments) -> int`, of this package or of a plug-in. Only the
one that is asked for is imported.
"""

from __future__ import annotations

import argparse
import io
import os
import signal
import sys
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
            command.set_defaults(run=import_module(module).run)
    return parser


def _terminate(*_: object) -> None:
    raise SystemExit(128 + signal.SIGTERM)  # unwinds, so that partial files and child processes are removed


def main(argv: list[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # no matrix algebra here, and starting its threads takes time
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    previous = signal.signal(signal.SIGTERM, _terminate)
    try:
        return _run(_parser(argv[0] if argv else None).parse_args(argv))
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 128 + signal.SIGINT
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    finally:
        signal.signal(signal.SIGTERM, previous)


def _run(arguments: argparse.Namespace) -> int:
    from modelc.cli.terminal import status_line
    from modelc.support.errors import ModelError, SolverError

    try:
        with status_line:
            status: int = arguments.run(arguments)
        sys.stdout.flush()
        return status
    except ModelError as error:
        print(error, file=sys.stderr)
        return 2
    except SolverError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except MemoryError:
        print("error: out of memory; a lower --max-size names the statement that is too large", file=sys.stderr)
        return 2
