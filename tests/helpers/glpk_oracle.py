"""Compares our files, as GLPK reads them, with what GLPK's own translator makes of the same model."""

import math
from typing import NamedTuple

import swiglpk as glp

import modelc
from modelc.api.compiled import build_of
from modelc.emit.texts import as_strings


class Rejected(Exception):
    """GLPK does not take the model."""


class Problem(NamedTuple):
    maximize: bool
    constant: float
    columns: dict  # name: (lower, upper, is integer, cost)
    rows: dict  # name: (lower, upper, {column: coefficient})


def _bounds(lower, upper):
    return (-math.inf if lower < -1e300 else lower), (math.inf if upper > 1e300 else upper)


def _take(lp):
    count = glp.glp_get_num_cols(lp)
    names = [None, *(glp.glp_get_col_name(lp, j) for j in range(1, count + 1))]
    columns, rows = {}, {}
    for j in range(1, count + 1):
        bounds = _bounds(glp.glp_get_col_lb(lp, j), glp.glp_get_col_ub(lp, j))
        columns[names[j]] = (*bounds, glp.glp_get_col_kind(lp, j) != glp.GLP_CV, glp.glp_get_obj_coef(lp, j))
    at, values = glp.intArray(count + 1), glp.doubleArray(count + 1)
    for i in range(1, glp.glp_get_num_rows(lp) + 1):
        terms = {names[at[k]]: values[k] for k in range(1, glp.glp_get_mat_row(lp, i, at, values) + 1)}
        rows[glp.glp_get_row_name(lp, i)] = (*_bounds(glp.glp_get_row_lb(lp, i), glp.glp_get_row_ub(lp, i)), terms)
    problem = Problem(glp.glp_get_obj_dir(lp) == glp.GLP_MAX, glp.glp_get_obj_coef(lp, 0), columns, rows)
    glp.glp_delete_prob(lp)
    return problem


def translated(model, data=None):
    glp.glp_term_out(glp.GLP_OFF)
    translator = glp.glp_mpl_alloc_wksp()
    try:
        if (
            glp.glp_mpl_read_model(translator, str(model), data is not None)
            or (data and glp.glp_mpl_read_data(translator, str(data)))
            or glp.glp_mpl_generate(translator, None)
        ):
            raise Rejected
        lp = glp.glp_create_prob()
        glp.glp_mpl_build_prob(translator, lp)
    finally:
        glp.glp_mpl_free_wksp(translator)
    return _take(lp)


def read(path):
    lp = glp.glp_create_prob()
    if path.suffix == ".lp":
        assert glp.glp_read_lp(lp, None, str(path)) == 0
    else:
        assert glp.glp_read_mps(lp, glp.GLP_MPS_FILE, None, str(path)) == 0
    return _take(lp)


def _plain(name):
    return name.replace("'", "")


def _entries(problem, name_of):
    """Every number of the problem under a key. Spellings that mean the same come out the same."""
    entries = {("constant",): problem.constant}
    rows = {}
    for name, (lower, upper, terms) in problem.rows.items():
        if name.endswith((".up", ".upper")):
            stem = name.rpartition(".")[0]
            if stem in rows:
                rows[stem][1] = upper
            else:
                entries["upper", name_of(stem)] = upper
        elif name != "objective.filler" and (lower, upper) != (-math.inf, math.inf):
            rows[name] = [lower, upper, terms]
    used = {column for _, _, terms in rows.values() for column in terms}
    for name, (lower, upper, terms) in rows.items():
        entries |= {("row lower", name_of(name)): lower, ("row upper", name_of(name)): upper}
        entries |= {("term", name_of(name), name_of(column)): value for column, value in terms.items()}
    for name, (lower, upper, integer, cost) in problem.columns.items():
        if name == "objective.constant":
            entries["constant",] += cost
        elif name in used or cost:
            if integer:
                lower, upper = -_floor(-lower), _floor(upper)
            entries.setdefault(("upper", name_of(name)), upper)
            entries |= {("lower", name_of(name)): lower, ("integer", name_of(name)): integer}
            entries["cost", name_of(name)] = cost
    return entries


def _floor(value):
    return value if math.isinf(value) else math.floor(value + 1e-9)


def differences(model, folder, data=None):
    """(key, GLPK's number, ours) wherever our MPS or LP file differs from GLPK's translation."""
    expected = translated(model, data)
    wanted = _entries(expected, _plain)
    compiled = modelc.compile(model, data=[data] if data else [], notify=lambda _: None)
    build = build_of(compiled)
    lowered, names = build.lowered, {}
    for texts, kept, is_row in ((build.sheet.columns, lowered.columns, False), (build.sheet.rows, lowered.rows, True)):
        for text, number in zip(as_strings(texts), kept.nonzero()[0].tolist()):
            names[text] = _plain(lowered.model.describe(number, is_row))
    found = []
    for path in (folder / "ours.mps", folder / "ours.lp"):
        compiled.write(path)
        problem = read(path)
        got = _entries(problem, names.__getitem__)
        if problem.maximize != expected.maximize:
            found += [("sense", "maximize", "minimize")] if path.suffix == ".lp" else []
            got = {key: -value if key[0] in ("cost", "constant") else value for key, value in got.items()}
        for key in wanted.keys() | got.keys():
            absent = 0.0 if key[0] == "term" else math.nan
            a, b = wanted.get(key, absent), got.get(key, absent)
            if not math.isclose(a, b, rel_tol=1e-12, abs_tol=1e-12):
                found.append((key, a, b))
    return found
