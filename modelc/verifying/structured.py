"""The solution files that are documents, and not lines: CPLEX's XML and Gurobi's JSON."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any
from xml.parsers import expat

from modelc.support.errors import ModelError, Source
from modelc.verifying.formats import Listing


def _number(value: Any) -> float | None:
    try:
        return float(value) if math.isfinite(float(value)) and not isinstance(value, bool) else None
    except (TypeError, ValueError, OverflowError):
        return None


def _add(listing: Listing, name: object, value: object, place: str) -> None:
    assert listing.names is not None
    if not isinstance(name, str):
        raise ModelError("a variable here has no name", place, "let the solver write names")
    if (number := _number(value)) is None:
        raise ModelError(f"{name[:100]} has no value that a variable can take", place)
    listing.names.append(name)
    listing.values.append(number)


def cplex_listing(source: Source) -> Listing:
    """Of several solutions, or MIP starts, the first: that is the incumbent."""
    listing, parser, solutions = Listing("CPLEX"), expat.ParserCreate(), 0

    text = source.text.lstrip()
    skipped = source.text[: -len(text)].count("\n")

    def place() -> str:
        return f"{source.name}:{parser.CurrentLineNumber + skipped}"

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal solutions
        solutions += tag == "CPLEXSolution"
        if solutions == 1 and tag == "header":
            status = attributes.get("solutionStatusString", "")
            if attributes.get("primalFeasible") == "0" or status in ("infeasible", "unbounded"):
                raise ModelError(f"this file holds no solution: the solver reports '{status[:80]}'", place())
            listing.objective = _number(attributes.get("objectiveValue"))
        elif solutions == 1 and tag == "variable":
            _add(listing, attributes.get("name"), attributes.get("value"), place())
            listing.lines.append(parser.CurrentLineNumber + skipped)

    def refuse_doctype(*_: object) -> None:
        raise ModelError("a solution file has no document type", place())

    parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, refuse_doctype
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise ModelError(
            f"this is not whole XML: {expat.ErrorString(error.code)}", place(), "is it cut short?"
        ) from None
    if not solutions:
        raise ModelError("this XML is not a solution of CPLEX", source.name)
    return listing


def gurobi_listing(document: Mapping[str, Any], place: str) -> Listing:
    """It leaves out zeros."""
    facts, variables = document["SolutionInfo"], document.get("Vars", [])
    if (
        not isinstance(facts, dict)
        or not isinstance(variables, list)
        or not all(isinstance(v, dict) for v in variables)
    ):
        raise ModelError("this is not laid out as Gurobi's JSON solutions are", place)
    listing = Listing("Gurobi", objective=_number(facts.get("ObjVal")))
    if listing.objective is None or _number(facts.get("SolCount")) == 0:
        raise ModelError(
            f"this file holds no solution: Gurobi's status is {_number(facts.get('Status')) or 0:g}", place
        )
    for variable in variables:
        _add(listing, variable.get("VarName"), variable.get("X"), place)
    return listing
