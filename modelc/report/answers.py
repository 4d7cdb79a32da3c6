"""What `modelc explain` says about a name of any kind."""

from __future__ import annotations

import numpy as np

from modelc.api.compiled import Build
from modelc.emit.names import CONSTANT_COLUMN
from modelc.emit.sheet import has_constant_column
from modelc.ir.family import Written
from modelc.ir.forms import Forms
from modelc.report.algebra import number, printable
from modelc.report.costs import lineages
from modelc.report.explain import Explainer, section, source
from modelc.report.lookup import Element, axis_of, belongs_to
from modelc.report.summary import counted
from modelc.support.errors import ModelError
from modelc.syntax import tree


def explain(build: Build, name: str) -> list[str]:
    explainer = Explainer(build)
    name = name.strip()
    with np.errstate(all="ignore"):
        answers = (
            _in_the_files(explainer, name)
            or [explainer.element(element) for element in explainer.directory.by_model_name(name)]
            or _defined_variable(explainer, name)
            or _family(explainer, name)
        )
    if not answers:
        close = explainer.directory.suggestions(name, list(build.instance.program.declarations))
        hint = f"did you mean {' or '.join(map(printable, close))}?" if close else _overview(build)
        raise ModelError(f"{build.written.name} has no row or column '{printable(name)}'", hint=hint)
    return [line for answer in answers for line in ("", "-" * 40, "", *answer)][3:]


def _overview(build: Build) -> str:
    declared = build.instance.program.declarations
    names = [name for name, item in declared.items() if getattr(item, "keyword", "var") == "var"]
    listed = ", ".join(names[:12]) + ", ..." * (len(names) > 12)
    return f"its names start with {listed}; give the same data and flags as to compile"


def _in_the_files(explainer: Explainer, name: str) -> list[list[str]]:
    directory = explainer.directory
    matrix = explainer.build.lowered.matrix
    answers = [explainer.element(element) for element in directory.by_file_name(name)]
    model = explainer.model
    objective = explainer.model.objective_family
    place = source(objective.span) if objective else []
    if name == directory.objective or (objective and name == objective.name and not answers):
        answers.append([f"objective row {directory.objective}", *place, *_objective(explainer)])
    if name == CONSTANT_COLUMN.decode() and has_constant_column(matrix):
        purpose = (
            f"it carries the objective's constant, {number(matrix.offset)}, as readers disagree on an RHS's sign"
            if matrix.offset
            else "the model has no column, and readers need one"
        )
        answers.append([f"column {name}", *place, *section("In the file", ["fixed at 1", purpose])])
    if name == "objective.filler" and not len(matrix.rows):
        answers.append(
            [f"row {name}", "", "The model has no row, and GLPK refuses an LP file without one. It always holds."]
        )
    if name.endswith(".up"):
        base = name.removesuffix(".up")
        for row, is_row in directory.by_file_name(base) or directory.by_model_name(base):
            if is_row and -np.inf < model.row_lower[row] < model.row_upper[row] < np.inf:
                heading = f"row {name} is the upper side, in an LP file, of this range:"
                answers.append([heading, *explainer.element(Element(row, True))])
    return answers


def _objective(explainer: Explainer) -> list[str]:
    matrix = explainer.build.lowered.matrix
    if explainer.model.objective_family is None:
        return ["", "The model has no objective, so this row is empty."]
    priced = np.flatnonzero(matrix.cost)
    form = explainer.in_file(Forms(np.array([matrix.offset]), 0 * priced, priced, matrix.cost[priced]))
    lines = [(0, f"{'maximize' if matrix.maximize else 'minimize'} {explainer.algebra.form(form, 0)}")]
    lines += explainer.terms_in(form)
    lines += [(0, "An MPS file minimizes its negative, unless written with --objsense.")] * matrix.maximize
    return section("In the file", lines)


def _defined_variable(explainer: Explainer, name: str) -> list[list[str]]:
    stem, positions = explainer.directory.defined_variable(name)
    answers = []
    for position in positions:
        variable = explainer.model.variables[stem]
        assert variable.forms is not None
        form = variable.forms.take(np.array([position]))
        lines = [(0, explainer.algebra.form(form, 0)), *explainer.terms_in(form)]
        answers.append(
            [
                f"defined variable {printable(name)}",
                *source(variable.family.span),
                *explainer.indices(variable.family, position),
                *section("It has no column of its own, and stands for", lines),
            ]
        )
    return answers


def _family(explainer: Explainer, name: str) -> list[list[str]]:
    """All that a statement, or one of its terms, put into the file."""
    build = explainer.build
    model = explainer.model
    declarations = build.instance.program.declarations
    if name not in declarations and name.lstrip("_") != name:  # a keyword, as the files spell it
        name = next((name[k:] for k in range(len(name)) if not name[:k].strip("_") and name[k:] in declarations), name)
    written, roots = lineages(model)
    is_own = np.array([belongs_to(family, name) or family.name.startswith(name + ".") for family in written], bool)
    declaration = declarations.get(name)
    if not declaration and not is_own.any():
        return []
    kinds: dict[tuple[str, str], list[int]] = {}
    examples: dict[tuple[str, str], str] = {}
    for is_row, kept in ((False, build.lowered.columns), (True, build.lowered.rows)):
        for family, part in axis_of(model, is_row):
            numbers = part.start + np.flatnonzero(is_own[roots[is_row][part]] & kept[part])
            if len(numbers):
                kind = "expand" if isinstance(family, Written) else family.made_by, "row" if is_row else "column"
                kinds.setdefault(kind, []).append(len(numbers))
                examples.setdefault(kind, explainer.directory.file_name(Element(int(numbers[0]), is_row)))
    order = [own for own, _ in build.stages]
    lines = [
        f"{made_by}: {counted(sum(kinds[made_by, noun]), noun)}, such as {examples[made_by, noun]}"
        for made_by, noun in sorted(kinds, key=lambda kind: [*order, kind[0]].index(kind[0]))
    ]
    span = declaration.span if declaration else written[int(np.argmax(is_own))].span
    absent = ["", "It has no row or column in the file."]
    return [[f"{_role(declaration)} {name}", *source(span), *(section("In the file", lines) or absent)]]


def _role(declaration: tree.Declaration | None) -> str:
    if isinstance(declaration, tree.Entity):
        return "defined variable" if declaration.definition else declaration.keyword.replace("var", "variable")
    if isinstance(declaration, tree.FlatRow):
        return "objective" if declaration.sense else "constraint"
    return "family" if declaration is None else type(declaration).__name__.lower()
