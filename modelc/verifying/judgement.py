"""Judges the point of a solution file."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from modelc.api.compiled import Build
from modelc.api.loading import ignore, instantiate
from modelc.ir.model import Model
from modelc.passes import order
from modelc.passes.analysis.activity import MissingBound
from modelc.passes.contract import Stage
from modelc.passes.presolve.shift import centred
from modelc.passes.reformulate.patterns import names_a_pattern
from modelc.solving.check import Verdict, evaluate, without_noise
from modelc.solving.result import named_values
from modelc.support.arrays import Bools, Floats
from modelc.support.encodings import read_source
from modelc.support.errors import ModelError, Source
from modelc.support.labels import Key
from modelc.support.tolerances import (
    FEASIBILITY,
    NOISE,
    OUTSIDE_PER_BOUND,
    OUTSIDE_PER_SIZE,
    STATED_OBJECTIVE,
    WHOLE_SOLUTION,
)
from modelc.verifying.ampl import SAME_COMPILE, names_of_columns, refuse_binary
from modelc.verifying.counts import point_from_counts
from modelc.verifying.formats import AMPL, Listing, read_listing
from modelc.verifying.points import Printed, parse_json, point_from_json, point_from_listing
from modelc.verifying.positions import SAME_FLAGS, names_by_position
from modelc.verifying.structured import cplex_listing, gurobi_listing

_WORST = 20
_NOT_FOR_ROWS = "the row values in this file do not follow from its column values", SAME_FLAGS
_NOT_FOR_NL = "the solver calls this point solved, but it does not hold in the model's .nl file", SAME_COMPILE


@dataclass(frozen=True)
class Violation:
    name: str
    kind: str  # constraint, lower bound, upper bound, integrality or objective
    place: str
    amount: float  # infinite where a term has no value


@dataclass(frozen=True)
class Judgement:
    writer: str
    objective: float
    max_violation: float
    violation_count: int
    worst: list[Violation]
    variables: dict[str, dict[Key, float]] | None  # where the file gives pattern counts in their place


def judge(build: Build, path: Path, tolerance: float | None = None) -> Judgement:
    """Without a tolerance, the usual one applies, and the digits that the file has lost are allowed for."""
    model, notify = build.written, build.instance.request.notify
    refuse_binary(path)
    source, fits = read_source(path, notify), True
    unit: Floats = np.ones(len(model.lower))
    offset: Floats = np.zeros(len(model.lower))
    with np.errstate(all="ignore"):
        if (listing := _listing_of(source)) is None:
            given, stated = point_from_json(model, source)
            listing = Listing("modelc", 17, objective=stated)
        else:
            if listing.writer == AMPL:
                listing.names, fits = names_of_columns(build, listing, path)
                build = build.with_terms()
            elif listing.names is None:
                build, listing.names, fits = _by_position(build, listing, source.name)
            if any(names_a_pattern(model, name) for name in listing.names) and not build.uses_patterns:
                build.use_patterns()
            if build.uses_patterns:
                given, unit, offset = point_from_counts(build, listing, source.name, tolerance or FEASIBILITY)
            else:
                given, unit, offset = point_from_listing(model, listing, source.name)
        missing = np.isnan(given) & _used_variables(model)
        measured = centred(model)
        point = _measured(model, measured, _completed(build, given, missing, tolerance or FEASIBILITY))
        error = _printing_error(model, Printed(given, unit, offset), listing.digits) if tolerance is None else None
        inside = _onto_bounds(measured, point, unit, tolerance or FEASIBILITY)
        verdict, count, worst = _judged(measured, inside, error, tolerance or FEASIBILITY)
        moves = np.abs(inside - point)
        as_given = _judged(measured, point, error, tolerance or FEASIBILITY) if count and moves.any() else None
        if as_given and not as_given[1]:
            verdict, count, worst = as_given  # the move broke an equation that the point itself nearly meets
        elif moves.any():
            farthest = f"{model.describe(int(moves.argmax()))}, by {moves.max():.3g}"
            notify(f"a value just outside its bound is judged on it; the farthest out is {farthest}")
        agrees = _objective_agrees(verdict, listing)
    if not fits:
        message, hint = _NOT_FOR_NL if listing.writer == AMPL else _NOT_FOR_ROWS
        if not count:
            raise ModelError(message, source.name, hint)
        notify(f"{path}: {message}; {hint}")
    doubt = "its last line is unfinished" if listing.ends_abruptly else None
    if listing.lists_zeros and missing.any():
        doubt = f"it gives no value for {model.describe(int(missing.argmax()))}"
    if doubt and not agrees:
        raise ModelError(f"this solution file is cut short: {doubt}", source.name, "let the solver write it again")
    if doubt:
        notify(f"{path} may be cut short: {doubt}")
    elif listing.objective is not None and not agrees:
        cause = "it is cut short, edited, or for other data"
        is_exact = model.is_linear or (build.uses_patterns and not build.linear.is_approximate)
        cause = cause if is_exact else f"that is the value of an approximation, or {cause}"
        notify(f"{path} states the objective as {listing.objective:.9g}: {cause}")
    values = named_values(model, verdict.written_point) if build.uses_patterns else None
    most = max(verdict.max_violation, float(moves.max(initial=0.0)))
    return Judgement(listing.writer, verdict.objective, most, count, worst, values)


def _judged(
    model: Model, point: Floats, error: Floats | None, tolerance: float
) -> tuple[Verdict, int, list[Violation]]:
    """With the number of violations, and the largest."""
    verdict = evaluate(model, point)
    if error is not None:
        error = np.where((point == model.lower) | (point == model.upper), 0.0, error)
    count, worst = _violations(verdict, tolerance, error)
    if count and _holds_without_noise(verdict, tolerance, error):
        return verdict, 0, []
    return verdict, count, worst


def _onto_bounds(model: Model, point: Floats, unit: Floats, tolerance: float) -> Floats:
    """A solver's tolerance is absolute, in the file's `unit`. It excuses only a small share of the variable's size."""
    inside = np.clip(point, model.lower, model.upper)
    distance = np.abs(inside - point)
    is_near = (
        model.is_variable
        & ~model.integer
        & (distance <= tolerance * np.maximum(unit, OUTSIDE_PER_BOUND * np.abs(inside)))
    )
    if not (is_near & (distance > 0)).any():
        return point
    assert model.units
    size = np.minimum(model.units.typical, model.upper - model.lower)
    size = np.where(size > 0, size, np.abs(inside))  # a fixed variable has no other
    return np.where(is_near & (distance <= max(OUTSIDE_PER_SIZE, tolerance) * size), inside, point)


