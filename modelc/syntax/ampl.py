"""The forms of AMPL that stay out of the language, and what to write instead.

They are looked for only once a statement has failed, so a model may use all these words as names.
"""

from __future__ import annotations

import re

from modelc.support.errors import ModelError
from modelc.syntax.tokens import Word

_FROM_PYTHON = "a model only declares; loop over solves from Python, or with modelc study"
_STATEMENTS = {
    "node arc": ("network declarations", "declare a var for the flow on each arc, and a constraint for each node"),
    "fix unfix": ("fixing by a command", "declare  var x = 3;  or add the constraint  x = 3"),
    "drop restore": ("dropping by a command", "remove the constraint, or give its domain a condition on a param"),
    "objective problem": (
        "choosing among problems",
        "the first objective counts; give each problem a file, with include",
    ),
    "repeat break continue if": ("scripting", _FROM_PYTHON),
    "model commands": ("reading by a command", 'write  include "file.wlm";'),
    "data": ("reading by a command", "pass the file with -d FILE.dat, or put its text after  data;"),
    "reset update redeclare delete purge": ("changing a model by a command", _FROM_PYTHON),
    "print expand show xref write solution": ("output commands", "remove it; see modelc solve -o, explain and compile"),
    "read close shell cd load unload quit exit call": ("commands", "remove it; data comes with -d FILE"),
    "suffix": ("suffix declarations", "remove it; pass settings to the solver with --option"),
    "function": ("imported functions", "write the formula itself, as a defined variable"),
    "environ": ("environments", "remove it; pass settings to the solver with --option"),
}
_BY_WORD = {word: entry for words, entry in _STATEMENTS.items() for word in words.split()}
# Matched against the statement's tokens, with a space between two and @ before the one at fault.
_PHRASES = {
    r"\bcomplements\b": ("complementarity", "write both inequalities, and  a = 0 or b = 0"),
    r"^var .*@(coeff|obj|cover) ": ("columnwise coefficients", "write the term in its constraint or objective"),
    r"^var .*@suffix ": ("suffix values", "remove it"),
    r"@(union|inter) \{": ("iterated union and intersection", "write  setof{i in I, e in S[i]} e,  or use forall"),
    r"\b(ordered|circular) @by\b": ("order by another set", "write ordered alone: a set keeps its members' order"),
    r"\b(interval|integer) @?[\[(]": ("intervals", "write a condition such as >= 0, <= 1, or a range such as 1..n"),
}  # fmt: skip
_INFINITE_SET = "AMPL's infinite sets are not part of the language; write a condition such as >= 0 or integer"
_GENERIC = "AMPL's generic names are not part of the language; use the model's own"
NAMES = {
    **dict.fromkeys(("Reals", "Integers", "ASCII", "Display", "interval", "integer"), _INFINITE_SET),
    **dict.fromkeys(("_var", "_con", "_obj", "_nvars", "_ncons", "_varname", "_conname"), _GENERIC),
    **dict.fromkeys(("net_in", "net_out", "to_come"), "AMPL fills this in from later declarations; write out the sum"),
    "solve_result": _FROM_PYTHON,
}
FUNCTIONS = {
    "atan2": "write atan(y, x)",
    "precision": "write round(x, digits)",
    "sprintf": "join texts and numbers with &",
    "num": "text that spells a number counts as that number",
    "alldiff": "write alldiff{i in SET} x[i], or a != b for each pair",
    "count": "write count{i in SET} (condition), or add the conditions up",
    "Beta Cauchy Exponential Gamma Poisson": "draw it in Python and pass it as data; Uniform and Normal are built in",
}
FUNCTIONS = {name: hint for names, hint in FUNCTIONS.items() for name in names.split()}
SUFFIXES = "AMPL's other suffixes describe a solve; see modelc solve --duals"


def left_out(words: list[Word], position: int, text: str) -> ModelError | None:
    """`text` shows the tokens near the fault at `position`."""
    first = words[0]
    if first in _BY_WORD and not _heads_a_constraint(words):
        what, hint = _BY_WORD[first]
        return ModelError(
            f"'{first}' is not part of the language: AMPL's {what} stay{'s' * (what[-1] != 's')} out", first.span, hint
        )
    for pattern, (what, hint) in _PHRASES.items():
        if re.search(pattern, text):
            return ModelError(
                f"AMPL's {what} {'are' if what[-1] == 's' else 'is'} not part of the language",
                words[position].span,
                hint,
            )
    if re.search(r"\{ if [^}]*@\}", text):
        hint = "write {k in 1..1: condition}, or  if condition then value"
        return ModelError("AMPL's {if condition} is not part of the language", words[position].span, hint)
    return None


def _heads_a_constraint(words: list[Word]) -> bool:
    depth = 0
    for word in words[1:]:
        if not depth and word != "{":
            return bool(word == ":")
        depth += (word == "{") - (word == "}")
    return False
