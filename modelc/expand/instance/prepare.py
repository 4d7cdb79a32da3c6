"""Prepares a program's data: what the readers may fill, then its options and `generate` statements."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

from modelc.data.dataset import Dataset, Signature
from modelc.data.load import supply
from modelc.expand.context import Context
from modelc.expand.frame import Frame
from modelc.expand.instance.generator import Generator
from modelc.expand.instance.naming import Namer
from modelc.expand.instance.needs import lacking
from modelc.support.encodings import Notify
from modelc.support.errors import ModelError, Place, did_you_mean
from modelc.support.labels import Key, Label, Labels
from modelc.syntax import tree


def signatures(program: tree.Program) -> dict[str, Signature]:
    entities = [item for item in program.declarations.values() if isinstance(item, tree.Entity)]
    namer = Namer(program)
    return {
        entity.name: Signature(
            entity.name,
            is_set=entity.keyword == "set",
            arity=len(entity.indices),
            dimen=entity.dimen,
            symbolic=entity.has("symbolic"),
            over=_plain_sets(entity.domain),
            within=_member_sets(entity),
            computed=entity.has(":="),
            has_default=entity.has("default"),
            skipped=entity.name not in program.declarations,
            find_naming=partial(namer.naming, entity),
        )
        for entity in [*entities, *program.after_solve]
        if entity.keyword != "var"
    }


def new_dataset(program: tree.Program, notify: Notify) -> Dataset:
    entities = (item for item in program.declarations.values() if isinstance(item, tree.Entity))
    variables = {
        e.name: Signature(e.name, False, len(e.indices)) for e in entities if e.keyword == "var" and not e.definition
    }
    return Dataset(signatures(program), Labels(), notify, variables=variables)


def _plain_sets(domain: tree.Braces | None) -> tuple[str, ...]:
    names = []
    for entry in domain.entries if domain else ():
        filtered = any(isinstance(slot, tree.Expr) for slot in entry.slots)
        if filtered or not isinstance(entry.source, tree.Reference) or entry.source.subscripts:
            return ()
        names.append(entry.source.name)
    return tuple(names)


def _member_sets(entity: tree.Entity) -> tuple[str, ...]:
    superset = entity.value_of("within") or entity.value_of("in")
    is_product = isinstance(superset, tree.Chain) and superset.operators[0] == "cross"
    parts = superset.operands if is_product and isinstance(superset, tree.Chain) else [superset]
    names = [part.name for part in parts if isinstance(part, tree.Reference) and not part.subscripts]
    return tuple(names) if len(names) == len(parts) else ()


def option(program: tree.Program, context: Context, name: str) -> tuple[float, Place] | None:
    """The value of the last `option NAME`, so that a model overrides what it includes."""
    for statement in reversed(program.statements):
        if isinstance(statement, tree.Option) and statement.name == name:
            return float(context.scalars.number(statement.value, Frame(1))[0]), statement.value.span
    return None


def run_generators(program: tree.Program, context: Context, generators: Mapping[str, Generator]) -> None:
    for statement in program.statements:
        if isinstance(statement, tree.Generate):
            generator = generators.get(statement.generator)
            if generator is None:
                hint = did_you_mean(statement.generator, generators) or f"there are: {', '.join(generators)}"
                raise ModelError(f"there is no generator '{statement.generator}'", statement.span, hint)
            generator.run(_Instance(context, statement, generator))


class _Instance:
    def __init__(self, context: Context, statement: tree.Generate, generator: Generator) -> None:
        self.seed = context.seed
        self._context = context
        self._statement = statement
        self._generator = generator
        self._dataset = context.dataset
        self._labels = context.labels
        for name, value in statement.arguments.items():
            if name not in generator.defaults:
                hint = did_you_mean(name, generator.defaults) or f"it takes {', '.join(generator.defaults)}"
                raise ModelError(f"{statement.generator} has no argument '{name}'", value.span, hint)
        for name, (keyword, width) in generator.shapes.items():
            entity = context.entities.get(name)
            expected = (keyword, 0, width) if keyword == "set" else (keyword, width, 0)
            if entity and (entity.keyword, len(entity.indices), entity.dimen) != expected:
                shape = f"a set of dimension {width}" if keyword == "set" else f"a param with {width} subscript(s)"
                raise ModelError(f"the generator {statement.generator} needs '{name}' to be {shape}", entity.span)

    def argument(self, name: str) -> float:
        node = self._statement.arguments.get(name)
        return float(self._context.scalars.number(node, Frame(1))[0]) if node else self._generator.defaults[name]

    def declares(self, name: str) -> bool:
        return name in self._context.entities

    def is_open(self, name: str) -> bool:
        given = name in self._dataset.sets or name in self._dataset.params
        return self.declares(name) and not given and not self._context.entities[name].has(":=")

    def _require(self, name: str) -> tree.Entity:
        if not self.declares(name):
            message = f"the generator {self._statement.generator} needs the model to declare '{name}'"
            raise ModelError(message, self._statement.span)
        return self._context.entities[name]

    def members(self, name: str) -> list[Key]:
        entity = self._require(name)
        given = self._dataset.sets.get(name)
        if given and lacking(self._context, entity):  # it lies within a set that may yet follow from it
            return self._labels.tuples(given.members, int(given.counts.sum()))
        return self._context.members(name)

    def given_keys(self, name: str) -> list[Key]:
        data = self._context.param_data(name) if self.declares(name) else None
        return self._labels.tuples(data.keys, len(data.values)) if data else []

    def values(self, name: str, keys: list[Key]) -> list[Label]:
        columns = [self._labels.codes(key[k] for key in keys) for k in range(len(self._require(name).indices))]
        return self._context.values(name, columns, len(keys))

    def supply(self, name: str, value: object) -> None:
        supply(self._dataset, name, value, self._statement.span)

    def place(self, name: str | None = None, key: Key | None = None) -> Place:
        if (param := self._dataset.params.get(name or "")) and not param.pending:
            keys = self._labels.tuples(param.keys, len(param.values))
            place = param.place
        elif members := self._dataset.sets.get(name or ""):
            keys = self._labels.tuples(members.members, int(members.counts.sum()))
            place = members.place
        else:
            return self._statement.span
        return place(keys.index(key)) if key is not None and key in keys else self._statement.span

    def notify(self, message: str) -> None:
        self._dataset.notify(message)
