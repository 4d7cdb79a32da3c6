"""The MathProg data reader, against GLPK's own."""

import itertools
import random

import pytest
import swiglpk as glpk
from data_support import data_of, loaded, written

from modelc.data.dataset import Signature
from modelc.support.errors import ModelError
from modelc.support.labels import as_text

# Spellings of labels: 007, 7 and +7.0 are one number, and '7' is text.
SPELLINGS = [["a", "'a'", '"a"'], ["7", "007", "+7.0", ".7e1"], ["'7'"], ["x-1.y"], ["'it''s; #'"], ["-2.5"], ["1e"]]
VALUES = ["1", "-3", "2.5", "1.", ".125", "+4e2", "1E-3", "0", "1e-400"]
MISSING = -99
DECLARATIONS = [
    *(Signature(f"S{dimen}", True, 0, dimen) for dimen in (1, 2, 3)),
    Signature("G", True, 1, 2),
    *(Signature(f"{letter}{arity}", False, arity) for letter in "pq" for arity in (0, 1, 2, 3)),
    Signature("s1", False, 1, symbolic=True),
    Signature("s2", False, 2, symbolic=True),
]


class RandomData:
    def __init__(self, seed):
        self.random = random.Random(seed)

    def labels(self, count):
        return [self.random.choice(spellings) for spellings in self.random.sample(SPELLINGS, count)]

    def maybe(self, *tokens):
        return list(tokens) if self.random.random() < 0.4 else []

    def value(self, signature):
        return self.labels(1)[0] if signature.symbolic else self.random.choice(VALUES)

    def records(self, signature):
        size = signature.dimen if signature.is_set else signature.arity
        stars, tokens = size, self.maybe(":=")
        for _ in range(self.random.randrange(3 if size else 2)):
            if size and self.random.random() < 0.5:
                parts = [self.random.choice(["*", "*", label]) for label in self.labels(size)]
                stars = parts.count("*")
                opening, closing = "()" if signature.is_set else "[]"
                tokens += [opening, *[token for part in parts for token in (",", part)][1:], closing]
            if stars == 2 and self.random.random() < 0.7:
                tokens += self.random.choice([[":"], ["(", "tr", ")"], ["(", "tr", ")", ":"]])
                tokens += [*self.labels(2), ":="]
                for row in self.labels(self.random.randrange(3)):
                    entries = ["+", "-"] if signature.is_set else [".", self.value(signature), self.value(signature)]
                    tokens += [row, *self.random.choices(entries, k=2)]
            else:
                for item in self.labels(stars) + ([] if signature.is_set else [self.value(signature)]):
                    tokens += [item, *self.maybe(",")]
        return tokens

    def statement(self, signature):
        if signature.is_set:
            subscript = ["[", *self.labels(1), "]"] if signature.arity else []
            return ["set", signature.name, *subscript, *self.records(signature), ";"]
        default = self.maybe("default", self.value(signature))
        if signature.arity and self.random.random() < 0.3:
            arity, default = signature.arity, self.maybe("default", self.random.choice(VALUES))
            tokens = ["param", *default, ":", *self.maybe(f"S{arity}", ":"), signature.name, *self.maybe(",")]
            tokens += [f"q{arity}", ":="]
            for _ in range(self.random.randrange(3)):
                row = [*self.labels(arity), self.value(signature), self.random.choice([".", "5"])]
                tokens += [token for item in row for token in (item, *self.maybe(","))]
            return [*tokens, ";"]
        return ["param", signature.name, *default, *self.records(signature), ";"]

    def text(self, damaged):
        tokens = [token for signature in self.random.choices(DECLARATIONS, k=2) for token in self.statement(signature)]
        if damaged:
            at = self.random.randrange(len(tokens))
            tokens[at : at + 1] = self.random.choice([[], [tokens[at]] * 2, [self.random.choice(tokens), tokens[at]]])
        # GLPK refuses a spare comma in some places, where it does no harm.
        tokens = [token for token, after in zip(tokens, [*tokens[1:], ";"]) if token != "," or after not in ";],"]
        tokens = [*self.maybe("data", ";"), *tokens, *self.maybe("end", ";", "text after the end")]
        gaps = self.random.choices([" ", "\n", "\t", " # a; 'b\n", "/* ; \n */"], [9, 2, 1, 1, 1], k=len(tokens))
        return "".join(itertools.chain(*zip(tokens, gaps))) + "\n"


def glpk_model(data):
    """Prints every member and value. `data` only says which labels to ask for and where a default is needed."""
    labels = {label for spellings in SPELLINGS for label in spellings[:1]} - {"a", "x-1.y", "1e"}
    labels |= {"'a'", "'x-1.y'", "'1e'"}
    lines = [f"set U := {{{', '.join(sorted(labels))}}};"]
    for signature in DECLARATIONS:
        name, index = signature.name, ",".join("ijk"[: signature.arity])
        domain = [f"{i} in U" for i in index.split(",") if i]
        braces, element = (f"{{{','.join(domain)}}}", f"{name}[{index}]") if index else ("", name)
        if signature.is_set:
            parts = "uvw"[: signature.dimen]
            empty = f"setof{{i0 in U: 0}} ({','.join(['i0'] * signature.dimen)})"
            lines.append(f"set {name}{braces} dimen {signature.dimen} default {empty};")
            domain.append(f"({','.join(parts)}) in {element}" if len(parts) > 1 else f"u in {element}")
            shown = [*"ijk"[: signature.arity], *parts]
        else:
            default = "" if isinstance(data.get(name), dict) else f"default {MISSING}"
            lines.append(f"param {name}{braces} {'symbolic' * signature.symbolic} {default};")
            shown = [*"ijk"[: signature.arity], element]
        fields = ", ".join(f"{item}, (if {item} in {{'7'}} then '$' else '')" for item in shown)
        over = f"{{{','.join(domain)}}}" if domain else ""
        lines.append(f"printf{over} '{name}{'|%s%s' * len(shown)}\\n', {fields};")
    return "\n".join(lines) + "\nend;\n"


