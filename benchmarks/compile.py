"""Compile time and peak memory, whole process, beside glpsol, linopy, pyoframe and Pyomo.

Needs `pip install ".[bench]"` and glpsol; a peer that is missing is named and left out. Prints Markdown.
"""

from __future__ import annotations

import argparse
import importlib.util
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent
MODELC = [sys.executable, "-m", "modelc"]
PYTHON_PEERS = ("linopy", "pyoframe", "pyomo")
LINEAR = {"dense": 1000, "mesh": 400, "distinct": 1000}
# For each model, two sizes whose outputs differ about tenfold.
GROWTH = {
    "dense": (316, 1000),
    "mesh": (400, 3700),
    "distinct": (316, 1000),
    "opt_mimo": (90, 200),
    "opt_o": (160, 500),
}
REPEAT_BELOW = 8.0  # seconds


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def measure(command: list[str], repeats: int, expected_status: int = 0) -> Cost:
    """The best of several runs, or one run of a slow command."""
    costs: list[Cost] = []
    while len(costs) < repeats and (not costs or costs[0].seconds < REPEAT_BELOW):
        started = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
            complaints = process.stderr.read().decode() if process.stderr else ""
            _, status, usage = os.wait4(process.pid, 0)
        if os.waitstatus_to_exitcode(status) != expected_status:
            sys.exit(f"{' '.join(command)} failed:\n{complaints}")
        costs.append(
            Cost(time.perf_counter() - started, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 1024))
        )
    return min(costs)


def write_arcs(path: Path, size: int) -> None:
    import numpy as np

    random = np.random.default_rng(1)
    with path.open("w") as table:
        table.write("i,j,cost,load,yield\n")
        for i in range(1, size + 1):
            rows = enumerate(random.uniform(0.5, 2, (size, 3)).tolist(), 1)
            table.writelines(f"{i},{j},{cost!r},{load!r},{gain!r}\n" for j, (cost, load, gain) in rows)


def summarize(path: Path) -> list[float]:
    """Numbers that do not depend on names, order or the side on which a row is written."""
    import highspy
    import numpy as np

    reader = highspy.Highs()
    reader.setOptionValue("output_flag", False)
    reader.readModel(str(path))
    lp = reader.getLp()
    start, row, value = (np.array(part) for part in (lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_))
    cost, column = np.abs(lp.col_cost_), np.repeat(np.arange(lp.num_col_), np.diff(start))
    # pyoframe puts right-hand sides on a column fixed at 1.
    used = (np.diff(start) > 0) & (np.array(lp.col_lower_) < lp.col_upper_)
    shift = np.bincount(row, value * np.where(used, 0, lp.col_lower_)[column], lp.num_row_)
    row, column, value = row[used[column]], column[used[column]], value[used[column]]
    right = np.nan_to_num(np.abs([lp.row_lower_ - shift, lp.row_upper_ - shift]), posinf=0).sum(axis=0)
    bounds = np.nan_to_num(np.array([lp.col_lower_, lp.col_upper_])[:, used], posinf=0.5, neginf=-0.25)
    integers = sum(kind == highspy.HighsVarType.kInteger for kind in lp.integrality_)
    sums = cost.sum(), np.abs(value) @ (1 + right[row]), np.abs(value) @ cost[column], *bounds.sum(axis=1)
    return [lp.num_row_, int(used.sum()), len(value), integers, *map(float, sums), (np.bincount(row, value) ** 2).sum()]


