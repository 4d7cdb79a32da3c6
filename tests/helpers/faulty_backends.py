"""Stand-ins for a back end. The solver's child process imports them."""

import os
import signal
import threading

from modelc.solving.backends import highs


def hangs(job, report):
    threading.Event().wait()


def is_killed(job, report):
    os.kill(os.getpid(), signal.SIGKILL)


def runs_out_of_memory(job, report):
    raise MemoryError


def dies_on_second_opinions(job, report):
    return is_killed(job, report) if job.confirms else highs.run(job, report)


def hangs_on_second_opinions(job, report):
    return hangs(job, report) if job.confirms else highs.run(job, report)


def dies_on_lps(job, report):
    return highs.run(job, report) if job.matrix.integer.any() else is_killed(job, report)


def presses_ctrl_c_and_hangs(job, report):
    os.kill(os.getppid(), signal.SIGINT)
    hangs(job, report)


def answering(outcome):
    """In the place of `process.run`, in this process."""
    yield
    return outcome
