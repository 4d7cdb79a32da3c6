"""Other solvers on the duplex files: how many each finishes, and how many answers are wrong. Prints Markdown.

The optimum comes from `modelc solve --gap 1e-6`, whose enumeration uses no file and no solver. An answer is wrong if it
is "infeasible", above the optimum, or below it by more than the file's stated error. One in the default, tightened or
pattern form ends in status 1. Solvers that are not installed are left out.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path
from typing import NamedTuple

from outside_solvers import FREE, Answer, installed

import modelc
from modelc.api.compiled import build_of
from modelc.passes import order

MODELS = ("opt_fd", "opt_hd")
FORMS = ("without bands", "default", "--tighten", "--patterns")
EPS = 0.05
SOLVER_GAP, SOLVER_ROW = 2e-4, 1e-5  # a solver's own tolerances: a share of the optimum, and an amount


class File(NamedTuple):
    path: Path
    low: float
    high: float

    def is_wrong(self, answer: Answer) -> bool:
        return answer == "infeasible" or (isinstance(answer, float) and not self.low <= -answer <= self.high)


def write(model: str, seed: int, sessions: int, forms: list[str], folder: Path) -> dict[str, File]:
    compiled = modelc.compile(model, seed=seed, defines={"F": sessions}, eps=EPS)
    result, files = modelc.solve(compiled, solver="highs", gap=1e-6, time_limit=120), {}
    for form in forms:
        path = folder / f"{model}_{sessions}_{seed}_{FORMS.index(form)}.mps"
        if form == "without bands":
            build_of(compiled).without(order.BANDS).write(path, objsense=False)
        else:
            flags = ["--seed", str(seed), "-D", f"F={sessions}", "--eps", str(EPS), *[form] * (form != "default")]
            command = [sys.executable, "-m", "modelc", "compile", model, "-o", str(path), *flags]
            if subprocess.run(command, capture_output=True, check=False).returncode == 2 and form == "--patterns":
                continue  # too many; counted as not finished
        least = result.objective * (1 - SOLVER_GAP) * (1 if form == "--patterns" else 1 - EPS)
        files[form] = File(path, least - SOLVER_ROW, result.bound * (1 + SOLVER_GAP) + SOLVER_ROW)
    return files


def main() -> int:
    readers = installed()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs=2, type=int, default=[1001, 20], metavar=("FIRST", "COUNT"))
    parser.add_argument("--sessions", nargs="+", type=int, default=[2, 4])
    parser.add_argument("--forms", nargs="+", choices=[form.lstrip("-") for form in FORMS])
    parser.add_argument("--solvers", nargs="+", choices=readers, default=list(readers))
    parser.add_argument("--time-limit", type=float, default=10.0)
    parser.add_argument("--workers", type=int, default=1, help="solves at a time; at most one a core")
    arguments, faults = parser.parse_args(), 0
    forms = [form for form in FORMS if not arguments.forms or form.lstrip("-") in arguments.forms]
    seeds, names = range(arguments.seeds[0], sum(arguments.seeds)), arguments.solvers
    print(f"| Sessions | Form | {' | '.join(names)} | Free solvers | Wrong |\n" + "|---" * (len(names) + 4) + "|")
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(arguments.workers) as pool:
        for sessions in arguments.sessions:
            problems = [write(model, seed, sessions, forms, Path(folder)) for seed, model in product(seeds, MODELS)]
            # The forms take turns, so that a slow spell of the machine hits them alike.
            jobs = [(form, name, files[form]) for files in problems for name in names for form in files]
            answers = list(pool.map(lambda job: readers[job[1]](job[2].path, arguments.time_limit), jobs))
            for form in forms:
                own = [(name, file, answer) for (kind, name, file), answer in zip(jobs, answers) if kind == form]
                wrong = [(name, file, answer) for name, file, answer in own if file.is_wrong(answer)]
                done = {name: sum(own_name == name and got is not None for own_name, _, got in own) for name in names}
                free = [name for name in names if name in FREE]
                total = f"{sum(done[name] for name in free)} of {len(free) * len(problems)}"
                print(f"| {' | '.join(map(str, [sessions, form, *done.values(), total, len(wrong)]))} |", flush=True)
                for name, file, answer in wrong:
                    print(f"{name} on {file.path.name}: {answer}, not in [{file.low}, {file.high}]", file=sys.stderr)
                faults += len(wrong) * (form != "without bands")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
