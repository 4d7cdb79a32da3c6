"""MathProg, construct by construct, against GLPK's translator."""

import random
from pathlib import Path

import pytest
from glpk_oracle import Rejected, differences, translated

import modelc

CASES = Path(__file__).parents[1] / "mathprog"
VALUES = (CASES / "values.txt").read_text().splitlines()[1:]
MODELS = dict(case.split("\n", 1) for case in (CASES / "models.txt").read_text().split("\n## ")[1:])
DECLARATIONS = """
set I := 1..3; set E := {}; set W := {'a', 'b', 'cc'}; set L := {(1,2), (1,3), (2,3), (3,3), (3,1)};
set N{i in I} := 1..i; param n := 3; param p{i in I} := i; param s symbolic := 'May'; param t symbolic; var x;
"""


@pytest.fixture
def compare(model_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda text: differences(model_file(text), tmp_path)


def test_constant_expressions(compare):
    rows = "".join(f"line{number}: x >= ({value});\n" for number, value in enumerate(VALUES, 2))
    assert compare(f"{DECLARATIONS}{rows}data; param t := 7;") == []


@pytest.mark.parametrize("name", MODELS)
def test_statements(compare, name):
    assert compare(MODELS[name]) == []


def test_a_data_file_replaces_the_whole_data_section(model_file, tmp_path):
    model = model_file("param a; param b default 1; var x; c: x >= a + b; data; param a := 2; param b := 5;", "m.mod")
    assert differences(model, tmp_path, model_file("param a := 3;", "m.dat")) == []


def test_the_comparison_sees_a_difference(compare):
    """GLPK 5.0 takes `not within` for "has no member in"; we follow its manual."""
    found = compare("var x; c: x >= if {1, 2} not within {1} then 1;")
    assert found == [(("row lower", "c"), 0.0, 1.0)] * 2


@pytest.mark.parametrize(
    "text",
    [
        "param p{1..2}; c: x >= p[1];",
        "param p{1..2} default 0; c: x >= p[3];",
        "param p integer := 1.5; c: x >= p;",
        "param p{1..2} >= 0; var y{i in 1..2} <= p[i]; c: y[2] >= 0; data; param p := 1 -1 2 1;",
        "param p{1..2} >= 0; c: x >= if exists{i in 2..2} p[i] then 1; data; param p := 1 -1 2 1;",
        "param p{1..2}; c: x >= p[1]; data; param p := 1 1 3 1;",
        "set S within 1..2; c{S}: x >= 0; data; set S := 3;",
        "set S; var y{S}; c: y[1] >= 0;",
        "var y{i in 0..1} <= 1 / i; c: y[0] >= 0;",
        "c: x >= if exists{i in 0..1} 1 / i > 0 then 1;",
        "c: x >= if forall{i in 1..3, j in 1..i: 1 / (i - 2)} j > 0 then 1;",
        "c: x >= min{i in 1..0} i;",
        "c: x >= 0 / 0;",
        "c: x >= 1 div 0;",
        "c: x >= (-8) ^ 0.5;",
        "c: x >= 1e308 * 10;",
        "c: x >= round(1, 0.5);",
        "c: x >= substr('12', 4);",
        "c: x >= 'a';",
        "c{i in 1..2 by 0}: x >= i;",
        "check{i in 1..3} i < 3;",
        "solve; param x;",
    ],
)
def test_what_glpk_refuses_is_refused(model_file, text):
    path = model_file("var x; " + text)
    with pytest.raises(Rejected):
        translated(path)
    with pytest.raises(modelc.ModelError):
        modelc.compile(path)


class RandomModel:
    """Linear models from a grammar. Operators go without parentheses, so that their precedence is tested too."""

    def __init__(self, seed):
        self.random, self.fresh = random.Random(seed), iter(range(10**6))

    def one_of(self, *makers):
        return self.random.choice(makers)()

    def member(self, scope):
        return self.random.choice([*scope, *scope, str(self.random.randint(1, 4))])

    def members(self, scope, depth):
        """A subset of I."""
        if depth <= 0:
            return self.random.choice(
                ["I", "A", f"N[{self.member(scope)}]", f"{self.member(scope)}..4 inter I", "{3, 1}"]
            )
        i, word = f"i{next(self.fresh)}", self.random.choice(["union", "diff", "inter", "symdiff"])
        return self.one_of(
            lambda: f"{self.members(scope, depth - 1)} {word} {self.members(scope, depth - 1)}",
            lambda: f"{{{i} in {self.members(scope, depth - 1)}: {self.condition([*scope, i], depth - 1)}}}",
            lambda: f"(if {self.condition(scope, 0)} then {self.members(scope, 0)} else {self.members(scope, 0)})",
            lambda: self.members(scope, 0),
        )

    def domain(self, scope, depth):
        entries = []
        for _ in range(self.random.randint(1, 2)):
            i, j, known = f"i{next(self.fresh)}", f"i{next(self.fresh)}", self.member(scope)
            entry, new = self.random.choice(
                [(f"({i},{j}) in L", [i, j]), (f"({known},{i}) in L", [i]), (f"({i},{known}-1) in L", [i])]
                + [(f"{i} in {self.members(scope, depth - 1)}", [i])] * 3
            )
            entries.append(entry)
            scope = [*scope, *new]
        condition = f": {self.condition(scope, depth - 1)}" * self.random.randint(0, 1)
        return f"{{{', '.join(entries)}{condition}}}", scope

    def iterated(self, word, body, scope, depth):
        domain, inner = self.domain(scope, depth - 1)
        return f"{word}{domain} ({body(inner, depth - 1)})"

    def condition(self, scope, depth):
        relation = self.random.choice(["<", "<=", "=", "<>", ">=", ">"])
        if depth <= 0:
            return self.one_of(
                lambda: f"{self.member(scope)} {relation} {self.member(scope)}",
                lambda: f"{self.member(scope)} = {self.member(scope)}",
                lambda: f"({self.member(scope)},{self.member(scope)}) not in L",
            )
        word = self.random.choice(["and", "or", "and not"])
        return self.one_of(
            lambda: f"{self.condition(scope, depth - 1)} {word} {self.condition(scope, 0)}",
            lambda: f"({self.number(scope, depth - 1)}) {relation} ({self.number(scope, depth - 1)})",
            lambda: f"{self.member(scope)} in {self.members(scope, depth - 1)}",
            lambda: f"{self.members(scope, 0)} within {self.members(scope, depth - 1)}",
            lambda: self.iterated(self.random.choice(["forall", "exists"]), self.condition, scope, depth),
        )

    def number(self, scope, depth):
        """Its divisors are powers of two, so that the order of a sum cannot change it."""
        if depth <= 0:
            i, j = self.member(scope), self.member(scope)
            return self.random.choice([i, f"-{i}", f"a[{i}]", f"b[{i},{j}]", "2.5", f"-{i}^2", f"length({i} & a[{j}])"])

        def part():
            return self.number(scope, depth - 1)

        return self.one_of(
            lambda: f"{part()} {self.random.choice(['+', '-', '*', 'less'])} {part()}",
            lambda: f"{part()} {self.random.choice(['/ 4', 'div 2', 'div -3', 'mod 3', 'mod -2'])}",
            lambda: f"{self.random.choice(['abs', 'round', 'trunc', 'floor', 'ceil'])}({part()})",
            lambda: f"{self.random.choice(['min', 'max'])}({part()}, {part()})",
            lambda: f"(if {self.condition(scope, depth - 1)} then {part()} else {part()})",
            lambda: f"card({self.members(scope, depth - 1)})",
            lambda: self.iterated("sum", self.number, scope, depth),
        )

    def linear(self, scope, depth):
        if depth <= 0:
            i, j = self.member(scope), self.member(scope)
            return self.random.choice([f"x[{i}]", f"y[{i},{j}]", f"-x[{j}]", "z", f"3 * y[{j},{i}]"])

        def part():
            return self.linear(scope, depth - 1)

        return self.one_of(
            lambda: f"{part()} {self.random.choice('+-')} {part()}",
            lambda: f"({self.number(scope, depth - 1)}) * ({part()} + 1) / 2",
            lambda: f"(if {self.condition(scope, depth - 1)} then {part()}{self.random.choice(['', ' else z'])})",
            lambda: self.iterated("sum", self.linear, scope, depth),
        )

    def text(self):
        draw, pairs = self.random, [f"{i} {j}" for i in range(1, 5) for j in range(1, 5)]
        lines = [
            "set I := 1..4; set A; set L dimen 2; param a{I};",
            f"set N{{i in I}} := {draw.choice(['1..i', 'setof{(i,j) in L} j', 'A diff {i}'])};",
            "param b{i in I, j in I} default if j = 1 then a[i] else b[i,j-1] - i;",
            f"var x{{i in I}} integer >= -abs({self.number(['i'], 2)}) - 1; var z binary;",
            f"var y{{i in I, j in I}} <= {self.number(['i', 'j'], 2)};",
            f"{draw.choice(['minimize', 'maximize'])} goal: {self.linear([], 3)} + 7;",
        ]
        for number in range(6):
            domain, scope = self.domain([], 2)
            left, relation = self.linear(scope, 3), draw.choice(["<=", ">=", "="])
            body = self.one_of(
                lambda: f"{left} {relation} {self.linear(scope, 1)} + ({self.number(scope, 2)})",  # noqa: B023
                lambda: f"-1 <= {left} <= abs({self.number(scope, 2)})",  # noqa: B023
            )
            lines.append(f"s.t. c{number}{domain}: {body};")
        lines += [
            f"data; set A := {' '.join(draw.sample('1234', 2))}; set L := {', '.join(draw.sample(pairs, 7))};",
            f"param a := {' '.join(f'{i} {draw.randint(-9, 9) / 2}' for i in range(1, 5))};",
            f"param b := {' '.join(f'{pair} {draw.randint(-9, 9)}' for pair in draw.sample(pairs, 4))};",
        ]
        return "\n".join(lines)


@pytest.mark.parametrize("seed", range(25))
def test_random_linear_models(compare, seed):
    assert compare(RandomModel(seed).text()) == []
