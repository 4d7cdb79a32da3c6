import functools
import itertools

import pytest
from support import run_command

import modelc


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return functools.partial(run_command, capsys)


@pytest.fixture
def model_file(tmp_path):
    """Saves model text, and returns its path."""
    numbers = itertools.count(1)

    def save(text, name=None):
        path = tmp_path / (name or f"model{next(numbers)}.wlm")
        path.write_text(text, encoding="utf-8")
        return path

    return save


@pytest.fixture(scope="session")
def highs():
    with modelc.Solver("highs") as solver:
        yield solver


@pytest.fixture(scope="session")
def cbc():
    with modelc.Solver("cbc") as solver:
        yield solver


@pytest.fixture(scope="session")
def scip():
    with modelc.Solver("scip") as solver:
        yield solver


@pytest.fixture(scope="session")
def chosen():
    """As with no `--solver`."""
    with modelc.Solver() as solver:
        yield solver
