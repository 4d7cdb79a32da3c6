"""Users' text as ASCII LaTeX that pdflatex sets with its standard fonts."""

from __future__ import annotations

import re
import unicodedata

GREEK = {
    **{
        name: "\\" + name
        for name in re.findall(
            r"\w+",
            "alpha beta gamma delta zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi"
            " omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega varphi vartheta",
        )
    },
    "epsilon": r"\varepsilon",
}
_SPELT = {
    **{character: "\\" + character for character in "&%_#"},
    "\\": r"\textbackslash{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "{": r"\{",
    "}": r"\}",
    "$": r"{\char36}",  # \$ would ask for a font that a basic installation has only as a bitmap
    '"': r"\texttt{\char34}",
    "`": "{}`{}",
    "[": "{[}",
    "]": "{]}",
    **{c: rf"\{name}{{}}" for c, name in zip("ßæÆœŒøØłŁı…", re.findall(r"\w+", "ss ae AE oe OE o O l L i dots"))},
    **dict(zip("–—‘’“”−", ("{--}", "{---}", "{`}", "{'}", "{``}", "{''}", "$-$"))),
    **{c: f"$\\{name}$" for c, name in zip("≤≥≠×·±∈→∞", re.findall(r"\w+", "le ge ne times cdot pm in to infty"))},
    "°": r"$^\circ$",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327", "`'^~=u.\"rHvdc"))


def _character(character: str) -> str:
    if character in _SPELT:
        return _SPELT[character]
    if character.isspace():
        return " "
    if " " < character <= "~":
        return character
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        dotless = base in "ij" and _ACCENTS[marks[0]] not in "dc"
        return "\\" + _ACCENTS[marks[0]] + "{" + "\\" * dotless + base + "}"
    name = unicodedata.name(unicodedata.normalize("NFKC", character)[0], "").replace("LAMDA", "LAMBDA")
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name):
        letter = greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
        if letter in GREEK:
            return f"${GREEK[letter]}$"
    return f"{{[U+{ord(character):04X}]}}"


def escaped(text: str) -> str:
    """A character that those fonts lack appears as its code point, such as [U+4E2D]."""
    pieces = [_character(character) for character in text]
    for k in range(1, len(text)):
        if text[k] == text[k - 1] and text[k] in "-'":  # or TeX would make a dash or a quotation mark of the pair
            pieces[k] = "{}" + pieces[k]
    return "".join(pieces)


def shown(text: str) -> str:
    """Stands for the text where only its width counts."""
    return "".join("[U+0000]" if "[U+" in _character(c) else c if c.isascii() and c not in "<>" else "O" for c in text)
