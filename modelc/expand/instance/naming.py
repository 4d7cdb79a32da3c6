"""Finds what a model calls the subscripts and components of its sets and params, so that headings can be matched."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

from modelc.data.dataset import Names, Naming
from modelc.syntax import tree


class Namer:
    """The model is searched only when a table asks, as most data has no headings."""

    def __init__(self, program: tree.Program) -> None:
        self._program = program
        self._entities = {name: item for name, item in program.declarations.items() if isinstance(item, tree.Entity)}

    def naming(self, entity: tree.Entity) -> Naming:
        width = len(entity.indices) + entity.dimen
        sets = self._domain_sets(entity.domain) + self._member_sets(entity)
        if len(sets) != width:
            return Naming([()] * width)
        declared: list[Names] = []
        used = [_padded(names, 0, width) for names in self._subscripts[entity.name]]
        for start, name in _named_sets(entity):
            declared += [_padded(names, start, width) for names in self._patterns_in_domains[name]]
            used += [_padded(names, start, width) for names in self._patterns[name]]
        for other in self._program.declarations.values():
            if other is not entity and len(entity.indices) > 1 and _sources(other) == _sources(entity):
                declared.append(_padded(tuple(other.indices), 0, width))
        runners = [tuple(index for name in names for index in self._runners[name]) for names in sets]
        return Naming(sets, _padded(tuple(entity.indices), 0, width), declared, used, runners)

    def _domain_sets(self, domain: tree.Braces | None) -> list[Names]:
        return [
            names
            for entry in (domain.entries if domain else ())
            for slot, names in zip(entry.slots, self._sets(entry.source))
            if isinstance(slot, str)
        ]

    def _member_sets(self, entity: tree.Entity) -> list[Names]:
        source = entity.value_of("within") or entity.value_of(":=")
        sets: list[Names] = [()] * entity.dimen
        if source and entity.dimen and not entity.recursive:
            sets = self._sets(source)
        return [(entity.name, *sets[0])] if entity.dimen == 1 and (sets[0] or not entity.indices) else sets

    def _sets(self, node: tree.Expr) -> list[Names]:
        """The named sets that each component of a set's members lies in."""
        match node:
            case tree.Reference() if node.name in self._entities:
                return self._member_sets(self._entities[node.name])
            case tree.Chain() if node.operators[0] == "cross":
                return [names for operand in node.operands for names in self._sets(operand)]
            case tree.Chain() if set(node.operators) <= {"diff", "inter"}:
                return self._sets(node.operands[0])
            case tree.Braces() if node.entries and node.entries[0].source.span != node.span:
                return self._domain_sets(node)
        return [()] * node.dimen

    @cached_property
    def _nodes(self) -> list[tree.Expr]:
        return [node for statement in self._program.statements for node in tree.descendants(statement)]

    @cached_property
    def _subscripts(self) -> defaultdict[str, list[Names]]:
        """`(i, j)` for each `d[i,j]`."""
        found = defaultdict(list)
        for node in self._nodes:
            if isinstance(node, tree.Reference) and node.free and node.subscripts:
                found[node.name].append(tuple(map(_index_name, node.subscripts)))
        return found

    @cached_property
    def _patterns(self) -> defaultdict[str, list[Names]]:
        """`(i, j)` for each `(i,j) in ARCS`, slices included."""
        found = defaultdict(list)
        for entry in (entry for node in self._nodes if isinstance(node, tree.Braces) for entry in node.entries):
            if isinstance(entry.source, tree.Reference):
                found[entry.source.name].append(tuple(map(_index_name, entry.slots)))
        return found

    @cached_property
    def _patterns_in_domains(self) -> defaultdict[str, list[Names]]:
        found = defaultdict(list)
        for declaration in self._program.declarations.values():
            for entry in declaration.domain.entries if declaration.domain else ():
                if isinstance(entry.source, tree.Reference) and all(isinstance(slot, str) for slot in entry.slots):
                    found[entry.source.name].append(tuple(map(_index_name, entry.slots)))
        return found

    @cached_property
    def _runners(self) -> defaultdict[str, Names]:
        """The indices that run over each set of single labels."""
        single = {name: tuple(dict.fromkeys(use[0] for use in uses)) for name, uses in self._patterns.items()}
        return defaultdict(tuple, single)


def _named_sets(entity: tree.Entity) -> Iterator[tuple[int, str]]:
    """The sets of tuples that make up a stretch of its labels, and where each stretch starts."""
    start = 0
    for entry in entity.domain.entries if entity.domain else ():
        count = sum(isinstance(slot, str) for slot in entry.slots)
        if isinstance(entry.source, tree.Reference) and count == len(entry.slots) > 1:
            yield start, entry.source.name
        start += count
    if entity.dimen > 1:
        yield start, entity.name
        if isinstance(superset := entity.value_of("within"), tree.Reference):
            yield start, superset.name


def _sources(declaration: tree.Declaration) -> list[tuple[str, list[bool]]]:
    entries = declaration.domain.entries if declaration.domain else []
    return [(entry.source.span.text, [isinstance(slot, str) for slot in entry.slots]) for entry in entries]


def _index_name(slot: str | tree.Expr) -> str:
    name = slot if isinstance(slot, str) else slot.name if isinstance(slot, tree.Reference) and slot.is_index else ""
    return "" if name.startswith("#") else name


def _padded(names: Names, start: int, width: int) -> Names:
    return (*[""] * start, *map(_index_name, names), *[""] * (width - start - len(names)))
