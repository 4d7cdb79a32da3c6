"""The output folder: a file for each finished job, a record of the run, and a lock against a second run."""

from __future__ import annotations

import json
import os
import platform
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, replace
from datetime import UTC, datetime
from functools import cache, cached_property
from pathlib import Path

from filelock import FileLock, Timeout

from modelc.registry import BACKENDS
from modelc.study.code import library_versions, own_digest
from modelc.study.job import OUTCOMES, Answer, Job
from modelc.study.spec import Study
from modelc.support.encodings import Notify
from modelc.support.errors import ModelError
from modelc.support.files import FileInUse, replacing, write_text
from modelc.version import __version__

FORMAT = 1
_RECORD = "record.json"
_TABLES = ("results.csv", "summary.csv", "comparisons.csv", "shares.csv", "summary.txt")


class Store:
    def __init__(self, folder: Path, notify: Notify) -> None:
        self.folder, self._notify = folder, cache(notify)

    def load(self, job: Job) -> Answer | None:
        return self._read(job.key)

    def load_old(self, job: Job) -> Answer | None:
        """The last answer that other code gave to the same task."""
        for key in (key for task in job.tasks for key in self._keys.get(task, ()) if key != job.key):
            if (answer := self._read(key)) and answer.outcome != "failed":
                origin = f"from other code, in jobs/{key}.json"
                return replace(answer, message="; ".join(filter(None, (origin, answer.message))))
        return None

    @cached_property
    def _keys(self) -> dict[str, list[str]]:
        """By task, the newest first."""
        keys: dict[str, list[str]] = {}
        for file in sorted(self.folder.glob("jobs/*.json"), key=lambda file: -file.lstat().st_mtime_ns):
            keys.setdefault(file.stem.partition("-")[0], []).append(file.stem)
        return keys

    def _read(self, key: str) -> Answer | None:
        """A damaged file, or one of another format, only means that the job runs again."""
        with suppress(OSError, ValueError, TypeError, KeyError):
            saved = json.loads(self._file(key).read_bytes())
            if (saved["format"], saved["job"]) == (FORMAT, key) and saved["answer"]["outcome"] in OUTCOMES:
                return Answer(**saved["answer"])
        return None

    def save(self, job: Job, answer: Answer) -> None:
        write_text(self._file(job.key), json.dumps({"format": FORMAT, "job": job.key, "answer": asdict(answer)}) + "\n")

    def _file(self, key: str) -> Path:
        return self.folder / "jobs" / f"{key}.json"

    def write(self, name: str, content: bytes) -> str:
        """A table or figure. Returns its name, which is another if the file is open in a program."""
        for own in (name, _spare(name)):
            with suppress(FileInUse):
                with replacing(self.folder / own) as stream:
                    stream.write(content)
                if own == name:
                    with suppress(OSError):
                        (self.folder / _spare(name)).unlink()
                return own
            self._notify(f"{self.folder / own} is out of date: it cannot be replaced while a program has it open")
        return f"not {name}"

    def begin(self, study: Study, execution: Mapping[str, object]) -> None:
        """Removes the tables and figures of the last run, which may have been another study, and records this one."""
        outputs = [*_TABLES, *(f"{figure.name}.{suffix}" for figure in study.figures for suffix in ("png", "pdf"))]
        outputs += map(_spare, list(outputs))
        packages = [package for run in study.runs for package in (*run.packages.values(), run.plugins)]
        inputs = {package.origins[name]: value for package in packages for name, value in package.hashes.items()}
        protected = {os.path.realpath(name) for name in (str(study.path), *inputs)}
        for name in (_RECORD, *outputs):
            if os.path.realpath(self.folder / name) in protected:
                raise ModelError("this output would overwrite an input", str(self.folder / name), "choose another -o")
        with suppress(OSError, ValueError, TypeError, KeyError):
            for name in json.loads((self.folder / _RECORD).read_bytes())["outputs"]:
                if os.path.realpath(old := self.folder / Path(name).name) not in protected:
                    with suppress(OSError):
                        old.unlink()
        record = {
            "format": FORMAT,
            "started": datetime.now(UTC).isoformat(timespec="seconds"),
            "versions": _versions(study),
            "code": own_digest(),
            "platform": platform.platform(),
            **execution,
            "seeds": list(study.seeds),
            "runs": {run.name: {"model": run.model, **vars(run.settings), "params": run.params} for run in study.runs},
            "inputs": inputs,
            "study": study.text,
            "outputs": outputs,
        }
        write_text(self.folder / _RECORD, json.dumps(record, indent=1) + "\n")


def _spare(name: str) -> str:
    return f"{Path(name).stem}.new{Path(name).suffix}"


def _versions(study: Study) -> dict[str, str]:
    solvers = (BACKENDS[run.settings.solver].package for run in study.runs if run.settings.solver)
    libraries = library_versions("matplotlib", "distributed", *solvers)
    return {"modelc": __version__, "python": platform.python_version(), **libraries}


@contextmanager
def open_store(folder: Path, notify: Notify) -> Iterator[Store]:
    """The system drops the lock when the process ends, however it ends."""
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(folder / ".lock", timeout=0))
        except Timeout:
            hint = "wait for it, or choose another folder with -o"
            raise ModelError("another study is running in this folder", str(folder), hint) from None
        except OSError as error:
            raise ModelError(f"cannot write to this folder: {error.strerror}", str(folder)) from None
        yield Store(folder, notify)
