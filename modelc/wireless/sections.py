"""What a network adds to the HTML report: its picture and its slot schedule."""

from __future__ import annotations

from modelc.api.compiled import CompiledModel
from modelc.report.section import Contributor, Section
from modelc.solving.result import Result
from modelc.support.errors import ModelError
from modelc.wireless.network import network_of, schedule_of
from modelc.wireless.plots import picture, plotter

_MAX_ROWS, _MAX_SLOTS = 100, 64


def sections(model: CompiledModel, result: Result) -> list[Section]:
    try:
        network = network_of(model)
    except ModelError as error:  # the rest of the page does not depend on data that only the picture reads
        return [Section("Network", f"There is no picture: {error.message}.")]
    if network is None:
        return []
    svg = picture(model, network, result, "svg").decode()
    found = [Section("Network", svg=svg[svg.index("<svg") :])]
    if schedule := schedule_of(model, network, result):
        heading, caption, slots, rows = schedule
        if not rows:
            return [*found, Section("Slot schedule", "No link is active in any slot.")]
        if len(rows) > _MAX_ROWS:
            caption += f" Only the first {_MAX_ROWS} of {len(rows):,} rows are shown."
        if len(slots) > _MAX_SLOTS:
            caption += f" Only the first {_MAX_SLOTS} of {len(slots):,} slots are shown."
        grid = tuple((name, *cells[:_MAX_SLOTS]) for name, cells in [(heading, slots), *rows[:_MAX_ROWS]])
        found.append(Section("Slot schedule", caption, grid=grid))
    return found


NETWORK = Contributor(sections, plotter)
