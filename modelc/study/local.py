"""Runs jobs in child processes. One that dies costs its job a second attempt, and nothing else."""

from __future__ import annotations

import os
import pickle
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from modelc.solving.backends.worker import detached
from modelc.study.job import Answer, Job, failure
from modelc.support.waiting import next_of

Finished = Callable[[Job, Answer], None]
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_ATTEMPTS = 2


class Worker:
    """A process that starts when it is needed, and ends when its stdin closes: it cannot outlive its parent."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._scratch, self._closed, self._lock = "", False, threading.Lock()
        self._plugins: dict[str, str] = {}

    def run(self, job: Job) -> Answer:
        if job.plugins.hashes != self._plugins:  # what a plug-in has registered cannot be taken back
            self._stop()
            self._plugins = job.plugins.hashes
        for _ in range(_ATTEMPTS):
            try:
                process = self._started()
            except OSError as error:
                return failure(f"cannot start a worker: {error}")
            assert process.stdin is not None and process.stdout is not None
            with suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
                pickle.dump(job, process.stdin)
                process.stdin.flush()
                answer: Answer = pickle.load(process.stdout)
                return answer
            self._stop()
        code = process.wait()
        return failure(f"the worker died twice on this job ({f'signal {-code}' if code < 0 else f'status {code}'})")

    def close(self) -> None:
        self._closed = True
        self._stop()

    def _started(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise OSError("the study has stopped")
            if self._process is None:
                root, self._scratch = str(Path(__file__).parents[2]), tempfile.mkdtemp(prefix="modelc-")
                start = (
                    "import sys; sys.path.append(sys.argv[1]); import modelc.study.execute as e; e.main(sys.argv[2])"
                )
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-c", start, root, self._scratch],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env={**os.environ, **_ONE_THREAD},
                    **detached(),
                )
            return self._process

    def _stop(self) -> None:
        with self._lock:
            process, self._process = self._process, None
            if process:
                with suppress(OSError), process:
                    process.kill()
                shutil.rmtree(self._scratch, ignore_errors=True)


def run_locally(jobs: Sequence[Job], count: int, finished: Finished) -> None:
    """`finished` is called in this thread."""
    waiting: queue.SimpleQueue[Job] = queue.SimpleQueue()
    answers: queue.SimpleQueue[tuple[Job, Answer]] = queue.SimpleQueue()
    stopped = threading.Event()
    for job in jobs:
        waiting.put(job)

    def feed(worker: Worker) -> None:
        with suppress(queue.Empty):
            while not stopped.is_set():
                job = waiting.get_nowait()
                answers.put((job, worker.run(job)))

    workers = [Worker() for _ in range(min(count, len(jobs)))]
    try:
        for worker in workers:
            threading.Thread(target=feed, args=(worker,), daemon=True).start()
        for _ in jobs:
            finished(*next_of(answers))
    finally:
        stopped.set()
        for worker in workers:
            worker.close()
