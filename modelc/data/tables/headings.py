"""How the name of a column or a file is matched with a name in the model."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable

_MEMBER_WORDS = {"id", "name", "label", "member", "key", "index", "code", "from", "to", "i", "j", "k", "value"}
_VALUE_WORDS = {"value", "values", "val"}
TAGS = frozenset({"id", "name", "label", "key", "code", "no", "nr", "num", "number", "index", "idx"})


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.casefold())


def split_words(text: str) -> list[str]:
    """`srcNode2` has three."""
    return _words(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=\D)(?=\d)", " ", text))


def _folded(text: str) -> str:
    return re.sub(r"[\s_-]+", "", text.casefold()).lstrip("#")


def matching(text: str, names: Iterable[str]) -> list[str]:
    """The name that `text` is, or else all that it is apart from case, spaces, hyphens and underscores."""
    folded = _folded(text)
    found = [name for name in names if _folded(name) == folded]
    return [text] if text in found else found


def names_member_of(heading: str, set_name: str) -> bool:
    """`node` and `Nodes` both do for NODES, and `city` for CITIES."""
    word = _folded(heading)
    return bool(word) and _folded(set_name) in (word, word + "s", word + "es", word[:-1] + "ies")


def mentions_member_of(heading: str, set_name: str) -> bool:
    """`node_id`, `From Node` and `node2` do for NODES; `node_type` does not."""
    words = [word for word in split_words(heading) if word not in TAGS | {"from", "to"} and not word.isdecimal()]
    return names_member_of("".join(words), set_name)


def names_values_of(heading: str, param: str) -> bool:
    return _folded(heading) in _VALUE_WORDS or mentions(heading, param)


def is_tag(heading: str) -> bool:
    return _folded(heading) in TAGS


def is_usual_heading(heading: str, set_name: str) -> bool:
    word = _folded(heading)
    return names_member_of(heading, set_name) or word in _MEMBER_WORDS or word == "label1"


def mentions(heading: str, name: str) -> bool:
    return set(_words(name)) <= set(_words(heading))


def is_near_miss(heading: str, name: str) -> bool:
    """Whether a column was probably meant to fill the param: `cots`, `cost (USD)`, or `x` for `px`."""
    written, meant = "".join(_words(heading)), "".join(_words(name))
    if not written:
        return False
    return (
        mentions(heading, name)
        or mentions(name, heading)
        or written in (meant[1:], meant[:-1])
        or sorted(written) == sorted(meant)
        or (len(written) == len(meant) > 1 and sum(a != b for a, b in zip(written, meant)) == 1)
        or (min(len(written), len(meant)) > 2 and (written.startswith(meant) or meant.startswith(written)))
        or difflib.SequenceMatcher(None, written, meant).ratio() >= 0.75
    )
