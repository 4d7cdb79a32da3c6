"""`modelc study`."""

from __future__ import annotations

import argparse
import os
import time
from collections import Counter
from pathlib import Path

from modelc.cli import arguments as shared
from modelc.cli.progress import Progress
from modelc.cli.terminal import notify, say, status_line, table
from modelc.study import tables
from modelc.study.analysis import Analysis
from modelc.study.cluster import run_on_cluster
from modelc.study.job import OUTCOMES, Answer, Job
from modelc.study.local import run_locally
from modelc.study.spec import Study, read_study
from modelc.study.store import Store, open_store
from modelc.support.spreadsheet import csv_text

_REFRESH_SECONDS = 2.0
_FAILURES_SHOWN = 3


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("study", metavar="FILE", help="a .toml file, or the name of a bundled study")
    add("-o", "--output", type=Path, metavar="DIR", help="default: out/NAME; finished jobs there are reused")
    add("--seeds", type=shared.count, metavar="K", help="run only the first K seeds")
    add("--workers", type=shared.count, metavar="N", help="local processes (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler instead")
    add("--reuse-old", action="store_true", help="keep the answers that other versions of the code have saved")


def run(arguments: argparse.Namespace) -> int:
    study = read_study(arguments.study, arguments.seeds, notify, arguments.plugin)
    if arguments.scheduler and arguments.workers:
        notify("--workers has no effect with --scheduler: the cluster's workers run the jobs")
    workers = None if arguments.scheduler else arguments.workers or _cores()
    with open_store(arguments.output or Path("out", study.path.stem), notify) as store:
        store.begin(study, {"workers": workers, "scheduler": arguments.scheduler})
        answers = _saved_answers(study, store, arguments.reuse_old)
        results = _answer_all(study, store, answers, workers, arguments.scheduler)
        _report(Analysis(study, answers), store, results)
    return 0 if any(answer.status in ("optimal", "feasible") for answer in answers.values()) else 1


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _saved_answers(study: Study, store: Store, reuse_old: bool) -> dict[str, Answer]:
    jobs = {job.key: job for job in study.jobs.values()}
    saved = {key: store.load(job) for key, job in jobs.items()}
    answers = {key: answer for key, answer in saved.items() if answer and answer.outcome != "failed"}
    old = {key: answer for key, job in jobs.items() if key not in answers and (answer := store.load_old(job))}
    if answers:
        notify(f"{len(answers)} of {len(jobs)} jobs are already done in {store.folder}")
    if old:
        fate = "are kept" if reuse_old else "are solved again; --reuse-old keeps their answers"
        notify(f"{len(old)} of {len(jobs)} jobs were solved by another version of the code, and {fate}")
    return answers | old if reuse_old else answers


def _answer_all(study: Study, store: Store, answers: dict[str, Answer], workers: int | None, scheduler: str) -> str:
    """Adds the answers that are missing. Returns the name of the file that lists them all."""
    jobs = {job.key: job for job in study.jobs.values()}
    waiting = [job for key, job in jobs.items() if key not in answers]
    progress, refresh_at = Progress(len(jobs), "jobs", len(answers)), 0.0
    unsolved = sum(answer.outcome != "solved" for answer in answers.values())
    failures: set[str] = set()

    def write_results() -> str:
        nonlocal refresh_at
        started = time.monotonic()
        name = store.write("results.csv", csv_text(tables.for_csv(study, tables.results(study, answers))).encode())
        refresh_at = started + max(_REFRESH_SECONDS, 50 * (time.monotonic() - started))
        return name

    def finished(job: Job, answer: Answer) -> None:
        nonlocal unsolved
        store.save(job, answer)
        answers[job.key] = answer
        unsolved += answer.outcome != "solved"
        if answer.outcome == "failed" and answer.message not in failures and len(failures) < _FAILURES_SHOWN:
            failures.add(answer.message)
            notify(f"a job failed: {answer.message}")
        progress.step(f"{unsolved} not solved" if unsolved else "")
        if time.monotonic() > refresh_at:
            write_results()

    write_results()
    try:
        if workers:
            run_locally(waiting, workers, finished)
        elif waiting:
            run_on_cluster(waiting, scheduler, finished, notify)
    except (KeyboardInterrupt, SystemExit):
        notify(f"{len(answers)} of {len(jobs)} jobs are saved; the same command resumes")
        raise
    finally:
        results = write_results()
    return results


def _report(analysis: Analysis, store: Store, results: str) -> None:
    study, outcomes = analysis.study, Counter(answer.outcome for answer in analysis.answers.values())
    counts = ", ".join(f"{outcomes[name]} {name.replace('_', ' ')}" for name in OUTCOMES if outcomes[name])
    lines = [study.title, f"{len(analysis.answers)} jobs: {counts}. Brackets hold 95% confidence intervals."]
    written = [results]
    for name, make in {"summary": tables.summary, "comparisons": tables.comparisons, "shares": tables.shares}.items():
        if rows := make(analysis):
            written.append(store.write(f"{name}.csv", csv_text(tables.for_csv(study, rows)).encode()))
            readable = tables.for_reading(study, rows)
            lines += ["", *table(readable, "<" * len(readable[0]))]
    store.write("summary.txt", "\n".join([*lines, ""]).encode())
    for figure in study.figures:
        status_line.show(f"drawing {figure.name}")
        from modelc.study.figures import draw  # matplotlib takes long to load

        written += [store.write(name, content) for name, content in draw(figure, analysis).items()]
    say(*lines, "", f"wrote to {store.folder}: {', '.join(written)}")
