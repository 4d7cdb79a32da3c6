"""Turns a token that the parser cannot take into a message, with the fix if the mistake is a common one."""

from __future__ import annotations

import re

from modelc.support.errors import ModelError, Span, did_you_mean
from modelc.syntax import ampl
from modelc.syntax.tokens import Word

_STATEMENT_WORDS = ("set", "param", "var", "minimize", "maximize", "check", "include", "generate", "option", "s.t.")
_ATTRIBUTE_WORDS = ("integer", "binary", "symbolic", "default", "dimen", "within")
_CLOSERS = {"(": ")", "[": "]", "{": "}", "if": "then"}
_NEARBY = 40  # tokens; a pattern sees the start of the statement and this many on each side of the fault
_IN_DATA = "values in a list or table belong after 'data;', or in a data file"

# Matched against the statement's tokens, with a space between two and @ before the one at fault. The first match wins.
_HINTS = {
    r"^@[/-] [/-] ": "a comment starts with #",
    r"^(?i:st @|subject @to|s @\.t)": "write  s.t.  or  subject to",
    r"^(?i:max|min)\b": "write  maximize name: ...;  or  minimize name: ...;",
    r"^(?i:variables?|int|integer|bin|binary|float|dvar) @": "a variable is declared as in  var x integer >= 0;",
    r"^(?i:parameters?|const) @": "a constant is declared as in  param n := 3;",
    r"^let @": "a constant is declared as in  param n := 3;  and a start value is written  let x := 3;",
    r"<< (?!.*>> .*@).*@": "a piecewise-linear term reads  <<breakpoints; slopes>> x",
    r"\b(count|atmost|atleast|exactly) .*\} @": "the condition goes in parentheses: count{i in SET} (x[i] >= 1)",
    r"^(data|end) @": "a ';' is missing after this word",
    r"^include @": 'write  include "file.wlm";',
    r"^option \w+ @:?=": "write  option eps 0.05;  without =",
    r"^(?i:minimi[sz]e|maximi[sz]e) (?!.* : )|^m..imize @": "an objective has a name:  minimize cost: ...;",
    r"^subject to @:|^s\.t\. @:": "each constraint has its own name:  s.t. limit: ...;",
    r"^var @(- )?[\d.]": "a name starts with a letter, and bounds follow it:  var x >= 0, <= 1;",
    r"^(\S+ |subject to )?\w+ @- \w+ [:{;]": "a name may hold _, but not -",
    r"^(var|param|set) \w+ @[\[(]|^(\S+ |subject to )?\w+ @[\[(] \w+ in ": "a domain goes in braces: name{i in SET}",
    r"^var \w+ @(bool|boolean)\b": "write binary",
    r"^var \w+ @(continuous|real|float|free)\b": "a variable is continuous and free unless declared otherwise",
    r"^set .*:?= [^{]*@[\w'\"\[]|^set .*\{ \S+ @[\w'\"]": "members go in braces, as in {1, 2} or {'a', 'b'}",
    r"^param .*(:= (\S+ @[\d.]|@\[)|@:)": _IN_DATA,
    r"\b(sum|prod) [(\[].*@": "write  sum{i in SET} expression",
    r"\b(?i:sum|prod|forall|exists|setof) @\{|@(AND|OR|NOT|IN|And|Or|THEN|ELSE)\b": "keywords are in lower case",
    r"\b(sum|prod|min|max|forall|exists) \{.*\} @:": "no colon follows the braces of an iterated operator",
    r"@(for|forall) ": "a constraint's indices follow its name:  s.t. limit{i in SET}: ...;",
    r"(?<![<>!])= @[<>]": "write <= or >=; an implication is ==>",
    r"- @>": "an implication is written ==>",
    r"@:=": "in a constraint, write =",
    r"\] @\[": "several subscripts share one pair of brackets: x[i,j]",
    r"\w @\{": "subscripts go in square brackets: x[i]",
    r"\bin @\[": "a set is written {1, 2, 3} or 1..3",
    r"\{[^}]*@(if|where|with) ": "a condition follows a colon: {i in SET: i > 1}",
    r"\d @, \d": "decimals are written with a point",
    r"^[^(\[{]*@,": "join two conditions with 'and', or give each its own constraint",
    r"then .*[<>=] .*@else": "a conditional constraint reads  condition ==> constraint else constraint",
    r"@\) ": "no '(' is open here",
}


