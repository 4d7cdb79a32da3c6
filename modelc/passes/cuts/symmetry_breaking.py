"""symmetry: breaks the symmetry of an interchangeable index set.

Say several binaries must each be 1 for some member, and no two of them for the same member. Any solution can then be
permuted so that the k-th is 1 for the k-th member, and they are fixed so. Solutions are lost, never all optimal ones.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.lattice import whole_slack
from modelc.ir.model import Model
from modelc.passes.analysis.probing import Implications
from modelc.passes.settings import Settings
from modelc.support.arrays import Array, Ints, group_max, group_min

_MAX_CANDIDATES = 300  # the first so many are pinned from: their conflicts are a square table


def break_symmetry(model: Model, settings: Settings) -> Model:
    if (symmetry := settings.symmetry) is None:
        return model
    orbits = symmetry.orbits[_required(model, symmetry.orbits)][:_MAX_CANDIDATES]
    if not len(orbits):
        return model
    model = model.copy()
    on = 2 * orbits[:, 0] + 1
    conflict = Implications(model).excludes(np.repeat(on, len(on)), np.tile(on, len(on))).reshape(len(on), len(on))
    clique = _large_clique((conflict | conflict.T) & ~np.eye(len(on), dtype=bool))
    if len(clique) > orbits.shape[1]:
        model.infeasible = True
        return model
    pinned = orbits[clique, np.arange(len(clique))]
    why = f"the members of {symmetry.name} are interchangeable, so this one may be chosen".replace("{", "{{")
    model.add_rows(Derived("symmetry", "pinned", why.replace("}", "}}"), pinned), Forms.of(pinned), lower=1.0)
    return model


def _required(model: Model, orbits: Ints) -> Ints:
    """The orbits of which some row asks for at least one binary."""
    orbit_of = np.full(len(model.lower), -1)
    orbit_of[orbits] = np.arange(len(orbits))[:, None]
    forms, _ = model.inequalities()
    fixed = (model.lower == model.upper)[forms.column] & (orbit_of[forms.column] < 0)
    need = forms.at_least(np.where(fixed, forms.coefficient * model.lower[forms.column], 0.0))
    need -= whole_slack(forms, model.whole)
    forms = forms.only_terms(~fixed)
    least, most = (pick(forms.row, orbit_of[forms.column], len(forms)) for pick in (group_min, group_max))
    return np.unique(least[(least == most) & (least >= 0) & (need > 0)]).astype(np.int64)


def _large_clique(conflict: Array) -> list[int]:
    """Greedy, from every start. Of equally large cliques, the one with the most conflicts pins down the most."""
    degree = conflict.sum(axis=1)
    cliques = []
    for start in range(len(conflict)):
        clique = [start]
        candidates = conflict[start].copy()
        while candidates.any():
            clique.append(int(np.argmax(np.where(candidates, degree, -1))))
            candidates &= conflict[clique[-1]]
        cliques.append(clique)
    return max(cliques, key=lambda clique: (len(clique), degree[clique].sum()))