def apart(function, *arguments):
    """A child starts with its parent's peak memory, so this process must stay small."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(function, *arguments).result()


def require_same(path: Path, expected: list[float], tool: str) -> None:
    found = apart(summarize, path)
    if not all(math.isclose(a, b, rel_tol=1e-7) for a, b in zip(found, expected)):
        sys.exit(f"{tool} describes another problem: {found}, not {expected}")


def modelc_command(name: str, size: int, out: Path) -> list[str]:
    if name == "distinct":
        arcs = out.with_name(f"arcs{size}.csv")
        if not arcs.exists():
            apart(write_arcs, arcs, size)
        options = ["-d", f"ARCS={arcs}"]
    else:
        options = ["-D", f"N={size}", *(["-D", "T=32"] if name == "opt_o" else [])]
    model = name if name.startswith("opt_") else str(HERE / "models" / f"{name}.mod")
    return [*MODELC, "compile", model, *options, "-o", str(out)]


def peer_commands(name: str, size: int, folder: Path) -> dict[str, tuple[list[str], Path]]:
    arcs, commands = folder / f"arcs{size}.csv", {}
    text = (HERE / "models" / f"{name}.mod").read_text()
    if name == "distinct":
        text = text.replace("var x", f'table arcs IN "CSV" "{arcs}": ARCS <- [i, j], cost, load, yield;\nvar x')
    (folder / "model.mod").write_text(
        text if name == "distinct" else text.replace("end;", f"data; param N := {size}; end;")
    )
    if shutil.which("glpsol"):
        out = folder / "peer.mps"
        commands["glpsol, MPS"] = ["glpsol", "--check", "-m", str(folder / "model.mod"), "--wfreemps", str(out)], out
    for peer in PYTHON_PEERS if name != "mesh" else ():
        if importlib.util.find_spec(peer):
            script, out = HERE / "peers" / f"with_{peer}.py", folder / "peer.lp"
            argument = str(arcs if name == "distinct" else size)
            commands[f"{peer}, LP"] = [sys.executable, str(script), name, argument, str(out)], out
    return commands


def compare(name: str, size: int, folder: Path, repeats: int) -> None:
    own = {suffix: measure(modelc_command(name, size, folder / f"own.{suffix}"), repeats) for suffix in ("lp", "mps")}
    expected = apart(summarize, folder / "own.mps")
    require_same(folder / "own.lp", expected, "modelc's LP file")
    print(f"\n{name}: {expected[0]:,} rows, {expected[1]:,} columns, {expected[2]:,} nonzeros\n")
    print("| Tool | Time | Peak memory | Time ratio | Memory ratio |\n|---|---|---|---|---|")
    for suffix, cost in own.items():
        print(f"| modelc, {suffix.upper()} | {cost.seconds:.2f} s | {cost.megabytes:,.0f} MB | 1 | 1 |", flush=True)
    for tool, (command, out) in peer_commands(name, size, folder).items():
        cost, base = measure(command, repeats), own[out.suffix[1:]]
        require_same(out, expected, tool)
        ratios = f"{cost.seconds / base.seconds:.1f} | {cost.megabytes / base.megabytes:.1f}"
        print(f"| {tool} | {cost.seconds:.2f} s | {cost.megabytes:,.0f} MB | {ratios} |", flush=True)


def growth(folder: Path, scale: float, repeats: int) -> None:
    print("\n| Model | Sizes | Larger one, MPS | Output ratio | Time ratio | Memory ratio |\n|---|---|---|---|---|---|")
    for name, sizes in GROWTH.items():
        out, runs = folder / "own.mps", []
        for size in (round(size * scale) for size in sizes):
            runs.append((size, measure(modelc_command(name, size, out), repeats), out.stat().st_size))
        (few, small, short), (many, large, long) = runs
        ratios = long / short, large.seconds / small.seconds, large.megabytes / small.megabytes
        larger = f"{large.seconds:.2f} s, {large.megabytes:,.0f} MB"
        print(f"| {name} | {few}, {many} | {larger} | {' | '.join(f'{ratio:.1f}' for ratio in ratios)} |", flush=True)


def main() -> None:
    parts = [*LINEAR, "growth", "start"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies every model's N")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    missing = [peer for peer in PYTHON_PEERS if not importlib.util.find_spec(peer)]
    if missing := missing + ["glpsol"] * (not shutil.which("glpsol")):
        print(f"not installed, so left out: {', '.join(missing)}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for model in (model for model in LINEAR if model in arguments.only):
            compare(model, round(LINEAR[model] * arguments.scale), folder, arguments.repeats)
        if "growth" in arguments.only:
            growth(folder, arguments.scale, arguments.repeats)
        if "start" in arguments.only:
            os.chdir(folder)
            for words in (["--help"], ["compile", "opt_fd"]):
                print(f"\nmodelc {' '.join(words)}: {measure([*MODELC, *words], 5).seconds:.2f} s")


if __name__ == "__main__":
    main()
