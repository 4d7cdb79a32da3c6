import functools
import itertools
import signal
import sys

import pytest
from support import run_command

import modelc
from modelc import registry

# A shell's background job ignores Ctrl-C, and some tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)

SLOW_TIMEOUT = 900


def pytest_collection_modifyitems(config, items):
    """A slow test gets more time, unless `--timeout` or a mark of its own says how much."""
    if config.getoption("timeout") is None:
        for item in items:
            if item.get_closest_marker("slow") and not item.get_closest_marker("timeout"):
                item.add_marker(pytest.mark.timeout(SLOW_TIMEOUT))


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
def gurobi():
    with modelc.Solver("gurobi") as solver:
        yield solver


@pytest.fixture(scope="session")
def cplex():
    with modelc.Solver("cplex") as solver:
        yield solver


@pytest.fixture
def extensible(monkeypatch, tmp_path):
    """What a test registers or imports from its folder is gone afterwards."""
    registry.load_bundled_plugins()
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    for table in vars(registry).values():
        if isinstance(table, registry.Table):
            monkeypatch.setattr(table, "loaded", dict(table.loaded))
    yield
    for name, module in list(sys.modules.items()):
        if str(vars(module).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.fixture(scope="session")
def chosen():
    """As with no `--solver`."""
    with modelc.Solver() as solver:
        yield solver
