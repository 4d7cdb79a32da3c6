"""The output folder: a file for each finished job, a record of the run, and a lock against a second run."""

from __future__ import annotations

import json
import os
import platform
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path

from modelc.study.job import OUTCOMES, Answer, Job
from modelc.study.spec import Study
from modelc.support.errors import ModelError
from modelc.support.files import write_text
from modelc.version import __version__

FORMAT = 1
_RECORD = "record.json"
_TABLES = ("results.csv", "summary.csv", "comparisons.csv", "shares.csv", "summary.txt")
_LIBRARIES = ("numpy", "highspy", "mip", "pyscipopt", "scipy", "matplotlib", "distributed")


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def load(self, job: Job) -> Answer | None:
        """A damaged file, or one of another format, only means that the job runs again."""
        for own in (job, job.as_released):
            with suppress(OSError, ValueError, TypeError, KeyError):
                saved = json.loads(self._file(own).read_bytes())
                if (saved["format"], saved["job"]) == (FORMAT, own.key) and saved["answer"]["outcome"] in OUTCOMES:
                    return Answer(**saved["answer"])
        return None

    def save(self, job: Job, answer: Answer) -> None:
        write_text(self._file(job), json.dumps({"format": FORMAT, "job": job.key, "answer": asdict(answer)}) + "\n")

    def _file(self, job: Job) -> Path:
        return self.folder / "jobs" / f"{job.key}.json"

    def begin(self, study: Study, execution: Mapping[str, object]) -> None:
        """Removes the tables and figures of the last run, which may have been another study, and records this one."""
        outputs = [*_TABLES, *(f"{figure.name}.{suffix}" for figure in study.figures for suffix in ("png", "pdf"))]
        packages = [package for run in study.runs for package in run.packages.values()]
        inputs = {package.origins[name]: value for package in packages for name, value in package.hashes.items()}
        protected = {os.path.realpath(name) for name in (str(study.path), *inputs)}
        for name in (_RECORD, *outputs):
            if os.path.realpath(self.folder / name) in protected:
                raise ModelError("this output would overwrite an input", str(self.folder / name), "choose another -o")
        with suppress(OSError, ValueError, TypeError, KeyError):
            for name in json.loads((self.folder / _RECORD).read_bytes())["outputs"]:
                if os.path.realpath(old := self.folder / Path(name).name) not in protected:
                    old.unlink(missing_ok=True)
        record = {
            "format": FORMAT,
            "started": datetime.now(UTC).isoformat(timespec="seconds"),
            "versions": _versions(),
            "platform": platform.platform(),
            **execution,
            "seeds": list(study.seeds),
            "runs": {run.name: {"model": run.model, **vars(run.settings), "params": run.params} for run in study.runs},
            "inputs": inputs,
            "study": study.text,
            "outputs": outputs,
        }
        write_text(self.folder / _RECORD, json.dumps(record, indent=1) + "\n")


def _versions() -> dict[str, str]:
    versions = {"modelc": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """The system drops the lock when the process ends, however it ends."""
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            _lock(stack.enter_context((folder / ".lock").open("ab")).fileno())
        except BlockingIOError:
            hint = "wait for it, or choose another folder with -o"
            raise ModelError("another study is running in this folder", str(folder), hint) from None
        except OSError as error:
            raise ModelError(f"cannot write to this folder: {error.strerror}", str(folder)) from None
        yield Store(folder)


def _lock(descriptor: int) -> None:
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
