"""Coefficients that look like rounding noise get a notice, and honest small numbers get none."""

import re

import numpy as np
import pytest
from support import ROOT

from modelc.api.loading import Request, ignore, instantiate
from modelc.expand.statements import expand

TOP = "set H := 1..4; param pi := 4 * atan(1); var x >= 0, <= 4; var y >= 0, <= 5; var u{H} >= 0;\n"
SUN = "param sun{h in H} := if h = 4 then -2e-16 else h / 4; "
SCALE = "param s{h in H} := if h = 4 then 1e-15 else if h = 3 then 1e15 else 1; "


def expanded(path, data=()):
    notices = []
    instance = instantiate(Request(path, data, notify=notices.append))
    with np.errstate(all="ignore"):
        model = expand("m", instance.program, instance.context, ignore)
    return model, [notice for notice in notices if "noise" in notice]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("c: (0.1 + 0.2 - 0.3) * x + (1.1 * 1.1 - 1.21) * y = 0;", "5.6e-17"),
        ("c: y + x * (1.1 * 1.1 - 1.21) <= 1;", "2.2e-16"),
        ("c: x >= 0.1 + 0.2 - 0.3;", "round(0.1 + 0.2 - 0.3, 12)"),
        ("c: (1000 + 0.1 - 1000 - 0.1) * x <= 1;", "2.3e-14"),
        ("param p := 0.1 + 0.2 - 0.3; param q := -7 * p / 2; maximize z: q * x;", "q is -1.9e-16"),
        ("param p{h in H} := 0.1 * h - 0.3; c{h in H}: p[h] * x <= 1;", "in c[3]"),
        ("param p := sum{h in 1..10} (if h < 4 then 0.1 else if h = 4 then -0.3); var v = p * x;", "p is"),
        ("param p := sqrt((0.1 * 3 - 0.3) ^ 2 + (0.1 * 6 - 0.6) ^ 2); c: p * x <= 1;", "p is"),
        ("c: sin(pi) * x + y <= 1;", "sin(pi) is 1.2e-16"),
        ("c: 3 * cos(pi / 2) * x <= 1;", "1.8e-16"),
        ("c: log(1 + sin(pi) * x) <= 1;", "sin(pi)"),
        ("c: 0.1 * x + 0.2 * x - 0.3 * x + y <= 1;", "like terms in 'c' cancel to 5.6e-17"),
        ("c: 0.1 * x + 0.2 * x <= 0.3 * x;", "like terms"),
        ("c{h in H}: 0.1 * h * x + y <= 0.3 * x;", "in c[3]"),
        ("c{k in H}: u[k] >= sum{h in 1..3} (if h = 3 then -0.3 else h / 10) * x;", "like terms"),
        ("c: x + 0.1 + 0.2 - 0.3 >= 0;", "constants"),
        ("c: x + 0.1 + 0.2 <= 0.3;", "constants"),
        ("c: sum{h in 1..3} (u[h] + (if h = 3 then -0.3 else h / 10)) >= 0;", "constants"),
        (SUN + "c{h in H}: u[h] <= sun[h] * x;", "sun[h] is -2e-16 (in c[4]"),
        (SUN + "c{h in H}: u[h] <= 1000 * sun[h] * x;", "-2e-13"),
        (SUN + "c{h in H}: u[h] <= sun[h];", "sun[h]"),
        (SUN + "maximize z: sum{h in H} sun[h] * u[h];", "sun[h]"),
        (SUN + "var v{h in H} = sun[h] * x;", "sun[h]"),
        ("c{h in H}: u[h] <= (if h = 4 then 3e-16 else 0.9) * x;", "3e-16"),
    ],
)
def test_noise_gets_one_notice_with_its_line(model_file, text, words):
    _, (notice,) = expanded(model_file(TOP + text, "m.wlm"))
    assert "m.wlm:2: " in notice and words in notice


@pytest.mark.parametrize(
    "text",
    [
        "c: (0.5 + 0.25 - 0.75) * x + 0.1 * y - 0.1 * y + 0.3 * u[1] - 0.1 * u[1] <= 1;",
        "c: (1 + (0.1 + 0.2 - 0.3)) * x <= 1;",
        "c: (1e15 + 1 - 1e15) * x + (1.000001 - 1) * y <= 1;",
        "param p{h in H} := 0.1 * h - 0.3; c{h in H: p[h] > 0.01}: p[h] * x <= 1;",
        "c: sin(1e-16) * x + (3e-16 - 1e-16) * y <= 1e-16;",
        "param g{h in H} := 10 ^ (-8 - 2 * h); c{h in H}: g[h] * x >= 1e-13 - (1 - u[h]);",
        "param g{h in H} := if h = 1 then 1 else 10 ^ (-4 - 3 * h); c: sum{h in H} g[h] * u[h] >= 1e-13;",
        "param g{h in H} := if h = 1 then 1 else h * 1e-16; c: sum{h in H} g[h] * u[h] >= 1e-13;",
        "c{h in H}: (if h = 1 then 1e-13 else 1) * x <= u[h];",
        "c{h in H}: 1e-15 * h * x + 1e-15 * u[h] <= 4e-15; d{h in H}: 1e15 * x + 1e-15 * u[h] <= 4;",
        SCALE + "c{h in H}: s[h] * x + 2 * s[h] * u[h] <= 4 * s[h];",
        SCALE + "maximize z: sum{h in H: h != 3} s[h] * u[h]; c: sum{h in H: h != 3} 2 * s[h] * u[h] <= 4;",
        SCALE + "maximize z: sum{h in H} s[h] * u[h]; c{h in H}: s[h] * u[h] <= 4;",
        SUN + "c{h in H}: u[h] <= (1 + sun[h]) * x;",
    ],
)
def test_honest_numbers_get_none(model_file, text):
    assert expanded(model_file(TOP + text))[1] == []


@pytest.mark.parametrize("path", sorted(ROOT.glob("models/*.wlm")), ids=lambda path: path.stem)
def test_the_bundled_models_get_none(path):
    assert expanded(path)[1] == []


def test_noise_in_a_data_file_is_kept_and_the_advice_removes_it(model_file):
    text = TOP + "param sun{H}; c: u[4] <= sun[4] * x;"
    table = model_file("h,sun\n1,0\n2,0.7\n3,1\n4,-2e-16\n", "sun.csv")
    model, (notice,) = expanded(model_file(text), [table])
    assert "taken as written" in notice and 2e-16 in model.row_parts[0].coefficient
    model, notices = expanded(model_file(text.replace("sun[4]", re.search(r"round\(.*\)", notice)[0])), [table])
    assert notices == [] and list(model.row_parts[0].coefficient) == [1]


def test_each_statement_gets_its_own(model_file):
    _, notices = expanded(model_file(TOP + "param p := 0.1 + 0.2 - 0.3;\nc: p * x <= p;\nd: p * y <= 1;", "m.wlm"))
    assert [re.search(r"m\.wlm:(\d+)", notice)[1] for notice in notices] == ["3", "4"]
