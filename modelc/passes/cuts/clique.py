"""clique: pairwise conflicts grow into the largest sets of binaries that all exclude each other.

`a + b <= 1`, `b + c <= 1` and `a + c <= 1` become `a + b + c <= 1`. Conflicts are read from unguarded rows that allow
at most one of their binaries. The integer solutions stay the same; the relaxation shrinks, above all once it is folded.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, pairwise

import numpy as np

from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.passes.settings import Settings
from modelc.support.arrays import group_max, group_min, occurrences, owners
from modelc.support.tolerances import ROUNDING, SAME

# A larger conflict graph is left alone: cliques for only a part of it would spoil the symmetry that folding needs.
_MAX_BINARIES = 20_000
_MAX_PAIRS = 30_000
_STEPS_PER_BINARY = 60


def merge_cliques(model: Model, _settings: Settings) -> Model:
    forms, rows = model.inequalities()
    least, most = (pick(forms.row, forms.coefficient, len(forms)) for pick in (group_min, group_max))
    # Any one fits, and no two do.
    packs = (most <= -forms.constant * (1 + ROUNDING)) & (2 * least > -forms.constant * (1 + SAME)) & (least > 0)
    packs &= forms.every_term(model.binary[forms.column]) & (forms.counts > 1)
    forms = forms.take(packs)
    rows = rows[packs]
    columns, vertex = np.unique(forms.column, return_inverse=True)
    is_pair = (forms.counts == 2) & (model.row_lower[rows] != model.row_upper[rows])
    if not 0 < is_pair.sum() <= _MAX_PAIRS or len(columns) > _MAX_BINARIES:
        return model
    members = [vertex[first:last].tolist() for first, last in pairwise(forms.starts.tolist())]
    neighbours = [0] * len(columns)  # as bit sets
    for group in members:
        together = sum(1 << member for member in group)
        for member in group:
            neighbours[member] |= together ^ (1 << member)
    pair_rows = {tuple(members[k]): int(rows[k]) for k in np.flatnonzero(is_pair).tolist()}
    known = set(map(tuple, members))
    covered = [0] * len(columns)
    cliques = []
    origins = []
    for first in range(len(columns)):
        for clique in _cliques_from(first, neighbours):
            origin = next((pair_rows[pair] for pair in combinations(clique, 2) if pair in pair_rows), None)
            if origin is not None and clique not in known:
                cliques.append(clique)
                origins.append(origin)
                together = sum(1 << member for member in clique)
                for member in clique:
                    covered[member] |= together
    if not cliques:
        return model
    model = model.copy()
    origin_rows = np.array(origins)
    terms = Forms.of(columns[np.concatenate(cliques)]).summed_into(
        owners(np.array(list(map(len, cliques)))), len(cliques)
    )
    why = "these binaries all exclude each other, pair by pair"
    model.add_rows(Derived("clique", "clique", why, origin_rows, True, occurrences(origin_rows)), terms, upper=1.0)
    is_covered = np.array([len(group) == 2 and covered[group[0]] >> group[1] & 1 == 1 for group in members])
    model.retire_rows(rows[is_covered & (np.isinf(model.row_lower[rows]) | np.isinf(model.row_upper[rows]))])
    return model


def _bits(vertices: int) -> Iterator[int]:
    while vertices:
        yield (vertex := vertices.bit_length() - 1)
        vertices ^= 1 << vertex


def _cliques_from(first: int, neighbours: list[int]) -> Iterator[tuple[int, ...]]:
    """Maximal cliques whose least member is `first`, by Bron and Kerbosch's search with a limit on its steps."""
    earlier = neighbours[first] & ((1 << first) - 1)
    stack: list[tuple[tuple[int, ...], int, int]] = [((first,), neighbours[first] ^ earlier, earlier)]
    for _ in range(_STEPS_PER_BINARY):
        if not stack:
            return
        clique, able, tried = stack.pop()
        if any(able & ~neighbours[vertex] == 0 for vertex in _bits(tried)):
            continue
        size = able.bit_count()
        degrees = {v: (able & neighbours[v]).bit_count() for v in _bits(able)}
        if joining := [vertex for vertex, degree in degrees.items() if degree == size - 1]:
            for vertex in joining:
                able = able ^ (1 << vertex)
                tried = tried & neighbours[vertex]
            stack.append(((*clique, *joining), able, tried))
        elif not able:
            yield tuple(sorted(clique))
        else:
            for vertex in _bits(able & ~neighbours[max(degrees, key=degrees.__getitem__)]):
                stack.append(((*clique, vertex), able & neighbours[vertex], tried & neighbours[vertex]))
                able = able ^ (1 << vertex)
                tried = tried | (1 << vertex)
