"""The picture of a model's network, with what a solution does in it."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from modelc.api.compiled import CompiledModel
from modelc.support.errors import ModelError
from modelc.support.files import replacing
from modelc.wireless.network import Network, Wlan, activity, flows, network_of, utilization
from modelc.wireless.radio.network import Cells, Pairs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from modelc.solving.result import Result

# Without dates, so that the same input gives the same bytes.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
    "pdf": {"CreationDate": None},
}
_STYLE = {"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "modelc", "pdf.fonttype": 42}


def _format_of(path: Path) -> str:
    if (suffix := path.suffix.lower()[1:]) not in _METADATA:
        raise ModelError("cannot tell the format of this picture", str(path), "end it in .png, .svg or .pdf")
    return suffix


def _required_network(compiled: CompiledModel) -> Network:
    if (network := network_of(compiled)) is None:
        hint = (
            "a picture needs NODES with px and py; PAIRS with tx_x, tx_y, rx_x and rx_y; or USERS with user_x and "
            "user_y, and either APS with ap_x and ap_y or STATIONS with station_x and station_y"
        )
        raise ModelError(f"{compiled.name} has no network to draw", hint=hint)
    return network


def plotter(compiled: CompiledModel, path: Path) -> Callable[[Result], None]:
    """Without a solution, the picture shows the network alone."""
    file_format, network = _format_of(path), _required_network(compiled)

    def save(result: Result) -> None:
        content = picture(compiled, network, result, file_format)
        with replacing(path) as stream:
            stream.write(content)

    return save


def picture(compiled: CompiledModel, network: Network, result: Result, file_format: str) -> bytes:
    from matplotlib import style  # takes longer to import than many a solve

    stream = io.BytesIO()
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = _figure(compiled, network, result)
        figure.savefig(stream, format=file_format, dpi=150, metadata=_METADATA[file_format])
    return stream.getvalue()


def _figure(compiled: CompiledModel, network: Network, result: Result) -> Figure:
    from modelc.wireless.canvas import plain
    from modelc.wireless.drawing import draw_multihop, draw_wlan
    from modelc.wireless.radio.drawing import draw_cells, draw_pairs

    outcome = f"objective {result.objective:.4g}" if result.has_solution else result.status.replace("_", " ")
    title = f"{plain(compiled.name, 40)}: {outcome}"
    if isinstance(network, Pairs):
        return draw_pairs(title, network, result)
    if isinstance(network, Cells):
        return draw_cells(title, network, result)
    links = activity(compiled, network, result)
    if isinstance(network, Wlan):
        return draw_wlan(title, network, {link: len(slots) for link, slots in links.items()})
    rates = {key[0]: value for key, value in result.variables.get("rate", {}).items() if len(key) == 1}
    return draw_multihop(title, network, flows(network, result), list(links), rates, utilization(network, result))
