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
    "fix unfix": ("commands", "declare  var x = 3;  or add the constraint  x = 3"),
    "drop restore": ("commands", "remove the constraint, or give its domain a condition on a param"),
    "objective problem": ("named problems", "the first objective counts; give each problem a file, with include"),
    "repeat break continue if reset update redeclare delete purge": ("scripting", _FROM_PYTHON),
    "model commands": ("commands", 'write  include "file.wlm";'),
    "data": ("commands", "pass the file with -d FILE.dat, or put its text after  data;"),
    "print expand show xref write solution": ("commands", "remove it; see modelc solve -o, explain and compile"),
    "read close shell cd load unload quit exit call": ("commands", "remove it; data comes with -d FILE"),
    "suffix environ": ("settings for solvers", "remove it, and pass them with --option"),
    "function": ("imported functions", "write the formula itself, as a defined variable"),
}
_BY_WORD = {word: entry for words, entry in _STATEMENTS.items() for word in words.split()}
# Matched against the statement's tokens, with a space between two and @ before the one at fault.
_PHRASES = {
    r"@complements\b": ("'complements'", "write both inequalities, and the constraint  a = 0 or b = 0"),
    r"^var .*@(coeff|obj|cover) ": ("columnwise form", "write the term in its constraint or objective"),
    r"@suffix ": ("'suffix'", "remove it"),
    r"@union \{": ("iterated 'union'", "write  setof{i in I, e in S[i]} e"),
    r"@inter \{": ("iterated 'inter'", "write  {e in ALL: forall{i in I} e in S[i]}"),
    r"\b(ordered|circular) @by\b": ("'ordered by'", "write ordered alone: a set keeps the order of its members"),
    r"\b(interval|integer) [\[(].*@": ("'interval'", "write a condition such as >= 0, <= 1, or a range such as 1..n"),
    r"\{ if [^}]*@\}": ("{if condition}", "write {k in 1..1: condition}, or  if condition then value"),
}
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
    lacks_semicolon = first == "data" and words[1] in ("set", "param", "var")
    if first in _BY_WORD and not _heads_a_constraint(words) and not lacks_semicolon:
        what, hint = _BY_WORD[first]
        return ModelError(f"AMPL's '{first}' is not part of the language, which has no {what}", first.span, hint)
    for pattern, (what, hint) in _PHRASES.items():
        if re.search(pattern, text):
            return ModelError(f"AMPL's {what} is not part of the language", words[position].span, hint)
    return None


def _heads_a_constraint(words: list[Word]) -> bool:
    depth = 0
    for word in words[1:]:
        if not depth and word != "{":
            return bool(word == ":")
        depth += (word == "{") - (word == "}")
    return False
