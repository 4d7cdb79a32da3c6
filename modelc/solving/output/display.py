"""Models and results as a notebook shows them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice

from modelc.ir.family import Written
from modelc.ir.model import Model
from modelc.solving.output.solved import headings
from modelc.solving.result import Result, shown
from modelc.support.labels import as_text

_ROWS = 12
_TABLES = 12
_STATEMENTS = 40
_SOURCE_LENGTH = 200
_SIDE_BY_SIDE = "display:flex;flex-wrap:wrap;gap:0 2em;align-items:flex-start"


def _table(top: Sequence[str], rows: Iterable[Sequence[object]], count: int, most: int, caption: str = "") -> str:
    def line(cells: Sequence[object], tag: str) -> str:
        return (
            "<tr>" + "".join(f'<{tag} style="text-align:left">{escape(str(cell))}</{tag}>' for cell in cells) + "</tr>"
        )

    title = f"<caption><b>{escape(caption)}</b></caption>" * bool(caption)
    body = "".join(line(row, "td") for row in islice(rows, most))
    more = f'<tr><td colspan="{len(top)}">and {count - most:,} more</td></tr>' * (count > most)
    return f"<table>{title}<thead>{line(top, 'th') * bool(top)}</thead><tbody>{body}{more}</tbody></table>"


def _page(*parts: str) -> str:
    """The classes keep a label such as $5$ from being typeset."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def size_text(model: Model) -> str:
    counts = {
        "variable": int(model.is_variable.sum()),
        "constraint": model.row_families.size,
        "nonlinear term": int(model.is_term.sum()),
    }
    return ", ".join(f"{n:,} {noun}{'s' * (n != 1)}" for noun, n in counts.items() if n or noun != "nonlinear term")


def _source(family: Written) -> str:
    """The statement, from its name on."""
    start = family.span.start
    text, end, _ = family.span.source.text[start : start + _SOURCE_LENGTH].partition(";")
    return " ".join(" ".join(line.partition("#")[0] for line in text.split("\n")).split()) + " ..." * (not end)


def model_html(model: Model) -> str:
    families = [("var", variable.family) for variable in model.variables.values()]
    if model.objective_family:
        families.append(("maximize" if model.maximize else "minimize", model.objective_family))
    written = {family.span: family for family, _ in model.row_families if isinstance(family, Written)}
    families += [("subject to", family) for family in written.values()]
    rows = ((word, _source(family), f"{family.size:,}") for word, family in families)
    title = f"<p><b>{escape(model.name)}</b>: {size_text(model)}</p>"
    return _page(title, _table(("", "statement", "elements"), rows, len(families), _STATEMENTS))


def result_html(result: Result) -> str:
    facts = result.facts()
    tables = []
    scalars = [(name, shown(result, name, own[()])) for name, own in result.variables.items() if () in own]
    if scalars:
        tables.append(_table(("name", "value"), scalars, len(scalars), _ROWS))
    indexed = {name: values for name, values in result.variables.items() if values and () not in values}
    for name, values in islice(indexed.items(), _TABLES):
        top = [*headings(result._solved.family(name)), "value"] if result._solved else []
        rows = ((*map(as_text, key), shown(result, name, value)) for key, value in values.items())
        tables.append(_table(top, rows, len(values), _ROWS, name))
    for caption, causes in ("These cannot all hold", result.conflict), ("These run away", result.runaway):
        rows = ((cause.name, cause.kind, cause.place, cause.text) for cause in causes)
        tables += [_table(("name", "kind", "place", ""), rows, len(causes), _STATEMENTS, caption)] * bool(causes)
    note = "<p><small>Zeros are left out. <code>frame(name)</code> gives every value.</small></p>" * bool(indexed)
    return _page(_table((), facts, 0, len(facts)), f'<div style="{_SIDE_BY_SIDE}">{"".join(tables)}</div>', note)