def glpk_lines(folder, data):
    """What GLPK read, or whether it refused the data while reading or found it outside its domain."""
    glpk.glp_term_out(glpk.GLP_OFF)
    workspace = glpk.glp_mpl_alloc_wksp()
    try:
        assert glpk.glp_mpl_read_model(workspace, str(written(folder, "m.mod", glpk_model(data))), 1) == 0
        if glpk.glp_mpl_read_data(workspace, str(folder / "d.dat")):
            return "refused"
        if glpk.glp_mpl_generate(workspace, str(folder / "out.txt")):
            return "outside"
    finally:
        glpk.glp_mpl_free_wksp(workspace)
    return (folder / "out.txt").read_text().splitlines()


def line_of(name, row):
    return "|".join([name, *(as_text(item) + "$" * (item == "7") for item in row)])


def assert_same(data, lines):
    for signature in DECLARATIONS:
        name = signature.name
        theirs = [line for line in lines if line.startswith(name + "|")]
        value = data.get(name, [])
        if signature.arity and signature.is_set:
            assert sorted(theirs) == sorted(line_of(name, [key, *pair]) for key, pairs in value for pair in pairs)
        elif signature.is_set:
            assert theirs == [line_of(name, row if signature.dimen > 1 else [row]) for row in value]
        else:
            default, rows = (value["default"], value["values"]) if isinstance(value, dict) else (MISSING, value)
            ours = {line_of(name, row) for row in (rows if isinstance(rows, list) else [[rows]])}
            assert ours <= set(theirs)
            assert {line.split("|")[-1] for line in set(theirs) - ours} <= {line_of("", [default])[1:]}


def compare_with_glpk(folder, seeds, damaged):
    accepted = 0
    for seed in seeds:
        text = RandomData(seed).text(damaged)
        path = written(folder, "d.dat", text)
        try:
            data = data_of(path, signatures=DECLARATIONS)
        except ModelError:
            with_defaults = {signature.name: {} for signature in DECLARATIONS}
            assert glpk_lines(folder, with_defaults) == "refused", text
            continue
        lines = glpk_lines(folder, data)
        assert lines != "refused", text
        if lines != "outside":
            assert_same(data, lines)
            assert data_of(data, signatures=DECLARATIONS) == data
            accepted += 1
    return accepted


def test_random_data_is_read_as_glpk_reads_it(tmp_path):
    assert compare_with_glpk(tmp_path, range(300), damaged=False) > 200


def test_damaged_data_is_refused_exactly_where_glpk_refuses_it(tmp_path):
    assert 10 < compare_with_glpk(tmp_path, range(400), damaged=True) < 200


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("set NODES := a b\n a;", "2:2", "a is already in NODES, at model.wlm:1"),
        ("param px := a 1\n b 2\n a 3;", "3:4", "px[a] is already given at model.wlm:1"),
        ("param px := a 1 b two;", "1:19", "'two' is not a number"),
        ("param px := a '1';", "1:15", "remove the quotes"),
        ("param px := a 1 b;", "1:17", "1 item missing"),
        ("param px := a 1\nparam py := a 2;", "2:7", "is a ';' missing before 'param' on line 2"),
        ("set NODES := a b", "1:1", "no ';'"),
        ("set NODES := 'a;\n';", "1:14", "string does not end"),
        ("set NODES := a /* b;", "1:16", "comment does not end"),
        ("param T := 1/3;", "1:13", "no expressions"),
        ("set NODS := a;", "1:5", "did you mean 'NODES'"),
        ("set px := a;", "1:5", "is a param"),
        ("param total := 1;", "1:7", "computed"),
        ("param T default 1;", "1:17", "already has a default"),
        ("param cap : a b :=\n a 1,5 2;", "2:5", "no commas"),
        ("set NEAR := a;", "1:5", "takes 1 subscript"),
        ("param T := 1e999;", "1:12", "too large"),
    ],
)
def test_errors_point_at_the_token(text, place, cause):
    with pytest.raises(ModelError) as error:
        loaded(section=text)
    assert str(error.value).startswith(f"model.wlm:{place}: ")
    assert cause in str(error.value)


def test_every_row_knows_its_place():
    dataset = loaded(section="set NEAR[a] := b;\nset NEAR[b] :=\n a c;\nparam cap (tr) a b :=\n c . 1\n d 2 3;")
    assert [str(dataset.sets["NEAR"].place(k))[10:] for k in range(3)] == ["1:16", "3:2", "3:4"]
    assert [str(dataset.params["cap"].place(k))[10:] for k in range(3)] == ["5:6", "6:4", "6:6"]


def test_labels_need_no_quotes_beyond_ascii_and_values_may_be_infinite():
    data = data_of(section="param : NODES : px := Zürich Infinity;")
    assert data == {"NODES": ["Zürich"], "px": [["Zürich", "Infinity"]]}
