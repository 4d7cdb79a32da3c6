"""The solution files of CBC, Gurobi, SCIP, HiGHS, GLPK and AMPL's solvers. Each is known by its content."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field

from modelc.support.errors import ModelError, Source

AMPL = "AMPL"
_NO_SOLUTION = re.compile(r"infeasible|unbounded|no (integer )?solution|unknown|undefined|empty", re.IGNORECASE)
_FORMATS_HINT = (
    "give the output of `modelc solve --json`, a solution file of CBC, CPLEX, GLPK, Gurobi, HiGHS or SCIP,"
    " or an AMPL .sol file"
)


@dataclass
class Listing:
    """The column values of a file. Without `names` they go by position."""

    writer: str
    digits: int = 15  # significant ones, at least
    values: list[float] = field(default_factory=list)
    names: list[str] | None = field(default_factory=list)
    lines: list[int] = field(default_factory=list)  # of each name
    row_values: list[float] = field(default_factory=list)  # read only where values go by position
    objective: float | None = None  # as the file states it
    objective_step: float = 0.0  # its last decimal place, where the writer prints a fixed number of them
    lists_zeros: bool = False  # but gives no count, so only the model can tell that lines are lost
    ends_abruptly: bool = False
    from_lp_file: bool = False  # if the file says so
    row_count: int = 0  # of the .nl file, in AMPL's format
    is_solved: bool = True  # as far as the solver says; it may have stopped at a limit


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self._lines = source.text.split("\n")
        self.at = 0  # the number of the line last read

    def error(self, message: str, hint: str | None = None) -> ModelError:
        return ModelError(message, f"{self.source.name}:{self.at}", hint)

    def cut_short(self) -> ModelError:
        return self.error("this solution file is cut short", "let the solver write it again")

    def optional(self) -> list[str] | None:
        """The words of the next line that has any."""
        while self.at < len(self._lines):
            self.at += 1
            if words := self._lines[self.at - 1].split():
                return words
        return None

    def words(self) -> list[str]:
        """Of a line that must be there, and whole."""
        words = self.optional()
        if words is None or self.at == len(self._lines):
            raise self.cut_short()
        return words

    def skip_to(self, pattern: str) -> re.Match[str]:
        while (words := self.optional()) is not None:
            if match := re.match(pattern, " ".join(words)):
                return match
        raise self.cut_short()

    def number(self, words: list[str], position: int) -> float:
        try:
            value = float(words[position])
        except (ValueError, IndexError):
            raise self.error(f"expected a value in '{' '.join(words)[:80]}'", "is the file cut short?") from None
        if not math.isfinite(value):
            raise self.error(f"{words[position]} is not a value that a variable can take")
        return value

    def add(self, listing: Listing, name: str, words: list[str], position: int) -> None:
        assert listing.names is not None
        listing.values.append(self.number(words, position))
        listing.names.append(name)
        listing.lines.append(self.at)

    def require_solution(self, status: str, has_one: bool | None = None) -> None:
        if not (_NO_SOLUTION.search(status) is None if has_one is None else has_one):
            raise self.error(f"this file holds no solution: the solver reports '{status[:80]}'")

    def stated(self, pattern: str) -> float | None:
        match = re.search(rf"{pattern}\s*([-+]?\d+\.?\d*(?:e[-+]?\d+)?)", self.source.text, re.I | re.M)
        return float(match[1]) if match else None


def _cbc(reader: _Reader) -> Listing:
    """python-mip's too, whose heading always gives the objective as 0. `**` marks a value outside its bounds."""
    reader.require_solution(" ".join(reader.words()).partition(" - objective")[0])
    listing = Listing("CBC", 8, objective=reader.stated("objective value"), objective_step=1e-8)
    while words := reader.optional():
        words = " ".join(words).removeprefix("**").split()
        reader.number(words, 3)
        reader.add(listing, words[1], words, 2)
    return listing


def _cbc_csv(reader: _Reader) -> Listing:
    reader.words()
    listing = Listing("CBC", 8, ends_abruptly=not reader.source.text.endswith("\n"))
    while words := reader.optional():
        name, _, value = "".join(words).removeprefix("**").rpartition(",")
        reader.add(listing, name, [name, value], 1)
    return listing


def _scip(reader: _Reader) -> Listing:
    if refusal := re.search(r"^no solution available", reader.source.text, re.M):
        reader.at = 1
        reader.require_solution(refusal[0])
    reader.skip_to(r"objective value: \S")
    listing = Listing("SCIP", objective=reader.stated("^objective value:"))
    listing.ends_abruptly = not reader.source.text.endswith(("\n", ")"))
    while words := reader.optional():
        reader.add(listing, words[0], words, 1)
    return listing


def _name_and_value(reader: _Reader) -> Listing:
    text = reader.source.text
    listing = Listing("Gurobi", objective=reader.stated("^(?:# Objective value =|=obj=)"))
    listing.lists_zeros = text.startswith(("# Solution for model", "# Objective value"))
    listing.writer = "Gurobi" if listing.lists_zeros else "names and values"
    listing.ends_abruptly = listing.lists_zeros and not text.endswith("\n")
    while words := reader.optional():
        if not words[0].startswith(("#", "=obj=")):
            if len(words) > 2:
                raise reader.error("expected a name and a value on this line", _FORMATS_HINT)
            reader.add(listing, words[0], words, 1)
    if not listing.values:
        raise reader.error("this file holds no solution: it gives no values")
    return listing


