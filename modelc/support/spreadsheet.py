"""Writes text so that it is still the same text when a spreadsheet opens it, and reads that back."""

from __future__ import annotations

import csv
import functools
import io
import re
import unicodedata
from collections.abc import Iterable, Sequence

# What a spreadsheet converts depends on the language of its user, so the words are those of several.
_MONTHS = """
    january february march april may june july august september october november december
    januar jänner februar märz mrz mai juni juli oktober dezember
    janvier février mars avril juin juillet août septembre octobre novembre décembre
    enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre
    gennaio febbraio aprile maggio giugno luglio settembre ottobre dicembre
    janeiro fevereiro março maio junho julho setembro outubro novembro dezembro
    januari februari maart mrt mei augustus maj augusti
"""
_UNITS = "am pm chf eur usd fr kr zł kč ft 年 月 日 時 时 分 秒"
_TRUTHS = "true false wahr falsch vrai faux verdadero verdadeiro falso vero waar onwaar истина ложь"
_NUMBER_WORDS = {month[:end] for month in _MONTHS.split() for end in range(3, len(month) + 1)} | {*_UNITS.split()}
_TRUTH_WORDS = frozenset(_TRUTHS.split())
_FORMULA_OR_NUMBER = re.compile(r"\s*(?:[=+\-@\t\r]|[\d.,][\d.,:/eE%+\- ]*$)")
_ERROR = re.compile(r"#(?:n/?[avdb]|[^\s!?]+[!?]|getting_data)")
# Letters that belong to a number only where they stand: 1e5, 2024-05-17T09:30Z, 9 p, R$ 5, and the mark in 1'000.
_NUMBER_LETTERS = re.compile(r"(?<=[\d.])[et](?=[+-]?\d)|(?<=\d)['’](?=\d)|(?<=\d)(?:z| [ap]| ?[ap]\.m\.)$|^[a-z]+\$")
_WORD = re.compile(r"[^\W\d_]+")
_PUNCTUATION = re.compile(r"[\d\s.,:/%()+\-\u2212]")
_CONTROL = r"[\x00-\x08\x0b-\x1f\ufffe\uffff]"
_NEEDS_ESCAPE = re.compile(rf"{_CONTROL}|_(?=x[0-9A-Fa-f]{{4}}(?:_|{_CONTROL}))")
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")


def _is_converted(text: str) -> bool:
    """Whether it would be run as a formula, or turn into a number, amount, date, time, truth value or error."""
    if _FORMULA_OR_NUMBER.match(text):
        return True
    text = unicodedata.normalize("NFKC", text).strip().casefold()
    if text in _TRUTH_WORDS or _ERROR.fullmatch(text):
        return True
    if not any(map(str.isdecimal, text)):
        return False
    rest = _WORD.sub(lambda word: "" if word[0] in _NUMBER_WORDS else word[0], _NUMBER_LETTERS.sub("", text))
    return all(unicodedata.category(sign) == "Sc" for sign in _PUNCTUATION.sub("", rest))  # currency signs


def protected(text: str) -> str:
    """For a CSV file."""
    return f"'{text}" if _is_converted(text.lstrip("'")) else text


def unprotected(text: str) -> str:
    return text[1:] if text.startswith("'") and _is_converted(text.lstrip("'")) else text


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """None is an empty cell. Without a byte-order mark, Excel reads what is not ASCII in a code page."""
    stream = io.StringIO()
    protect = functools.cache(protected)  # labels repeat
    csv.writer(stream).writerows([protect(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    text = stream.getvalue()
    return text if text.isascii() else f"\ufeff{text}"


def escaped(text: str) -> str:
    """For a workbook, which spells a character that XML cannot hold as `_x000D_`."""
    return _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text)


def unescaped(text: str) -> str:
    if "_x" not in text:
        return text
    halves = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)
    return halves.encode("utf-16", "surrogatepass").decode("utf-16", "replace")  # an emoji takes two escapes
