"""`modelc latex`. pdflatex is the judge of what compiles and fits; Python, of what a printed formula means."""

import random
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from support import ROOT

from modelc.api.loading import Request, ignore, read_program
from modelc.report.latex.document import formulation
from modelc.support.errors import ModelError

GLPK_EXAMPLES = Path("/usr/share/doc/glpk-utils/examples")
DECLARED = "set S; set L within S cross S; param n; param c{S}; var a; var b; var y binary; var x{S}; var f{L};\n"
needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def fragment(path, width=16):
    path, program = read_program(Request(path, notify=ignore))
    return formulation(path.stem, program, True, width)


def equations(text):
    """Each labelled equation on one line, without what only lays it out."""
    body = re.sub(r"\\text\{(subject to|minimize|maximize|where)\}|\\(notag|q?quad|[,;]|\\\*?\n)|\{\} |^ ?&", " ", text)
    found = re.findall(r"& (.*?) \\label\{eq:(\w+)\}", body.replace("\n", " "))
    tidy = {name: re.sub(r"\\(Big|bigg)[lr]", "", formula) for formula, name in found}
    return {name: "".join(formula.split()) for name, formula in tidy.items()}


def run_pdflatex(folder, name):
    run = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", name], cwd=folder, capture_output=True, check=False
    )
    log = (folder / name).with_suffix(".log").read_text(errors="replace")
    assert run.returncode == 0, log[-2000:]
    assert not re.findall(r"Overfull \\hbox.*|Missing character.*", log)


@pytest.mark.parametrize(
    ("source", "printed"),
    [
        ("(a + b) * a - (a - b) >= 0", r"(a+b)\cdot a-(a-b)\ge 0"),
        ("((a)) + (2 * b) >= 1e-9", r"a+2b\ge 10^{-9}"),
        ("(a + 1) / (n * 2) <= (a / n) ^ 2", r"\frac{a+1}{n\cdot 2}\le(\frac{a}{n})^{2}"),
        ("-a ^ 2 <= (-a) ^ 2", r"-a^{2}\le(-a)^{2}"),
        ("(sum{i in S} x[i]) * a <= 1", r"(\sum_{i\in\mathcal{S}}x_{i})\cdot a\le 1"),
        ("a * sum{i in S} (x[i] + 1) <= 1", r"a\sum_{i\in\mathcal{S}}(x_{i}+1)\le 1"),
        ("sum{t in 1..n} t * a <= 1", r"\sum_{t=1}^{n}ta\le 1"),
        ("sum{i in S: c[i] > 0} x[i] = 1", r"\sum_{i\in\mathcal{S},c_{i}>0}x_{i}=1"),
        ("y = 1 ==> abs(a) <= sqrt(n)", r"y=1\implies\lvert a\rvert\le\sqrt{n}"),
        ("a <= if n > 1 then b", r"a\le\begin{cases}b&\text{if }n>1\\0&\text{otherwise}\end{cases}"),
        ("a <= (n + 1) mod 2 + (n > 2)", r"a\le((n+1)\bmod 2)+[n>2]"),
        ("a <= n less 2", r"a\le\max(n-2,0)"),
    ],
)
def test_printed_form(model_file, source, printed):
    assert equations(fragment(model_file(f"{DECLARED}s.t. row: {source};")))["row"] == printed.replace(" ", "")


def test_quantifiers_slices_and_names(model_file):
    text = DECLARED + "param alpha; param P_max{S}; var r_min >= 0; var x1;\n"
    text += "s.t. row{i in S: i != 'a'}: sum{(i,j) in L} f[i,j] <= alpha * P_max[i] + r_min + x1;"
    found = equations(fragment(model_file(text), 27))
    assert found["row"] == (
        r"\sum_{j:(i,j)\in\mathcal{L}}f_{i,j}\le\alphaP^{\mathrm{max}}_{i}+r_{\mathrm{min}}+\mathit{x1}"
        r"\foralli\in\mathcal{S},i\ne\textsf{a}"
    )
    assert found["f"] == r"f_{i,j}\in\mathbb{R}\forall(i,j)\in\mathcal{L}"


def random_expression(rng, depth):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice(["p", "q", "r", "2", "3", "2.5e-7"])
    left, right, operator = random_expression(rng, depth - 1), random_expression(rng, depth - 1), rng.choice("+-**//^n")
    if operator in "n^":
        return f"(-{left})" if operator == "n" else f"({left} ^ {rng.choice(['2', '3', '(-2)', '(1 + 1)'])})"
    return f"({left} {operator} {right})"


