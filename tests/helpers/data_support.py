"""A small model's declarations, and loading data for them without the rest of the compiler."""

from modelc.data.dataset import Dataset, Signature
from modelc.data.load import as_json, load
from modelc.support.errors import Source, Span
from modelc.support.labels import Labels

NETWORK = [
    Signature("NODES", True, 0, 1),
    Signature("SESSIONS", True, 0, 1),
    Signature("LINKS", True, 0, 2, within=("NODES", "NODES")),
    Signature("NEAR", True, 1, 1, over=("NODES",)),
    Signature("SLOTS", True, 0, 1, computed=True),
    Signature("T", False, 0, has_default=True),
    Signature("mode", False, 0, symbolic=True),
    Signature("px", False, 1, over=("NODES",)),
    Signature("py", False, 1, over=("NODES",)),
    Signature("max_power", False, 1, over=("NODES",), has_default=True),
    Signature("src", False, 1, symbolic=True, over=("SESSIONS",), within=("NODES",)),
    Signature("price", False, 1, over=("SLOTS",)),
    Signature("cap", False, 2, over=("LINKS",)),
    Signature("demand", False, 2, over=("NODES", "SESSIONS")),
    Signature("total", False, 0, computed=True),
    Signature("report", False, 0, skipped=True),
]


def loaded(*sources, section=None, defines=None, signatures=NETWORK, notices=None):
    notify = (notices if notices is not None else []).append
    dataset = Dataset({signature.name: signature for signature in signatures}, Labels(), notify)
    sections = [] if section is None else [Span(Source("model.wlm", section), 0, len(section))]
    load(dataset, sections, sources, defines or {})
    for data in dataset.params.values():
        if data.pending:  # without a model's sets, a table is never a matrix
            if data.pending.rows.error:
                raise data.pending.rows.error
            for notice in data.pending.rows.notices:
                notify(notice)
    return dataset


def data_of(*sources, **options):
    return as_json(loaded(*sources, **options))


def written(folder, name, content):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