def syntax_error(words: list[Word], position: int, expected: set[str]) -> ModelError:
    """`words` ends with an empty word, which stands for the end of the file."""
    before, word = words[:position], words[position]
    nearby = _nearby(words, position)
    if error := ampl.left_out(words, position, nearby):
        return error
    found = f"'{word.span.text}'" if word else "the end of the file"
    hint = next((hint for pattern, hint in _HINTS.items() if re.search(pattern, nearby)), None)
    if not before:
        return ModelError(
            f"a statement cannot start with {found}", word.span, hint or "a constraint reads  s.t. name: ...;"
        )
    first, previous = before[0], before[-1]
    if position == 1 and first.type == "NAME":
        guess = (
            did_you_mean(first, _STATEMENT_WORDS)
            if word.type == "NAME" and not re.match("(?i)st$|subj|let", first)
            else None
        )
        hint = guess or hint or "a constraint has a name:  s.t. name: ...;"
        return ModelError(f"'{first}' does not start a statement", first.span, hint)
    if expected == {"NAME"}:
        reserved = f"'{word}' is a reserved word" if word.isidentifier() else None
        return ModelError(f"expected a name, found {found}", word.span, hint or reserved)
    if "NUMBER" in expected:
        return ModelError(f"expected an expression, found {found}", word.span, hint)
    opener, has_colon = _open_bracket(before)
    on_new_line = not word or word.span.line > previous.span.line
    if not (opener or has_colon) and first.type in ("NAME", "SUBJECT_TO", "SENSE"):
        hint = hint or "a constraint has a name, of one word:  s.t. name: ...;"
        return ModelError(f"expected ':', found {found}", word.span, hint)
    if on_new_line and not opener and word not in ("(", ")", "]", "}"):
        end = Span(previous.span.source, previous.span.end, previous.span.end)
        return ModelError("expected ';' at the end of this statement", end)
    if first.type == "ENTITY" and not opener and word.type == "NAME":
        hint = did_you_mean(word, _ATTRIBUTE_WORDS) or hint
    if not hint and word.type in ("NAME", "NUMBER", "LPAR") and not on_new_line and opener in (None, "("):
        if first.type == "ENTITY" and previous is words[1]:
            return ModelError(
                f"expected an attribute or ';', found {found}", word.span, "a statement declares one name"
            )
        return ModelError(f"expected an operator before {found}", word.span, "a product needs its *, as in 2 * x")
    if opener:
        hint = hint or f"the '{opener}' at line {opener.span.line}, column {opener.span.column} is still open"
        return ModelError(f"expected '{_CLOSERS[opener]}', found {found}", word.span, hint)
    return ModelError(f"expected an operator or ';', found {found}", word.span, hint)


def _nearby(words: list[Word], position: int) -> str:
    before = words[: min(3, position)] + words[max(3, position - _NEARBY) : position]
    after = " ".join(word.span.text[:20] for word in words[position : position + _NEARBY])
    return "".join(word.span.text[:20].replace("@", "") + " " for word in before) + "@" + after


def _open_bracket(words: list[Word]) -> tuple[Word | None, bool]:
    """The innermost one, and whether a colon stands outside all brackets."""
    unclosed: list[Word] = []
    has_colon = False
    for word in words:
        if word in _CLOSERS:
            unclosed.append(word)
        elif word in _CLOSERS.values() and unclosed:
            unclosed.pop()
        has_colon |= word == ":" and not unclosed
    return unclosed[-1] if unclosed else None, has_colon
