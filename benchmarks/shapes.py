"""Compile time and peak memory on models of awkward shapes, whole process, beside glpsol. Prints Markdown."""

from __future__ import annotations

import argparse
import random
import shutil
import sys
import tempfile
from pathlib import Path

from compile import MODELC, apart, measure, require_same, summarize


def scalars(rows: int, terms: int) -> str:
    """As other tools export a model: a statement for each variable and for each row."""
    draw = random.Random(1)

    def total(count: int) -> str:
        chosen = draw.sample(range(rows), count)
        return " ".join(f"{draw.choice('+-')} {draw.uniform(1, 9):.3f}*x{k}" for k in chosen)

    lines = [f"var x{k} >= 0, <= {draw.randint(1, 50)};" for k in range(rows)]
    lines.append(f"minimize cost: {total(rows // 5)};")
    lines += [f"s.t. c{k}: {total(terms)} <= {draw.randint(1, 90)};" for k in range(rows)]
    return "\n".join([*lines, "end;\n"])


def subscripted(rows: int) -> str:
    draw, lines = random.Random(1), [f"var x{{1..{rows // 2}}} >= 0;", "minimize cost: x[1];"]
    for k in range(rows):
        i, j = draw.sample(range(1, rows // 2 + 1), 2)
        lines.append(f"s.t. c{k}: x[{i}] + 2 * x[{j}] >= {k % 7};")
    return "\n".join([*lines, "end;\n"])


def ring(rows: int) -> str:
    lines = [*(f"var x{k} >= 0;" for k in range(rows)), "minimize cost: x1;"]
    return "\n".join([*lines, *(f"c{k}: x{k} + x{(k + 1) % rows} >= 1;" for k in range(rows)), "end;\n"])


def cube(members: int) -> str:
    return (
        f"set I := 1..{members}; var x{{I, I, I}} >= 0; minimize cost: sum{{i in I, j in I}} x[i,j,i];\n"
        "s.t. c{i in I}: sum{j in I} x[i,j,i] >= 1;\nend;\n"
    )


def products(count: int, written_out: bool) -> str:
    draw = random.Random(1)
    fours = list(dict.fromkeys(tuple(sorted(draw.sample(range(1, 21), 4))) for _ in range(count)))
    if written_out:
        terms = "".join(f"\n - {'*'.join(f'z{k}' for k in four)}" for four in fours)
        return "".join(f"var z{k} binary;\n" for k in range(1, 21)) + f"minimize cost: {terms};\n"
    return (
        "set Q dimen 4; var z{1..20} binary; minimize cost: -sum{(a,b,c,d) in Q} z[a]*z[b]*z[c]*z[d];\n"
        f"data; set Q := {' '.join(map(str, fours))};\n"
    )


def hostile() -> dict[str, tuple[str, int]]:
    """Models that take for ever if evaluated naively, with the exit status of each."""
    nested = "".join(f"exists{{i{k} in 1..2}} " for k in range(30))
    chain = "".join(f"var x{k + 1} >= x{k}.lb + x{k}.lb;\n" for k in range(40))
    recursion = "param p{i in 0..1e9} := if i = 0 then 0 else p[i-1] + 1;"
    return {
        "30 nested `exists`": (f"param p{{i in 1..2}} := i; var x >= 0; minimize z: x; check: {nested} p[i29] > 0;", 0),
        "40 bounds that each use the one before twice": (f"var x0 >= 1;\n{chain}minimize z: x40;", 0),
        "A recursion over `0..1e9`": (f"{recursion} var x >= p[1e9]; minimize z: x;", 2),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    repeats = parser.parse_args().repeats
    if not shutil.which("glpsol"):
        sys.exit("glpsol is not installed")
    linear = {
        "10,000 variables and 10,000 rows of four terms, a statement for each": (scalars, 10_000, 4),
        "The same with rows such as `x7 + x8 >= 1`": (ring, 10_000),
        "20,000 rows such as `x[7] + 2 * x[3] >= 5`, a statement for each": (subscripted, 20_000),
        "`x{I, I, I}` with 220 members, used only on `x[i,j,i]`": (cube, 220),
    }
    with tempfile.TemporaryDirectory() as name:
        model, own, peer = (Path(name) / file for file in ("model.mod", "own.mps", "peer.mps"))
        command = [*MODELC, "compile", str(model), "-o", str(own)]
        print("| Model | modelc | glpsol | Times its time | Times its memory |\n|---|---|---|---|---|")
        for title, recipe in linear.items():
            model.write_text(apart(*recipe))
            ours = measure(command, repeats)
            theirs = measure(["glpsol", "--check", "-m", str(model), "--wfreemps", str(peer)], repeats)
            require_same(peer, apart(summarize, own), "glpsol")
            costs = " | ".join(f"{cost.seconds:.2f} s, {cost.megabytes:,.0f} MB" for cost in (ours, theirs))
            print(
                f"| {title} | {costs} | {ours.seconds / theirs.seconds:.1f} | {ours.megabytes / theirs.megabytes:.1f} |"
            )
        others = {
            "About 750 products of four binaries, written out": (products(800, written_out=True), 0),
            "The same with `sum`": (products(800, written_out=False), 0),
            **hostile(),
        }
        print("\n| Model | modelc |\n|---|---|")
        for title, (text, status) in others.items():
            model.write_text(text)
            print(f"| {title} | {measure(command, repeats, status).seconds:.2f} s{', refused' if status else ''} |")


if __name__ == "__main__":
    main()
