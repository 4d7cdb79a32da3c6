"""Damaged models and data end in a file or in a message; never in a traceback or a warning."""

import random
import re
from collections import Counter
from pathlib import Path

import pytest

TESTS = Path(__file__).parents[1]
LINEAR = [case.split("\n", 1)[1] for case in (TESTS / "mathprog/models.txt").read_text().split("\n## ")[1:]]
NONLINEAR = [path.read_text().split("\n", 1)[1] for path in sorted((TESTS / "cases").glob("*.wlm"))]
MODEL = """
set N; set L within N cross N; param size{N} >= 0; param kind{N} symbolic default 'a'; param T integer default 2;
param w{L} default 1; set NEAR{N} default {}; var x{L, 1..T} binary; var r >= 0, <= 9;
s.t. c{(i,j) in L: kind[i] != 'z'}: r <= w[i,j] * sum{t in 1..T} log(1 + size[i] * x[i,j,t]) + card(NEAR[j]);
maximize z: r;
"""
DATA = {
    "d.dat": "param : N : size kind := a 1 p 2 2.5 q 'c d' 3 .; set L := (a,2) (2,*) a 'c d';\n"
    "param w (tr) : a := 2 4; param T := 3; set NEAR[a] := 2; end;",
    "d.json": '{"N": ["a", 2], "L": [["a", 2], [2, "a"]], "size": [["a", 1.5], [2, 3]], "T": 3,\n'
    '"kind": {"a": "p"}, "w": {"default": 2, "values": [["a", 2, 1]]}, "NEAR": [["a", [2]]]}',
    "N.csv": 'node,size,kind\na,1.5,p\n2,3,"q, r"\n007,1e2,s\n',
    "L.tsv": "from\tto\tw\na\t2\t1,5\n2\ta\t3\n",
}
PIECES = re.split(
    " ",
    "0 1 -1 0.5 1e308 1e-320 1e18 99999 Infinity -Infinity '' 'a' \" ' ( ) [ ] { } {} , ; : := . .. * / ^ - & = <= >= "
    "!= ==> in not and or if then else by div mod less cross union within sum prod min setof exists card log exp abs "
    "sqrt binary integer symbolic default dimen set param var data end solve for .lb # /* \\ é \t \n null NaN",
)


def mutated(text, draw):
    tokens = re.findall(r"\d+\.?\d+|\w+|:=|[<>=]=>?|\.\.|\s+|.", text)
    for _ in range(draw.choice((1, 1, 1, 2, 3))):
        at = draw.choice([k for k, token in enumerate(tokens) if not token.isspace()] or [0])
        token = tokens[at]
        alike = [other for other in (*tokens, *PIECES) if _kind(other) == _kind(token)]
        piece = draw.choice(PIECES)
        tokens[at] = draw.choice(["", token * 2, piece, f"{token} {piece} ", *(draw.choice(alike) for _ in range(5))])
    return "".join(tokens[: draw.randrange(len(tokens))] if draw.random() < 0.03 else tokens)


def _kind(token):
    return "number" if re.match(r"-?(\d|Inf)", token) else "word" if token.isidentifier() else token in "+-*/^<=>="


def mutant(seed):
    """The files of one run, and its arguments."""
    draw = random.Random(seed)
    if seed % 3:
        return {"m.wlm": mutated(draw.choice(LINEAR if seed % 3 == 1 else NONLINEAR), draw)}, []
    name = draw.choice(["m.wlm", *DATA])
    files = {"m.wlm": MODEL} | {key: DATA[key] for key in ([name] if name.startswith("d.") else ["N.csv", "L.tsv"])}
    files[name] = mutated(files[name], draw)
    return files, [argument for key in list(files)[1:] for argument in ("-d", key)]


@pytest.mark.filterwarnings("error")
def test_mutations(cli, model_file):
    statuses = Counter()
    for seed in range(450):
        files, arguments = mutant(seed)
        for name, text in files.items():
            model_file(text, name)
        run = cli("compile", "m.wlm", *arguments, "--max-size", 200_000, "-o", ("m.lp", "m.mps")[seed % 2])
        assert run.status == 0 or (run.status == 2 and re.search(r"\.\w+[:,].*error: ", run.err)), (seed, run.err)
        statuses[run.status] += 1
    assert min(statuses[0], statuses[2]) > 40
