"""What a pass declares, and what a caller asks of a pipeline. A pass runs wherever the two agree."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from enum import Flag, IntEnum, auto

from modelc.ir.capabilities import Capability
from modelc.ir.model import Model
from modelc.passes.settings import Settings
from modelc.support.arrays import Floats

Rewrite = Callable[[Model, Settings], Model]
Undo = Callable[[Model, Model, Floats], Floats]  # the model as written, the rewritten one, and a point of that


class Keeps(Flag):
    """How the solutions after a pass, once they are mapped back, compare with those before it."""

    EVERY_SOLUTION = auto()  # they are the same
    AN_OPTIMUM = auto()  # some are lost, but not all the best ones
    RELAXATION = auto()  # none is lost, and false ones may be added
    RESTRICTION = auto()  # none is false, and any may be lost
    APPROXIMATION = auto()  # a relaxation with `settings.outer`; otherwise a restriction, but for curves in equations


class Form(Flag):
    """What a model can hold besides linear rows."""

    NONE = 0
    PRODUCT = auto()
    RATIO = auto()
    CURVE = auto()
    PERSPECTIVE = auto()
    LOG_SUM = auto()
    EXTREMUM = auto()
    CONDITION = auto()
    FLOOR = auto()
    NAMED_SUM = auto()  # a column that only stands for a sum
    IMPLICATION = auto()
    KEPT_TERM = auto()  # set aside for a target that takes terms


class Aim(Flag):
    """What makes a pass worth its time."""

    NONE = 0
    FILE = auto()  # another program reads the result, with its own tolerances
    SHORTCUTS = auto()  # more than the textbook forms; `--literal` takes this aim away
    CUTS = auto()  # rows that help a solver, and that would only puzzle the reader of a plain file
    STRENGTH = auto()  # those too that pay only once a row limits the objective
    STRICTNESS = auto()  # the row `settings.strict_row` must hold strictly
    CONVEXITY = auto()  # the objective has a target, which may make the model convex
    PATTERNS = auto()
    BOUNDS_BY_LP = auto()
    BOUNDS_BY_SOLUTION = auto()


class Stage(IntEnum):
    """The parts of the one order. A solve runs the early ones once, and the later ones for each problem."""

    OFFSETS = auto()
    IDENTITIES = auto()  # from their end on, every term has a value in every solution
    CLIQUES = auto()
    SIDES = auto()  # from their end on, a term has only the sides that the model needs
    SUBSTITUTIONS = auto()  # for a search with no LP, in the place of the next stage
    ROWS = auto()  # from their end on, only what the target takes is left
    FINISH = auto()


@dataclass(frozen=True, eq=False)
class Pass:
    name: str  # as `--after`, `explain` and the summary know it
    rewrite: Rewrite
    keeps: Keeps
    _: KW_ONLY
    consumes: Form = Form.NONE  # none of these is left after it
    produces: Form = Form.NONE  # it adds no others
    undo: Undo | None = None  # maps a solution back, if the user's variables change their meaning
    when: Aim = Aim.NONE  # it runs only for all of these aims,
    unless: Aim = Aim.NONE  # and for none of these
    needs: Capability = Capability.NONE  # of the target
    spared_by: Capability = Capability.NONE  # a target with one of these does without it
    after: str = ""  # for a registered pass: the name of the one that it follows
    is_occasional: bool = False  # most models have no use for it, so a summary lists it only where it acts


@dataclass(frozen=True)
class Purpose:
    allows: Keeps
    aims: Aim = Aim.NONE
    accepts: Capability = Capability.INTEGERS
    maps_back: bool = False  # the caller gives each solution to `pipeline.map_back`
    stages: frozenset[Stage] = frozenset(Stage)

    def suits(self, item: Pass) -> bool:
        is_sound = item.keeps in self.allows and (item.undo is None or self.maps_back)
        is_wanted = item.when in self.aims and not item.unless & self.aims
        is_for_the_target = item.needs in self.accepts and not item.spared_by & self.accepts
        return is_sound and is_wanted and is_for_the_target

    def only(self, *stages: Stage) -> Purpose:
        return replace(self, stages=frozenset(stages))

    def through(self, last: Stage) -> Purpose:
        return self.only(*(stage for stage in self.stages if stage <= last))

    def aiming(self, aims: Aim) -> Purpose:
        return replace(self, aims=self.aims | aims)

    def accepting(self, capabilities: Capability) -> Purpose:
        return replace(self, accepts=self.accepts | capabilities)

    def in_textbook_forms(self) -> Purpose:
        return replace(self, aims=self.aims & ~Aim.SHORTCUTS, allows=self.allows & ~Keeps.AN_OPTIMUM)
