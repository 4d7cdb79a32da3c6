"""`.nl` files and their start values, as CasADi reads them. It shares no code with SCIP's reader."""

import math
import re
import signal
from pathlib import Path

import casadi
import numpy as np
import pytest
from smooth_models import smooth_model

COBB_DOUGLAS = "var x >= 0, := 3; var y >= 0, := 4; maximize z: x^0.3 * y^0.7; s.t. c: x + 2*y <= 10;"
WEBER = """var x := 3; var y := 4;
    minimize d: sqrt(x^2 + y^2) + 2 * sqrt((x-4)^2 + (y-1)^2) + 2 * sqrt((x-1)^2 + (y-5)^2);"""
QUIET = {"print_level": 0, "sb": "yes"}


class File:
    def __init__(self, stem="m"):
        self.nlp = nlp = casadi.NlpBuilder()
        nlp.import_nl(f"{stem}.nl")
        self.sign = -1 if "\nO0 1\n" in Path(f"{stem}.nl").read_text() else 1  # CasADi always minimizes
        self.rows = Path(f"{stem}.row").read_text().split()
        self.names, self.unit = [], []
        for name in Path(f"{stem}.col").read_text().split():
            scaled = re.fullmatch(r"(.*)\.(div|mul)2p(\d+)", name)
            self.names.append(scaled[1] if scaled else name)
            self.unit.append(2.0 ** (int(scaled[3]) * (1 if scaled[2] == "div" else -1)) if scaled else 1.0)
        self.problem = {"x": casadi.vertcat(*nlp.x), "f": casadi.MX(nlp.f), "g": casadi.vertcat(casadi.MX(), *nlp.g)}
        self.start = dict(zip(self.names, np.multiply(nlp.x_init, self.unit)))

    def values_and_slopes(self, point):
        x, both = self.problem["x"], casadi.vertcat(self.problem["f"], self.problem["g"])
        return [part.full() for part in casadi.Function("at", [x], [both, casadi.jacobian(both, x)])(point)]

    def optimum(self, solver="ipopt", **fixed):
        """With some columns fixed; None where the solver finds no point."""
        nlp, options = self.nlp, {"print_time": False, "show_eval_warnings": False, solver: QUIET}
        lower, upper = np.array(nlp.x_lb), np.array(nlp.x_ub)
        for k, name in enumerate(self.names):
            if name in fixed:
                if not lower[k] <= fixed[name] / self.unit[k] <= upper[k]:
                    return None
                lower[k] = upper[k] = fixed[name] / self.unit[k]
        if solver == "bonmin":
            options |= {"discrete": nlp.discrete, solver: QUIET | {"bb_log_level": 0, "nlp_log_level": 0}}
        solve = casadi.nlpsol("solve", solver, self.problem, options)
        found = solve(x0=nlp.x_init, lbx=lower, ubx=upper, lbg=nlp.g_lb, ubg=nlp.g_ub)
        return self.sign * float(found["f"]) if solve.stats()["success"] else None


@pytest.fixture(autouse=True)
def own_ctrl_c():
    """Bonmin takes over the signal for the whole process, and other tests send it."""
    handler = signal.getsignal(signal.SIGINT)
    yield
    signal.signal(signal.SIGINT, handler)


@pytest.fixture
def compiled(cli, model_file):
    def compile_text(text, *flags):
        run = cli("compile", model_file(text), "-o", "m.nl", *flags)
        assert run.status == 0, run.err
        return File()

    return compile_text


def at_start(file):
    """The objective, and the most by which a row is broken."""
    values, slopes = file.values_and_slopes(file.nlp.x_init)
    assert np.isfinite(values).all() and np.isfinite(slopes).all()
    assert np.all(np.clip(file.nlp.x_init, file.nlp.x_lb, file.nlp.x_ub) == file.nlp.x_init)
    rows = values[1:, 0]
    return file.sign * values[0, 0], np.abs(rows - np.clip(rows, file.nlp.g_lb, file.nlp.g_ub))


TERMS = [
    "x * y",
    "x / y",
    "(x + 1) / (x + y)",
    "x / (4 - x)",
    "x ^ 2.5 * y ^ -1.5",
    "(x - y) ^ 3",
    "log(x) * log2(y) + log10(x + y)",
    "log2(1 + 30 * x / (0.1 + 20 * y))",
    "exp(x - 2 * y)",
    "1e13 * exp(-30 - x)",
    "x * log(x) + x * log(x / y) + y * log(1 + x / y)",
    "y * exp(x / y) + x ^ 2 / y",
    "sqrt((x - 1) ^ 2 + 3 * y ^ 2)",
    "x ^ 2 + x * y + y ^ 2",
    "sin(x) * cos(y) + tan(x / 3) + atan(x * y)",
    "sinh(x) - cosh(y) + tanh(x - y)",
]


@pytest.mark.parametrize(("x_unit", "y_unit", "flags"), [(1.0, 1.0, ()), (1e-9, 1e9, ()), (1e6, 1.0, ("--literal",))])
@pytest.mark.parametrize("term", TERMS)
def test_rows_and_objective_at_random_points(term, x_unit, y_unit, flags, compiled):
    """The start carries a point into every column. The row holds there with the term's true value, and no other."""
    draw = np.random.default_rng(len(term))
    in_units = re.sub(r"\by\b", f"(y / {y_unit})", re.sub(r"\bx\b", f"(x / {x_unit})", term))
    for error in (0.0, 0.01):
        x, y = draw.uniform(0.3, 2.9, 2).tolist()
        value = eval(term.replace("^", "**"), vars(math) | {"x": x, "y": y})
        text = f"""var x >= {0.2 * x_unit}, <= {3 * x_unit}, := {x * x_unit!r};
            var y >= {0.2 * y_unit}, <= {3 * y_unit}, := {y * y_unit!r}; var t := {value + error!r};
            maximize goal: 2 * ({in_units}) + 7; s.t. same: t = {in_units};"""
        objective, broken = at_start(compiled(text, *flags))
        assert (objective, broken.max() > 1e-9) == (pytest.approx(2 * value + 7, rel=1e-9), error > 0)


