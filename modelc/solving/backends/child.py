"""The parent's end of a solver's process."""

from __future__ import annotations

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import weakref
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

from modelc.registry import BACKENDS
from modelc.solving.backends.job import Job, Outcome
from modelc.solving.backends.worker import END_OF_JOB, detached
from modelc.support.errors import SolverError

_MOST_LINES = 10_000  # of output that nobody has asked for
_LOG_SECONDS = 1.0


class Child:
    def __init__(self, solver: str) -> None:
        self._answers: queue.SimpleQueue[Outcome | SolverError | None] = queue.SimpleQueue()
        self._output: deque[str] = deque(maxlen=_MOST_LINES)
        self._has_printed_all = threading.Event()
        run = BACKENDS[solver].run
        # A back end's module may be anywhere that this process imports from.
        paths = [str(Path(__file__).parents[3]), *(os.path.abspath(path) for path in sys.path)]
        start = f"import sys; sys.path += {paths!r}; from modelc.solving.backends.worker import main; main({run!r})"
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-u", "-c", start],  # -u unbuffers the output of C too
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
                **detached(),
            )
        except OSError as error:
            raise SolverError(f"cannot start {solver}: {error}") from None
        self._readers = [
            threading.Thread(target=read, args=(stream,), daemon=True)
            for read, stream in ((self._read_answers, self._process.stdout), (self._read_output, self._process.stderr))
        ]
        for reader in self._readers:
            reader.start()
        self.is_ours = True
        _CHILDREN.add(self)

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def disown(self) -> None:
        """In a fork. Its copy of the pipe must neither send a job nor keep the child alive once the parent is gone."""
        assert self._process.stdin is not None
        if self.is_ours and not self._process.stdin.closed:
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._process.stdin.fileno(), inheritable=False)
        self.is_ours = False
        _INHERITED.append(self)

    def _read_answers(self, stream: IO[bytes]) -> None:
        with stream, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._answers.put(pickle.load(stream))
        self._answers.put(None)

    def _read_output(self, stream: IO[bytes]) -> None:
        with stream, suppress(OSError):
            for raw in stream:
                line, is_last, _ = raw.decode(errors="replace").rstrip("\r\n").partition(END_OF_JOB)
                if line or not is_last:
                    self._output.append(line)
                if is_last:
                    self._has_printed_all.set()

    def send(self, job: tuple[str, Job]) -> None:
        self._has_printed_all.clear()
        self._write(job)

    def allow(self, work: float) -> None:
        """The job may go on until it has taken this much."""
        self._write(float(work))

    def _write(self, message: object) -> None:
        assert self._process.stdin is not None
        with suppress(OSError):  # the reader reports a dead child
            pickle.dump(message, self._process.stdin, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()

    def answer(self, seconds: float) -> Outcome | None:
        """The next one. None if the child has died; `queue.Empty` is raised if none has come by then."""
        answer = self._answers.get(timeout=max(seconds, 0.0))
        if isinstance(answer, SolverError):
            raise answer
        return answer

    def output(self, to_the_end: bool = False) -> Iterator[str]:
        """The lines that it has printed since the last call."""
        if to_the_end:
            self._has_printed_all.wait(_LOG_SECONDS)
        while self._output:
            yield self._output.popleft()

    def cause_of_death(self) -> str:
        code = self._process.wait()
        self._readers[1].join(_LOG_SECONDS)
        cause = f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit status {code}"
        return ": ".join([cause, *[line.strip() for line in list(self._output) if line.strip()][-1:]])

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        for reader in self._readers:
            reader.join(_LOG_SECONDS)  # a process that the solver started may still hold the pipe
        with suppress(OSError):
            assert self._process.stdin is not None
            self._process.stdin.close()


_CHILDREN: weakref.WeakSet[Child] = weakref.WeakSet()
_INHERITED: list[Child] = []  # never freed: closing a stream waits for a lock that a thread of the parent holds


def _disown_children() -> None:
    for child in list(_CHILDREN):
        child.disown()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_children)
