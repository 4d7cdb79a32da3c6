"""Runs jobs on Dask distributed. Each task hands its job to a worker process like those of a local run."""

from __future__ import annotations

import pickle
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from itertools import islice
from typing import Any
from uuid import uuid4

from modelc.study.connection import CONNECT_SECONDS, SAME_EVERYWHERE, connect, missing_modelc, other_versions
from modelc.study.job import Answer, Job, failure
from modelc.study.local import Finished, Worker
from modelc.support.encodings import Notify
from modelc.support.errors import ModelError, SolverError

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


class _Call:
    """Unpickling it runs the job. So Dask sees only bytes, and a worker without modelc fails the task, not itself."""

    def __init__(self, job: Job) -> None:
        self._job = job

    def __reduce__(self) -> tuple[object, ...]:
        return run_task, (self._job,)


def run_on_cluster(jobs: Sequence[Job], address: str, finished: Finished, notify: Notify) -> None:
    client = connect(address)
    try:
        _drive(client, jobs, finished, notify)
    except OSError:
        raise SolverError(f"lost the scheduler at {address}; the same command resumes the study") from None
    finally:
        with suppress(OSError):
            client.close()


def _drive(client: Any, jobs: Sequence[Job], finished: Finished, notify: Notify) -> None:
    """Jobs carry their data, so only a few more are submitted than the cluster can run."""
    waiting, left = iter(jobs), len(jobs)
    workers: Mapping[str, int] | None = None
    mismatch = None
    running: dict[Any, Job] = {}
    changed = threading.Event()
    while left:
        if client.status != "running":
            raise ConnectionError
        if workers != (workers := client.nthreads()):
            if mismatch and running and not workers:
                raise ModelError(f"the cluster's workers died on the jobs: {mismatch}", hint=SAME_EVERYWHERE)
            if mismatch != (mismatch := other_versions(client) or mismatch):
                notify(f"{mismatch}; that may not work")
            if not workers:
                notify("the scheduler has no workers; waiting for one")
        # With no worker, nothing is queued: a new one could die of it before it was asked for its versions.
        for job in islice(waiting, max(0, 2 * sum(workers.values()) + bool(workers) - len(running))):
            future = client.submit(pickle.loads, pickle.dumps(_Call(job)), key=f"modelc-{uuid4().hex}")
            future.add_done_callback(lambda _: changed.set())
            running[future] = job
        changed.wait(1)
        changed.clear()
        for future in [future for future in running if future.done()]:
            if future.status == "cancelled":
                raise ConnectionError
            try:
                answer = future.result(timeout=CONNECT_SECONDS)
            except TimeoutError:  # its worker died with the answer, and the scheduler runs it again
                continue
            except Exception as error:  # a job's own errors come as answers, so this one is the cluster's
                if cause := missing_modelc(client) or other_versions(client) or mismatch:
                    raise ModelError(f"the cluster cannot run the study: {cause}", hint=SAME_EVERYWHERE) from None
                answer = failure(f"{type(error).__name__}: {error}")
            finished(running.pop(future), answer)
            left -= 1
