"""The HTML report: one page, with no script and nothing to fetch."""

from __future__ import annotations

import re
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import jinja2

from modelc.api.compiled import Build
from modelc.report import charts, summary
from modelc.report.costs import costs, totals
from modelc.report.listing import listings
from modelc.report.numerics import hazards
from modelc.report.places import Places
from modelc.report.section import Section
from modelc.solving.result import Result, credit, shown, stops_short
from modelc.support.labels import as_text
from modelc.version import __version__

_MAX_VARIABLES = 30
_MAX_VALUES = 100
_MAX_CAUSES = 200
_MAX_TEXT = 500
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


class _Values(NamedTuple):
    name: str
    headings: list[str]
    rows: list[tuple[list[str], float]]
    size: int


def _values(build: Build, result: Result) -> list[_Values]:
    tables = []
    for name, values in result.variables.items():
        if () not in values:
            family = build.written.variables[name].family
            headings = [own if index[0] == "#" else index for index, own in zip(family.indices, family.sets)]
            rows = [(list(map(as_text, key)), value) for key, value in islice(values.items(), _MAX_VALUES)]
            tables.append(_Values(name, headings, rows, len(values)))
    return tables


def _tamed(value: object) -> object:
    """Everything that the template prints passes here before it is escaped."""
    if type(value) is not str:
        return value
    return _UNPRINTABLE.sub("\ufffd", value if len(value) <= _MAX_TEXT else value[:_MAX_TEXT] + "…")


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_tamed,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["count"] = "{:,}".format
    environment.filters["signed"] = lambda count: f"{count:+,}" if count else "0"
    environment.filters["number"] = lambda value: f"{value + 0.0:.8g}"
    environment.filters["counted"] = summary.counted
    return environment.get_template("page.html.j2")


def page(build: Build, result: Result, how: str, sections: list[Section]) -> str:
    """`how` says in words what the solve was allowed."""
    instance = build.instance
    places = Places(build)
    items = costs(build)
    galleries, terms_left_out = charts.galleries(build.lowered.model)
    scalars = {name: values[()] for name, values in result.variables.items() if () in values}
    data = instance.request.data_names
    return _template().render(
        name=build.written.name,
        version=__version__,
        instance=instance,
        data=data,
        settings={name: as_text(value) for name, value in instance.context.scalar_settings().items()},
        notes=build.remarks,
        how=how,
        result=result,
        within=stops_short(result),
        credit=credit,
        shown=shown,
        objective=build.written.objective_family,
        maximize=build.written.maximize,
        scalars=scalars,
        tables=_values(build, result),
        limits={"variables": _MAX_VARIABLES, "values": _MAX_VALUES, "causes": _MAX_CAUSES},
        sections=sections,
        places=places,
        totals=totals(items),
        integers=int(build.lowered.matrix.integer.sum()),
        listings=listings(build, items),
        work=summary.pass_work(build),
        coefficients=summary.coefficient_range(build.lowered.matrix),
        hazards=hazards(build),
        error_bound=summary.error_bound(build.lowered.model),
        galleries=galleries,
        terms_left_out=terms_left_out,
        frame={"left": charts.LEFT, "right": charts.RIGHT, "curve": charts.CURVE_BAND, "error": charts.ERROR_BAND},
    )
