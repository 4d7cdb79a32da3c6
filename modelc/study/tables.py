"""The tables of a study, as rows with a header: for CSV files, and shortened for reading."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

from modelc.study import intervals
from modelc.study.analysis import Analysis
from modelc.study.intervals import Estimate
from modelc.study.job import OUTCOMES, Answer
from modelc.study.runs import Point
from modelc.study.spec import Study
from modelc.study.views import POOLED, Quantity

Row = dict[str, object]
Table = list[tuple[Point, Row]]
_HIDDEN_IF_ZERO = (*OUTCOMES[1:], "left_out", "infinite", "both_zero", "within_gap")


def results(study: Study, answers: Mapping[str, Answer]) -> Table:
    """A row for each finished job."""
    return [
        (point, _result(study, seed, run.name, run.model, job.key, answers[job.key]))
        for (point, seed, run), job in study.jobs.items()
        if job.key in answers
    ]


def _result(study: Study, seed: int | None, run: str, model: str, key: str, answer: Answer) -> Row:
    return {
        "seed": seed,
        "run": run,
        "model": model,
        **{name: getattr(answer, name) for name in ("status", "outcome", "objective", "bound", "gap", "time")},
        **{name: answer.measures.get(name) for other in study.runs for name in other.measures},
        "message": answer.message,
        "job": key,
    }


def summary(analysis: Analysis) -> Table:
    study, table = analysis.study, []
    shown = [item for figure in study.figures for item in figure.series if isinstance(item, Quantity)]
    shown += [item for comparison in study.comparisons for item in (comparison.of, comparison.to)]
    usual = [Quantity(run, measure) for run in study.runs for measure in run.measures or ["objective"]]
    for quantity in dict.fromkeys([*usual, *(Quantity(run, "time") for run in study.runs), *shown]):
        for point in study.points if quantity.measure not in POOLED else ():
            sample = analysis.sample(quantity, point)
            outcomes = Counter(analysis.answer(point, seed, quantity.run).outcome for seed in study.seeds)
            row: Row = {"measure": quantity.measure, "run": quantity.run.name, "jobs": len(study.seeds)}
            row |= {outcome: outcomes[outcome] for outcome in OUTCOMES}
            table.append((point, row | {"averaged": len(sample.values), "mean": sample.mean}))
    return table


def comparisons(analysis: Analysis) -> Table:
    table: Table = []
    for comparison in analysis.study.comparisons:
        for point in analysis.study.points:
            paired = analysis.paired(comparison, point)
            row: Row = {
                "comparison": comparison.name,
                "formula": comparison.label,
                "pairs": len(paired.pairs),
                "left_out": paired.left_out,
                "both_zero": len(paired.pairs) - len(paired.values),
                "infinite": len(paired.values) - len(paired.finite),
                "averaged": len(paired.finite),
                "mean": paired.mean,
                "ratio_of_means": intervals.ratio_of_means(paired.pairs) if comparison.kind == "ratio" else Estimate(),
            }
            table.append((point, row))
    return table


def shares(analysis: Analysis) -> Table:
    table: Table = []
    for comparison in analysis.study.comparisons:
        for threshold in comparison.thresholds:
            for point in analysis.study.points:
                paired = analysis.paired(comparison, point)
                row: Row = {
                    "comparison": comparison.name,
                    "threshold": threshold.label,
                    "count": paired.count(threshold),
                    "of": len(paired.values),
                    "left_out": paired.left_out,
                    "both_zero": len(paired.pairs) - len(paired.values),
                    "within_gap": paired.within_gap(threshold),
                    "share": paired.share(threshold),
                }
                table.append((point, row))
    return table


def _axes(study: Study) -> list[str]:
    return list(dict.fromkeys(axis for point in study.points for axis in point.values))


def for_csv(study: Study, table: Table) -> list[Sequence[object]]:
    """An estimate takes three columns. A param that is named like another column gets `param.` before its name."""
    axes, has_cases = _axes(study), any(point.case for point in study.points)
    rows = [_spread(row) for _, row in table]
    own = list(rows[0] if rows else _result(study, None, "", "", "", Answer("", "")))
    header = ["case"] * has_cases + [f"param.{axis}" if axis in ("case", *own) else axis for axis in axes] + own
    return [
        header,
        *(
            [*[point.case] * has_cases, *map(point.values.get, axes), *row.values()]
            for (point, _), row in zip(table, rows)
        ),
    ]


def _spread(row: Row) -> Row:
    spread: Row = {}
    for name, value in row.items():
        cells = list(value) if isinstance(value, Estimate) else [value]
        spread |= dict(zip((name, f"{name}_low", f"{name}_high"), cells))
    return spread


def for_reading(study: Study, table: Table) -> list[Sequence[object]]:
    """Without the params that never vary, and the counts that are 0 throughout."""
    axes = [axis for axis in _axes(study) if len({point.values.get(axis) for point in study.points}) > 1]
    has_cases = any(point.case for point in study.points)
    own = [name for name in table[0][1] if name not in _HIDDEN_IF_ZERO or any(row[name] for _, row in table)]
    lines: list[Sequence[object]] = [[*own[:2], *["case"] * has_cases, *axes, *own[2:]]]
    for point, row in table:
        cells = [_estimate(cell) if isinstance(cell := row[name], Estimate) else cell for name in own]
        lines.append([*cells[:2], *[point.case] * has_cases, *(point.values.get(a, "") for a in axes), *cells[2:]])
    return lines


def _estimate(estimate: Estimate) -> str:
    value, low, high = estimate
    return "-" if value is None else f"{value:.4g}" + ("" if low is None else f" [{low:.4g}, {high:.4g}]")
