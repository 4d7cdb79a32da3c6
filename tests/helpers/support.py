"""Helpers that the tests share."""

import json
from pathlib import Path
from typing import NamedTuple

from modelc.cli.main import main

ROOT = Path(__file__).parents[2]
SOLVERS = ["cbc", "highs", "scip", "gurobi", "cplex"]


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def run_command(capsys, *arguments):
    try:
        status = main([str(argument) for argument in arguments])
    except SystemExit as stop:
        status = stop.code
    return Run(status, *capsys.readouterr())
