"""Other solvers' readers, and brute force over the IR."""

import itertools

import highspy
import numpy as np
import pyscipopt
import swiglpk as glpk

import modelc
from modelc.api.compiled import Build, build_of
from modelc.api.loading import Request, instantiate
from modelc.passes import pipeline


def read_with_highs(path):
    reader = highspy.Highs()
    reader.setOptionValue("output_flag", False)
    reader.setOptionValue("mip_rel_gap", 0.0)
    assert reader.readModel(str(path)) != highspy.HighsStatus.kError
    return reader


def highs_optimum(path):
    reader = read_with_highs(path)
    reader.run()
    return reader.getObjectiveValue() if reader.getModelStatus().name == "kOptimal" else None


def scip_optimum(path):
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    return model.getObjVal() if model.getStatus() == "optimal" else None


def glpk_optimum(path):
    glpk.glp_term_out(glpk.GLP_OFF)
    problem, settings = glpk.glp_create_prob(), glpk.glp_iocp()
    try:
        if str(path).endswith(".lp"):
            assert glpk.glp_read_lp(problem, None, str(path)) == 0
        else:
            assert glpk.glp_read_mps(problem, glpk.GLP_MPS_FILE, None, str(path)) == 0
        glpk.glp_init_iocp(settings)
        settings.presolve = glpk.GLP_ON
        glpk.glp_intopt(problem, settings)
        return glpk.glp_mip_obj_val(problem) if glpk.glp_mip_status(problem) == glpk.GLP_OPT else None
    finally:
        glpk.glp_delete_prob(problem)


READERS = (highs_optimum, scip_optimum, glpk_optimum)


def file_optimum(model, folder, reader=highs_optimum, **options):
    """In the model's own sign."""
    modelc.compile(model, **options).write(folder / "optimum.lp")
    return reader(folder / "optimum.lp")


def build(model, **options):
    return build_of(modelc.compile(model, **options))


def expanded(model, **options):
    """Without the passes, so that it need not be linearizable."""
    return Build(instantiate(Request(model, **options))).written


def after(model, passes, settings):
    """`passes` is a list of them, or a purpose."""
    passes = passes if isinstance(passes, list) else pipeline.passes_for(passes, settings)
    *_, (_, result) = pipeline.stages(model, passes, settings)
    return result


def integer_points(model):
    """Every integer point of a small linear model that satisfies its rows."""
    ranges = [range(int(low), int(high) + 1) for low, high in zip(model.lower, model.upper)]
    points = np.array(list(itertools.product(*ranges)), float).reshape(-1, len(ranges))
    matrix = np.zeros((len(model.rows), len(ranges)))
    matrix[model.rows.row, model.rows.column] = model.rows.coefficient
    activity = points @ matrix.T
    holds = ((activity >= model.row_lower - 1e-9) & (activity <= model.row_upper + 1e-9)).all(axis=1)
    return set(map(tuple, points[holds]))


def rows_from(model, made_by):
    """As (terms by name, lower, upper)."""
    rows = model.rows
    return [
        (
            {
                model.describe(int(c)): v
                for c, v in zip(rows.column[rows.row == row], rows.coefficient[rows.row == row])
            },
            model.row_lower[row],
            model.row_upper[row],
        )
        for family, numbers in model.row_families
        if getattr(family, "made_by", None) == made_by
        for row in range(numbers.start, numbers.stop)
    ]