def as_python(tex):
    """Reads a formula as a mathematician would."""
    tex = tex.replace(r"\cdot", "*").replace(r"\frac", "F")
    tex = re.sub(r"(?<=[\dpqr}])(?=[pqr])", "*", tex)
    assert not re.search(r"[-+*/][-+]", tex)
    return tex.replace("}{", ",").replace("^", "**").replace("{", "(").replace("}", ")")


@pytest.mark.parametrize("width", [27, 8])
def test_printed_formulas_have_the_value_of_their_source(model_file, width):
    rng, values = random.Random(width), {"p": 1.3, "q": -2.9, "r": 0.7, "F": lambda above, below: above / below}
    sources = [random_expression(rng, 4) for _ in range(300)]
    text = "param p; param q; param r;\n" + "".join(
        f"param value{k} := {source};\n" for k, source in enumerate(sources)
    )
    found, compared = equations(fragment(model_file(text), width)), 0
    for k, source in enumerate(sources):
        try:
            expected = eval(source.replace("^", "**"), dict(values))
        except ZeroDivisionError:
            continue
        printed = found[f"value{k}"].split("=")[1].replace("&", "")
        assert eval(as_python(printed), dict(values)) == pytest.approx(expected, rel=1e-6), source
        compared += 1
    assert compared > 250


def test_equation_numbers_come_from_comments(model_file):
    text = fragment(
        model_file("""var a; var b;  # (1.0) the second
        s.t. first:  # (3.7), (3.8)
            a <= 1;
        # (A.2)
        s.t. second: a <= 2; s.t. third: a <= 3;  # (2b)
        s.t. none{s in {'# (9)'}}: a <= 4;  # unlike (3.1)
        """)
    )
    tags = {name: tag for tag, name in re.findall(r"\\tag\{(.*?)\} \\label\{eq:(\w+)\}", text)}
    assert tags == {"b": "1.0", "first": "3.7, 3.8", "second": "A.2", "third": "2b"}


@needs_tex
@pytest.mark.parametrize(
    ("folder", "width"), [("models", 16), ("models", 8.5), ("tests/cases", 16), (GLPK_EXAMPLES, 16)]
)
def test_every_model_compiles_and_fits(tmp_path, folder, width):
    if not (ROOT / folder).is_dir():
        pytest.skip("GLPK's examples are not installed")
    parts = []
    for path in sorted([*(ROOT / folder).glob("*.wlm"), *(ROOT / folder).glob("*.mod")]):
        try:
            parts.append(fragment(path, width))
        except ModelError:
            assert path.name.startswith("error_")
    assert len(parts) > 5
    preamble = rf"\documentclass{{article}}\usepackage{{amsmath,amssymb}}\textwidth={width}cm\begin{{document}}"
    (tmp_path / "all.tex").write_text("\n".join([preamble, *parts, r"\end{document}"]))
    run_pdflatex(tmp_path, "all.tex")


@needs_tex
def test_text_stays_text_and_long_formulas_fit(cli, model_file, tmp_path):
    labels = ["<b>&%_", r"\input{x}$#^~", "Zürich 中 λ", "a--b" * 40, "", "\x7f\u200b"]
    members = ", ".join(f"'{label}'" for label in labels)
    long_sum = " + ".join(f"{k} * x['<b>&%_']" for k in range(2, 900))
    text = f"""set S := {{{members}}};
        var x{{S}} >= 0;  # 100% of \\bad{{ & ^^M é {"w" * 200}
        minimize z: ({long_sum}) / 2;
        s.t. deep: {"sqrt(1 / (1 + " * 30}x['']{"))" * 30} <= 1;
        s.t. wide: x[{" & ".join(["'abcdefgh'"] * 30)}] <= 2 ^ ({" + ".join(["card(S)"] * 60)});
        """
    assert cli("latex", model_file(text, "a_&%#$.wlm"), "-o", "m.tex").status == 0
    run_pdflatex(tmp_path, "m.tex")
    if shutil.which("pdftotext"):
        shown = subprocess.run(["pdftotext", "m.pdf", "-"], capture_output=True, text=True, check=True).stdout
        for piece in ("<b>&%", r"\input{x}$#", "[U+4E2D]", "a--ba--b", r"100% of \bad{ &"):
            assert piece in shown


def test_the_command(cli, model_file):
    path = model_file("set S; param p{S}; var x{S}; minimize z: sum{i in S} p[i] * x[i];")
    assert r"\documentclass" in cli("latex", path).out
    assert "document" not in cli("latex", path, "--fragment").out
    assert cli("latex", path, "-o", "m.pdf").status == cli("latex", path, "--width", "nan").status == 2
    assert not Path("m.pdf").exists()
