"""Times one study with one worker and with two. Run it on an idle machine: python benchmarks/study.py"""

from __future__ import annotations

import argparse
import csv
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

STUDY = """solver = "highs"
grid = { N = 30, T = 16 }
runs = { per_slot.model = "opt_p", one_shot.model = "opt_o" }
"""


def timed(seeds: int, workers: int) -> tuple[float, list[float]]:
    """The whole command in a fresh folder: its seconds, and its objectives."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "sweep.toml").write_text(STUDY)
        command = [sys.executable, "-m", "modelc", "study", "sweep.toml", f"--seeds={seeds}", f"--workers={workers}"]
        started = time.perf_counter()
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        seconds = time.perf_counter() - started
        with Path(folder, "out/sweep/results.csv").open(newline="") as stream:
            return seconds, [float(row["objective"]) for row in csv.DictReader(stream)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=40, help="two solves each (default: %(default)s)")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    speedups = []
    for _ in range(arguments.repeats):
        (one, expected), (two, found) = timed(arguments.seeds, 1), timed(arguments.seeds, 2)
        if any(abs(a - b) > 2e-4 * a for a, b in zip(expected, found, strict=True)):
            sys.exit("the two runs differ by more than the gap")
        speedups.append(one / two)
        print(f"{len(found)} solves: one worker {one:.1f} s, two workers {two:.1f} s, {one / two:.2f} times as fast")
    print(f"median: {statistics.median(speedups):.2f} times as fast")


if __name__ == "__main__":
    main()
