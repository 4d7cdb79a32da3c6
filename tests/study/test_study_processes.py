"""Studies under the loss of a worker, a scheduler or the command itself. psutil comes with Dask."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from study_support import rows_of, saved_jobs, write_study

pytestmark = pytest.mark.slow

psutil = pytest.importorskip("psutil")

OLDER_DASK = "import distributed.versions as v; v.get_package_info = lambda _: {'distributed': '2024.1.0'}"
CAPS = range(1, 61)
EXPECTED = [(str(cap), "optimal", cap // 3 * 2) for cap in CAPS]


@pytest.fixture
def start(cli):
    started = []

    def run(*arguments, cwd=None):
        started.append(subprocess.Popen([sys.executable, "-m", *arguments], cwd=cwd, stdout=subprocess.DEVNULL))
        return started[-1]

    write_study(f"grid.cap = {list(CAPS)}")
    yield run
    for process in started:
        process.kill()
        process.wait()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return value


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def results():
    return [(row["cap"], row["status"], float(row["objective"])) for row in rows_of()]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_study_leaves_no_process_and_resumes(start, cli, stop):
    command = start("modelc", "study", "own/s.toml", "--workers", "1")
    wait_until(saved_jobs)
    family = psutil.Process(command.pid).children(recursive=True)
    command.send_signal(stop)
    assert command.wait() in (130, -signal.SIGKILL) and len(family) == 2
    wait_until(lambda: all(map(has_ended, family)))
    before = saved_jobs()
    assert len(before) < len(CAPS) and cli("study", "own/s.toml", "--workers", 1).status == 0
    assert results() == EXPECTED and before.items() <= saved_jobs().items()


def test_ctrl_c_stops_a_study_whose_plugin_imports_polars(start, tmp_path):
    study, sign = write_study('plugins = "mine.py"\nmethod = "mine"'), tmp_path / "running"
    plugin = PLUGIN.format(f"pathlib.Path({str(sign)!r}).touch(); time.sleep(3600)")
    Path("own/mine.py").write_text("import polars\n" + plugin)
    command = start("modelc", "study", study, "--workers", "1")
    wait_until(sign.exists)
    command.send_signal(signal.SIGINT)
    assert command.wait(60) == 130


def test_a_killed_worker_costs_no_job(start):
    command = start("modelc", "study", "own/s.toml", "--workers", "1")
    wait_until(saved_jobs)
    psutil.Process(command.pid).children()[0].kill()
    assert len(saved_jobs()) < len(CAPS) and command.wait() == 0 and results() == EXPECTED


def test_a_job_that_kills_every_worker_is_marked_and_tried_again_next_time(cli, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "executable", "false")
        assert cli("study", write_study("")).status == 1
    assert rows_of()[0]["status"] == "failed" and "died twice" in rows_of()[0]["message"]
    assert cli("study", "own/s.toml").status == 0 and rows_of()[0]["status"] == "optimal"


@pytest.fixture
def cluster(start):
    """Starts workers in a folder of their own, and gives the scheduler's address and their processes."""
    distributed = pytest.importorskip("distributed")
    Path("elsewhere").mkdir()
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, processes=True, scheduler_port=0, **local) as cluster:

        def with_workers(count, *more):
            address = cluster.scheduler_address
            flags = ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--host", "127.0.0.1", *more]
            workers = [start("distributed.cli.dask_worker", address, *flags, cwd="elsewhere") for _ in range(count)]
            wait_until(lambda: len(cluster.scheduler.workers) == count)
            return address, workers

        yield with_workers


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_results(start, cluster):
    address, workers = cluster(2)
    command = start("modelc", "study", "own/s.toml", "--scheduler", address)
    wait_until(saved_jobs)
    os.remove("common/params.wlm")
    family = wait_until(psutil.Process(workers[0].pid).children)
    workers[0].kill()
    assert len(saved_jobs()) < len(CAPS) and command.wait(120) == 0
    wait_until(lambda: all(map(has_ended, family)))
    assert results() == EXPECTED


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"__init__.py": "raise ModuleNotFoundError(\"No module named 'modelc'\")"}, "cannot import modelc: No module"),
        ({"__init__.py": "", "version.py": "__version__ = '0.1.0'"}, "has modelc 0.1.0, and this is"),
    ],
)
def test_a_dask_worker_without_this_modelc_is_named(files, cause, cli, cluster):
    Path("elsewhere/modelc").mkdir()  # the worker's own folder comes first on its path
    for name, text in files.items():
        Path("elsewhere/modelc", name).write_text(text)
    run = cli("study", "own/s.toml", "--scheduler", cluster(1)[0])
    assert (run.status, "the worker at tcp://127.0.0.1" in run.err, cause in run.err) == (2, True, True)
    assert not saved_jobs()


def test_a_worker_of_an_older_dask_that_dies_of_its_task_is_named(cli, cluster):
    Path("elsewhere/modelc.py").write_text("import os; os._exit(1)")
    Path("elsewhere/older.py").write_text(OLDER_DASK)
    run = cli("study", "own/s.toml", "--scheduler", cluster(1, "--preload", "older.py")[0])
    assert (run.status, "died on the jobs" in run.err, "has Dask 2024.1.0, and this" in run.err) == (2, True, True)


def test_a_scheduler_of_an_older_dask_is_named(start):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, processes=True, scheduler_port=0, **local) as older:
        older.scheduler.handlers["identity"] = lambda: {}  # it took no arguments then
        older.scheduler.handlers["versions"] = lambda: {"packages": {"distributed": "2024.1.0"}}
        command = [sys.executable, "-m", "modelc", "study", "own/s.toml", "--scheduler", older.scheduler_address]
        run = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (run.returncode, "the scheduler has Dask 2024.1.0" in run.stderr) == (2, True)
    assert "Traceback" not in run.stderr


PLUGIN = """import pathlib, time, modelc
@modelc.heuristic("mine")
def mine(model, seconds):
    {}
"""


def test_a_stopped_study_frees_its_dask_worker_and_the_next_brings_its_own_plugin(start, cluster, tmp_path):
    address, (worker,) = cluster(1)
    study, sign = write_study('plugins = "mine.py"\nmethod = "mine"'), tmp_path / "running"
    Path("own/mine.py").write_text(PLUGIN.format(f"pathlib.Path({str(sign)!r}).touch(); time.sleep(3600)"))
    for stop in (signal.SIGINT, signal.SIGKILL):
        command = start("modelc", "study", study, "--scheduler", address)
        wait_until(sign.exists)
        sign.unlink()
        family = psutil.Process(worker.pid).children(recursive=True)
        command.send_signal(stop)
        assert wait_until(lambda family=family: all(map(has_ended, family))) and len(family) == 2
    for count in (1, 2):
        Path("own/mine.py").write_text(PLUGIN.format(f"return {{'n': {count}}}"))
        assert start("modelc", "study", study, "--scheduler", address).wait(120) == 0
        assert float(rows_of()[0]["objective"]) == 2 * count
