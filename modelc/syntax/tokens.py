"""Splits a model into statements of tokens, and decides which words are keywords where they stand."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator

from lark import Token

from modelc.support.errors import ModelError, Source, Span


class Word(Token):
    span: Span


GAP = r"(?:\s++|\#[^\n]*+|/\*.*?\*/)*+"
_TOKEN = re.compile(
    r"""GAP(?:(?P<end>\Z)
    |(?P<SUBJECT_TO>s\.t\.|subj(?:ect)?\b GAP to\b)
    |(?P<NUMBER>(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
    |(?P<negated>(?:not\b|!) GAP (?:in|within)\b)
    |(?P<NAME>[A-Za-z_][A-Za-z0-9_]*)
    |(?P<STRING>'(?:[^'\n]|'')*'|"(?:[^"\n]|"")*")
    |(?P<symbol><==>|<==|==>|<<|:=|\.\.|\*\*|<=|>=|==|!=|<>|&&|\|\||>>|<-(?=\s*\[)|/(?!\*)|[-+*^&<>=!,:;()\[\]{}~])
    |(?P<SUFFIX>\.\s*[A-Za-z]+)
    |(?P<stray>.))""".replace("GAP", GAP),
    re.VERBOSE | re.DOTALL,
)
_EMPTY_STATEMENT = re.compile(f"{GAP};", re.DOTALL)
_AMPL_OPTION = re.compile(
    rf"""{GAP}(?P<word>option)\s+(?P<name>\w+)(?!\w|\s*[:{{])(?:\s*'[^']*'|\s*"[^"]*"|[^;'"\n])*+\s*(?P<end>;)""",
    re.DOTALL,
)
OPTIONS = ("eps", "seed")
_SYNONYMS = {"**": "^", "==": "=", "<>": "!=", "&&": "and", "||": "or", "!": "not"}
_RESERVED = {
    word: terminal
    for terminal, words in {
        "RELATION": "< <= = >= > != in within",
        "OR": "or",
        "AND": "and",
        "NOT": "not",
        "UNION": "union diff symdiff",
        "INTER": "inter",
        "CROSS": "cross",
        "CONCATENATE": "&",
        "SIGN": "+ -",
        "LESS": "less",
        "TIMES": "* / div mod",
        "POWER": "^",
        "VALUED": ":=",
        "NUMBER": "Infinity",
    }.items()
    for word in words.split()
} | {word: word for word in ("if", "then", "else", "by")}
_BEFORE_BRACES = dict.fromkeys(("sum", "prod", "min", "max"), "ITERATED") | {
    "setof": "SETOF",
    "forall": "QUANTIFIER",
    "exists": "QUANTIFIER",
    "count": "COUNT",
    "alldiff": "ALLDIFF",
}
_BEFORE_OPERAND = dict.fromkeys(("atmost", "atleast", "exactly"), "QUOTA") | {"numberof": "NUMBEROF"}
_OPENING_WORDS = {
    **dict.fromkeys(("set", "param", "var"), "ENTITY"),
    **dict.fromkeys(("minimize", "maximize"), "SENSE"),
    **{word: word for word in ("check", "solve", "table", "printf", "display", "for")},
}
_EXTENSIONS = {"include": "STRING", "generate": "NAME", "option": "NAME"}
_ATTRIBUTES = dict.fromkeys(
    ("integer", "binary", "symbolic", "logical", "ordered", "circular"), "FLAG"
) | dict.fromkeys(("dimen", "default"), "VALUED")
_ENDS_OPERAND = {"NAME", "NUMBER", "STRING", "SUFFIX", "FLAG", ")", "]", "}"}
_STARTS_OPERAND = {"NAME", "NUMBER", "("}
_LOOKALIKES = {"≤": "<=", "≥": ">=", "≠": "!=", "−": "-", "–": "-", "×": "*", "·": "*", "∈": "in"}
_LOOKALIKES |= dict.fromkeys("“”‘’", "a straight quote")
_FOREIGN = {
    "%": "a comment starts with #, a remainder is 'mod', and 5% is 0.05",
    "|": "write abs(x) for |x|, card(S) for |S|, 'or' between conditions, and a colon in {i in S: condition}",
}


def make_word(terminal: str, text: str, span: Span) -> Word:
    word = Word(terminal, text)
    word.span = span
    return word


def _scan(source: Source, start: int) -> Iterator[Word]:
    for match in _TOKEN.finditer(source.text, start):
        terminal = match.lastgroup or ""
        if terminal == "end":
            return
        if terminal == "stray":
            raise _stray(source, match.start(terminal))
        text, span = match[terminal], Span(source, *match.span(terminal))
        text = _SYNONYMS.get(text, text)
        if terminal == "negated":
            terminal, text = "RELATION", "not within" if text.endswith("within") else "not in"
        elif terminal in ("NAME", "symbol"):
            terminal = _RESERVED.get(text, text if terminal == "symbol" else "NAME")
        yield make_word(terminal, text, span)


def _stray(source: Source, position: int) -> ModelError:
    character, span = source.text[position], Span(source, position, position + 1)
    if character in "'\"":
        return ModelError("this string is not closed on its line", span)
    if character == "/":
        return ModelError("this comment is never closed", span, "end it with */")
    hint = f"write {_LOOKALIKES[character]}" if character in _LOOKALIKES else None
    if character in "%|":
        hint = _FOREIGN[character]
    elif character.isalpha():
        hint = "names use the letters A to Z, digits and _; other text goes in quotes"
    return ModelError(f"unexpected character {character!r}", span, hint)


def statements(source: Source) -> Iterator[list[Word]]:
    """Each statement's tokens. Stops after `data;` and before `end;`, where other rules apply."""
    position = 0
    while words := statement_at(source, position):
        yield words
        if words[0].type == "data":
            return
        position = words[-1].span.end


def statement_at(source: Source, start: int) -> list[Word]:
    """The tokens of the next statement. None at the end of the model."""
    while match := _EMPTY_STATEMENT.match(source.text, start):
        start = match.end()
    if (match := _AMPL_OPTION.match(source.text, start)) and not is_like_own_option(match["name"]):
        groups = {"word": "foreign option", "name": "NAME", "end": ";"}  # its value may be any text
        return [make_word(kind, match[group], Span(source, *match.span(group))) for group, kind in groups.items()]
    words: list[Word] = []
    depth, in_loop_header, in_loop_body, open_terms = 0, True, False, 0
    for word in _scan(source, start):
        # `for{...} for{...} { ... }` ends with the closing brace of its body, and anything else with a semicolon.
        if in_loop_header and depth == 0:
            in_loop_header = word.value == "for" or (bool(words) and word.type in ("{", ":"))
            in_loop_body = in_loop_header and word.type == "{" and words[-1] != "for"
        words.append(word)
        depth += (word.type == "{") - (word.type == "}")
        open_terms += word.type == "<<"
        if word.type == ";" and open_terms:
            word.type, open_terms = "SEPARATOR", open_terms - 1
        if not (depth > 0 if in_loop_body else word.type != ";"):
            break
    else:
        if in_loop_body:
            raise ModelError("the body of this loop is never closed", words[0].span, "end it with }")
    if words == ["data", ";"]:
        words[0].type = "data"
        return words
    return [] if words in ([], ["end"], ["end", ";"]) else _with_keywords(words)


def is_plain_name(word: str) -> bool:
    """Whether it is a name wherever it stands."""
    return word not in _RESERVED and word not in _OPENING_WORDS and word not in _BEFORE_OPERAND


def is_like_own_option(name: str) -> bool:
    """A misspelling of ours must not be skipped as one of AMPL's."""
    return len(name) < 8 and bool(difflib.get_close_matches(name.lower(), OPTIONS, cutoff=0.6))


def _with_keywords(words: list[Word]) -> list[Word]:
    first, second = words[0], words[min(1, len(words) - 1)]
    if first.type == "NAME":
        is_extension = _EXTENSIONS.get(first) == second.type and not any(w.type in (":", "{") for w in words[2:3])
        first.type = first.value if is_extension else _OPENING_WORDS.get(first, "NAME")
    if first == "let" and any(word == ":=" for word in words):
        first.type = "LET"
    name_position = 0 if first.type in ("NAME", "check") else 1
    kept: list[Word] = []
    depth = 0
    for position, word in enumerate(words):
        following = words[min(position + 1, len(words) - 1)]
        depth += (word.type in ("{", "[", "(", "<<")) - (word.type in ("}", "]", ")", ">>"))
        among_attributes = first.type == "ENTITY" and depth == 0 and position > 1
        if word.type == "," and depth == 0 and (among_attributes or following.type == "RELATION"):
            continue
        if word.type == "NAME" and position > name_position:
            if among_attributes and word in _ATTRIBUTES and kept[-1].type in _ENDS_OPERAND:
                word.type = _ATTRIBUTES[word]
            elif word in _BEFORE_OPERAND and following.type in _STARTS_OPERAND and following not in _ATTRIBUTES:
                word.type = _BEFORE_OPERAND[word]
            elif following.type == "{" and kept[-1].type != "QUOTA":  # in `atmost max {...}`, max is a param
                word.type = _BEFORE_BRACES.get(word, "NAME")
        kept.append(word)
    return _with_check_colon(kept) if first.type == "check" else kept


def _with_check_colon(words: list[Word]) -> list[Word]:
    """The colon of `check` is optional, which would make its braces ambiguous with a set."""
    position, depth = 1, 0
    while position < len(words) and (depth or (position == 1 and words[1].type == "{")):
        depth += (words[position].type == "{") - (words[position].type == "}")
        position += 1
    if position < len(words) and words[position].type != ":":
        words.insert(position, make_word(":", ":", words[position].span))
    return words
