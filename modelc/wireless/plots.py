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
from modelc.wireless.network import Multihop, Wlan, activity, flows, network_of

if TYPE_CHECKING:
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


def _required_network(compiled: CompiledModel) -> Multihop | Wlan:
    if (network := network_of(compiled)) is None:
        hint = "a picture needs NODES with px and py, or APS and USERS with ap_x, ap_y, user_x and user_y"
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


def picture(compiled: CompiledModel, network: Multihop | Wlan, result: Result, file_format: str) -> bytes:
    from matplotlib import style  # takes longer to import than many a solve

    from modelc.wireless.drawing import draw_multihop, draw_wlan, plain

    outcome = f"objective {result.objective:.4g}" if result.has_solution else result.status.replace("_", " ")
    title, links, stream = f"{plain(compiled.name, 40)}: {outcome}", activity(compiled, network, result), io.BytesIO()
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        if isinstance(network, Wlan):
            figure = draw_wlan(title, network, {link: len(slots) for link, slots in links.items()})
        else:
            rates = {key[0]: value for key, value in result.variables.get("rate", {}).items() if len(key) == 1}
            figure = draw_multihop(title, network, flows(network, result), list(links), rates)
        figure.savefig(stream, format=file_format, dpi=150, metadata=_METADATA[file_format])
    return stream.getvalue()
