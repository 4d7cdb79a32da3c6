"""The shape of the package, and how plug-ins join it."""

import ast
import os
import subprocess
import sys

from support import ROOT

FOLDERS = [path.parent for path in (ROOT / "modelc").rglob("__init__.py")]


def python(code, **options):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=100, **options)


def test_imports_point_one_way():
    run = python("from importlinter.cli import lint_imports; raise SystemExit(lint_imports(no_cache=True))", cwd=ROOT)
    assert run.returncode == 0, run.stdout + run.stderr
    assert "3 kept" in run.stdout


def test_no_folder_is_crowded():
    counts = {folder.relative_to(ROOT).as_posix(): len(list(folder.glob("*.py"))) for folder in FOLDERS}
    assert counts["modelc"] <= 5
    assert {name: count for name, count in counts.items() if count > 20} == {}


def test_the_guide_covers_every_folder():
    guide = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    names = [folder.relative_to(ROOT / "modelc").as_posix() for folder in FOLDERS]
    assert [name for name in names if name != "." and f"| `{name}/` |" not in guide] == []


def test_a_model_without_radios_does_not_load_them(model_file):
    path = model_file("var x >= 1, <= 3; maximize z: log(x);")
    code = f"""if True:
        import sys, modelc
        modelc.compile({str(path)!r}).write({str(path.with_suffix(".lp"))!r})
        print(modelc.solve({str(path)!r}).status, [name for name in sys.modules if "wireless" in name])
    """
    assert python(code).stdout == "optimal []\n"


def test_an_installed_package_adds_a_curve(model_file, tmp_path):
    (tmp_path / "extra.py").write_text(
        "from modelc import registry\n"
        "from modelc.ir.operators.elementary import Logarithm\n"
        "registry.CURVES.add('bits', Logarithm('bits', 2.0))\n"
    )
    (info := tmp_path / "extra-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: extra\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[modelc.plugins]\nextra = extra\n")
    path = model_file("var x >= 1, <= 8; maximize z: bits(x);")
    code = f"import modelc; print(round(modelc.solve({str(path)!r}).objective, 6))"
    assert "bits" in python(code).stderr
    assert python(code, env=os.environ | {"PYTHONPATH": str(tmp_path)}).stdout == "3.0\n"


def test_an_assignment_a_line():
    """Only values that are swapped, or that are worked out from each other, are assigned together."""
    packed = []
    for path in (path for top in ("ir", "passes", "solving", "api") for path in (ROOT / "modelc" / top).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Assign) and all(
                isinstance(side, ast.Tuple) for side in (*node.targets, node.value)
            ):
                read = {ast.unparse(part) for part in ast.walk(node.value) if isinstance(part, ast.expr)}
                if not read & set(map(ast.unparse, node.targets[0].elts)):
                    packed.append(f"{path.name}:{node.lineno}")
    assert packed == []