def _listing_of(source: Source) -> Listing | None:
    """None for JSON that is no solver's."""
    start = source.text.lstrip()[:1]
    if start not in ("{", "["):
        return cplex_listing(source) if start == "<" else read_listing(source)
    document = parse_json(source) if '"SolutionInfo"' in source.text else None
    return gurobi_listing(document, source.name) if isinstance(document, dict) and "SolutionInfo" in document else None


def _by_position(build: Build, listing: Listing, place: str) -> tuple[Build, list[str], bool]:
    """The compilation that the file belongs to, the name of each value, and whether the row values bear that out."""
    try:
        names, fits = names_by_position(build.sheet, listing, place)
    except ModelError:
        # Earlier releases wrote their files without these passes.
        unshifted = build.without(order.SHIFT)
        identities = [item for item in order.ORDER[Stage.IDENTITIES] if item is not order.BOUNDS]
        earlier = unshifted.without(*identities, order.BANDS, order.MCCORMICK, order.PRUNE)
        counted = build.without()
        for other in (unshifted, earlier, counted):
            with suppress(ModelError):
                if other is counted:
                    other.use_patterns()
                return other, *names_by_position(other.sheet, listing, place)
        raise
    if (
        not fits and build.instance.program.templates
    ):  # releases before they were batched had these terms in another order
        other = Build(instantiate(replace(build.instance.request, batches=False, notify=ignore)))
        if (unbatched := _by_position(other, listing, place))[2]:
            return unbatched
    return build, names, fits