def _highs_raw(reader: _Reader) -> Listing:
    """The default style and the sparse one, whose count is negative."""
    reader.words()
    status = " ".join(reader.words())
    reader.skip_to("# Primal solution values")
    reader.require_solution(status, reader.words() != ["None"] and "nfeasible" not in status)
    listing = Listing("HiGHS", 10, objective=reader.stated("^Objective "))
    for _ in range(int(reader.skip_to(r"# Columns -?(\d{1,12})")[1])):
        words = reader.words()
        reader.add(listing, words[0], words, 1)
    if not listing.values and not reader.source.text.endswith("\n"):
        raise reader.cut_short()
    return listing


def _highs_pretty(reader: _Reader) -> Listing:
    if status := re.search(r"^Model status: (.*)", reader.source.text, re.M):
        reader.at = reader.source.text.count("\n", 0, status.start()) + 1
        reader.require_solution(status[1], "nfeasible" not in status[1])
        reader.at = 0
    reader.skip_to("Index Status")
    listing = Listing("HiGHS", 6, objective=reader.stated("^Objective value:"))
    while (words := reader.words()) != ["Rows"]:
        numbers = [word for word in words[1:-1] if word[-1].isdigit() or word.endswith("inf")]  # lower, upper, value
        reader.require_solution(status[1] if status else "no values", len(numbers) > 2)
        reader.add(listing, words[-1], numbers, 2)
    return listing


def _highs_old(reader: _Reader) -> Listing:
    columns, rows = map(int, reader.skip_to(r"(\d+) (\d+)").groups())
    reader.require_solution("no primal solution", reader.words()[0] == "T")
    reader.skip_to("Columns")
    values = [reader.number(reader.words(), 0) for _ in range(columns)]
    reader.skip_to("Rows")
    return Listing("HiGHS", 15, values, None, row_values=[reader.number(reader.words(), 0) for _ in range(rows)])


def _glpk_report(reader: _Reader) -> Listing:
    """`glpsol -o`, and HiGHS's copy of it. A long name has its line to itself."""
    count = int(reader.skip_to(r"Columns: (\d{1,12})")[1])
    reader.require_solution(reader.skip_to(r"Status: (.*)")[1])
    listing = Listing("GLPK report", 6, objective=reader.stated(r"^Objective:(?:.*=)?"))
    reader.skip_to(r"No\. Column name")
    reader.words()
    for _ in range(count):
        words = reader.words()
        cells = words[2:] or reader.words()
        reader.add(listing, words[min(1, len(words) - 1)], cells, int(cells[0].isalpha() or cells[0] == "*"))
    return listing


def _glpk_raw(reader: _Reader) -> Listing:
    """`glpsol -w`, and HiGHS's copy of it."""
    kind, rows, columns, status = reader.skip_to(r"s (bas|ipt|mip) (\d{1,12}) (\d{1,12}) (\w)").groups()
    said = re.search(r"^c Status: +(.*)", reader.source.text, re.M)
    reader.require_solution(said[1] if said else status, status in "of")
    listing = Listing("GLPK", 10, names=None, objective=reader.stated(r"^s \w+ \d+ \d+(?: [a-z])+ "))
    listing.from_lp_file = re.search(r"^c Problem: *$", reader.source.text, re.M) is not None
    for mark, count, values in (("i", rows, listing.row_values), ("j", columns, listing.values)):
        for number in range(1, int(count) + 1):
            if (words := reader.words())[:2] != [mark, str(number)]:
                raise reader.error(f"expected a line that starts with '{mark} {number}'", "are lines missing?")
            values.append(reader.number(words, 3 if kind == "bas" else 2))
    return listing


def _ampl(reader: _Reader) -> Listing:
    """A message, the options of the `.nl` file, four counts, the duals, the values, and a code for the outcome."""

    def count() -> int:
        words = reader.words()
        if not re.fullmatch(r"\d{1,12}", " ".join(words)):
            raise reader.error(f"expected a count, and not '{' '.join(words)[:80]}'", "are lines missing?")
        return int(words[0])

    message = " ".join(reader.words())
    if message != "Options":
        reader.skip_to("Options$")
    options = [count() for _ in range(count())]
    rows, duals, columns, given = (count() for _ in range(4))
    for _ in range(duals + (options[1:2] == [3])):  # that option adds a tolerance
        reader.words()
    outcome = re.search(r"^objno \d+ (\d{1,3})\b", reader.source.text, re.M)
    code = int(outcome[1]) if outcome else 0
    reader.require_solution(message, given > 0 and not 200 <= code < 400)  # those are infeasible and unbounded
    if given != columns:
        raise reader.error(f"this file gives {given:,} values for {columns:,} columns")
    values = [reader.number(reader.words(), 0) for _ in range(given)]
    if (words := reader.optional()) and words[0] != "objno":
        raise reader.error(f"expected 'objno' after the {given:,} values", "are there lines too many?")
    return Listing(AMPL, 15, values, None, row_count=rows, is_solved=code < 100)


_STARTS: dict[str, Callable[[_Reader], Listing]] = {
    r"[A-Z].* - objective": _cbc,
    r"name,solution": _cbc_csv,
    r"solution status:|objective value:|no solution available": _scip,
    r"Model status": _highs_raw,
    r"Columns\s+Index": _highs_pretty,
    r"\d{1,12} \d{1,12} : Number of columns": _highs_old,
    r"Problem:": _glpk_report,
    r"c Problem:|s (bas|ipt|mip) \d": _glpk_raw,
    r"#|\S+[ \t]+[-+.\d]": _name_and_value,
}


def read_listing(source: Source) -> Listing:
    start = source.text[:4096].lstrip()
    if re.search(r"^Options\n\d+\n", source.text, re.M):  # any message may come first
        return _ampl(_Reader(source))
    for pattern, read in _STARTS.items():
        if re.match(pattern, start):
            return read(_Reader(source))
    problem = "this is not a solution file of a known kind" if start else "this file holds no solution: it is empty"
    raise ModelError(problem, source.name, _FORMATS_HINT)
