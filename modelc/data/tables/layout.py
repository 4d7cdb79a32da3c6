"""Decides from the headings which columns of a table hold the labels, and in which order."""

from __future__ import annotations

from collections.abc import Collection
from itertools import combinations

from modelc.data.dataset import Naming, Signature
from modelc.data.tables import directions, headings
from modelc.data.tables.claims import Claim, Rank, claim_of, sure_headings
from modelc.data.tables.selection import Selection
from modelc.data.tables.sheet import Sheet
from modelc.support.errors import ModelError

_COUNTING_LETTERS = ("ij", "ijk", "uv", "ab")
_LOOKS_BACK = {"in", "into", "incoming", "inbound", "prev", "previous", "before"}


class Layout:
    """`labels` is the reading. `rivals` are others that the headings allow as well: if one fits, `doubt` is due."""

    def __init__(self, sheet: Sheet, target: Signature, naming: Naming, params: Collection[str]) -> None:
        self._sheet, self._target, self._naming, self._params = sheet, target, naming, params
        self.labels: list[int] = []
        self.rivals: list[list[int]] = []

    def value_column(self, columns: list[int]) -> int | None:
        """Which holds the values, where none is named after the param. None if surplus columns leave that open."""
        sheet, target, width = self._sheet, self._target, self._naming.width
        paired = (k for pair in sheet.pairs(columns if width > 1 else []) for k in pair.columns)
        labels = {*self._claims(columns), *paired}
        free = [k for k in columns if k not in labels and (target.symbolic or sheet.is_numeric(k))]
        named = [k for k in free if headings.names_values_of(sheet.headings[k], target.name)]
        if len(named) == 1 and (len(columns) > width + 1 or not target.symbolic or columns[-1] in labels):
            return named[0]
        if len(columns) == width + 1:
            is_moved = columns[-1] in labels and len(free) == 1 and not (target.symbolic and width == 1)
            return free[0] if is_moved else columns[-1]
        selection = Selection(sheet, target, self._naming, len(sheet.headings))
        plain = [
            k
            for k in columns
            if k in labels or not (sheet.is_note(k) or sheet.is_row_number(k) or selection.is_row_id(k))
        ]
        return self.value_column(plain) if len(plain) == width + 1 else None

    def arrange(self, columns: list[int], first_value: int) -> None:
        """Picks among `columns`, of which there are enough. `first_value` is the first column that fills a param."""
        claims = self._claims(columns)
        chosen = self._claimed(claims, columns)
        selection = Selection(self._sheet, self._target, self._naming, first_value)
        chosen, rivals = selection.complete(chosen, [k for k in columns if k not in chosen])
        self.labels, *self.rivals = self._readings(chosen, claims)
        self._check_agreement(claims)
        for rival in filter(self._sheet.is_key, rivals):
            self.rivals += self._readings(rival, claims)

    def notice(self, columns: list[int]) -> str | None:
        """Says what is read, unless it is the first of the columns in their order."""
        if self.labels == columns[: len(self.labels)]:
            return None
        titles = self._sheet.titles(self.labels)
        source = f"the columns {titles}, in this order" if len(self.labels) > 1 else f"column {titles}"
        return f"the labels of '{self._target.name}' are read from {source}"

    def doubt(self) -> ModelError:
        readings = [f"({self._sheet.titles(reading)})" for reading in (self.labels, *self.rivals[:3])]
        return self._error(f"the labels of '{self._target.name}' may be in the columns {' or '.join(readings)}")

    def _error(self, message: str) -> ModelError:
        names, target = sure_headings(self._naming, self._params), self._target
        if len(names) == 1:
            hint = f"give the heading '{names[0]}' to the column of labels, and to no other"
        else:
            subscripts, members = ",".join(names[: target.arity]), ",".join(names[target.arity :])
            element = f"({members}) in " * target.is_set + target.name + f"[{subscripts}]" * bool(subscripts)
            hint = f"give the headings {', '.join(names)} to the columns of labels, as in {element}"
        return ModelError(message, self._sheet.top, hint)

    def _claims(self, columns: list[int]) -> dict[int, Claim]:
        sheet, width = self._sheet, self._naming.width
        claims = {k: claim for k in columns if (claim := claim_of(sheet.headings[k], self._naming))}
        # People write i, j for "first, second" too, so only declarations that name them all overrule their order.
        letters = [k for k in columns if len(sheet.headings[k]) == 1]
        is_declared = all(k in claims and claims[k].rank <= Rank.DECLARED_INDEX for k in letters)
        only_count = len(letters) == width and "".join(sheet.headings[k] for k in letters).lower() in _COUNTING_LETTERS
        if only_count and (not is_declared or any(claims[k].usual is not None for k in letters)):
            claims = {k: claim for k, claim in claims.items() if k not in letters}
        if len(columns) == width:
            return claims
        # A surplus column may have an index's name by chance.
        has_names = width == 1 and headings.is_tag(sheet.headings[columns[0]]) and not sheet.is_numeric(columns[0])
        return {
            k: claim
            for k, claim in claims.items()
            if claim.rank <= Rank.SUPERSET or (sheet.may_be_labels(k) and not has_names)
        }

    def _claimed(self, claims: dict[int, Claim], columns: list[int]) -> list[int]:
        """The columns that the model's names single out. A claim that loses to a stronger one is withdrawn."""
        chosen: list[int] = []
        sheet, width = self._sheet, self._naming.width
        has_surplus = len(columns) > width
        for k in sorted(claims, key=lambda k: (claims[k].rank, len(claims[k].positions))):
            claim = claims[k]
            holders = [other for other in chosen if claims[other].positions <= claim.positions]
            ties = [other for other in holders if claims[other].rank is claim.rank]
            if len(holders) < len(claim.positions) and len(chosen) < width:
                is_vague = len(claim.positions) > 1 or (width == 1 and headings.is_tag(sheet.headings[columns[0]]))
                if not (claim.rank is Rank.MENTION and is_vague):
                    chosen.append(k)
            elif (ties and claim.rank <= Rank.DECLARED_INDEX) or (claim.rank <= Rank.SET and not has_surplus):
                titles = sheet.titles(sorted([*holders, k]))
                raise self._error(f"the columns {titles} are named after the same label of '{self._target.name}'")
            else:
                # Weak claims to one label cancel, unless they are two names for it, as node_id and node_name are.
                for loser in [k, *(ties if not has_surplus or sheet.pairs([*ties, k]) else [])]:
                    del claims[loser]
                chosen = [other for other in chosen if other in claims]
        others = [k for k in columns if k not in chosen]
        if len(chosen) == width - 1 and any(pair.is_clear for pair in self._sheet.pairs(others)):
            return [k for k in chosen if len(claims[k].positions) == 1]  # from, to, node: the node is no end
        return chosen

    def _readings(self, columns: list[int], claims: dict[int, Claim]) -> list[list[int]]:
        """The columns in the order of the labels, then the orders that only the labels themselves can rule out."""
        allowed = {k: claims[k].positions for k in columns if k in claims}
        order, unsure = _ordered(columns, allowed), []
        for pair in self._sheet.pairs(columns):
            fixed = {k for k in allowed if len(allowed[k]) == 1}
            if not pair.word or fixed & {*pair.columns}:
                continue
            now = order.index(pair.first), order.index(pair.second)
            ends = self._ends(now, [place for place, k in enumerate(order) if k not in fixed])
            if ends is None:
                unsure.append(pair)
            else:
                allowed |= {k: frozenset([place]) for k, place in zip(pair.columns, ends)}
                order = _ordered(columns, allowed)
        swaps = [{pair.first: pair.second, pair.second: pair.first} for pair in unsure]
        return [order, *([swap.get(k, k) for k in order] for swap in swaps)]

    def _ends(self, now: tuple[int, int], free: list[int]) -> tuple[int, int] | None:
        """The positions where an arc begins and ends, given those that its columns have now. None if in doubt."""
        naming, target = self._naming, self._target
        twins = [two for two in combinations(free, 2) if naming.share_set(*two)]
        low, high = twins[0] if len(twins) == 1 else sorted(now)
        sides = [directions.side_of(naming.words(place)) for place in (low, high)]
        if sides[0] != sides[1]:
            return (high, low) if sides[0] == 1 or sides[1] == 0 else (low, high)
        if now[0] < now[1]:
            return low, high
        if target.is_set and low < target.arity <= high and _looks_back(target.name):
            return high, low  # PRED[to] lists where the arcs come from
        return None if naming.differ(low, high) else (low, high)

    def _check_agreement(self, claims: dict[int, Claim]) -> None:
        sheet, name = self._sheet, self._target.name
        claimed = [(place, claims[k]) for place, k in enumerate(self.labels) if k in claims]
        unusual = [self.labels[place] for place, claim in claimed if claim.usual not in (None, place)]
        if len(unusual) > 1:
            cause = f"the model uses these names in both orders with '{name}'"
            raise self._error(f"the order of the columns {sheet.titles(unusual)} is in doubt: {cause}")
        if len(self.labels) == 2 and len(claimed) == 1 and not self._naming.differ(0, 1):
            place, claim = claimed[0]
            end = directions.end_of(sheet.headings[self.labels[1 - place]])
            ends = self._ends((0, 1), [0, 1]) or (0, 1)
            if len(claim.positions) == 1 and end and end.word in ("from", "to") and ends[end.side] == place:
                which = ("first", "second")[place]
                raise self._error(f"the columns {sheet.titles(self.labels)} both name the {which} label of '{name}'")


def _looks_back(set_name: str) -> bool:
    return bool(_LOOKS_BACK & {*headings.split_words(set_name)}) or directions.side_of([set_name]) == 0


def _ordered(columns: list[int], allowed: dict[int, frozenset[int]]) -> list[int]:
    """Each column where it is allowed, and otherwise as in the file."""
    waiting, free, placed = sorted(columns), list(range(len(columns))), {}
    for k in sorted(waiting, key=lambda k: len(allowed.get(k, columns))):
        places = [free[waiting.index(k)], *free]
        place = next((place for place in places if place in allowed.get(k, free)), places[0])
        placed[place] = k
        waiting.remove(k)
        free.remove(place)
    return [placed[place] for place in sorted(placed)]