def _used_variables(model: Model) -> Bools:
    used = np.zeros(len(model.lower), bool)
    arguments = [argument for batch in model.definitions for argument in batch.arguments]
    for forms in (model.rows.take(model.live_rows()), model.objective, model.guards, *arguments):
        used[forms.column] = True
    for batch in model.definitions:
        used[batch.column] = False
    return used


def _completed(build: Build, given: Floats, missing: Bools, tolerance: float) -> Floats:
    """Solvers leave out zeros. A column that never reached the solver is as near to 0 as it may be."""
    model = build.written
    point: Floats = np.where(np.isnan(given), np.clip(0.0, model.lower, model.upper), given)
    if point[missing].any():
        try:
            lowered = build.lowered
        except MissingBound:  # the model has no linear file
            lowered = build.with_terms().lowered
        point[missing & lowered.columns[: len(point)]] = 0.0
    # An integer that is 1e-6 off lets a million times as much through a big-M, so the whole number is what counts.
    is_near = model.integer & (np.abs(point - np.round(point)) <= max(WHOLE_SOLUTION, tolerance))
    return np.where(is_near, np.round(point), point)


def _measured(written: Model, measured: Model, point: Floats) -> Floats:
    """From the offsets. A value at its bound stays exactly there."""
    inside = np.where(point == written.upper, measured.upper, measured.from_written(point))
    return np.where(point == written.lower, measured.lower, inside)


def _printing_error(model: Model, printed: Printed, digits: float) -> Floats:
    """How far each column may be from the solver's value, given the digits printed."""
    point, unit, offset = printed
    error: Floats = np.nan_to_num(0.5 * 10.0 ** (np.floor(np.log10(np.abs(point - offset) / unit)) + 1 - digits)) * unit
    error[(model.integer & (error < 1)) | model.is_term] = 0.0
    return error


def _holds_without_noise(verdict: Verdict, tolerance: float, error: Floats | None) -> bool:
    """Whether the point holds, with the same objective, once the solver's 1e-12 is the 0 that it stands for."""
    model = verdict.model
    for share in (NOISE, tolerance):
        tidy = evaluate(model, without_noise(model, verdict.point, share))
        slack = tolerance * verdict.objective_size
        if abs(tidy.objective - verdict.objective) <= slack and not _violations(tidy, tolerance, error)[0]:
            return True
    return False


def _violations(verdict: Verdict, tolerance: float, error: Floats | None) -> tuple[int, list[Violation]]:
    """How many there are, and the largest."""
    model, (rows, outside, fractional) = verdict.model, verdict.broken(tolerance, error)
    is_low = verdict.point < model.lower
    kinds = {
        "constraint": (verdict.rows, rows),
        "lower bound": (verdict.bounds, outside & is_low),
        "upper bound": (verdict.bounds, outside & ~is_low),
        "integrality": (verdict.integrality, fractional),
    }
    found = []
    if model.objective_family and not math.isfinite(verdict.objective):
        family = model.objective_family
        found.append(Violation(family.name, "objective", family.span.file_line, math.inf))
    count = len(found)
    for kind, (amounts, is_violated) in kinds.items():
        numbers, is_row = np.flatnonzero(is_violated), kind == "constraint"
        count += len(numbers)
        for number in numbers[np.argsort(-amounts[numbers], kind="stable")[:_WORST]].tolist():
            place = model.span_of(number, is_row).file_line
            found.append(Violation(model.describe(number, is_row), kind, place, float(amounts[number])))
    return count, sorted(found, key=lambda violation: -violation.amount)[:_WORST]


def _objective_agrees(verdict: Verdict, listing: Listing) -> bool:
    """An MPS file holds a maximization negated."""
    if listing.objective is None:
        return False
    slack = STATED_OBJECTIVE * verdict.objective_size + listing.objective_step
    signs = (1, -1) if verdict.model.maximize else (1,)
    return any(abs(sign * listing.objective - verdict.objective) <= slack for sign in signs)
