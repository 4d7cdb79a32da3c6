"""Gives the sums inside some terms columns of their own, on which tighter bounds can then be put."""

from __future__ import annotations

from dataclasses import replace

from modelc.ir.model import Model
from modelc.ir.operators.alias import ALIAS
from modelc.ir.operators.perspective import Perspective
from modelc.passes.algebra.rewriter import Rewriter
from modelc.support.arrays import Bools


def name_arguments(model: Model, terms: Bools) -> Model:
    """Sums of integers stay, since the passes are exact on them. So do a perspective's, which share terms."""
    rewriter = Rewriter(model, "argument")
    for number, batch in enumerate(model.definitions):
        arguments = []
        for argument in batch.arguments:
            origin = batch.column[batch.owner]
            is_sum = (argument.counts > 1) | ((argument.constant != 0) & batch.operator.is_partial)
            chosen = terms[origin] & is_sum & ~argument.every_term(model.whole[argument.column])
            chosen &= batch.operator != ALIAS and not isinstance(batch.operator, Perspective)
            arguments.append(rewriter.name_sums(chosen, origin, argument))
        rewriter.model.definitions[number] = replace(batch, arguments=tuple(arguments))
    return rewriter.finish()
