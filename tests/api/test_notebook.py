"""The API as a notebook uses it: models as text, pickles, frames, arrays and HTML."""

import copy
import pickle
import subprocess
import sys
import threading
import time
from html.parser import HTMLParser

import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest
from support import ROOT

import modelc
from modelc.expand import statements

NASTY = ["007", "=1+1", "<b>&", 7]
ARCS = """set N; set L := {(1,2), (2,1)};
    var x{i in N, j in N: i != j} = if i = 7 then 2 else 1; var y{N, N} = 3; var w{L, t in 1..3} = t;
    var u{value in 1..3, j in value + 1..3} = 10 * value + j; var s = 4; var none{1..0}; var v{N} = 0;
    var d{k in 0..1} = log(k + v[7]); maximize z: s;"""


def test_the_example_runs_on_a_real_kernel(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(ROOT / "examples" / "power_control.ipynb", 4)
    nbclient.NotebookClient(notebook, timeout=120, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    _, model, result, _ = (output.data["text/html"] for output in outputs if "text/html" in output.get("data", {}))
    assert "served{l in LINKS}: rate[l] &gt;= need[l]" in model and ">optimal" in result and ">roof<" in result
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert [output.name for output in outputs if output.output_type == "stream"] == ["stdout"]


def test_a_model_as_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "part.wlm").write_text("var x <= 3;")
    assert modelc.solve(text='\ufeffinclude "part.wlm";\r\nmaximize z: x;').objective == 3
    for arguments, options, words in [
        ((), {"text": "var x;\nmaximize z: y;"}, "model:2:13: error"),
        ((), {"text": ""}, "holds no model"),
        ((), {"text": b"var x;"}, "not a bytes"),
        ((), {}, "either"),
        (("opt_fd",), {"text": "var x;"}, "either"),
        (("var x; maximize z: x;" * 40,), {}, "text=..."),
    ]:
        with pytest.raises(modelc.ModelError, match=words):
            modelc.compile(*arguments, **options)


def test_frames_and_arrays(highs):
    result = modelc.solve(text=ARCS, data={"N": NASTY}, solver=highs)
    names = ("x", "y", "w", "u", "s", "none", "v")
    assert [" ".join(result.frame(name).columns[:-1]) for name in names] == [
        "i j", "label1 label2", "label1 label2 t", "label1 j", "", "label1", "N",
    ]  # fmt: skip
    assert result.frame("v").to_dict("list") == {"N": NASTY, "value": [0, 0, 0, 0]}
    assert result.array("x").tolist() == [[0, 1, 1, 1], [1, 0, 1, 1], [1, 1, 0, 1], [2, 2, 2, 0]]
    assert result.array("w").tolist() == [[1, 2, 3]] * 2 and result.array("u").tolist() == [12, 13, 23]
    assert (result.array("s").shape, result.array("none").shape, np.isnan(result.array("d")[0])) == ((), (0,), True)
    again = "set N; param x{i in N, j in N: i != j}; var y;"
    for given in (result.frame("x"), modelc.dense(result.array("x"))):
        assert modelc.compile(text=again, data={"N": NASTY, "x": given}).param("x") == result.variables["x"]
    result.array("u")[:] = 0
    assert result.array("u").any()
    with pytest.raises(modelc.ModelError, match="did you mean 'none'"):
        result.frame("nono")


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(text)

    def handle_starttag(self, tag, _):
        self.tags.add(tag)

    def handle_data(self, text):
        self.texts.append(text)


def test_html_is_short_and_keeps_text_as_text(highs):
    model = modelc.compile(text="set N; var x{N} = 1; c: x['<i>'] >= 0;", data={"N": ["<i>", *range(5000)]})
    for item in (model, modelc.solve(model, solver=highs)):
        page = Page(item._repr_html_())
        assert "i" not in page.tags and "<i>" in "".join(page.texts) and len(page.texts) < 60
    assert (
        "and 4,989 more" in page.texts and repr(model) == "<modelc.CompiledModel model: 5,001 variables, 1 constraint>"
    )
    assert "lower bound" in Page(modelc.solve(text="var x >= 1; c: x <= 0;", solver=highs)._repr_html_()).texts


@pytest.mark.parametrize("name", ["opt_fd", "opt_mimo", "opt_o", "sum_rate", "offloading"])
def test_a_pickled_model_writes_the_same_file(name, tmp_path):
    model = modelc.compile(name, notify=lambda _: None)
    other = pickle.loads(pickle.dumps(model))
    model.write(tmp_path / "a.lp")
    other.write(tmp_path / "b.lp")
    assert (tmp_path / "a.lp").read_bytes() == (tmp_path / "b.lp").read_bytes() and model.data() == other.data()


def test_a_pickle_needs_none_of_its_sources(tmp_path, model_file):
    (table := tmp_path / "m.csv").write_text(",1,2\n1,3,4\n")
    path = model_file(f"""set S; param w{{S}}; param m{{1..1, 1..2}}; param r := Uniform(1, 2); param k{{1..2}}; set G;
        var x{{S}} binary; maximize z: {"(1 + " * 150}r{")" * 150} * sum{{s in S}} w[s] * m[1,2] * k[2] * x[s];""")
    data = {"S": pd.DataFrame({"w": [1, 2]}), "k": np.ones(2), "G": iter([1])}
    model = modelc.compile(path, data=[data, table], notify=lambda _: None)
    content = pickle.dumps(copy.deepcopy(model))
    path.unlink()
    table.unlink()
    code = """import sys, pickle, modelc
print(modelc.solve(pickle.load(sys.stdin.buffer)).objective, "pandas" in sys.modules)"""
    printed = subprocess.run([sys.executable, "-c", code], input=content, capture_output=True, check=True).stdout
    assert printed.decode().split() == [str(modelc.solve(model).objective), "False"]


def test_the_time_limit_covers_the_expansion_in_any_thread(monkeypatch, highs):
    """The clock passes the limit during the first constraint."""
    real, expanded, results, notices = statements._Expansion._constraint, [], [], []

    def slow(self, constraint):
        real(self, constraint)
        expanded.append(constraint.name)
        time.sleep(max(self._context.deadline - time.monotonic() + 0.01, 0))

    monkeypatch.setattr(statements._Expansion, "_constraint", slow)
    text = "var x; a{1..2}: x >= 1; b{1..2}: x >= 2;"
    thread = threading.Thread(
        target=lambda: results.append(modelc.solve(text=text, solver=highs, time_limit=1, notify=notices.append))
    )
    thread.start()
    thread.join()
    assert results[0].status == "no_solution" and "b" not in expanded and "while the model was expanded" in notices[0]
