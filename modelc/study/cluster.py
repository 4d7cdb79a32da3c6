"""Runs jobs on Dask distributed. Each task hands its job to a worker process like those of a local run."""

from __future__ import annotations

import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from itertools import islice
from typing import Any

from modelc.study.job import Answer, Job, failure
from modelc.study.local import Finished, Worker
from modelc.support.encodings import Notify
from modelc.support.errors import ModelError, SolverError

_CONNECT_SECONDS = 10
_IDLE_SECONDS, _WATCH_SECONDS = 5.0, 0.2
_idle: dict[object, Worker] = {}
_idle_lock = threading.Lock()


def run_task(job: Job) -> Answer:
    """The process is kept for the next task, but not for long: the cluster outlives the study."""
    with _idle_lock:
        worker = _idle.popitem()[1] if _idle else Worker()
    with _stopped_if_cancelled(worker) as is_cancelled:
        answer, ticket = worker.run(job), object()
    if is_cancelled.is_set():
        return answer
    with _idle_lock:
        _idle[ticket] = worker
    timer = threading.Timer(_IDLE_SECONDS, _retire, [ticket])
    timer.daemon = True
    timer.start()
    return answer


@contextmanager
def _stopped_if_cancelled(worker: Worker) -> Iterator[threading.Event]:
    """Dask does not stop a running task whose client has gone. It only marks it, so a thread watches for that."""
    host = import_module("distributed").get_worker()
    task, is_done, is_cancelled = host.state.tasks.get(host.get_current_task()), threading.Event(), threading.Event()

    def watch() -> None:
        while not is_done.wait(_WATCH_SECONDS):
            if task is None or task.state == "cancelled":
                is_cancelled.set()
                worker.close()
                return

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield is_cancelled
    finally:
        is_done.set()
        watcher.join()


def _retire(ticket: object) -> None:
    with _idle_lock:
        worker = _idle.pop(ticket, None)
    if worker:
        worker.close()


def run_on_cluster(jobs: Sequence[Job], address: str, finished: Finished, notify: Notify) -> None:
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise ModelError("--scheduler needs Dask", hint="install it with: pip install 'dask[distributed]'") from None
    for logger in ("distributed", "distributed.client"):  # they log a lost connection as a traceback
        logging.getLogger(logger).setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        hint = "give the address that `dask scheduler` prints, such as tcp://HOST:8786"
        raise ModelError(f"cannot reach a Dask scheduler at {address}: {error}", hint=hint) from None
    try:
        _drive(client, jobs, finished, notify)
    except OSError:
        raise SolverError(f"lost the scheduler at {address}; the same command resumes the study") from None
    finally:
        with suppress(OSError):
            client.close()


def _drive(client: Any, jobs: Sequence[Job], finished: Finished, notify: Notify) -> None:
    """Jobs carry their data, so only a few more are submitted than the cluster can run."""
    waiting, left, had_workers = iter(jobs), len(jobs), True
    running: dict[Any, Job] = {}
    changed = threading.Event()
    while left:
        if client.status != "running":
            raise ConnectionError
        threads = sum(client.nthreads().values())
        if had_workers and not threads:
            notify("the scheduler has no workers; waiting for one")
        had_workers = bool(threads)
        for job in islice(waiting, max(0, 2 * threads + 1 - len(running))):
            future = client.submit(run_task, job, pure=False)
            future.add_done_callback(lambda _: changed.set())
            running[future] = job
        changed.wait(1)
        changed.clear()
        for future in [future for future in running if future.done()]:
            if future.status == "cancelled":
                raise ConnectionError
            try:
                answer = future.result(timeout=_CONNECT_SECONDS)
            except TimeoutError:  # its worker died with the answer, and the scheduler runs it again
                continue
            except Exception as error:
                answer = failure(f"{type(error).__name__}: {error}")
            finished(running.pop(future), answer)
            left -= 1
