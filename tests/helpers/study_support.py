"""A user's own model for the study tests: its optimum is floor(cap / size) * price."""

import csv
from pathlib import Path

MODEL = """include "../common/params.wlm";
var n integer >= 0;
s.t. room: size * n <= cap;
maximize profit: price * n;
"""
PARAMS = "param cap default 10; param size > 0 default 3; param price;\n"
HEAD = 'model = "pack.wlm"\ndata = "price.dat"\nsolver = "highs"\n'


def write_study(text, head=HEAD):
    for name, content in {
        "own/pack.wlm": MODEL,
        "common/params.wlm": PARAMS,
        "own/price.dat": "param price := 2;",
    }.items():
        if not Path(name).exists():
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(content)
    Path("own/s.toml").write_text(head + text, encoding="utf-8")
    return "own/s.toml"


def rows_of(name="results", folder="out/s"):
    with Path(folder, f"{name}.csv").open(newline="", encoding="utf-8-sig") as stream:
        return list(csv.DictReader(stream))


def saved_jobs(folder="out/s"):
    return {path.name: path.stat().st_mtime_ns for path in Path(folder, "jobs").glob("*.json")}