@pytest.mark.parametrize("seed", range(20, 40))
def test_a_random_model_has_its_value_at_a_feasible_start(seed, compiled):
    model = smooth_model(seed)
    at_start(compiled(model.text))
    draw = np.random.default_rng(seed)
    points = np.array([*(draw.uniform(*ends, 999) for ends in model.bounds), *draw.integers(2, size=(2, 999))])
    values = model.at(*points, slack=-1e-3)
    k = np.flatnonzero(np.isfinite(values))[0]
    text = model.text
    for name, value in zip("xyzw", (points[:, k] * (*model.units[:2], 1, 1)).tolist()):
        text = re.sub(rf"(var {name} [^;]*);", rf"\1, := {value!r};", text)
    assert at_start(compiled(text))[0] == pytest.approx(values[k], rel=1e-6, abs=0)


@pytest.mark.parametrize("starts", [r"$^", r",? := \d", r",? := 3"])
@pytest.mark.parametrize(("text", "optimum"), [(COBB_DOUGLAS, 3**0.3 * 3.5**0.7), (WEBER, 13.512464)])
def test_ipopt_needs_no_more_than_the_file(text, optimum, starts, compiled):
    file = compiled(re.sub(starts, "", text))
    at_start(file)
    assert file.optimum() == pytest.approx(optimum, rel=1e-6)


def test_the_users_values_are_kept_in_the_files_units(compiled):
    file = compiled("""var f >= 0, <= 3e9, := 2e9; var p >= 0, := 0.25; var q >= 0; var n integer >= 0, <= 9, := 4;
        maximize z: log(f / 1e9 + p) + sqrt(q) - n; s.t. c: f / 1e9 + p + q <= n;""")
    assert ([file.start[name] for name in "fpn"], file.unit[file.names.index("f")] > 1) == ([2e9, 0.25, 4], True)
    assert at_start(file)[0] == pytest.approx(math.log(2.25) + math.sqrt(file.start["q"]) - 4)


@pytest.mark.parametrize(
    ("text", "is_inside"),
    [
        ("var x >= 0, := 0; maximize z: sqrt(x) - x;", lambda v: 0 < v["x"] < 0.01),
        ("var x := -3; maximize z: log(x - 5) - x;", lambda v: v["x"] > 5),
        ("var x; var y; maximize z: log(x - y - 500) - x^2 - y^2;", lambda v: v["x"] - v["y"] > 500),
        ("var x := 2; var y; maximize z: log(x - 9 * y) - x^2 - y^2;", lambda v: v["x"] == 2 > 9 * v["y"]),
        ("var x; var y; minimize z: sqrt((x - y)^2) + (x / y - 2)^2;", lambda v: 0 != v["y"] != v["x"]),
        ("var x <= 0; maximize z: log(-x) + x;", lambda v: v["x"] < 0),
        ("var x >= 0, <= 900; minimize z: exp(3 * x) - 9 * x;", lambda v: v["x"] < 12),
        ("var x >= 0, <= 1; var y >= 0, <= 1; maximize z: log(1 - x^2 - 40 * y);", lambda v: 40 * v["y"] < 1),
        (
            "var f{1..200} >= 0, <= 1; maximize z: log(1 - sum{i in 1..200} f[i]) + sum{i in 1..200} log(f[i]);",
            lambda v: sum(v[f"f({i})"] for i in range(1, 201)) < 1,
        ),
    ],
)
def test_every_term_has_a_value_and_a_slope(text, is_inside, compiled):
    file = compiled(text)
    at_start(file)
    assert is_inside(file.start)


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        (
            "var p{1..3} >= 0; maximize z: sum{i in 1..3} log(1 + 1e9 * p[i]); c: sum{i in 1..3} p[i] <= 3e-9;",
            2.0794415,
        ),
        ("var f{1..2} >= 0; minimize z: 1e9 / f[1] + 4e9 / f[2]; c: f[1] + f[2] <= 3e9;", 3),
        ("var x{1..4} >= 0; maximize z: -sum{i in 1..4} x[i] * log(x[i]); c: sum{i in 1..4} x[i] = 1;", math.log(4)),
        ("var x; var y; minimize z: x + y; c: 1 <= x^2 + y^2 <= 2; d: x + y <= -1;", -2),
        ("var x >= 1; minimize z: 2 * x + 1;", 3),
    ],
)
def test_optima_by_ipopt(text, optimum, compiled):
    assert compiled(text).optimum() == pytest.approx(optimum, rel=1e-5)


def test_the_integers_are_the_right_columns(compiled):
    file = compiled("""var n integer >= 0, <= 9; var m integer >= 0, <= 3; var on binary; var p >= 0, <= 4; var q >= 0;
        minimize z: (n - 2.4)^2 + (p - 1.5)^2 - m - on + q; s.t. half: 2 * m + on <= 5.5 + q / 9;""")
    assert {name for name, is_whole in zip(file.names, file.nlp.discrete) if is_whole} == {"n", "m", "on"}
    assert file.optimum("bonmin") == pytest.approx(0.16 - 3, abs=1e-5)
