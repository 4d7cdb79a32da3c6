"""The network of a compiled model. Nodes, slots and sessions are numbered from 0, in the order of their sets."""

from __future__ import annotations

from modelc.api.compiled import CompiledModel, build_of
from modelc.support.errors import ModelError, Place
from modelc.support.labels import Key, Label

Link = tuple[int, int]

_NEEDS = {
    "set": {"NODES": "", "SLOTS": "", "SESSIONS": ""},
    "param": {"A": "[node]", "src": "[session]", "dst": "[session]"},
    "var": {
        "x": "[node,slot]",
        "y": "[node,slot]",
        "z": "[node,node,slot]",
        "pos": "[node,slot]",
        "theta": "[node,node,slot]",
        "flow": "[session,node,node]",
        "r_min": "",
    },
}
_HINT = "the methods are for opt_mimo and copies of it; without a method, any model is solved exactly"


class Network:
    def __init__(self, model: CompiledModel) -> None:
        _require_names(model)
        self._model = model
        self.nodes, self.slots, self.sessions = (self._labels(name) for name in _NEEDS["set"])
        self._numbers = {
            kind: {label: number for number, label in enumerate(labels)}
            for kind, labels in (("node", self.nodes), ("slot", self.slots), ("session", self.sessions))
        }
        self.labels = {name: self._numbered(name, model.members(name)) for name in _NEEDS["var"]}
        self.links = sorted({(i, j) for i, j, _ in self.labels["z"]})
        self.near = {(j, i) for j, i, _ in self.labels["theta"]}  # i cancels for j, if j comes first
        sizes = dict.fromkeys(("x", "y", "pos"), len(self.nodes)) | {"z": len(self.links), "theta": len(self.near)}
        for name, size in sizes.items():
            if len(self.labels[name]) != size * len(self.slots):
                raise ModelError(f"the method needs '{name}' over all of SLOTS and NODES", self._place(name), _HINT)
        self.antennas = [int(count) for count in self._param("A")]
        self.ends = [(self._node(a), self._node(b)) for a, b in zip(self._param("src"), self._param("dst"))]
        # For each session and node, the nodes that its flow may go to next.
        self.onward: list[list[list[int]]] = [[[] for _ in self.nodes] for _ in self.sessions]
        for session, i, j in sorted(self.labels["flow"]):
            if (i, j, 0) in self.labels["z"]:
                self.onward[session][i].append(j)

    def links_of(self, session: int) -> list[Link]:
        """Those that its flow may take."""
        return [(i, j) for i, following in enumerate(self.onward[session]) for j in following]

    def lengths(self) -> dict[Link, float]:
        """From the param `distance`; without it, all links are as long."""
        try:
            distance = self._model.param("distance")
        except ModelError:
            distance = {}
        return {(i, j): float(distance.get((self.nodes[i], self.nodes[j]), 1)) for i, j in self.links}

    def _labels(self, name: str) -> list[Label]:
        members = self._model.members(name)
        if not members or len(members[0]) != 1:
            raise ModelError(f"the method needs {name} to be a set of single labels, and not empty", hint=_HINT)
        return [member[0] for member in members]

    def _numbered(self, name: str, keys: list[Key]) -> dict[tuple[int, ...], Key]:
        shape = (_NEEDS["var"] | _NEEDS["param"])[name]
        numbers = [self._numbers[kind] for kind in shape.strip("[]").split(",") if kind]
        try:
            return {tuple(number[label] for number, label in zip(numbers, key, strict=True)): key for key in keys}
        except (KeyError, ValueError):
            raise ModelError(f"the method needs '{name}' to be {name}{shape}", self._place(name), _HINT) from None

    def _param(self, name: str) -> list[Label]:
        values = self._model.param(name)
        keys = self._numbered(name, list(values))
        size = len(self.nodes if name == "A" else self.sessions)
        if len(keys) != size:
            raise ModelError(f"the method needs every value of {name}{_NEEDS['param'][name]}", hint=_HINT)
        return [values[keys[number,]] for number in range(size)]

    def _node(self, label: Label) -> int:
        if label not in self._numbers["node"]:
            raise ModelError(f"a session ends at {label!r}, which is not in NODES")
        return self._numbers["node"][label]

    def _place(self, name: str) -> Place:
        variable = build_of(self._model).written.variables.get(name)
        return variable.family.span if variable else None


def _require_names(model: CompiledModel) -> None:
    build = build_of(model)
    kinds = {name: entity.keyword for name, entity in build.instance.context.entities.items()}
    kinds |= dict.fromkeys(build.written.variables, "var")
    missing = [
        f"{kind} {name}{shape}"
        for kind, shapes in _NEEDS.items()
        for name, shape in shapes.items()
        if kinds.get(name) != kind
    ]
    if missing:
        raise ModelError(f"{model.name} lacks what the method needs: {', '.join(missing)}", hint=_HINT)
