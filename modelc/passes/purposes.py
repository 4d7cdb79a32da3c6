"""What the passes are run for. `pipeline.passes_for` turns each into a list of passes."""

from __future__ import annotations

from dataclasses import replace

from modelc.passes.contract import Aim, Keeps, Purpose, Stage

_NOTHING_FALSE = Keeps.EVERY_SOLUTION | Keeps.APPROXIMATION | Keeps.RESTRICTION
_NOTHING_LOST = Keeps.EVERY_SOLUTION | Keeps.APPROXIMATION | Keeps.RELAXATION

FILE = Purpose(_NOTHING_FALSE, Aim.FILE | Aim.SHORTCUTS)
# `--tighten`. Nobody may add rows to such a file.
TIGHT_FILE = Purpose(_NOTHING_FALSE | Keeps.AN_OPTIMUM, FILE.aims | Aim.CUTS | Aim.STRENGTH)
# `--patterns`. `modelc verify` maps its solutions back.
PATTERN_FILE = Purpose(_NOTHING_FALSE | Keeps.AN_OPTIMUM, FILE.aims | Aim.PATTERNS, maps_back=True)

_SOLVE = Purpose(_NOTHING_LOST, Aim.SHORTCUTS | Aim.CUTS, maps_back=True)
# A solve runs this once, and the others on its result.
BASE = _SOLVE.only(Stage.IDENTITIES)
RELAXATION = _SOLVE.only(Stage.SIDES, Stage.ROWS)
# For the optimum or a target alone: the result must not be constrained further.
STRONG_RELAXATION = replace(
    RELAXATION.aiming(Aim.STRENGTH).only(Stage.CLIQUES, Stage.SIDES, Stage.ROWS),
    allows=_NOTHING_LOST | Keeps.AN_OPTIMUM,
)
